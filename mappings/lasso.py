"""Cross-validated LASSO of one crypto factor on the host's factors."""

import warnings
from dataclasses import dataclass

import numpy as np

from factormodel.numerics.weighting import Array, decay, overlapping, ratio

FOLDS = 5
MIN_DAYS = 120
_PENALTIES = np.geomspace(1.0, 0.01, 30)


@dataclass(frozen=True)
class Selection:
    """Coefficients in standard deviations of the crypto factor for one of each host factor.

    `r_squared` is measured on the held-out folds. `stability` is the share of folds in which
    each host factor was kept.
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
) -> Selection:
    """Regress overlapping sums of `overlap` days, which bridge the gap between closing times.

    Folds are blocks of time, and the rows that share a day with the held-out block are dropped.
    Of the penalties whose error is within a standard error of the best, the largest is taken.
    """
    count = candidates.shape[1]
    nothing = Selection(np.zeros(count), np.zeros(count), 0.0)
    if not count or not most or np.count_nonzero(~np.isnan(target)) < least:
        return nothing
    y, x = overlapping(target, overlap), overlapping(np.nan_to_num(candidates), overlap)
    root = np.sqrt(decay(len(y), half_life))[~np.isnan(y)]
    y, x = y[~np.isnan(y)] * root, x[~np.isnan(y)] * root[:, None]
    y, x = ratio(y, np.linalg.norm(y), 0.0), ratio(x, np.linalg.norm(x, axis=0), 0.0)
    penalties = np.abs(x.T @ y).max() * _PENALTIES
    if len(y) < least // 2 or not penalties[0] > 0:
        return nothing

    whole = _path(x, y, penalties, 1.0)
    share = root**2 / (root**2).sum()
    # Blocks of equal weight, so that each fold is as informative as the others.
    fold = np.minimum((np.cumsum(share) * FOLDS).astype(int), FOLDS - 1)
    errors, paths = np.zeros((len(y), len(penalties))), []
    for number in np.unique(fold):
        held = fold == number
        train = np.convolve(held, np.ones(2 * overlap - 1), "same") == 0
        paths.append(_path(x[train], y[train], penalties, share[train].sum()))
        errors[held] = (y[held, None] - x[held] @ paths[-1]) ** 2
    allowed = np.cumprod(np.count_nonzero(whole, axis=0) <= most).astype(bool)
    total = errors.sum(axis=0)
    best = int(np.argmin(np.where(allowed, total, np.inf)))
    # Overlapping rows repeat each day `overlap` times.
    noise = np.sqrt(overlap * len(y)) * (errors - errors[:, [best]]).std(axis=0)
    if total[best] >= 1 or total[0] <= total[best] + noise[0]:
        return nothing
    chosen = int(np.argmax(total <= total[best] + noise))
    kept = whole[:, chosen] != 0
    # That penalty picks the factors; the cross-validated best one shrinks their coefficients.
    coefficients = np.zeros(count)
    coefficients[kept] = _path(x[:, kept], y, penalties, 1.0)[:, best]
    stability = np.mean([path[:, chosen] != 0 for path in paths], axis=0)
    return Selection(coefficients, stability, float(1 - total[chosen]))


def _path(x: Array, y: Array, penalties: Array, mass: float) -> Array:
    """Minimisers of |y - x b|^2 / (2 mass) + penalty |b|, a column for each penalty."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lasso_path

    with warnings.catch_warnings():
        # Near-duplicate factors converge slowly at the smallest penalties, to the same fit.
        warnings.simplefilter("ignore", ConvergenceWarning)
        path = lasso_path(
            np.asfortranarray(x),
            np.ascontiguousarray(y),
            alphas=penalties * mass / len(y),
            precompute=np.ascontiguousarray(x.T @ x),
            Xy=np.ascontiguousarray(x.T @ y),
            tol=1e-7,
            check_input=False,
        )[1]
    return np.where(np.abs(path) > 1e-10, path, 0.0)
