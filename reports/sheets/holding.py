"""Whether the book may be held, and how fast it could be sold: limits and liquidity."""

import pandas as pd

from factormodel.findings import Findings
from factormodel.reports.content import (
    FINE_PERCENT,
    MONEY,
    NUMBER,
    SHARE,
    WHOLE,
    Column,
    Sheet,
    Table,
    label,
    level,
    not_computed,
)
from factormodel.settings import RiskOptions


def limits_table(limits: pd.DataFrame, title: str = "Limits") -> Table:
    kept = limits["note"].map(lambda note: "Matches nothing" if note else "Within")
    frame = limits.assign(status=kept.mask(limits["breached"], "BREACHED"))
    bounds = [
        Column(key, text)
        for key, text in (("min", "Least"), ("max", "Most"))
        if frame[key].notna().any()
    ]
    columns = [
        label("limit", "Limit"),
        Column("value", "Now"),
        *bounds,
        Column("use", "Used", SHARE),
    ]
    columns += [Column("headroom", "Headroom"), label("status", "Status")]
    note, alerts = " ".join(filter(None, frame["note"])), tuple(frame["status"] != "Within")
    return Table(title, frame, columns, note, alerts=alerts)


def limits_sheet(findings: Findings) -> Sheet:
    guide = "Each limit's use, and the headroom to its nearer bound. Negative headroom is a breach."
    if findings.limits.empty:
        return not_computed("Limits", guide, "the settings have no [[limits]].")
    return Sheet("Limits", guide, [limits_table(findings.limits, "")])


def liquidity_sheet(findings: Findings) -> Sheet:
    return exit_sheet(findings.liquidity, findings.review.settings.risk)


def exit_sheet(table: pd.DataFrame | str, options: RiskOptions) -> Sheet:
    guide = (
        f"Days to sell each position at {level(options.participation)} of its median daily "
        "volume, and its own "
        f"{level(options.confidence)} ES, with events, if all of it is held that long. Volume is "
        "that of the "
        "price files, often one exchange's, and tends to vanish in a crisis."
    )
    if isinstance(table, str):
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
