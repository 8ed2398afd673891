"""Finds the runs of rows that a given row is the sum of."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from factormodel.numerics.weighting import Array

_COARSEST = 0.01
"""Rounding is taken to be no coarser than this share of a sum: 1 and 2 do not round to 4."""

_MOST_STARTS = 2000
"""How many earlier subtotals a total may reach back over. The limit keeps the search linear."""


@dataclass(frozen=True, eq=False)
class Amounts:
    """Each row's size as `written`, and `signed` by its side. `unit` is the step of the last digit."""

    written: Array
    signed: Array
    unit: float

    def agree(self, stated: float, summed: Array | float, count: Array | int) -> np.ndarray:
        """Whether `count` rounded amounts with this sum can have that total."""
        unit = min(self.unit, _COARSEST * abs(stated))
        return np.abs(summed - stated) <= (count + 1) * unit / 2 + 1e-9 * abs(stated) + 1e-12

    def take(self, chosen: Sequence[int]) -> "Amounts":
        return Amounts(self.written[chosen], self.signed[chosen], self.unit)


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
    for order in (down, down[::-1], down):
        if len(found) < len(suspects):
            _sweep(order, amounts, blocks, suspects, never_held, found)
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
    written = signed = 0.0
    # Where a sum may start: the count of positions before that place, and their two sums.
    starts, depth = np.zeros((2 * len(blocks) + 1, 3)), 1
    block = None
    for row in order:
        if blocks[row] != block and starts[depth - 1, 0] < len(held):
            starts[depth], depth = (len(held), written, signed), depth + 1
        block = blocks[row]
        if row in suspects and row not in found:
            places = np.r_[0, max(depth - _MOST_STARTS, 1) : depth]
            counts, *sums = ((len(held), written, signed) - starts[places]).T
            agree = amounts.agree(amounts.written[row], np.array(sums), counts).any(axis=0)
            if (fits := np.flatnonzero(agree & (counts > 0))).size:
                count, depth = int(counts[fits[-1]]), places[fits[-1]] + 1
                first, last = sorted((held[-count], held[-1]))
                found[row] = Span(first, last, count)
        if row in found:
            if starts[depth - 1, 0] < len(held):
                starts[depth], depth = (len(held), written, signed), depth + 1
        elif row not in never_held:
            held.append(row)
            written, signed = written + both[row][0], signed + both[row][1]
