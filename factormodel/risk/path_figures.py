"""What is read off paths of a book's value. Tables have a row for each day, from today."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from factormodel.numerics.weighting import Array


@dataclass(frozen=True, eq=False)
class PathFigures:
    """An entry for each path, as a fraction.

    `drawdown` is the deepest fall from a peak, of that peak, and `fall` the deepest from the start.
    A book whose value reaches zero is wound up: both are then one, and so is its `loss` at the end.
    The weights are crypto's, at the end and the extremes on the way, and NaN for such a book.
    """

    drawdown: Array
    fall: Array
    loss: Array
    last_weight: Array
    lowest_weight: Array
    highest_weight: Array

    @classmethod
    def of(cls, values: Array, crypto: Array | None = None) -> Self:
        """`values` start at one, and `crypto` is the exposure to it in the same units."""
        lowest = values.min(axis=0)
        lasts = lowest > 0
        weights = np.zeros((1, values.shape[1]))
        if crypto is not None:
            weights = np.divide(crypto, values, out=np.zeros_like(values), where=lasts)
        extremes = weights[-1], weights.min(axis=0), weights.max(axis=0)
        return cls(
            np.minimum(1 - (values / np.maximum.accumulate(values, axis=0)).min(axis=0), 1.0),
            np.minimum(1 - lowest, 1.0),
            np.where(lasts, 1 - values[-1], 1.0),
            *(np.where(lasts, each, np.nan) for each in extremes),
        )

    def replacing(self, paths: np.ndarray, others: Self) -> Self:
        """With the `others` in the place of some paths."""
        arrays = {each.name: getattr(self, each.name).copy() for each in fields(self)}
        for name, array in arrays.items():
            array[paths] = getattr(others, name)
        return type(self)(**arrays)
