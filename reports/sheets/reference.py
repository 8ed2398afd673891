"""What a reader looks up: the contents, the method and the glossary."""

from collections.abc import Sequence

import pandas as pd

from factormodel.reports.book_results import BookResults
from factormodel.reports.content import Link, Sheet, Table, label

_METHOD = {
    "Crypto factors": "Principal components of the coins' returns, kept if they stand above "
    "random noise, plus Bitcoin's and Ether's own moves.",
    "Volatility": "Root mean square returns blended with daily high-low ranges, mixing the past "
    "week or two with the past year.",
    "Link to the host": "Each crypto factor is regressed on the stock and bond factors by a "
    "cross-validated LASSO.",
    "Special coins": "A young coin has a beta to Bitcoin and a cautious own risk; a wrapped coin "
    "follows its original; a stablecoin has a default risk.",
    "VaR and ES": "By default, past days' shocks are rescaled to today's volatilities and run "
    "through today's book. Expected returns are zero.",
    "A typical day": "A trading day of the host. A weekend's crypto move falls into Monday, and "
    "the headline mixes Mondays with other days.",
    "Events": "Rare incidents, at probabilities that are assumed and not estimated, are mixed "
    "with ordinary days exactly.",
    "What it misses": "Options, margin calls, trading costs, and any crisis unlike those in the "
    "data. A break from calm is not foreseen.",
    "Sources": "Blackburn, diBartolomeo and Zieff for the model; Stavroyiannis, Kelders, "
    "Teruzzi, and Franco and Laurini for coins' tails.",
}
_GLOSSARY = {
    "Basel zone": "Green, yellow or red, by how unlikely the number of VaR breaches would be for "
    "a correct model.",
    "Breach": "A period whose loss exceeded the VaR forecast for it.",
    "Contribution": "A position's part of the book's risk. Contributions add up to the total, "
    "and a hedge's is negative.",
    "ES": "Expected shortfall: the average loss in the periods that are at least as bad as the VaR.",
    "Expectile": "Like VaR, but moved by the size of losses as well as by their number.",
    "Exposure": "How much a holding moves when a factor moves by one.",
    "Host": "The model of stocks, bonds and currencies to which crypto is added.",
    "Log loss": "Minus the logarithm of the price ratio. A log loss of 0.69 is a fall of 50%.",
    "MES": "Marginal expected shortfall: a position's own average loss when the book is in its tail.",
    "Noise edge": "The largest eigenvalue that unrelated coins would show by chance.",
    "Points": "Percentage points of net asset value.",
    "QMES, XMES": "A coin's average loss on an index's or a book's most extreme days, marked by "
    "a quantile or by an expectile.",
    "Specific risk": "The part of an asset's movement that no factor explains.",
    "Tail index": "How heavy a tail is. About 0.3 is usual for a coin; from 0.5 there is no "
    "variance, and from 1 no mean.",
    "Tracking error": "The volatility of the book's return less the benchmark's.",
    "VaR": "Value at risk: the loss that is reached or passed in only 1 period in 100, at 99% confidence.",
    "Vector-at-Risk": "The worst joint loss of several coins, among all but the most outlying days.",
    "Volatility": "The standard deviation of daily returns, scaled to a year.",
}


def _words(name: str, guide: str, entries: dict[str, str], headings: tuple[str, str]) -> Sheet:
    columns = [label(place, text) for place, text in enumerate(headings)]
    return Sheet(name, guide, [Table("", pd.DataFrame(entries.items()), columns, filters=False)])


def method_sheet(results: BookResults) -> Sheet:
    return _words(
        "Method",
        "How the figures are made, in brief. The manual has the formulas.",
        _METHOD,
        ("Part", "How"),
    )


def glossary_sheet(results: BookResults) -> Sheet:
    return _words("Glossary", "The terms used in this workbook.", _GLOSSARY, ("Term", "Meaning"))


def contents_sheet(sheets: Sequence[tuple[Sheet, str]]) -> Sheet:
    frame = pd.DataFrame([(Link(sheet.name), question) for sheet, question in sheets])
    table = Table("", frame, [label(0, "Sheet"), label(1, "What it answers")], filters=False)
    return Sheet("Contents", "Click a sheet's name to go to it.", [table])
