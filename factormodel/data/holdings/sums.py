"""Finds the runs of rows that a given row is the sum of."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from factormodel.numerics.weighting import Array

_COARSEST = 0.01
"""Rounding is taken to be no coarser than this share of a sum: 1 and 2 do not round to 4."""

_COARSEST_TOTAL = 0.004
"""Nor is a total of 1 taken to be a rounded 0.99."""

_MOST_STARTS = 2000
"""How many earlier subtotals a total may reach back over. The limit keeps the search linear."""


def agree(
    stated: float, own_unit: float, summed: Array | float, count: Array | int, unit: float
) -> np.ndarray:
    """Whether `count` amounts that are rounded to `unit` can have a total rounded to its own."""
    of_lines = count * min(unit, _COARSEST * abs(stated))
    of_total = min(own_unit, _COARSEST_TOTAL * abs(stated))
    return np.abs(summed - stated) <= (of_lines + of_total) / 2 + 1e-9 * abs(stated) + 1e-12


@dataclass(frozen=True, eq=False)
class Amounts:
    """Each row's size as `written`, and `signed` by its side.

    `units` has the step of each one's last digit, and `unit` that of the column.
    """

    written: Array
    signed: Array
    units: Array
    unit: float

    def agree(self, row: int, summed: Array | float, count: Array | int) -> np.ndarray:
        """Whether a row can be the total of `count` others with that sum."""
        return agree(self.written[row], self.units[row], summed, count, self.unit)

    def take(self, chosen: Sequence[int]) -> "Amounts":
        return Amounts(self.written[chosen], self.signed[chosen], self.units[chosen], self.unit)


@dataclass(frozen=True)
class Span:
    """The `count` positions from row `first` to row `last`."""

    first: int
    last: int
    count: int


def find_spans(
    amounts: Amounts, blocks: Sequence[int], suspects: Collection[int], never_held: Collection[int]
) -> dict[int, Span]:
    """The `suspects` that are the sum of the rows above or below them, back to a heading or a total.

    The others count as positions, unless they are `never_held`. Totals above their rows hide the
    rows' sum from one below, and the reverse, so the table is gone through in both directions.
    """
    found: dict[int, Span] = {}
    down = range(len(blocks))
    for number, order in enumerate((down, down[::-1], down)):
        before = len(found)
        if before < len(suspects):
            _sweep(order, amounts, blocks, suspects, never_held, found)
        if number and len(found) == before:
            break
    return found


def _sweep(
    order: Iterable[int],
    amounts: Amounts,
    blocks: Sequence[int],
    suspects: Collection[int],
    never_held: Collection[int],
    found: dict[int, Span],
) -> None:
    both = np.nan_to_num(np.column_stack([amounts.written, amounts.signed])).tolist()
    held: list[int] = []
    starts, written, signed, block = _Starts(len(blocks)), 0.0, 0.0, None
    for row in order:
        here = (len(held), written, signed)
        if blocks[row] != block:
            starts.add(here)
        block = blocks[row]
        if row in suspects and row not in found and (count := starts.reach(here, row, amounts)):
            first, last = sorted((held[-count], held[-1]))
            found[row] = Span(first, last, count)
        if row in found:
            starts.add(here)
        elif row not in never_held:
            held.append(row)
            written, signed = written + both[row][0], signed + both[row][1]


_Place = tuple[int, float, float]
"""The count of the positions before a place in the table, and their written and signed sums."""


class _Starts:
    """The places where a sum may start, the latest on top."""

    def __init__(self, rows: int) -> None:
        self._places, self._depth = np.zeros((rows + 1, 3)), 1

    def add(self, place: _Place) -> None:
        if self._places[self._depth - 1, 0] < place[0]:
            self._places[self._depth] = place
            self._depth += 1

    def reach(self, here: _Place, row: int, amounts: Amounts) -> int:
        """How many positions before `here` the row is the sum of, or 0. Starts among them are spent."""
        top = self._depth
        # Most totals go back only to the one before them, so the latest starts are tried first.
        for low, high in (
            (top - 2, top),
            (top - _MOST_STARTS, top - 2),
            (0, int(top > _MOST_STARTS)),
        ):
            if high <= (low := max(low, 0)):
                continue
            since = (here - self._places[low:high]).T
            adds_up = amounts.agree(row, since[1:], since[0]).any(axis=0)
            if (fits := np.flatnonzero(adds_up & (since[0] > 0))).size:
                self._depth = low + int(fits[-1]) + 1
                return int(since[0, fits[-1]])
        return 0
