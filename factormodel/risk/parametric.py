"""Normal and Student-t outcomes, from the covariance. They see an instrument only by its delta."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from factormodel.crypto.mixture import Measure
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.risk.outcomes import MarketLosses, Request

_GRID_POINTS = 200
_GRID_TAIL = 1e-15
"""The probability left off each end of the grid on which a Student-t is integrated."""


@dataclass(frozen=True, eq=False)
class Parametric:
    """Normal losses over `days`, whose variance is multiplied by `scales` with some `probability`."""

    book: Book
    submodel: Submodel
    days: int
    probability: Array
    scales: Array

    def losses(self, weights: Array) -> MarketLosses:
        by_asset = self.book.asset_weights(weights)
        variance = np.maximum((by_asset * self._covariance_times(by_asset)).sum(axis=1), 0.0)
        variances = np.outer(variance, self.scales)
        return MarketLosses(self.probability, np.zeros_like(variances), variances)

    def marginals(self, weights: Array, measure: Measure) -> Array:
        variance_slopes = 2 * self._covariance_times(self.book.asset_weights(weights))
        d_variance = measure.d_variance @ self.scales
        return self.book.line_slopes(d_variance[:, None] * variance_slopes)

    def by_factor(self, weights: Array, measure: Measure) -> tuple[Array, float]:
        by_asset, variances = self.book.asset_weights(weights), np.zeros(1)
        for days, submodel in self._stretches:
            exposures = by_asset @ submodel.exposures
            variances = variances + days * exposures * (exposures @ submodel.factor_covariance)
        return 2 * (measure.d_variance @ self.scales) @ variances, 0.0

    @cached_property
    def _stretches(self) -> list[tuple[int, Submodel]]:
        return self.submodel.stretches(self.days)

    def _covariance_times(self, by_asset: Array) -> Array:
        terms = [days * submodel.covariance_times(by_asset) for days, submodel in self._stretches]
        return np.sum(terms, axis=0)


def normal_over(days: int, book: Book, submodel: Submodel) -> Parametric:
    return Parametric(book, submodel, days, probability=np.ones(1), scales=np.ones(1))


def normal(request: Request) -> Parametric:
    return normal_over(request.options.horizon, request.book, request.submodel)


def student_t(request: Request) -> Parametric:
    """A Student-t is a normal with an inverse-gamma variance, integrated here on a log grid."""
    from scipy.special import gammainccinv, gammaincinv

    shape = request.options.degrees_of_freedom / 2
    ends = gammaincinv(shape, _GRID_TAIL), gammainccinv(shape, _GRID_TAIL)
    precision = np.geomspace(*ends, _GRID_POINTS)
    log_density = shape * np.log(precision) - precision
    density = np.exp(log_density - log_density.max())
    # The mean of 1 / precision is 1 / (shape - 1), so these scales leave the variance as it was.
    scales = (shape - 1) / precision
    return replace(normal(request), probability=density / density.sum(), scales=scales)
