"""A book's market outcomes joined with its event states, and measures traced back to its lines."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factormodel.crypto.mixture import Losses, Measure
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.risk.outcomes import Outcomes
from factormodel.risk.states import States


@dataclass(frozen=True)
class Contributions:
    """A measure's total, its derivative by each line's weight, and its parts by origin."""

    total: float
    marginals: Array
    factors: Array
    compounding: float
    events: float

    @property
    def specific(self) -> float:
        return self.total - float(self.factors.sum()) - self.compounding - self.events


@dataclass(frozen=True, eq=False)
class BookLosses:
    """In each state, the market loss of what the event spares plus the event's own loss."""

    book: Book
    outcomes: Outcomes
    states: States

    @cached_property
    def _kept(self) -> Array:
        return self.book.by_asset(self.states.keep * self.book.weights)

    @cached_property
    def mixture(self) -> Losses:
        probability, mean, variance = self.outcomes.losses(self._kept)
        return Losses(
            np.outer(self.states.probability, probability),
            mean + (self.states.loss @ self.book.weights)[:, None],
            variance + (self.states.spread @ self.book.weights)[:, None] ** 2,
        )

    def attribute(self, measure: Measure) -> Contributions:
        """Euler's allocation: weights times marginals sum to the measure."""
        states, weights = self.states, self.book.weights
        market = self.outcomes.marginals(self._kept, measure)[:, self.book.positions]
        by_spread = 2 * measure.by_variance.sum(axis=1) * (states.spread @ weights)
        events = measure.by_mean.sum(axis=1) @ states.loss + by_spread @ states.spread
        factors, compounding = self.outcomes.by_factor(self._kept, measure)
        marginals = (states.keep * market).sum(axis=0) + events
        return Contributions(
            measure.value, marginals, factors, compounding, float(events @ weights)
        )
