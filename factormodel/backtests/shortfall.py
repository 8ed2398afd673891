"""Tests of ES forecasts, and of volatility forecasts."""

from functools import lru_cache

import numpy as np

from factormodel.backtests.coverage import Outcome, not_testable
from factormodel.numerics.weighting import Array

_RESAMPLES = 2000
_FREEDOM, _RECORDS = 3.0, 10_000
_FEWEST_BREACHES, _FEWEST_PERIODS = 5, 20
_BAND = (0.025, 0.975)


def acerbi_szekely(loss: Array, var: Array, es: Array, tail: float, seed: int = 0) -> Outcome:
    """Their unconditional test, Z2. A negative statistic says that ES was too low; it is one-sided.

    Its distribution depends on the number of days, and a little on the tail's shape, so it is
    simulated, for a Student-t(3): crypto's tails are about that heavy.
    """
    statistic = z2(loss, var, es, tail)
    null = null_distribution(len(loss), round(tail, 10), _FREEDOM, seed)
    return Outcome(statistic, (1 + np.searchsorted(null, statistic + 1e-12)) / (1 + len(null)))


def z2(loss: Array, var: Array, es: Array, tail: float) -> float:
    return 1 - float((loss * (loss > var) / es).mean()) / tail


@lru_cache(maxsize=64)
def null_distribution(
    days: int, tail: float, freedom: float, seed: int = 0, runs: int = _RECORDS
) -> Array:
    """Sorted values of Z2 under correct forecasts. Only the breaches need to be drawn."""
    from scipy import stats

    random, law = np.random.default_rng(seed), stats.t(freedom)
    var = law.isf(tail)
    es = law.pdf(var) * (freedom + var**2) / ((freedom - 1) * tail)
    beyond = law.isf(tail * (np.arange(20_000) + 0.5) / 20_000)
    counts = random.binomial(days, tail, runs)
    sums = np.bincount(
        np.repeat(np.arange(runs), counts), random.choice(beyond, counts.sum()), runs
    )
    return np.sort(1 - sums / (es * days * tail))


def mcneil_frey(loss: Array, var: Array, es: Array, seed: int = 0) -> Outcome:
    """Whether losses beyond the VaR exceed their ES on average: a one-sided bootstrap t-test.

    Each excess is divided by its ES, which stands in for the volatility that a file may not have.
    """
    return mean_above_zero((loss / es - 1)[loss > var], seed, "under five distinct breaches")


def mean_above_zero(excess: Array, seed: int, too_few: str) -> Outcome:
    """A bootstrap t-test of independent values. With under five, the reason is `too_few`."""
    if len(excess) < _FEWEST_BREACHES or not np.ptp(excess):
        return not_testable(too_few)

    def studentised(rows: Array) -> Array:
        return (
            rows.mean(axis=-1) / np.maximum(rows.std(axis=-1, ddof=1), 1e-12) * np.sqrt(len(excess))
        )

    centred = np.random.default_rng(seed).choice(excess - excess.mean(), (_RESAMPLES, len(excess)))
    statistic = float(studentised(excess))
    return Outcome(
        statistic, (1 + np.count_nonzero(studentised(centred) >= statistic)) / (1 + _RESAMPLES)
    )


def bias_band(loss: Array, volatility: Array, seed: int = 0) -> tuple[float, float, float]:
    """The bias statistic, realised over forecast volatility, and the band that holds 95% of correct ones.

    The usual band, 1 +/- root(2/T), assumes normal returns and holds only two thirds of correct
    forecasts of fat-tailed ones. This one is a studentised bootstrap of the log mean square.
    """
    squares = (loss / volatility) ** 2
    if len(squares) < _FEWEST_PERIODS or not np.ptp(squares):
        return float(np.sqrt(squares.mean())), np.nan, np.nan
    drawn = np.random.default_rng(seed).choice(squares, (_RESAMPLES, len(squares)))
    means = np.maximum(drawn.mean(axis=1), 1e-300)
    pivots = np.log(means / squares.mean()) * means / np.maximum(drawn.std(axis=1), 1e-300)
    low, high = np.exp(np.quantile(pivots, _BAND) * squares.std() / squares.mean() / 2)
    return float(np.sqrt(squares.mean())), float(low), float(high)
