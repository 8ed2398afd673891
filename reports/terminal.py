"""Draws tables and text in a terminal."""

import sys
from collections.abc import Iterable

from rich import box
from rich.console import Console, JustifyMethod
from rich.table import Table as Grid
from rich.text import Text as Plain

from factormodel.reports.content import TEXT, Block, Sheet, Table, Text
from factormodel.support.errors import printable

_MOST_ROWS = 60
_STYLES = {
    "title": "bold",
    "heading": "bold",
    "note": "dim",
    "warning": "yellow",
    "alert": "bold yellow",
    "body": "",
}


def show(blocks: Iterable[Block]) -> None:
    width = Console().width if sys.stdout.isatty() else 100
    for block in blocks:
        if isinstance(block, Text):
            Console(width=width).print(Plain(printable(block.words), _STYLES[block.style]))
        elif isinstance(block, Table):
            _table(block, width)


def show_sheets(sheets: Iterable[Sheet]) -> None:
    for sheet in sheets:
        printed = [b for b in sheet.blocks if not (isinstance(b, Table) and b.workbook_only)]
        show([Text(sheet.title or sheet.name, "heading"), Text(sheet.guide, "note"), *printed])


def _table(table: Table, width: int) -> None:
    rows = table.cells()
    hidden = len(table.frame) - _MOST_ROWS
    if hidden > 10:
        rows = rows[:_MOST_ROWS] + rows[len(table.frame) :]
    texts = [[printable(shown.text(value)) for value, shown in row] for row in rows]
    grid, needed = Grid(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False), 0
    for number, column in enumerate(table.columns):
        longest = max((len(row[number]) for row in texts), default=0)
        least = max(min(longest, 32), *map(len, column.heading.split()), 1)
        side: JustifyMethod = "left" if column.format is TEXT else "right"
        most = None if longest > least else max(least, 8)
        heading = Plain(printable(column.heading))
        grid.add_column(heading, justify=side, min_width=least, max_width=most, overflow="fold")
        needed += max(least, 8) + 3
    for row in texts:
        grid.add_row(*map(Plain, row))
    # A figure cut short to fit the window could be misread, so a wide table overflows instead.
    console = Console(width=max(width, needed))
    console.print(Plain(f"\n{printable(table.title)}", "bold"))
    console.print(grid)
    more = f"{hidden:,} more rows are in --json and in the workbook. " if hidden > 10 else ""
    if more or table.note:
        show([Text(more + table.note, "note")])
