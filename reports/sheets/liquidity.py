"""How fast the book could be sold."""

import pandas as pd

from factormodel.config.risk import RiskOptions
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    FINE_PERCENT,
    MONEY,
    NUMBER,
    WHOLE,
    Column,
    Sheet,
    Table,
    label,
    level,
    not_computed,
    nothing_to_show,
)
from factormodel.support.notes import NotComputed

_COLUMNS = [
    label("asset", "Position"),
    Column("value", "Market value", MONEY),
    Column("volume", "Daily volume", MONEY),
    Column("days_to_exit", "Days to exit", NUMBER),
    Column("horizon", "Horizon, in model days", WHOLE),
    Column("es", "ES over the exit, of net asset value", FINE_PERCENT),
]
_SLOWEST = 10

_MOST_SHOWN = 50
"""A terminal gets only the sums of more derivatives than this."""


def liquidity_sheet(results: BookResults) -> Sheet:
    table = results.liquidity
    if not isinstance(table, NotComputed) and table["horizon"].isna().all():
        return nothing_to_show("Liquidity", "the price files have no volume for anything held.")
    return exit_sheet(table, results.review.settings.risk)


def slowest_table(results: BookResults) -> Table | None:
    """The outright positions that take longest to sell; None if that is known of none."""
    if isinstance(results.liquidity, NotComputed):
        return None
    known = results.liquidity.dropna(subset="days_to_exit")
    if known.empty:
        return None
    rate, unknown = results.review.settings.risk.participation, len(results.liquidity) - len(known)
    note = f"At {level(rate)} of the median daily volume, which tends to vanish in a crisis. "
    if unknown:
        note += f"Volume is unknown for {unknown:,} of {len(results.liquidity):,} positions. "
    note += "The sheet Liquidity has every position."
    frame = known.nlargest(_SLOWEST, "days_to_exit").reset_index()
    return Table(
        f"The slowest to sell{', of those with a known volume' * bool(unknown)}",
        frame,
        _COLUMNS,
        note,
    )


def exit_sheet(table: pd.DataFrame | NotComputed, options: RiskOptions) -> Sheet:
    guide = (
        f"Days to sell each position at {level(options.participation)} of its median daily "
        "volume, and its own "
        f"{level(options.confidence)} ES, with events, if all of it is held that long. Volume is "
        "that of the "
        "price files, often one exchange's, and tends to vanish in a crisis."
    )
    if isinstance(table, NotComputed):
        return not_computed("Liquidity", guide, table)
    frame = table.reset_index()
    is_derivative = frame.get("underlying", pd.Series(index=frame.index)).notna()
    columns = [*_COLUMNS, label("note", "Note")]
    outright = (
        [] if 0 < len(frame) == is_derivative.sum() else [Table("", frame[~is_derivative], columns)]
    )
    return Sheet("Liquidity", guide, [*outright, *_derivatives(frame[is_derivative])])


def _derivatives(frame: pd.DataFrame) -> list[Table]:
    if frame.empty:
        return []
    sums = {"exposure": "sum", "underlying_volume": "first", "days_to_hedge_all": "first"}
    together = [
        label("underlying", "Underlying"),
        Column("exposure", "Net exposure, at delta", MONEY),
        Column("underlying_volume", "The underlying's daily volume", MONEY),
        Column("days_to_hedge_all", "Days to hedge", NUMBER),
    ]
    each = [
        label("asset", "Position"),
        Column("value", "Market value", MONEY),
        Column("exposure", "Exposure, at delta", MONEY),
        Column("days_to_hedge", "Days to hedge", NUMBER),
        Column("horizon", "Horizon, in model days", WHOLE),
        Column("es", "ES until hedged, of net asset value", FINE_PERCENT),
        label("note", "Note"),
    ]
    note = (
        "A contract's own volume is unknown, and so are the days to close it. Days to hedge are "
        "those to trade its delta in the underlying, which leaves its gamma, vega and basis."
    )
    by_underlying = frame.groupby("underlying", sort=False).agg(sums).reset_index()
    return [
        Table("Derivatives, by underlying", by_underlying, together, note),
        Table("Derivatives, each on its own", frame, each, workbook_only=len(frame) > _MOST_SHOWN),
    ]
