"""Estimates factors' missing days from the other factors and from stocks and funds."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from factormodel.numerics.weighting import (
    OUTLIER,
    TINY_VARIANCE,
    Array,
    ratio,
    regress,
    weighted_mean,
)

_FOLDS = 5
_BLOCK_DAYS = 21
"""The known days are left out a month at a time, to see how wrong the estimates are."""
_FEWEST_RETURNS = 30
_RETURNS_A_FACTOR = 2
_LEAST_SPECIFIC_SHARE = 1e-4
"""Of an asset's variance, so that a fund which is an exact copy of a factor has a finite weight."""
_USUAL_SERIES = 3
"""A day's unrest is judged as if this many more series had had a usual day."""


@dataclass(frozen=True)
class Imputed:
    """Estimates for some days on which the same series are missing. A column for each factor.

    `values` are expected returns, or the true ones of the factors that have them. `errors` are true
    less estimated returns on the known days, each estimated by a fit that did not see it. `unrest`
    is the variance of each missing day's error, as a multiple of the known days'.
    """

    values: Array
    errors: Array
    unrest: Array


@dataclass(frozen=True)
class _Fit:
    """assets = exposures @ factors + specific. `precision` is one over the specific variance."""

    covariance: Array
    exposures: Array
    precision: Array

    @classmethod
    def of(cls, factors: Array, assets: Array, weights: Array) -> Self:
        exposures = regress(assets, factors, weights)
        specific = weighted_mean((assets - factors @ exposures.T) ** 2, weights)
        floor = _LEAST_SPECIFIC_SHARE * weighted_mean(assets**2, weights) + TINY_VARIANCE
        days, count = np.count_nonzero(~np.isnan(assets), axis=0), factors.shape[1]
        is_usable = days >= max(_FEWEST_RETURNS, _RETURNS_A_FACTOR * count)
        freedom = ratio(days - count, days, 0.0)
        precision = np.where(is_usable, freedom / np.maximum(specific, floor), 0.0)
        covariance = (factors.T * weights) @ factors / weights.sum()
        return cls(covariance + TINY_VARIANCE * np.eye(count), exposures, precision)

    def expected(
        self, factors: Array, assets: Array, has_factor: np.ndarray, has_asset: np.ndarray
    ) -> Array:
        """The factors' conditional mean, given the factors and assets that are marked as had."""
        others = self.covariance[np.ix_(has_factor, has_factor)]
        slopes = np.linalg.solve(others, self.covariance[has_factor])
        from_factors = factors[:, has_factor] @ slopes
        doubt = self.covariance - self.covariance[:, has_factor] @ slopes

        # What the assets did beyond that is evidence on the rest, weighed by their precision.
        surprises = np.nan_to_num(assets - from_factors @ self.exposures.T)
        weighted = self.exposures * (self.precision * has_asset)[:, None]
        gain = np.linalg.solve(np.eye(len(doubt)) + doubt @ self.exposures.T @ weighted, doubt)
        return from_factors + surprises @ weighted @ gain.T


class Imputer:
    """Fitted on the known days: `factors` and `assets` are their returns, NaN where missing."""

    def __init__(self, factors: Array, assets: Array, weights: Array) -> None:
        self._factors, self._assets, self._weights = np.nan_to_num(factors), assets, weights
        self._fit = _Fit.of(self._factors, assets, weights)
        fold_of_day = np.arange(len(factors))[::-1] // _BLOCK_DAYS % _FOLDS
        self._folds = [
            (out, _Fit.of(self._factors[~out], assets[~out], weights[~out]))
            for out in (fold_of_day == fold for fold in np.unique(fold_of_day))
        ]

    def impute(self, factors: Array, assets: Array) -> Imputed:
        """For days that all lack the same series."""
        has_factor, has_asset = ~np.isnan(factors[0]), ~np.isnan(assets[0])
        has_asset &= np.all([fit.precision > 0 for _, fit in self._folds], axis=0)
        expected = self._fit.expected(factors, assets, has_factor, has_asset)
        tried = np.empty_like(self._factors)
        for out, fit in self._folds:
            tried[out] = fit.expected(self._factors[out], self._assets[out], has_factor, has_asset)

        # Estimates are scaled as would have been best on the days that were left out: down if
        # they foretold little, and up if noise in many assets' exposures has made them timid.
        slope = ratio(self._weights @ (tried * self._factors), self._weights @ tried**2, 0.0)
        scale = np.maximum(slope, 0.0)

        def signs_of_unrest(estimates: Array, returns: Array) -> Array:
            specific = returns - estimates @ self._fit.exposures.T
            return np.hstack([estimates, specific[:, has_asset]])

        return Imputed(
            values=np.where(has_factor, factors, scale * expected),
            errors=np.where(has_factor, 0.0, self._factors - scale * tried),
            unrest=self._unrest(
                signs_of_unrest(expected, assets), signs_of_unrest(tried, self._assets)
            ),
        )

    def _unrest(self, missing_days: Array, known_days: Array) -> Array:
        """Each missing day's mean squared move, in deviations, over that of the known days."""
        usual = weighted_mean(known_days**2, self._weights)

        def mean_square(moves: Array) -> Array:
            squares = np.minimum(ratio(moves**2, usual), OUTLIER**2)
            count = np.count_nonzero(~np.isnan(squares), axis=1)
            return (_USUAL_SERIES + np.nansum(squares, axis=1)) / (_USUAL_SERIES + count)

        known_mean = np.average(mean_square(known_days), weights=self._weights)
        return mean_square(missing_days) / known_mean
