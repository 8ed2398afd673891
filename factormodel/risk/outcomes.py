"""A book's market loss as a mixture, either over scenarios or from the covariance.

`weights` always has a row for each event state and a column for each asset.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from factormodel.crypto.mixture import Measure
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array

_FEW_STATES = 2
"""Up to here, a pass through the scenarios for each state beats a matrix product, which copies them."""


class Outcomes(Protocol):
    def losses(self, weights: Array) -> tuple[Array, Array, Array]:
        """Each component's probability, and its mean and variance in each state."""

    def marginals(self, weights: Array, measure: Measure) -> Array:
        """The measure's derivatives by `weights`."""

    def by_factor(self, weights: Array, measure: Measure) -> tuple[Array, float]:
        """The part of the measure due to each factor, and the part due to compounding."""


@dataclass(frozen=True)
class Scenarios:
    """Equally likely returns over the horizon, a row each.

    `factors` are summed over the days, and `compounding` is what assets' returns gain or lose by
    being multiplied instead. If `returns` is the whole model's, `columns` picks the book's assets,
    and `sums` over the scenarios save a pass through them.
    """

    returns: Array
    factors: Array
    exposures: Array
    compounding: Array | None = None
    columns: np.ndarray | None = None
    sums: Array | None = None

    def losses(self, weights: Array) -> tuple[Array, Array, Array]:
        if self.columns is not None:
            own, weights = weights, np.zeros((len(weights), self.returns.shape[1]))
            weights[:, self.columns] = own
        mean = self._losses_by_state(weights)
        return np.full(len(self.returns), 1 / len(self.returns)), mean, np.zeros_like(mean)

    def _losses_by_state(self, weights: Array) -> Array:
        live = np.flatnonzero(weights.any(axis=1))
        if len(live) > _FEW_STATES:
            return -weights @ self.returns.T
        mean = np.zeros((len(weights), len(self.returns)))
        for state in live:
            mean[state] = self.returns @ -weights[state]
        return mean

    def marginals(self, weights: Array, measure: Measure) -> Array:
        if self.sums is None:
            marginals = -measure.by_mean @ self.returns
        else:
            # In a state that is all in the tail, or all out of it, scenarios count alike.
            alike = np.median(measure.by_mean, axis=1, keepdims=True)
            rest = measure.by_mean - alike
            rows = np.flatnonzero(np.abs(rest).max(axis=0) > 1e-14 * np.abs(measure.by_mean).max())
            marginals = -alike * self.sums - rest[:, rows] @ self.returns[rows]
        return marginals if self.columns is None else marginals[:, self.columns]

    def by_factor(self, weights: Array, measure: Measure) -> tuple[Array, float]:
        factors = -((weights @ self.exposures) * (measure.by_mean @ self.factors)).sum(axis=0)
        if self.compounding is None:
            return factors, 0.0
        return factors, -float((weights * (measure.by_mean @ self.compounding)).sum())


@dataclass(frozen=True)
class WithoutHistory:
    """Scenarios of the `own` assets, beside assets that have only exposures and a specific variance.

    Those follow the scenarios' factors, plus a normal whose variance is multiplied by `scales`.
    """

    scenarios: Scenarios
    own: np.ndarray
    exposures: Array
    variance: Array
    scales: Array

    def losses(self, weights: Array) -> tuple[Array, Array, Array]:
        probability, mean, _ = self.scenarios.losses(weights[:, self.own])
        mean = mean - weights @ self.exposures @ self.scenarios.factors.T
        return probability, mean, np.outer(weights**2 @ self.variance, self.scales)

    def marginals(self, weights: Array, measure: Measure) -> Array:
        marginals = -measure.by_mean @ self.scenarios.factors @ self.exposures.T
        marginals += 2 * (measure.by_variance @ self.scales)[:, None] * weights * self.variance
        marginals[:, self.own] = self.scenarios.marginals(weights[:, self.own], measure)
        return marginals

    def by_factor(self, weights: Array, measure: Measure) -> tuple[Array, float]:
        factors, compounding = self.scenarios.by_factor(weights[:, self.own], measure)
        others = (weights @ self.exposures) * (measure.by_mean @ self.scenarios.factors)
        return factors - others.sum(axis=0), compounding


@dataclass(frozen=True)
class Elliptical:
    """Normal losses whose variance is multiplied by `scales` with the given `probability`."""

    submodel: Submodel
    days: float
    probability: Array
    scales: Array

    def losses(self, weights: Array) -> tuple[Array, Array, Array]:
        variance = np.maximum((weights * self._covariance_times(weights)).sum(axis=1), 0.0)
        variances = np.outer(variance, self.scales)
        return self.probability, np.zeros_like(variances), variances

    def marginals(self, weights: Array, measure: Measure) -> Array:
        return 2 * (measure.by_variance @ self.scales)[:, None] * self._covariance_times(weights)

    def by_factor(self, weights: Array, measure: Measure) -> tuple[Array, float]:
        exposures = [(days, weights @ submodel.exposures) for days, submodel in self._days]
        variances = sum(days * x * (x @ self.submodel.factor_covariance) for days, x in exposures)
        return 2 * (measure.by_variance @ self.scales) @ variances, 0.0

    @property
    def _days(self) -> list[tuple[float, Submodel]]:
        return [(1.0, self.submodel)] + (
            [(self.days - 1, self.submodel.settled)] if self.days > 1 else []
        )

    def _covariance_times(self, weights: Array) -> Array:
        return np.sum(
            [days * submodel.covariance_times(weights) for days, submodel in self._days], axis=0
        )


def normal(submodel: Submodel, days: float) -> Elliptical:
    return Elliptical(submodel, days, np.ones(1), np.ones(1))


def student_t(submodel: Submodel, days: float, freedom: float) -> Elliptical:
    """A Student-t is a normal with an inverse-gamma variance, integrated here on a log grid."""
    from scipy.special import gammainccinv, gammaincinv

    shape = freedom / 2
    grid = np.geomspace(gammaincinv(shape, 1e-15), gammainccinv(shape, 1e-15), 200)
    log_density = shape * np.log(grid) - grid
    density = np.exp(log_density - log_density.max())
    return Elliptical(submodel, days, density / density.sum(), (shape - 1) / grid)
