"""Where the risk comes from: by position, and by any grouping of the holdings."""

import numpy as np
import pandas as pd

from factormodel.config.risk import RiskOptions
from factormodel.model.covariance import NO_TERM_STRUCTURE
from factormodel.model.data import ModelData
from factormodel.portfolio.groups import ASSET_CLASS
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    FINE_PERCENT,
    MONEY,
    SHARE,
    Block,
    Column,
    Sheet,
    Table,
    days,
    label,
    level,
)
from factormodel.risk.mean_day import own_volatilities
from factormodel.risk.result import MEASURES, OneYear, Risk
from factormodel.support.notes import as_clause

CONTRIBUTIONS = [
    Column("volatility", "Contribution to volatility", FINE_PERCENT),
    Column("var", "Contribution to VaR", FINE_PERCENT),
    Column("es", "Contribution to ES", FINE_PERCENT),
]
ONE_YEAR_NAMES = {
    "volatility": "Volatility, next year",
    "tracking_error": "Tracking error, next year",
}
AT_DELTA = (
    "A contract's weight is its notional times its delta, and not what it is worth, so weights need "
    "not sum to 100%."
)
_MOST_GROUPS = 40


def has_derivatives(risk: Risk) -> bool:
    return bool(risk.book.positions.is_derivative.any())


def weights_are(risk: Risk) -> str:
    """What a book's weights measure, for titles."""
    return "Exposure" if has_derivatives(risk) else "Capital"


def crypto_weight_name(with_derivatives: bool) -> str:
    """Contracts tie up little capital, so with them the figure is no share of it."""
    return f"Crypto's {'net exposure' if with_derivatives else 'share of capital'}"


def _weights_note(risk: Risk) -> str:
    return AT_DELTA if has_derivatives(risk) else ""


def annual(horizon: int) -> str:
    """The units of a volatility or a tracking error."""
    return "annual" if horizon == 1 else f"annual, next {days(horizon)}"


def measure_names(risk: Risk | RiskOptions) -> dict[str, str]:
    terms = f"{level(risk.confidence)}, {days(risk.horizon)}"
    return {
        "volatility": f"Volatility, {annual(risk.horizon)}",
        "var": f"VaR, {terms}",
        "es": f"ES, {terms}",
    }


def units(risk: Risk) -> str:
    span = "" if risk.horizon == 1 else f", for the next {days(risk.horizon)} as a whole"
    return (
        f"Volatility is annual{span}; VaR, ES and MES are at {level(risk.confidence)} over "
        f"{days(risk.horizon)}, {'with' if risk.events else 'without'} events."
    )


def year_beside(risk: Risk) -> OneYear | None:
    """The next year's figures, unless they are the risk's own."""
    year = risk.one_year
    return year if year and year.horizon != risk.horizon else None


def one_year_note(risk: Risk) -> str:
    if risk.one_year is None:
        return NO_TERM_STRUCTURE
    if year := year_beside(risk):
        lapsing = " Options that expire before its end are not replaced."
        return (
            f"Next year is {days(year.horizon)}, over which today's volatilities fade to their "
            f"usual levels.{lapsing if len(risk.book.positions.options) else ''}"
        )
    return ""


def with_shares(frame: pd.DataFrame, risk: Risk) -> pd.DataFrame:
    shares = {f"{key}_share": frame[key] / (getattr(risk, key) or float("nan")) for key in MEASURES}
    return frame.assign(**shares)


def ranked(risk: Risk) -> pd.DataFrame:
    """Positions, the largest contribution to ES first.

    An option has no MES here: for each unit of a delta that may be near zero, it would mean nothing.
    """
    book = risk.book
    order = risk.positions["es"].abs().sort_values(ascending=False, kind="stable").index
    frame = with_shares(risk.positions.loc[order], risk).reset_index()
    is_option = frame["asset"].isin(book.positions.names[book.positions.options])
    return frame.assign(mes=frame["mes"].mask(is_option))


def assets_of_positions(risk: Risk) -> pd.Series:
    """The model's asset that moves each position."""
    book = risk.book
    first_lines = np.unique(book.name_of_line, return_index=True)[1]
    return pd.Series(book.positions.assets[first_lines], book.names)


def totals(frame: pd.DataFrame, name_key: str, *keys: str) -> dict[str, object]:
    return {name_key: "Total", **{key: frame[key].sum(min_count=1) for key in keys if key in frame}}


def largest_table(risk: Risk, count: int) -> Table:
    columns = [label("asset", "Position"), Column("weight", "Weight")]
    columns += [Column("volatility_share", "Share of volatility", SHARE)]
    columns += [Column("es_share", "Share of ES", SHARE), Column("mes", "MES")]
    return Table(
        "Largest contributors to ES", ranked(risk).head(count), columns, _weights_note(risk)
    )


def positions_table(risk: Risk, model: ModelData, title: str = "") -> Table:
    """The `model` is the one that measured the risk, with its rows for funds and stand-ins."""
    frame, book = ranked(risk), risk.book
    own = own_volatilities(model, book.assets, risk.horizon)
    frame["own"] = frame["asset"].map(assets_of_positions(risk)).map(own)
    columns = [label("asset", "Position"), Column("weight", "Weight")]
    columns += [Column("own", "Own market volatility", SHARE), *CONTRIBUTIONS]
    columns += [Column("es_share", "Share of ES", SHARE), Column("mes", "MES")]
    if risk.nav:
        values = pd.Series(book.by_name(book.positions.values), book.names)
        frame["value"] = frame["asset"].map(values) * risk.nav
        frame["es_money"] = frame["es"] * risk.nav
        columns.insert(2, Column("value", "Market value", MONEY))
        columns.append(Column("es_money", "Contribution to ES, in money", MONEY))
    summed = ("weight", "value", "es_money", "es_share", *MEASURES)
    note = _weights_note(risk)
    if note:
        note += " Its own volatility is that of its underlying."
    if len(book.positions.options):
        note += " Options have no MES, as their losses are not in proportion to their weights."
    return Table(title, frame, columns, note, totals(frame, "asset", *summed))


def group_table(risk: Risk, column: str) -> Table:
    groups = risk.by(column)
    heading = "Asset class" if groups.index.name == ASSET_CLASS else str(groups.index.name)
    frame = with_shares(groups, risk).rename_axis("group").reset_index()
    columns = [label("group", heading), Column("weight", "Weight"), *CONTRIBUTIONS]
    columns += [Column("volatility_share", "Share of volatility", SHARE)]
    columns += [Column("es_share", "Share of ES", SHARE)]
    total = totals(frame, "group", *frame.columns[1:])
    words = heading.lower() if heading.istitle() else as_clause(heading)
    if heading.casefold() == "asset class" and groups.index.name != ASSET_CLASS:
        words = "the file's asset class"
    return Table(f"By {words}", frame, columns, total=total)


def groupings(risk: Risk) -> list[str]:
    """Asset class, and the holdings' own columns that group lines rather than describe them."""
    own = [name for name in risk.labels if risk.lines[name].nunique() <= _MOST_GROUPS]
    if has_derivatives(risk):
        own = [name for name in own if not _has_only_figures(risk.lines[name])]
    return list(dict.fromkeys([ASSET_CLASS, *own]))


def _has_only_figures(cells: pd.Series) -> bool:
    """Such as the prices, strikes and volatilities of contracts."""
    return not cells.astype(str).str.contains(r"[^\d\s.,%$-]|\d-\d").any()


def tracking_table(risk: Risk) -> Table | None:
    if risk.tracking is None:
        return None
    frame = risk.tracking.positions.sort_values("tracking_error", ascending=False).reset_index()
    columns = [label("asset", "Position"), Column("weight", "Weight")]
    columns += [Column("benchmark", "Benchmark weight"), Column("active", "Active weight")]
    columns += [Column("tracking_error", "Contribution to tracking error", FINE_PERCENT)]
    title = (
        f"Against {risk.tracking.benchmark}: tracking error, {annual(risk.horizon)}, market risk"
    )
    note = "Contracts count under their assets, at delta." if has_derivatives(risk) else ""
    return Table(title, frame, columns, note, totals(frame, "asset", *frame.columns[1:]))


def sheet(results: BookResults) -> Sheet:
    review = results.review
    table = positions_table(review.total, review.model)
    guide = (
        "Contributions add up to the book's totals. MES is a position's own average loss when the "
        f"book is in its tail, so weight times MES is its contribution to ES. {units(review.total)}"
    )
    return Sheet("Positions", guide, [table])


def groups_sheet(results: BookResults) -> Sheet:
    risk = results.review.total
    blocks: list[Block] = [group_table(risk, column) for column in groupings(risk)]
    if tracking := tracking_table(risk):
        blocks.append(tracking)
    guide = f"The positions' contributions, summed by group. {units(risk)} {_weights_note(risk)}"
    return Sheet("Groups", guide.rstrip(), blocks)
