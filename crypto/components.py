"""Principal components of one cohort, cut at the random-matrix noise edge."""

from dataclasses import dataclass

import numpy as np

from factormodel.numerics.column_chunks import in_column_chunks
from factormodel.numerics.weighting import (
    OUTLIER,
    Array,
    effective_size,
    ratio,
    regress,
    weighted_mean,
)

_SHOWN = 12
"""Eigenvalues that are worked out for the report, however few components are kept."""
_ROBUST_FROM = 5
"""Coins needed before one of them can be told apart from the market as an outlier."""
_MINOR_RIDGE = 0.2
"""Shrinks the minor components on days that lack coins, when they cannot be told from the market."""
_CALMEST_DAY = 0.75
"""An outlier is judged against the day's median move, but at least against a usual day's."""


@dataclass(frozen=True)
class Components:
    """The kept components, and the eigenvalues of the correlation matrix that chose them.

    `vectors` has a unit column for each component, in coins standardised by `scale`. `units` turns
    a component into a return on which the coins' root-mean-square loading is one.
    """

    eigenvalues: Array
    noise_edge: float
    vectors: Array
    scale: Array
    units: Array

    def returns(self, coin_returns: Array) -> Array:
        """Each day's component returns, by regression across the coins that traded that day.

        One coin's own jump is not the market's move, so residuals are clipped and the fit repeated.
        """
        return self._of_days(coin_returns.T).T

    @in_column_chunks
    def _of_days(self, days: Array) -> Array:
        standard = np.ascontiguousarray(days.T) / self.scale
        seen = ~np.isnan(standard)
        count = self.vectors.shape[1]
        outer = (self.vectors[:, :, None] * self.vectors[:, None, :]).reshape(-1, count**2)
        grams = (seen @ outer).reshape(-1, count, count)
        share_missing = 1 - seen.mean(axis=1)
        on_minor_components = np.diag(np.arange(count) > 0)
        grams += _MINOR_RIDGE * share_missing[:, None, None] * on_minor_components
        grams += 1e-12 * np.eye(count)  # A day without any coin must still be invertible.
        inverse = np.linalg.inv(grams)

        def fit(values: Array) -> Array:
            return (inverse @ (np.where(seen, values, 0.0) @ self.vectors)[:, :, None])[:, :, 0]

        if len(self.scale) >= _ROBUST_FROM:
            size = np.where(seen, np.abs(standard), np.inf)
            middle = np.take_along_axis(np.sort(size), seen.sum(axis=1)[:, None] // 2, axis=1)
            bound = OUTLIER * np.maximum(middle, _CALMEST_DAY)
            standard = np.clip(standard, -bound, bound)
        return np.where(seen.any(axis=1, keepdims=True), fit(standard) * self.units, np.nan).T


def noise_edge(coins: int, observations: float) -> float:
    """The largest eigenvalue that uncorrelated coins would show (Marchenko and Pastur)."""
    return float((1 + np.sqrt(coins / observations)) ** 2)


def principal_components(shocks: Array, scale: Array, weights: Array, most: int) -> Components:
    """Components of volatility-standardised returns; the first, the market, is always kept.

    `scale` is each coin's usual daily volatility.
    """
    values = np.nan_to_num(shocks) * np.sqrt(weights)[:, None]
    values = ratio(values, np.linalg.norm(values, axis=0), 0.0)
    eigenvalues, vectors = _leading(values, max(_SHOWN, most))
    edge = noise_edge(shocks.shape[1], effective_size(weights))
    vectors = vectors[:, : int(np.clip((eigenvalues > edge).sum(), 1, most))]
    vectors = _for_own_days(vectors, shocks, weights)
    # An eigenvector's sign is arbitrary. The market is made positive; the others point toward
    # the calmer coins, a ranking that changes little from month to month.
    calm = -np.log(scale / np.exp(np.log(scale).mean()))
    direction = np.concatenate([[vectors[:, 0].sum()], calm @ vectors[:, 1:]])
    vectors = vectors * np.where(direction < 0, -1.0, 1.0)
    units = np.median(scale) * np.ones(vectors.shape[1]) / np.sqrt(len(scale))
    return Components(eigenvalues, edge, vectors, scale, units)


def _leading(values: Array, count: int) -> tuple[Array, Array]:
    """The largest eigenvalues of values' values, through the smaller of the two Gram matrices."""
    from scipy.linalg import eigh

    days, coins = values.shape
    gram = values.T @ values if coins <= days else values @ values.T
    size = len(gram)
    eigenvalues, vectors = eigh(gram, subset_by_index=(max(size - count, 0), size - 1))
    if coins > days:
        vectors = values.T @ vectors
        vectors = ratio(vectors, np.linalg.norm(vectors, axis=0), 0.0)
    return np.maximum(eigenvalues[::-1], 0.0), vectors[:, ::-1]


def _for_own_days(vectors: Array, shocks: Array, weights: Array) -> Array:
    """Vectors refitted on each coin's own days, since zeros for its missing ones bias them low."""
    if not np.isnan(shocks).any():
        return vectors
    standard = ratio(shocks, np.sqrt(weighted_mean(shocks**2, weights)))
    refitted = regress(standard, np.nan_to_num(standard) @ vectors, weights)
    return np.linalg.qr(refitted)[0]
