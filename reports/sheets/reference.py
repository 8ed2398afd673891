"""What a reader looks up: the method and the glossary."""

import pandas as pd

from factormodel.reports.book_results import BookResults
from factormodel.reports.content import Sheet, Table, label
from factormodel.reports.sheets.positions import has_derivatives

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
_METHOD_WITH_DERIVATIVES = {
    "Futures": "A future follows its underlying, with an assumed basis risk that shrinks toward "
    "expiry. Its notional drives risk, and is no part of the net asset value.",
    "Options": "Each is revalued in every scenario, with price, implied volatility and time all "
    "moving. Volatility includes gamma and vega.",
    "What it misses": "Changes in the smile's shape and in funding, initial margin and liquidation, "
    "trading costs, and any crisis unlike those in the data. A break from calm is not foreseen.",
}
_GLOSSARY_OF_DERIVATIVES = {
    "Basis": "The gap between the price of a future or a fund and that of its underlying.",
    "Carry": "What a future costs in a year if prices stay still: funding, or a basis that closes. "
    "Below zero it is earned. It is no part of VaR.",
    "Delta": "The amount of its underlying that a contract moves like, for small moves.",
    "Gamma": "How fast delta changes with the price. Sold options have a negative one, and lose on "
    "large moves either way.",
    "Notional": "The amount of the underlying that a contract is on, at today's price.",
    "Theta": "What an option gains in a calendar day if nothing else changes.",
    "Variation margin": "The cash that a venue calls for as its contracts lose.",
    "Vega": "The gain if implied volatility rises by one point, as from 50% to 51%.",
}


def _words(name: str, guide: str, entries: dict[str, str], headings: tuple[str, str]) -> Sheet:
    columns = [label(place, text) for place, text in enumerate(headings)]
    return Sheet(name, guide, [Table("", pd.DataFrame(entries.items()), columns, filters=False)])


def method_sheet(results: BookResults) -> Sheet:
    entries = dict(_METHOD)
    if has_derivatives(results.review.total):
        del entries["What it misses"], entries["Sources"]
        entries |= _METHOD_WITH_DERIVATIVES | {"Sources": _METHOD["Sources"]}
    return _words(
        "Method",
        "How the figures are made, in brief. The manual has the formulas.",
        entries,
        ("Part", "How"),
    )


def glossary_sheet(results: BookResults) -> Sheet:
    entries = _GLOSSARY
    if has_derivatives(results.review.total):
        terms = (_GLOSSARY | _GLOSSARY_OF_DERIVATIVES).items()
        entries = dict(sorted(terms, key=lambda entry: entry[0].lower()))
    return _words("Glossary", "The terms used in this workbook.", entries, ("Term", "Meaning"))
