"""Whether the book is within its limits, and the page that they share with liquidity."""

from dataclasses import replace
from typing import Any

import pandas as pd

from factormodel.config.questions import MULTIPLES
from factormodel.questions.limits import limit_warnings
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    FINE_PERCENT,
    SHARE,
    Block,
    Chart,
    Column,
    ColumnCells,
    Format,
    Sheet,
    Table,
    Text,
    label,
    nothing_to_show,
)
from factormodel.reports.sheets import liquidity


class _Multiple(Format):
    def text(self, value: Any) -> str:
        shown = super().text(value)
        return shown and f"{shown}x"


_FORMATS = dict.fromkeys(MULTIPLES, _Multiple('0.00"x"', ".2f")) | {"vega": FINE_PERCENT}
_MOST_BARS = 10
_MOST_WARNINGS = 3


class _LimitsTable(Table):
    """A limit's use is a share, whatever the unit of the rest of its row."""

    def by_column(self) -> list[ColumnCells]:
        place = [column.key for column in self.columns].index("use")
        cells = super().by_column()
        cells[place] = cells[place]._replace(formats=[SHARE] * len(self.frame))
        return cells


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
    formats = {row: _FORMATS[each] for row, each in enumerate(frame["measure"]) if each in _FORMATS}
    return _LimitsTable(title, frame, columns, note, row_formats=formats, alerts=alerts)


def sheets(results: BookResults) -> list[Sheet]:
    """Limits and the slowest positions share a page. Without limits, liquidity has it alone."""
    exits = liquidity.liquidity_sheet(results)
    if results.limits.empty:
        return [nothing_to_show("Limits", "the settings have no [[limits]]."), exits]
    guide = "Each limit's use, and the headroom to its nearer bound. Negative headroom is a breach."
    blocks: list[Block] = [_for_committee(results.limits), *_fullest(results.limits)]
    if slowest := liquidity.slowest_table(results):
        return [Sheet("Limits", guide, [*blocks, slowest], "Limits and liquidity"), exits]
    if exits.left_out:
        blocks.append(Text(f"Liquidity is not shown: {exits.left_out}", "note"))
    return [Sheet("Limits", guide, blocks), exits]


def _for_committee(limits: pd.DataFrame) -> Table:
    """Of many limits the breached and the fullest come first, since the page may not hold all."""
    if len(limits) > _MOST_BARS:
        limits = limits.sort_values(["breached", "use"], ascending=False, kind="stable")
    table, warnings = limits_table(limits, ""), limit_warnings(limits)
    if len(warnings) <= _MOST_WARNINGS:
        return table
    rest = f"All {len(warnings)} warnings on limits are on the sheet Settings and provenance."
    return replace(table, note=" ".join([*warnings[: _MOST_WARNINGS - 1], rest]))


def _fullest(limits: pd.DataFrame) -> list[Block]:
    """A chart and its data, unless there are too few limits to compare or too many to leave room."""
    used = limits.dropna(subset="use").sort_values("use", ascending=False)
    if len(used) < 2 or len(limits) > _MOST_BARS:
        return []
    columns = [label("limit", "Limit"), Column("use", "Used", SHARE)]
    table = Table("The fullest first", used, columns, printed=False)
    title, height = "How much of each limit is used", 75 + 22 * len(used)
    return [Chart("bar", title, table, "limit", ["use"], "", "", height=height), table]
