"""Tests of VaR forecasts, from the days on which they were breached.

Each takes `hits`, true on a breach, and `tail`, the probability that the VaR claims for one.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from factormodel.numerics.weighting import Array

LAGS = 5
_SIMULATIONS = 1999
_QUANTILE_LAGS, _FEWEST_PERIODS = 4, 30
_YELLOW, _RED = 0.95, 0.9999


@dataclass(frozen=True)
class Outcome:
    """A test's statistic and p-value, or NaN for both with the `reason` why it is not testable."""

    statistic: float
    p_value: float
    reason: str = ""


def not_testable(reason: str) -> Outcome:
    return Outcome(np.nan, np.nan, reason)


def binomial(hits: Array, tail: float) -> Outcome:
    """The exact two-sided test of the number of breaches."""
    from scipy import stats

    return Outcome(float(hits.sum()), stats.binomtest(int(hits.sum()), len(hits), tail).pvalue)


def kupiec(hits: Array, tail: float) -> Outcome:
    """The likelihood ratio of the breach rate, against chi-square with one degree of freedom."""
    statistic = float(_coverage_ratio(hits[None, :], tail)[0])
    return Outcome(statistic, special.chdtrc(1, max(statistic, 0.0)))


def independence(hits: Array, tail: float, seed: int = 0) -> Outcome:
    """Christoffersen (1998): is a breach likelier on the day after one?"""
    if reason := _too_few(hits):
        return not_testable(reason)
    return _against(_markov_ratio(hits[None, :]), _markov_ratio(_shuffled(hits, seed)))


def conditional_coverage(hits: Array, tail: float, seed: int = 0) -> Outcome:
    """Christoffersen's joint test of the rate and of independence."""
    return _against(_joint_ratio(hits[None, :], tail), _correct_joint_ratios(len(hits), tail, seed))


def ljung_box(hits: Array, tail: float, seed: int = 0) -> Outcome:
    """Berkowitz, Christoffersen and Pelletier (2011): autocorrelation of breaches up to five days."""
    if reason := _too_few(hits):
        return not_testable(reason)

    def centred_products(rows: Array, lag: int) -> Array:
        """The sum of (hit - mean) (earlier hit - mean), from counts, which is quicker."""
        mean, pairs = hits.mean(), _count(rows[:, lag:] & rows[:, :-lag])
        in_products = 2 * hits.sum() - _count(rows[:, :lag]) - _count(rows[:, -lag:])
        return pairs - mean * in_products + (len(hits) - lag) * mean**2

    def statistic(rows: Array) -> Array:
        days, lags = len(hits), np.arange(1, LAGS + 1)
        products = np.array([centred_products(rows, lag) for lag in lags.tolist()]).T
        return days * (days + 2) * (products / (days * hits.var())) ** 2 @ (1 / (days - lags))

    return _against(statistic(hits[None, :]), statistic(_shuffled(hits, seed)))


def dynamic_quantile(hits: Array, tail: float, var: Array, seed: int = 0) -> Outcome:
    """Engle and Manganelli (2004): do the last four days' breaches, or the VaR itself, predict one?"""
    if len(hits) < _FEWEST_PERIODS:
        return not_testable(f"under {_FEWEST_PERIODS} periods")
    level = (var[_QUANTILE_LAGS:] - var.mean()) / (var.std() or 1.0)

    def statistic(columns: list[Array], products: Array) -> Array:
        # The level goes first among the regressors; the last row and column are the breach's own.
        gram = np.pad(products, ((0, 0), (1, 0), (1, 0)))
        gram[:, 0, 0] = level @ level
        gram[:, 0, 1:] = gram[:, 1:, 0] = np.array([column @ level for column in columns]).T
        moments = gram[:, :-1, -1:]
        inverse = np.linalg.pinv(gram[:, :-1, :-1], rcond=1e-10, hermitian=True)
        return (moments.transpose(0, 2, 1) @ inverse @ moments).ravel() / (tail * (1 - tail))

    simulated = statistic(*_correct_lagged(len(hits), tail, seed))
    return _against(statistic(*_lagged(hits[None, :], tail)), simulated)


def traffic_light(breaches: int, days: int, tail: float) -> str:
    """Basel's zones for any length: yellow from the 95th percentile of breaches, red from the 99.99th."""
    from scipy import stats

    return zone(breaches, stats.binom.cdf(breaches, days, tail))


def zone(breaches: int, probability: float) -> str:
    """`probability` is that of correct forecasts having no more than so many breaches."""
    if probability < _YELLOW or not breaches:
        return "green"
    return "yellow" if probability < _RED else "red"


def rate_ratio(count: np.ndarray, days: int, tail: float) -> Array:
    """Kupiec's likelihood ratio for a `count` of breaches."""
    return 2 * (
        special.rel_entr(count, days * tail) + special.rel_entr(days - count, days * (1 - tail))
    )


def _against(observed: Array, simulated: Array) -> Outcome:
    """A simulated p-value: with so few breaches, chi-square tables give the wrong size."""
    value = float(observed[0])
    return Outcome(value, (1 + np.count_nonzero(simulated >= value - 1e-9)) / (1 + len(simulated)))


def _too_few(hits: Array) -> str:
    if hits.sum() < 2 or len(hits) <= 2 * LAGS:
        return "under two breaches, or too few periods"
    return "every period is a breach" if hits.all() else ""


def _shuffled(hits: Array, seed: int) -> Array:
    shuffled = np.zeros((_SIMULATIONS, len(hits)), dtype=bool)
    np.put_along_axis(shuffled, _new_places(len(hits), seed)[:, hits], True, axis=1)
    return shuffled


@lru_cache(maxsize=2)
def _new_places(days: int, seed: int) -> np.ndarray:
    """Where each day goes in each shuffle. Like the simulations below, it serves many series."""
    in_order = np.tile(np.arange(days, dtype=np.int32), (_SIMULATIONS, 1))
    places = np.empty_like(in_order)
    np.put_along_axis(places, np.random.default_rng(seed).permuted(in_order, axis=1), in_order, 1)
    return places


def _correct(records: int, days: int, tail: float, seed: int) -> Array:
    return np.random.default_rng(seed).random((records, days)) < tail


@lru_cache(maxsize=16)
def _correct_joint_ratios(days: int, tail: float, seed: int) -> Array:
    return _joint_ratio(_correct(_SIMULATIONS, days, tail, seed), tail)


@lru_cache(maxsize=4)
def _correct_lagged(days: int, tail: float, seed: int) -> tuple[list[Array], Array]:
    return _lagged(_correct(_SIMULATIONS // 2, days, tail, seed), tail)


def _lagged(rows: Array, tail: float) -> tuple[list[Array], Array]:
    """A constant, the last four days' centred breaches and the day's own; and their inner products."""
    centred = rows - tail
    today = centred[:, _QUANTILE_LAGS:]
    earlier = [centred[:, _QUANTILE_LAGS - lag : -lag] for lag in range(1, _QUANTILE_LAGS + 1)]
    columns = [np.ones_like(today), *earlier, today]
    products = [[np.einsum("ij,ij->i", one, other) for one in columns] for other in columns]
    return columns, np.transpose(products)


def _count(rows: Array) -> np.ndarray:
    return rows.sum(axis=1, dtype=np.int32)


def _joint_ratio(rows: Array, tail: float) -> Array:
    return _coverage_ratio(rows, tail) + _markov_ratio(rows)


def _coverage_ratio(rows: Array, tail: float) -> Array:
    return rate_ratio(rows.sum(axis=1), rows.shape[1], tail)


def _markov_ratio(rows: Array) -> Array:
    before, after = rows[:, :-1], rows[:, 1:]
    both, first, second = _count(before & after), _count(before), _count(after)
    neither = before.shape[1] - first - second + both
    counts = np.array([[neither, second - both], [first - both, both]], dtype=float)
    expected = counts.sum(axis=1, keepdims=True) * counts.sum(axis=0) / max(before.shape[1], 1)
    return 2 * special.rel_entr(counts, expected).sum(axis=(0, 1))
