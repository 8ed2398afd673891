"""How strongly data support a regression's coefficient, and how far to believe it."""

import numpy as np

from factormodel.numerics.weighting import Array, ratio, regress

FEWEST_ROWS = 30
"""With fewer, a robust t-statistic means little, and counts as zero."""

_LARGEST_STATISTIC = 999
"""An exact copy would have an infinite one."""


def ramp(values: Array, start: float, end: float) -> Array:
    """Zero up to a size of `start`, one from `end`, and a straight line between."""
    return np.clip((np.abs(values) - start) / (end - start), 0.0, 1.0)


def t_statistics(targets: Array, regressors: Array, weights: Array, column: int) -> Array:
    """Heteroskedasticity-robust t-statistics of one regressor, for every target."""
    fitted = regress(targets, regressors, weights)
    seen = ~np.isnan(targets)
    own = np.where(seen, regressors[:, [column]], np.nan)
    others = np.delete(regressors, column, axis=1)
    apart = np.nan_to_num(own - others @ regress(own, others, weights).T)
    residuals = np.nan_to_num(targets - regressors @ fitted.T)
    spread = np.sqrt(weights**2 @ (apart * residuals) ** 2)
    days = seen.sum(axis=0)
    freedom = np.sqrt(ratio(np.maximum(days - regressors.shape[1], 0), days, 0.0))
    statistic = freedom * ratio(fitted[:, column] * (weights @ apart**2), spread + 1e-300, 0.0)
    statistic = np.clip(statistic, -_LARGEST_STATISTIC, _LARGEST_STATISTIC)
    return np.where(days >= FEWEST_ROWS, statistic, 0.0)


def fit_with_errors(target: Array, regressors: Array, weights: Array) -> tuple[Array, Array]:
    """One target's coefficients, and their heteroskedasticity-robust standard errors."""
    seen = ~np.isnan(target)
    target, regressors, weights = target[seen], regressors[seen], weights[seen]
    weighted = regressors.T * weights
    influence = np.linalg.pinv(weighted @ regressors, hermitian=True) @ weighted
    fitted = influence @ target
    freedom = len(target) / max(len(target) - len(fitted), 1)
    return fitted, np.sqrt(freedom * influence**2 @ (target - regressors @ fitted) ** 2)
