"""Whether the book is within its limits."""

import pandas as pd

from factormodel.questions.limits import limit_warnings
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    SHARE,
    Column,
    Sheet,
    Table,
    label,
    not_computed,
)
from factormodel.support.notes import NotComputed


def limits_table(limits: pd.DataFrame, title: str = "Limits") -> Table:
    kept = limits["matched"].map({True: "Within", False: "Matches nothing"})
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
    note, alerts = " ".join(limit_warnings(limits)), tuple(frame["status"] != "Within")
    return Table(title, frame, columns, note, alerts=alerts)


def limits_sheet(results: BookResults) -> Sheet:
    guide = "Each limit's use, and the headroom to its nearer bound. Negative headroom is a breach."
    if results.limits.empty:
        return not_computed("Limits", guide, NotComputed("the settings have no [[limits]]."))
    return Sheet("Limits", guide, [limits_table(results.limits, "")])
