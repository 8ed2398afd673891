"""What the assets may do over the horizon. Nothing here knows how much of each is held."""

from dataclasses import dataclass

import numpy as np

from factormodel.config.risk import RiskOptions
from factormodel.numerics.weighting import Array
from factormodel.support.errors import InputError

_MOST_CELLS = 200_000_000
"""Paths times assets: 1.6 GB for one table."""


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Equally likely outcomes over the horizon, a row each.

    `returns` are the assets' simple returns. They may be of the whole model, and `picked` then has
    the column of each of the book's assets. `factors` are the factors' returns summed over the days,
    and `exposures` the assets' to them. `compounding` is what an asset's daily returns gain or lose
    by being compounded instead of summed.
    """

    returns: Array
    factors: Array
    exposures: Array
    compounding: Array | None = None
    picked: np.ndarray | None = None
    column_sums: Array | None = None

    @property
    def column_of_asset(self) -> np.ndarray:
        return np.arange(self.returns.shape[1]) if self.picked is None else self.picked


def draw_days(days: int, assets: int, options: RiskOptions) -> np.ndarray:
    """A day of history for each step (rows) of each path (columns), whatever the book holds.

    At each step every day is drawn about equally often, so that no tail is missed by luck.
    """
    if options.paths * max(assets, options.horizon) > _MOST_CELLS:
        raise InputError(
            f"{options.paths:,} paths of {assets:,} assets over {options.horizon} days would not "
            "fit in memory. Lower paths under [risk] in the settings, or use the normal method."
        )
    random = np.random.default_rng(options.seed)
    evenly = np.resize(random.permutation(days).astype(np.int32), options.paths)
    return np.array([random.permutation(evenly) for _ in range(options.horizon)])
