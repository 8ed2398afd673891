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
    def mixture(self) -> Losses:
        """A component for each state (rows) and each market outcome (columns)."""
        market = self.outcomes.losses(self._spared)
        event_loss = self.states.loss @ self.book.weights
        return Losses(
            probability=np.outer(self.states.probability, market.probability),
            mean=market.mean + event_loss[:, None],
            variance=market.variance + self._event_deviation[:, None] ** 2,
        )

    def contributions(self, measure: Measure) -> Contributions:
        """Euler's allocation, by the chain rule: weights times marginals sum to the measure."""
        states = self.states
        by_state = states.market_kept * self.outcomes.marginals(self._spared, measure)
        d_event_loss = measure.d_mean.sum(axis=1)
        d_event_deviation = 2 * measure.d_variance.sum(axis=1) * self._event_deviation
        from_events = d_event_loss @ states.loss + d_event_deviation @ states.spread
        factors, compounding = self.outcomes.by_factor(self._spared, measure)
        return Contributions(
            total=measure.value,
            marginals=by_state.sum(axis=0) + from_events,
            factors=factors,
            compounding=compounding,
            events=float(from_events @ self.book.weights),
        )

    @cached_property
    def _spared(self) -> Array:
        """The weights that still have a market return, in each state."""
        return self.states.market_kept * self.book.weights

    @cached_property
    def _event_deviation(self) -> Array:
        return self.states.spread @ self.book.weights
