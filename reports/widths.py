"""The widths of a sheet's columns, which all its tables share. In points."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from factormodel.reports.content import TEXT, Column, ColumnCells, Formula, Input, Table
from factormodel.reports.typeset import BOLD, longest_word, width_of

_PADDING = 5.0
_INDENT = 9.0
_NARROWEST = 32.0
_NARROWEST_PROSE = 75.0
_LONGEST_WORD = 125.0
_EASY_PROSE = 150.0
_WIDEST = 420.0
_HEADING_LINES = 3.3


@dataclass(frozen=True)
class Needs:
    """Below `least`, a column's figures turn to #### or its words break. At `most`, nothing wraps."""

    least: np.ndarray
    most: np.ndarray

    @property
    def easy(self) -> float:
        """The width in all at which prose is still easy to read."""
        return float(np.clip(_EASY_PROSE, self.least, self.most).sum())

    def within(self, room: float) -> list[float]:
        """Widths that fill the room, if the least do not exceed it. The widest give way first."""
        spare = room - self.most.sum()
        if spare >= 0:
            return (self.most + spare / len(self.most)).tolist()
        levels = np.unique([*self.least, *self.most])
        totals = [np.clip(level, self.least, self.most).sum() for level in levels]
        return np.clip(np.interp(room, totals, levels), self.least, self.most).tolist()


def needs_of(tables: Mapping[Table, Sequence[ColumnCells]]) -> Needs:
    """A sheet has two columns at least, since its text is in merged cells."""
    each = [
        [_need(column, place, cells[place]) for place, column in enumerate(table.columns)]
        for table, cells in tables.items()
    ]
    nothing = (_NARROWEST, _NARROWEST)
    shared = zip_longest([nothing] * 2, *each, fillvalue=nothing)
    least, most = np.array([np.max(column, axis=0) for column in shared]).T
    return Needs(least, most)


def margin_of(column: Column, place: int) -> float:
    """What a cell's text cannot use. Text is indented, to stand off the figures to its left."""
    return _PADDING + (_INDENT if is_indented(column, place) else 0.0)


def is_indented(column: Column, place: int) -> bool:
    return column.format is TEXT and place > 0


def _need(column: Column, place: int, cells: ColumnCells) -> tuple[float, float]:
    texts = _longest_texts(cells)
    whole = max(map(width_of, texts), default=0.0)
    if column.format is TEXT:
        word = min(max(map(longest_word, texts), default=0.0), _LONGEST_WORD)
        least = max(word, min(whole, _NARROWEST_PROSE))
    else:
        least = min(1.04 * whole, _WIDEST)
    heading = max(longest_word(column.heading), width_of(column.heading) / _HEADING_LINES)
    least = max(least, min(BOLD * heading, _LONGEST_WORD))
    most = max(least, min(BOLD * whole, _WIDEST))
    return least + margin_of(column, place), most + margin_of(column, place)


def _longest_texts(cells: ColumnCells) -> list[str]:
    """Of plain numbers in one format only the extremes, as formatting every one is slow."""
    values, formats = cells
    if len(set(map(id, formats))) != 1 or formats[0].python.endswith("g"):
        texts = {shown.text(value) for value, shown in zip(values, formats, strict=True)}
    else:
        numbers = [value for value in values if type(value) is float and math.isfinite(value)]
        others = [value for value in values if type(value) is not float and value is not None]
        if not any(kind in (Formula, Input) for kind in set(map(type, others))):
            others = list(set(others))
        extremes = [min(numbers), max(numbers)] if numbers else []
        texts = {
            each if type(each) is str else formats[0].text(each) for each in [*others, *extremes]
        }
    return sorted(sorted(texts), key=len)[-40:]
