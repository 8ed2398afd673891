"""What a report says, apart from how a workbook or a terminal draws it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, NamedTuple

import pandas as pd

from factormodel.support.notes import NotComputed


@dataclass(frozen=True)
class Formula:
    """A cell's formula, and its result for viewers that do not recalculate."""

    text: str
    value: Any


@dataclass(frozen=True)
class Input:
    """A cell for the reader to change, with XlsxWriter's `rule` for what it accepts."""

    value: Any
    rule: dict[str, Any]


@dataclass(frozen=True)
class Link:
    """The name of a sheet, which leads there."""

    value: str


@dataclass(frozen=True)
class Format:
    """One way to show a number: in Excel's notation, and in Python's."""

    excel: str
    python: str

    def text(self, value: Any) -> str:
        value = value.value if isinstance(value, Formula | Input | Link) else value
        if is_blank(value):
            return ""
        if isinstance(value, str):
            return value
        if isinstance(value, date):
            return f"{value:%Y-%m-%d}"
        if self is FLAG:
            return "Yes" if value else "No"
        shown = format(value, self.python)
        return shown.lstrip("-") if not shown.strip("-0.,%") else shown


TEXT = Format("@", "")
FLAG = Format("General", "")
DATE = Format("yyyy-mm-dd", "")
PERCENT = Format("0.00%", ".2%")
SHARE = Format("0.0%", ".1%")
FINE_PERCENT = Format("0.000%", ".3%")
PROBABILITY = Format("0.0000%", ".4%")
NUMBER = Format("0.00", ".2f")
FINE_NUMBER = Format("0.000", ".3f")
AMOUNT = Format("#,##0.00", ",.2f")
WHOLE = Format("#,##0", ",.0f")
MONEY = Format("#,##0;-#,##0;0", ",.0f")


@dataclass(frozen=True)
class Column:
    """`heat` colours the cells by value, to both sides of zero."""

    key: Any
    heading: str
    format: Format = PERCENT
    heat: bool = False


class ColumnCells(NamedTuple):
    values: list[Any]
    formats: list[Format]


@dataclass(frozen=True, eq=False)
class Table:
    """`frame` holds each column's key. `total` is a last row that sorting leaves in place.

    `row_formats` gives the numbers of some rows, by position, another format than their column's.
    `ranges` names blocks of its cells: first row, first column, last row, last column. A long table
    goes to its `own_sheet`, where its headings can be frozen and repeated. `alerts` marks the rows
    that must catch the eye. A table that only feeds a chart or formulas is not `printed`: it goes
    below the printed part of its sheet, or its own sheet is hidden.
    """

    title: str
    frame: pd.DataFrame
    columns: Sequence[Column]
    note: str = ""
    total: dict[Any, Any] | None = None
    row_formats: dict[int, Format] = field(default_factory=dict)
    workbook_only: bool = False
    ranges: dict[str, tuple[int, int, int, int]] = field(default_factory=dict)
    own_sheet: str = ""
    filters: bool = True
    alerts: Sequence[bool] = ()
    printed: bool = True
    stays_whole: bool = False
    """Its last rows matter as much as its first, so a crowded page does not cut it."""

    def cells(self) -> list[list[tuple[Any, Format]]]:
        """Every row's values with their formats, the total last."""
        columns = (zip(*column, strict=True) for column in self.by_column())
        return [list(row) for row in zip(*columns, strict=True)]

    def by_column(self) -> list[ColumnCells]:
        """The same a column at a time, which is much quicker for a long table."""
        result = []
        for column in self.columns:
            values = self.frame[column.key].tolist()
            if self.total is not None:
                values.append(self.total.get(column.key))
            formats = [column.format] * len(values)
            for row, own in self.row_formats.items():
                if column.format is not TEXT and row < len(values):
                    formats[row] = own
            result.append(ColumnCells(values, formats))
        return result


@dataclass(frozen=True)
class Text:
    words: str
    style: Literal["body", "title", "heading", "note", "warning", "alert"] = "body"


@dataclass(frozen=True, eq=False)
class Chart:
    """Columns of a table of the same workbook, against its column `x`; its first `rows` rows.

    The series in `lines` and `points` are drawn so, over the others. Charts that follow each other
    stand two abreast, unless one is to be `alone`. `height` is in points, of about 750 to a page.
    An empty title of an axis leaves more room for the plot.
    """

    kind: Literal["bar", "column", "line", "scatter"]
    title: str
    table: Table
    x: Any
    series: Sequence[Any]
    x_title: str
    y_title: str
    rows: int | None = None
    lines: Sequence[Any] = ()
    points: Sequence[Any] = ()
    height: int | None = None
    alone: bool = False


Block = Table | Text | Chart


@dataclass(frozen=True, eq=False)
class Sheet:
    """`guide` is one line on how to read the sheet.

    A sheet that is not `printed` is hidden, since Excel prints every sheet that is in sight. Charts,
    formulas and programs still read it. The committee's workbook has no sheet that is `left_out`,
    and gives that reason in its contents.
    """

    name: str
    guide: str
    blocks: Sequence[Block]
    title: str = ""
    one_page: bool = False
    logo: bytes | None = None
    printed: bool = True
    in_appendix: bool = False
    left_out: str = ""

    def split(self) -> list["Sheet"]:
        """This sheet, and then those of its tables that have their own."""
        tables = [block for block in self.blocks if isinstance(block, Table)]
        apart = [table for table in tables if table.own_sheet not in ("", self.name)]
        rest = replace(self, blocks=[block for block in self.blocks if block not in apart])
        guide = f"Detail for the sheet {self.name}."
        return [
            rest,
            *(Sheet(table.own_sheet, guide, [table], printed=table.printed) for table in apart),
        ]


def is_blank(value: Any) -> bool:
    if isinstance(value, float):
        return not math.isfinite(value)
    return value is None or value is pd.NaT or value is pd.NA


def label(key: Any, heading: str) -> Column:
    return Column(key, heading, TEXT)


def level(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def days(count: float) -> str:
    return f"{count:g} day{'' if count == 1 else 's'}"


def not_computed(name: str, guide: str, part: NotComputed) -> Sheet:
    return Sheet(name, guide, [Text(f"Not computed: {part.reason}")], left_out=part.reason)


def nothing_to_show(name: str, reason: str) -> Sheet:
    return Sheet(name, "", [], left_out=reason)
