"""Scores that rank forecasts, a value for each day, and tests of the ranking. Lower is better."""

import warnings

import numpy as np
import pandas as pd

from factormodel.backtests.coverage import Outcome, not_testable
from factormodel.numerics.weighting import Array

BLOCK = 21
"""Days in a block of realised variance: about a month."""

_FEWEST_PERIODS = 30
"""That do not overlap, for a test of a ranking."""
_PERIODS_A_WINDOW = 3
"""Overlapping scores are related for one period. Newey-West weights and a bootstrap's blocks both
fade with distance, so they must reach several times as far to keep most of that."""

_RESAMPLES = 500


def quantile_score(loss: Array, var: Array, tail: float) -> Array:
    return (loss - var) * ((loss > var) - tail)


def fz0(loss: Array, var: Array, es: Array, tail: float) -> Array:
    """Fissler and Ziegel's joint score of VaR and ES. Its differences do not depend on units."""
    return np.maximum(loss - var, 0) / (tail * es) + var / es + np.log(es) - 1


def asymmetric_laplace(loss: Array, var: Array, es: Array, tail: float) -> Array:
    """Taylor's (2019) log score: Kelders's equation 24, turned from returns to losses."""
    return np.log(es / (1 - tail)) + quantile_score(loss, var, tail) / (tail * es)


def expectile_score(loss: Array, expectile: Array, level: Array) -> Array:
    return np.abs(level - (loss <= expectile)) * (loss - expectile) ** 2


def qlike(realised: Array, forecast: Array) -> Array:
    """Of variances: zero when they agree, and harsher on too low a forecast."""
    return realised / forecast - np.log(realised / forecast) - 1


def blocked_qlike(loss: Array, volatility: Array) -> float:
    """QLIKE over blocks of days, since a single day's squared return can be zero."""
    whole = len(loss) // BLOCK * BLOCK
    realised, forecast = (
        (x[:whole] ** 2).reshape(-1, BLOCK).sum(axis=1) for x in (loss, volatility)
    )
    return float(qlike(realised, forecast).mean()) if whole and realised.all() else np.nan


def diebold_mariano(first: Array, second: Array, depth: int = 1) -> Outcome:
    """Whether two mean scores differ, with Newey-West errors. Negative: the first is better.

    Rows less than `depth` apart overlap.
    """
    from scipy import stats

    gaps = first - second
    if len(gaps) < _FEWEST_PERIODS * depth or not np.ptp(gaps):
        return not_testable("too few periods, or the same forecasts")
    centred = gaps - gaps.mean()
    lags = max(int(len(gaps) ** (1 / 3)), _PERIODS_A_WINDOW * depth)
    terms = [
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    ]
    statistic = float(gaps.sum() / np.sqrt(centred @ centred + 2 * sum(terms)))
    # So long a window leaves the variance itself uncertain, as if from this many values.
    law = stats.norm if depth == 1 else stats.t(len(gaps) / lags)
    return Outcome(statistic, 2 * law.sf(abs(statistic)))


def confidence_set(scores: pd.DataFrame, seed: int = 0, depth: int = 1) -> pd.Series:
    """Hansen, Lunde and Nason's p-value for each column. Above 0.1, it may well be the best."""
    # Methods with the same scores would divide by a zero variance; they share one verdict.
    groups = scores.round(12).T.apply(tuple, axis=1)
    distinct = scores.loc[:, ~groups.duplicated()]
    if len(scores) < _FEWEST_PERIODS * depth or distinct.shape[1] < 2:
        return pd.Series(np.nan, scores.columns)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        from arch.bootstrap import MCS

        block = max(int(np.sqrt(len(scores))), _PERIODS_A_WINDOW * depth)
        found = MCS(distinct, size=0.1, reps=_RESAMPLES, block_size=block, method="max", seed=seed)
        found.compute()
    by_group = dict(zip(groups[found.pvalues.index], found.pvalues["Pvalue"], strict=True))
    return pd.Series([by_group[group] for group in groups], scores.columns, dtype=float)
