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
)
from factormodel.support.notes import NotComputed


def liquidity_sheet(results: BookResults) -> Sheet:
    return exit_sheet(results.liquidity, results.review.settings.risk)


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
    columns = [
        label("asset", "Position"),
        Column("value", "Market value", MONEY),
        Column("volume", "Daily volume", MONEY),
    ]
    columns += [
        Column("days_to_exit", "Days to exit", NUMBER),
        Column("horizon", "Horizon, in model days", WHOLE),
    ]
    columns += [
        Column("es", "ES over the exit, of net asset value", FINE_PERCENT),
        label("note", "Note"),
    ]
    return Sheet("Liquidity", guide, [Table("", table.reset_index(), columns)])
