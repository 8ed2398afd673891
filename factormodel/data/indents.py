"""How far a cell's text is indented, which in a report marks the parts of a total."""

import csv
from collections.abc import Callable, Iterable, Iterator
from functools import cache

Indent = Callable[[int, int], int]
"""From a line's number and a column's position to that cell's indent."""


def no_indent(line: int, column: int) -> int:
    return 0


def text_indents(text: str, delimiter: str) -> Indent:
    """The text is only gone through again if a reader asks, which those of prices never do."""

    @cache
    def lines() -> list[str]:
        return text.split("\n")

    def indent(line: int, column: int) -> int:
        written = lines()[line - 1]
        if not (written.startswith(" ") or f"{delimiter} " in written or '" ' in written):
            return 0
        cells = next(csv.reader([written], delimiter=delimiter), [])
        return leading_spaces(cells[column]) if 0 <= column < len(cells) else 0

    return indent


class SheetIndents:
    """Those of a sheet's cells, which have to be noted before the cells are stripped."""

    def __init__(self) -> None:
        self._indents: dict[tuple[int, int], int] = {}

    def noting(self, rows: Iterable[tuple[int, Iterable[str]]]) -> Iterator[tuple[int, list[str]]]:
        for line, row in rows:
            cells = list(row)
            for column, cell in enumerate(cells):
                if cell[:1].isspace():
                    self._indents[line, column] = leading_spaces(cell)
            yield line, cells

    def of(self, line: int, column: int) -> int:
        return self._indents.get((line, column), 0)


def leading_spaces(cell: str) -> int:
    return len(cell) - len(cell.lstrip()) if cell.strip() else 0
