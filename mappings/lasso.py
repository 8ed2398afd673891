"""Cross-validated LASSO of one crypto factor on the host's factors.

No step picks a winner, so that a month's new days move the coefficients only a little: the fits
of all penalties are averaged, and the equity market can be held in.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from factormodel.numerics.weighting import Array, decay, effective_size, overlapping, ratio

FOLDS = 5
MIN_DAYS = 120

_PENALTIES = np.geomspace(8.0, 1.0, 10)
"""In standard errors of a coefficient. A penalty under one would let in mostly noise."""
_NEGLIGIBLE = 0.5
"""In standard errors. A factor fades to exactly zero as its averaged coefficient falls to this."""


@dataclass(frozen=True)
class Selection:
    """Coefficients in standard deviations of the crypto factor for one of each host factor.

    `r_squared` is measured on the held-out folds, and is at least zero. `stability` is the share of
    folds in which each host factor was kept.
    """

    coefficients: Array
    stability: Array
    r_squared: float


def select(
    target: Array,
    candidates: Array,
    half_life: float,
    overlap: int,
    most: int,
    least: int = MIN_DAYS,
    equity: int | None = None,
) -> Selection:
    """Regress overlapping sums of `overlap` days, which bridge the gap between closing times.

    Folds are blocks of time, and the rows that share a day with the held-out block are dropped.
    Each penalty's fit is weighted by its likelihood on the held-out blocks. The column `equity`
    bears no penalty, and is one of the `most` factors that may be kept.
    """
    count = candidates.shape[1]
    nothing = Selection(np.zeros(count), np.zeros(count), 0.0)
    if not count or not most or np.count_nonzero(~np.isnan(target)) < least:
        return nothing
    y, x = overlapping(target, overlap), overlapping(np.nan_to_num(candidates), overlap)
    root = np.sqrt(decay(len(y), half_life))[~np.isnan(y)]
    y, x = y[~np.isnan(y)] * root, x[~np.isnan(y)] * root[:, None]
    y, x = ratio(y, np.linalg.norm(y), 0.0), ratio(x, np.linalg.norm(x, axis=0), 0.0)
    if len(y) < least // 2 or not (x.T @ y).any():
        return nothing

    share = root**2 / (root**2).sum()
    observations = effective_size(share) / _rows_per_observation(overlap)
    # Blocks of equal weight, so that each fold is as informative as the others.
    fold = np.minimum((np.cumsum(share) * FOLDS).astype(int), FOLDS - 1)
    folds = []
    for number in np.unique(fold):
        held = fold == number
        train = np.convolve(held, np.ones(2 * overlap - 1), "same") == 0
        folds.append((held, _fit(x[train], y[train], share[train].sum(), observations, equity)))

    errors = sum(((y[held, None] - x[held] @ fit.path()) ** 2).sum(axis=0) for held, fit in folds)
    likelihood = ratio(np.min(errors), errors, 1.0) ** (observations / 2)
    weights = likelihood / likelihood.sum()

    by_fold = [(held, fit.averaged(weights, most)) for held, fit in folds]
    error = sum(((y[held] - x[held] @ fitted) ** 2).sum() for held, fitted in by_fold)
    return Selection(
        coefficients=_fit(x, y, 1.0, observations, equity).averaged(weights, most),
        stability=np.mean([fitted != 0 for _, fitted in by_fold], axis=0),
        r_squared=max(float(1 - error), 0.0),
    )


def _rows_per_observation(overlap: int) -> float:
    """By how much overlap multiplies the variance of a slope between series without memory."""
    return (2 * overlap**2 + 1) / (3 * overlap)


@dataclass(frozen=True)
class _Fit:
    """The target's slope on the equity market, and a LASSO of what that leaves.

    `others` has a column for each penalty. Its factors are net of the equity market, on which they
    have the `slopes`, so a near-substitute for it enters only for what it adds. `gram` has their
    mean products with one another, and `products` those with the target.
    """

    is_equity: np.ndarray
    equity_slope: float
    standard_error: float
    slopes: Array
    gram: Array
    products: Array
    others: Array

    def path(self) -> Array:
        """All coefficients, a column for each penalty."""
        return self.others + np.outer(self.is_equity, self.equity_slope - self.slopes @ self.others)

    def averaged(self, weights: Array, most: int) -> Array:
        """The factors that the weighted fits have, each shrunk the less the larger it is there.

        This is a ridge regression in which a coefficient's prior deviation is its averaged size. It
        frees a strong link of the LASSO's bias, and lets a weak one fade in from zero.
        """
        sizes = np.abs(self.others @ weights) / self.standard_error - _NEGLIGIBLE
        largest = np.argsort(-sizes)[: most - int(self.is_equity.any())]
        kept, others = largest[sizes[largest] > 0], np.zeros(len(sizes))
        with_ridge = self.gram[np.ix_(kept, kept)] + np.diag(1 / sizes[kept] ** 2)
        others[kept] = np.linalg.solve(with_ridge, self.products[kept])
        return others + self.is_equity * (self.equity_slope - self.slopes @ others)


def _fit(x: Array, y: Array, mass: float, observations: float, equity: int | None) -> _Fit:
    """On rows that have the share `mass` of all the weight."""
    is_equity = np.arange(x.shape[1]) == equity
    market = x @ is_equity
    slopes, slope = (ratio(market @ values, market @ market, 0.0) for values in (x, y))
    x, y = (x - np.outer(market, slopes)) * ~is_equity, y - slope * market

    standard_error = max(np.sqrt(y @ y / mass / observations), 1e-6)
    # A slope of one standard error is halved, and one of three loses a tenth.
    believed = slope**2 / (slope**2 + standard_error**2)
    gram = np.ascontiguousarray(x.T @ x)
    others = _lasso_path(x, y, gram, mass * standard_error * _PENALTIES)
    return _Fit(
        is_equity=is_equity,
        equity_slope=float(believed * slope),
        standard_error=standard_error,
        slopes=slopes,
        gram=gram / mass,
        products=x.T @ y / mass,
        others=others,
    )


def _lasso_path(x: Array, y: Array, gram: Array, penalties: Array) -> Array:
    """Minimisers of |y - x b|^2 / 2 + penalty |b|, a column for each penalty."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lasso_path

    with warnings.catch_warnings():
        # Near-duplicate factors converge slowly at the smallest penalties, to the same fit.
        warnings.simplefilter("ignore", ConvergenceWarning)
        path = lasso_path(
            np.asfortranarray(x),
            np.ascontiguousarray(y),
            alphas=penalties / len(y),
            precompute=gram,
            Xy=np.ascontiguousarray(x.T @ y),
            tol=1e-7,
            check_input=False,
        )[1]
    return np.where(np.abs(path) > 1e-10, path, 0.0)
