"""The first page, and the same figures for the terminal."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    MONEY,
    PERCENT,
    SHARE,
    Block,
    Column,
    Sheet,
    Table,
    Text,
    days,
    label,
    level,
)
from factormodel.reports.sheets import trend
from factormodel.reports.sheets.positions import (
    ONE_YEAR_NAMES,
    annual,
    has_derivatives,
    largest_table,
    measure_names,
    one_year_note,
    year_beside,
)
from factormodel.reports.sheets.story import opening
from factormodel.risk.methods import METHODS
from factormodel.risk.result import Risk
from factormodel.risk.review import Review, Weekend
from factormodel.risk.year_tail import YearTail
from factormodel.support.notes import SIMULATED
from factormodel.support.treatments import Treatment

MOST_WARNINGS = 5
_ROUNDING = 1e-9


def sheet(results: BookResults) -> Sheet:
    review = results.review
    blocks: list[Block] = [
        *opening(results),
        *(Text(note, "warning") for note in _weightiest(results)),
        _named(headline(review.market, review.total, review.weekend, review.year_tail)),
        *trend.blocks(results),
    ]
    if review.total.crypto.abs().max(axis=None) > _ROUNDING:
        blocks.append(crypto_table(review.total))
    return Sheet(
        "Summary", subtitle(review.total), blocks, review.settings.report.title, one_page=True
    )


def for_terminal(results: BookResults) -> list[Block]:
    review = results.review
    return [
        Text(subtitle(review.total), "note"),
        *opening(results),
        headline(review.market, review.total, review.weekend, review.year_tail),
        crypto_table(review.total),
        largest_table(review.total, 5),
    ]


def _named(figures: Table) -> Table:
    ranges = {
        f"Book_{name}_{side}_events": (row, column, row, column)
        for row, name in enumerate(("volatility", "VaR", "ES"))
        for column, side in ((1, "without"), (2, "with"))
    }
    return replace(figures, ranges=ranges)


def _weightiest(results: BookResults) -> list[str]:
    """Warnings about the book come before those about the model, which may touch nothing held."""
    of_model = set(results.review.model.notes) - {SIMULATED}
    notes = sorted(results.notes, key=lambda note: (note != SIMULATED, note in of_model))
    if len(notes) <= MOST_WARNINGS:
        return notes
    rest = f"All {len(notes)} warnings are on the sheet Settings and provenance."
    book = results.review.book
    is_proxy = book.traits["treatment"].to_numpy() == Treatment.PROXY
    if share := np.abs(book.delta_weights[is_proxy]).sum():
        rest = f"{share:.1%} of net asset value is modelled by proxies. {rest}"
    return [*notes[: MOST_WARNINGS - 1], rest]


def subtitle(risk: Risk) -> str:
    value = f" of {risk.nav:,.0f}" if risk.nav else ""
    method = METHODS[risk.method].title
    span = f" They span {days(risk.calendar_days)} of the calendar." if risk.calendar_days else ""
    return (
        f"{risk.name}, as of {risk.as_of:%Y-%m-%d}. Percentages are of the net asset value{value}; "
        f"losses are positive. Method for VaR and ES: {method}.{span}"
    )


def headline(
    market: Risk,
    total: Risk | None,
    weekend: Weekend | None = None,
    year_tail: YearTail | None = None,
) -> Table:
    """The figures without events and, unless `total` is None, with them."""
    sides = {"market": market} | ({"total": total} if total else {})
    rows = [
        {"measure": title, **{side: getattr(risk, key) for side, risk in sides.items()}}
        for key, title in measure_names(market).items()
    ]
    for key, title in (("var", "VaR"), ("es", "ES")):
        if weekend:
            heading = f"{title}, {level(market.confidence)}, over a weekend"
            rows.append({"measure": heading, **{side: weekend[side][key] for side in sides}})
    if market.tracking:
        heading = f"Tracking error against {market.tracking.benchmark}, {annual(market.horizon)}"
        rows.append({"measure": heading, "market": market.tracking_error})
    frame = pd.DataFrame([*rows, *_one_year_rows(sides, year_tail)])
    columns = [label("measure", "Measure")]
    columns += [Column(side, basis(risk).capitalize()) for side, risk in sides.items()]
    for side, risk in sides.items():
        if risk.nav:
            frame[f"{side}_money"] = frame[side] * risk.nav
            columns.append(Column(f"{side}_money", f"In money, {basis(risk)}", MONEY))
    note = " ".join(filter(None, [one_year_note(market), _year_tail_note(year_tail)]))
    return Table("Risk", frame, columns, note)


def _one_year_rows(sides: dict[str, Risk], tail: YearTail | None) -> list[dict[str, object]]:
    years = {side: year for side, risk in sides.items() if (year := year_beside(risk))}
    if not years:
        return []
    volatilities = {side: year.volatility for side, year in years.items()}
    rows: list[dict[str, object]] = [{"measure": ONE_YEAR_NAMES["volatility"], **volatilities}]
    if tail:
        terms = f"{level(sides['market'].confidence)}, next year"
        if tail.replaces_simulation:
            terms += ", normal method"
        for key, title in (("var", "VaR"), ("es", "ES")):
            figures = {"market": tail.market[key], "total": tail.total[key]}
            rows.append({"measure": f"{title}, {terms}", **figures})
    if (error := years["market"].tracking_error) is not None:
        rows.append({"measure": ONE_YEAR_NAMES["tracking_error"], "market": error})
    return rows


def _year_tail_note(tail: YearTail | None) -> str:
    if tail is None:
        return ""
    if tail.paths:
        words = (
            f"Its VaR and ES are rough, from only {tail.paths:,} filtered paths. For figures to "
            "set limits on, run with that --horizon."
        )
    elif tail.replaces_simulation:
        words = (
            "Its VaR and ES are by the normal method, as no quick simulation can give them. That "
            "overstates a volatile long's loss and understates a short's. For figures to set "
            "limits on, run with that --horizon."
        )
    else:
        words = ""
    return " ".join(filter(None, [words, *tail.notes]))


def basis(risk: Risk) -> str:
    return "with events" if risk.events else "without events"


def crypto_table(risk: Risk) -> Table:
    names = {"coins": "Coins and stablecoins", "linked": "Crypto-linked stocks and funds"}
    if has_derivatives(risk):
        names["coins"] = "Coins, and contracts on them"
    frame = risk.crypto.drop("total").rename(index=names).reset_index()
    size = "Net exposure" if has_derivatives(risk) else "Share of capital"
    columns = [label("group", "Holding"), Column("weight", size, SHARE)]
    for key, title in (("volatility", "volatility"), ("var", "VaR"), ("es", "ES")):
        columns.append(Column(key, f"Share of {title}", SHARE))
    parts = risk.book.crypto_parts
    has_parts = ((parts > 0) & (parts < 1)).any()
    note = "A stock counts only for the part of it that follows coins." if has_parts else ""
    title = "Crypto's share of capital and of risk"
    if has_derivatives(risk):
        title = "Crypto's exposure and its share of risk"
        note = f"Contracts count with their underlyings, at delta. {note}".rstrip()
    total = {"group": "All crypto", **risk.crypto.loc["total"]}
    return Table(f"{title}, {basis(risk)}", frame, columns, note, total)


def added_table(review: Review) -> Table:
    frame = review.added.rename(index=measure_names(review.total)).reset_index()
    columns = [label("measure", "Measure"), Column("held", "As held", PERCENT)]
    columns += [Column("cash_instead", "With cash instead"), Column("added", "Added by crypto")]
    note = "Cash also takes the place of futures and options on crypto."
    note = note if has_derivatives(review.total) else ""
    return Table("What crypto adds, with events", frame, columns, note)
