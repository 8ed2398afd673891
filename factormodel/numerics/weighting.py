"""Exponential weights and the running variances built on them. Missing values are NaN."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from factormodel.numerics.column_chunks import in_column_chunks

Array = NDArray[Any]
"""Floating point throughout; NumPy's stubs lose the exact type in ordinary arithmetic."""

WARM_UP = 20
"""Observations that a running variance needs before returns are standardised by it."""

TINY_VARIANCE = 1e-12
"""Floor on a daily variance (a hundredth of a basis point), which keeps covariances definite."""

NEARLY_ALL = 0.9999
"""The largest loss whose logarithm is taken, since a total loss has none."""

OUTLIER = 4.0
"""Standardised returns are clipped here when loadings and correlations are estimated."""

HALF_LIVES_KEPT = 5
"""Older days have together 3% of the weight, and are not worth the time."""

WEEK = 5
"""Days over which returns are summed, so that noise which reverses the next day mostly cancels."""


@dataclass(frozen=True)
class Memory:
    """A variance forecast that mixes a short and a long half-life, both in observations."""

    short: float
    long: float
    short_weight: float

    @in_column_chunks
    def variance(self, squares: Array) -> Array:
        """Row t is the forecast for day t + 1 from the squared returns up to and including t."""
        short, long = running_mean(squares, self.short), running_mean(squares, self.long)
        return np.maximum(self.short_weight * short + (1 - self.short_weight) * long, TINY_VARIANCE)

    @in_column_chunks
    def latest(self, squares: Array) -> Array:
        """The last row of `variance`."""
        short, long = (decay(len(squares), half_life) for half_life in (self.short, self.long))
        mixed = self.short_weight * weighted_mean(squares, short)
        mixed += (1 - self.short_weight) * weighted_mean(squares, long)
        return np.maximum(mixed, TINY_VARIANCE)


def decay(count: int, half_life: float) -> Array:
    """Weights that sum to one, the newest last."""
    weights = 0.5 ** (np.arange(count)[::-1] / half_life)
    return weights / weights.sum()


def effective_size(weights: Array) -> float:
    """The number of equally weighted observations that are as informative as `weights`."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def ratio(top: Any, bottom: Any, otherwise: float = np.nan) -> Array:
    """`top / bottom` where the bottom is positive."""
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=out, where=bottom > 0)


@in_column_chunks
def running_mean(values: Array, half_life: float) -> Array:
    """Exponentially weighted mean of each column up to each row; NaN before its first value."""
    from scipy.signal import lfilter

    seen = ~np.isnan(values)
    recursion = [1.0, -(0.5 ** (1 / half_life))]
    total = lfilter([1.0], recursion, np.where(seen, values, 0.0), axis=0)
    return ratio(total, lfilter([1.0], recursion, seen.astype(float), axis=0))


@in_column_chunks
def weighted_mean(values: Array, weights: Array) -> Array:
    """Mean of each column over the rows where it has a value."""
    seen = ~np.isnan(values)
    return ratio(weights @ np.where(seen, values, 0.0), weights @ seen)


def known_mean(values: Array) -> Array:
    """Plain mean of each column over the rows where it has a value; zero if it has none."""
    known = ~np.isnan(values)
    return ratio(np.where(known, values, 0.0).sum(axis=0), known.sum(axis=0), 0.0)


def lagged(values: Array) -> Array:
    """Each row moved one day later, so that row t holds what was known before day t."""
    return np.concatenate([np.full_like(values[:1], np.nan), values[:-1]])


@in_column_chunks
def standardise(returns: Array, variance: Array) -> Array:
    """Returns over the volatility forecast the day before; NaN during the warm-up."""
    earlier = np.cumsum(~np.isnan(returns), axis=0) - 1
    return np.where(earlier >= WARM_UP, returns / np.sqrt(lagged(variance)), np.nan)


def correlation(shocks: Array, weights: Array) -> Array:
    """Positive definite correlation about zero, each pair over the rows that both have."""
    seen = (~np.isnan(shocks)).astype(float)
    values = np.nan_to_num(shocks)
    squares = (values**2 * weights[:, None]).T @ seen
    matrix = ratio((values * weights[:, None]).T @ values, np.sqrt(squares * squares.T), 0.0)
    np.fill_diagonal(matrix, 1.0)
    eigenvalues, vectors = np.linalg.eigh(matrix)
    matrix = (vectors * np.maximum(eigenvalues, 1e-6)) @ vectors.T
    scale = np.sqrt(np.diag(matrix))
    return (matrix + matrix.T) / (2 * np.outer(scale, scale))


def regress(targets: Array, regressors: Array, weights: Array, ridge: float = 1e-9) -> Array:
    """Weighted least squares through zero of each target column, over the rows that it has.

    Returns a row of coefficients for each target. `ridge` is relative to each regressor's own
    sum of squares, and by default only keeps collinear regressors solvable.
    """
    count = regressors.shape[1]
    seen = ~np.isnan(targets)
    products = (regressors[:, :, None] * regressors[:, None, :]).reshape(len(regressors), count**2)
    grams = ((seen * weights[:, None]).T @ products).reshape(targets.shape[1], count, count)
    diagonal = np.arange(count)
    grams[:, diagonal, diagonal] = grams[:, diagonal, diagonal] * (1 + ridge) + 1e-30
    moments = (np.where(seen, targets, 0.0) * weights[:, None]).T @ regressors
    return np.linalg.solve(grams, moments[:, :, None])[:, :, 0]


def multi_day_variance(returns: Array, days: int, weights: Array) -> Array:
    """Each column's variance for a day, measured on overlapping sums of `days`."""
    if len(returns) < days:
        return np.full(returns.shape[1], np.nan)
    return weighted_mean(overlapping(returns, days) ** 2, weights[days - 1 :]) / days


def lasting_share(returns: Array, days: int, weights: Array) -> Array:
    """The share of each column's daily variance that adds up over `days`.

    The rest is noise in the price, which counts once however many days are summed.
    """
    daily = weighted_mean(returns**2, weights)
    return (days * ratio(multi_day_variance(returns, days, weights), daily) - 1) / (days - 1)


def overlapping(values: Array, days: int) -> Array:
    """Sums over every run of `days` consecutive rows; NaN where the run has a gap."""
    return np.lib.stride_tricks.sliding_window_view(values, days, axis=0).sum(axis=-1)
