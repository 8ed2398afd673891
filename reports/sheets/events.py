"""Event risk, and VaR and ES by every method."""

import pandas as pd

from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    FINE_PERCENT,
    FLAG,
    PROBABILITY,
    SHARE,
    Block,
    Chart,
    Column,
    Sheet,
    Table,
    Text,
    days,
    label,
    level,
    nothing_to_show,
)
from factormodel.reports.sheets.positions import annual, has_derivatives
from factormodel.reports.sheets.summary import added_table
from factormodel.risk.review import Review

_WITH_DERIVATIVES = (
    "For a fall in prices, exposure counts options at delta, while the book's loss revalues them at "
    "the fallen price and a higher volatility. For a custodian, exposure is what its failure can "
    "take: the assets there and its derivatives' net value if positive, never a notional. Hedges and "
    "bought options there end, and the market risk that this uncovers is in VaR and ES but not in "
    "this table's loss."
)


def methods_table(review: Review) -> Table:
    risk, frame = review.total, review.methods
    columns = [label("title", "Method")]
    for suffix, words in (("", "without"), ("_events", "with")):
        columns += [Column(f"var{suffix}", f"VaR {words} events")]
        columns += [Column(f"es{suffix}", f"ES {words} events")]
    title = f"VaR and ES by each method, {level(risk.confidence)}, {days(risk.horizon)}"
    return Table(title, frame, columns, _methods_note(frame))


def _methods_note(methods: pd.DataFrame) -> str:
    """Each caveat once, after the names of the methods that it is about."""
    parts = []
    for note, titles in methods[methods["note"] != ""].groupby("note", sort=False)["title"]:
        names = " and ".join(titles)
        parts.append(str(note) if names in str(note) else f"{names}: {note}")
    return " ".join(parts)


def methods_sheet(results: BookResults) -> Sheet:
    review = results.review
    table = methods_table(review)
    guide = (
        "The first four methods use today's volatilities. The last two replay the past "
        f"{len(review.model.factor_scenarios):,} days as they were, so they differ most when "
        "today is unusually calm or wild. Over one day those two are the same."
    )
    series = ["var_events", "es_events"]
    chart = Chart("bar", "VaR and ES by method", table, "title", series, "", "Loss")
    return Sheet("Methods compared", guide, [table, chart, added_table(review)])


def sheet(results: BookResults) -> Sheet:
    review, risk = results.review, results.review.total
    if review.sources.empty and review.probabilities["es"].round(9).nunique() <= 1:
        return nothing_to_show("Event risk", "no event touches this book.")
    guide = (
        "Events are assumptions, not estimates: rare incidents such as a ban, a theft or a default, "
        "mixed with ordinary market days. The Summary shows every figure without and with them."
    )
    columns = [label("source", "Event"), Column("probability", "Probability a day", PROBABILITY)]
    columns += [Column("annual_probability", "Probability a year")]
    columns += [Column("loss", "Loss on what it hits", SHARE), Column("exposure", "Net exposure")]
    columns += [Column("book_loss", "Book's loss if it happens")]
    columns += [Column("expected_annual_loss", "Expected loss a year", FINE_PERCENT)]
    if review.sources["ended_exposure"].any():
        columns.append(Column("ended_exposure", "Exposure of contracts that end"))
    note = _WITH_DERIVATIVES if has_derivatives(risk) else ""
    blocks: list[Block] = [Table("Events assumed", review.sources, columns, note)]
    if review.sources.empty:
        blocks = [Text("No event in the settings touches this book.")]
    if review.equivalent_note:
        blocks.append(Text(review.equivalent_note))

    terms = f"{level(risk.confidence)}, {days(risk.horizon)}"
    columns = [Column("probability", "Market-wide probability a day", PROBABILITY)]
    columns += [Column("annual_probability", "Probability a year")]
    columns += [Column("volatility", f"Volatility, {annual(risk.horizon)}")]
    columns += [Column("var", f"VaR, {terms}"), Column("es", f"ES, {terms}")]
    columns += [Column("exact_volatility_equivalent", "Volatility equivalent, exact")]
    columns += [Column("volatility_equivalent", "Volatility equivalent, Cornish-Fisher")]
    columns += [Column("capped", "Capped", FLAG)]
    note = (
        "The other events stay as assumed. A volatility equivalent is the annual volatility of a "
        "normal with the same 99% VaR over a typical day: the mixture's exact VaR, or its "
        "Cornish-Fisher estimate from four moments, which rare events throw off. Capped means that "
        "the book's skew and kurtosis are beyond the expansion's reach, and the nearest valid one "
        "was used."
    )
    table = Table(
        "If the market-wide probability were different", review.probabilities, columns, note
    )
    title = "Risk against the event's probability"
    chart = Chart(
        "scatter", title, table, "probability", ["var", "es"], "Probability a day", "Loss"
    )
    return Sheet("Event risk", guide, [*blocks, table, chart])
