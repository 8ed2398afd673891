"""Scores that rank forecasts, a value for each day, and tests of the ranking. Lower is better."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

from factormodel.backtests.coverage import Outcome, not_testable
from factormodel.numerics.weighting import Array

BLOCK = 21
"""Days in a block of realised variance: about a month."""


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


def diebold_mariano(first: Array, second: Array) -> Outcome:
    """Whether two mean scores differ, with Newey-West errors. Negative: the first is better."""
    gaps = first - second
    if len(gaps) < 30 or not np.ptp(gaps):
        return not_testable("too few days, or the same forecasts")
    centred, lags = gaps - gaps.mean(), int(len(gaps) ** (1 / 3))
    terms = [
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    ]
    statistic = float(gaps.sum() / np.sqrt(centred @ centred + 2 * sum(terms)))
    return Outcome(statistic, 2 * stats.norm.sf(abs(statistic)))


def confidence_set(scores: pd.DataFrame, seed: int = 0) -> pd.Series:
    """Hansen, Lunde and Nason's p-value for each column. Above 0.1, it may well be the best."""
    # Methods with the same scores would divide by a zero variance; they share one verdict.
    groups = scores.round(12).T.apply(tuple, axis=1)
    distinct = scores.loc[:, ~groups.duplicated()]
    if len(scores) < 30 or distinct.shape[1] < 2:
        return pd.Series(np.nan, scores.columns)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        from arch.bootstrap import MCS

        found = MCS(distinct, size=0.1, reps=500, method="max", seed=seed)
        found.compute()
    by_group = dict(zip(groups[found.pvalues.index], found.pvalues["Pvalue"], strict=True))
    return pd.Series([by_group[group] for group in groups], scores.columns, dtype=float)
