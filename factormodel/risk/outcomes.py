"""A book's market loss as a mixture, either over scenarios or from the covariance.

`weights` always has a row for each event state and a column for each asset.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from factormodel.crypto.mixture import Measure
from factormodel.risk.view import View
from factormodel.weighting import Array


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
    being multiplied instead.
    """

    returns: Array
    factors: Array
    exposures: Array
    compounding: Array | None = None

    def losses(self, weights: Array) -> tuple[Array, Array, Array]:
        mean = -weights @ self.returns.T
        return np.full(len(self.returns), 1 / len(self.returns)), mean, np.zeros_like(mean)

    def marginals(self, weights: Array, measure: Measure) -> Array:
        return -measure.by_mean @ self.returns

    def by_factor(self, weights: Array, measure: Measure) -> tuple[Array, float]:
        factors = -((weights @ self.exposures) * (measure.by_mean @ self.factors)).sum(axis=0)
        if self.compounding is None:
            return factors, 0.0
        return factors, -float((weights * (measure.by_mean @ self.compounding)).sum())


@dataclass(frozen=True)
class Elliptical:
    """Normal losses whose variance is multiplied by `scales` with the given `probability`.

    With `lag`, the gap between closing times lowers the covariance of listed assets with coins.
    That happens once, at the horizon's two ends, however many `days` lie between them.
    """

    view: View
    days: float
    lag: float
    probability: Array
    scales: Array

    def losses(self, weights: Array) -> tuple[Array, Array, Array]:
        variance = np.maximum((weights * self._covariance_times(weights)).sum(axis=1), 0.0)
        variances = np.outer(variance, self.scales)
        return self.probability, np.zeros_like(variances), variances

    def marginals(self, weights: Array, measure: Measure) -> Array:
        return 2 * (measure.by_variance @ self.scales)[:, None] * self._covariance_times(weights)

    def by_factor(self, weights: Array, measure: Measure) -> tuple[Array, float]:
        exposure = weights @ self.view.exposures
        variances = self.days * exposure * (exposure @ self.view.covariance)
        return 2 * (measure.by_variance @ self.scales) @ variances, 0.0

    def _covariance_times(self, weights: Array) -> Array:
        view = self.view
        common = weights @ view.exposures @ view.covariance @ view.exposures.T
        product = self.days * (common + weights * view.specific_variance)
        if self.lag:
            crypto = view.exposures[:, view.hosts :]
            coins = crypto * view.traits["is_coin"].to_numpy(dtype=bool)[:, None]
            listed = crypto - coins
            late = self.lag * view.to_whole @ view.covariance @ view.to_whole.T
            product -= weights @ coins @ late @ listed.T + weights @ listed @ late @ coins.T
        return product


def normal(view: View, days: float, lag: float) -> Elliptical:
    return Elliptical(view, days, lag, np.ones(1), np.ones(1))


def student_t(view: View, days: float, lag: float, freedom: float) -> Elliptical:
    """A Student-t is a normal with an inverse-gamma variance, integrated here on a log grid."""
    from scipy.special import gammainccinv, gammaincinv

    shape = freedom / 2
    grid = np.geomspace(gammaincinv(shape, 1e-15), gammainccinv(shape, 1e-15), 200)
    log_density = shape * np.log(grid) - grid
    density = np.exp(log_density - log_density.max())
    return Elliptical(view, days, lag, density / density.sum(), (shape - 1) / grid)
