"""Scenarios for the methods and assets that have only a variance, so that a sheet can treat all alike."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factormodel.crypto.mixture import Measure
from factormodel.numerics.weighting import Array
from factormodel.risk.gains import LineGains
from factormodel.risk.outcomes import Outcomes

_DRAWS = 40_000
_ROUNDING = 1e-12


def covariance_times(outcomes: Outcomes, weights: Array) -> Array:
    """Rows of weights times the lines' covariance, of what the outcomes treat as normal."""
    probability = outcomes.losses(weights[:1]).probability
    # Half of the variance's derivative.
    slopes = np.tile(probability / 2, (len(weights), 1))
    return outcomes.marginals(weights, Measure(0.0, np.zeros_like(slopes), slopes))


@dataclass(frozen=True, eq=False)
class Draws:
    """Equally likely losses. Simulated outcomes are taken as they are.

    Where outcomes have a variance, it is drawn: jointly for the `directions` of trade, and with one
    more draw for whatever part of a book is unrelated to them all.
    """

    outcomes: Outcomes
    directions: Array
    seed: int

    @property
    def are_the_engines(self) -> bool:
        return isinstance(self.outcomes, LineGains)

    def losses(self, weights: Array) -> Array:
        """A row for each row of weights, and a column for each draw."""
        market = self.outcomes.losses(weights)
        if self.are_the_engines:
            return market.mean
        components, shocks = self._draws
        loadings = weights @ self._loadings
        unrelated = market.variance @ market.probability - (loadings**2).sum(axis=1)
        loadings = np.column_stack([loadings, np.sqrt(np.maximum(unrelated, 0.0))])
        return market.mean[:, components] + loadings @ shocks

    def repeated(self, by_scenario: Array) -> Array:
        """A figure for each of the engine's scenarios, as one for each draw."""
        return by_scenario if self.are_the_engines else by_scenario[self._draws[0]]

    @cached_property
    def _loadings(self) -> Array:
        """Of each line (rows) on uncorrelated risks that span the directions, the largest first."""
        covariances = covariance_times(self.outcomes, self.directions)
        values, vectors = np.linalg.eigh(covariances @ self.directions.T)
        is_a_risk = values > _ROUNDING * values.max()
        return (covariances.T @ vectors[:, is_a_risk] / np.sqrt(values[is_a_risk]))[:, ::-1]

    @cached_property
    def _draws(self) -> tuple[np.ndarray, Array]:
        """Each draw's component of the mixture, and its shocks, which come in opposite pairs."""
        market = self.outcomes.losses(np.ones((1, self.directions.shape[1])))
        count, half = len(market.probability), _DRAWS // 2
        if not np.ptp(market.probability):
            half = count * max(half // count, 1)
        components = np.searchsorted(np.cumsum(market.probability), (np.arange(half) + 0.5) / half)
        variances = market.variance[0]
        scales = variances[components] / (variances @ market.probability or 1.0)
        random = np.random.default_rng([self.seed, 3])
        shocks = random.standard_normal((self._loadings.shape[1] + 1, half))
        # So that their covariance is exactly the identity.
        shocks = np.linalg.inv(np.linalg.cholesky(shocks @ shocks.T / half)) @ shocks
        shocks *= np.sqrt(scales)
        return np.tile(components, 2), np.hstack([shocks, -shocks])
