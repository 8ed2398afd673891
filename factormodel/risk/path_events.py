"""The incidents of simulated paths: which each path has, on what day, and how much each takes."""

import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np

from factormodel.config.risk import RiskOptions
from factormodel.numerics.weighting import Array
from factormodel.risk.incidents import EventSource


@dataclass(frozen=True, eq=False)
class PathEvents:
    """`paths` are the numbers of those that have any incident, in order.

    `days` and `losses` have a row for each source and a column for each of those paths. A day
    after the last means that it does not happen.
    """

    sources: list[EventSource]
    paths: np.ndarray
    days: np.ndarray
    losses: Array

    @classmethod
    def drawn(cls, sources: list[EventSource], options: RiskOptions, every: int = 1) -> Self:
        """Each happens at most once, and in just its share of the paths, so that none is missed by luck.

        It waits for the next of the days, one in `every` so many, on which contracts are revalued.
        """
        days, losses = np.zeros((2, len(sources), options.paths))
        for row, source in enumerate(sources):
            # Seeded by name, so that an incident is in the same paths whatever else can happen.
            random = np.random.default_rng([options.seed, 4, zlib.crc32(source.name.encode())])
            evenly, event = (random.permutation(options.paths) + 0.5) / options.paths, source.event
            wait = np.log1p(-evenly) / np.log1p(-event.probability)
            day = np.minimum(every * np.ceil(wait / every), options.horizon)
            days[row] = np.where(wait <= options.horizon, day, options.horizon + 1)
            losses[row] = random.normal(event.loss, event.loss_volatility, options.paths)
        paths = np.flatnonzero((days <= options.horizon).any(axis=0))
        return cls(sources, paths, days[:, paths].astype(int), np.clip(losses[:, paths], 0, 1))

    def left_of_lines(self, day: int, places: np.ndarray) -> Array:
        """The share of each spot line (columns) that is left on that day, in some of the `paths`."""
        left = np.ones(1)
        for source, days, losses in zip(self.sources, self.days, self.losses, strict=True):
            taken = np.where(days[places] <= day, losses[places], 0.0)
            left = left * np.maximum(1 - np.outer(taken, source.exposure), 0.0)
        return left

    def left_of_price(self, line: int, last_day: int) -> Array:
        """The share of a line's price that falls have left: a row for each day, from today."""
        left, each_day = np.ones((last_day + 1, len(self.paths))), np.arange(last_day + 1)[:, None]
        for source, days, losses in zip(self.sources, self.days, self.losses, strict=True):
            if source.exposure[line] and not source.is_theft:
                left *= np.maximum(1 - (days <= each_day) * losses * source.exposure[line], 0.0)
        return left
