"""Tests of VaR forecasts, from the days on which they were breached.

Each takes `hits`, true on a breach, and `tail`, the probability that the VaR claims for one.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from factormodel.numerics.weighting import Array

LAGS = 5
_SIMULATIONS = 1999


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
    return Outcome(float(hits.sum()), stats.binomtest(int(hits.sum()), len(hits), tail).pvalue)


def kupiec(hits: Array, tail: float) -> Outcome:
    """The likelihood ratio of the breach rate, against chi-square with one degree of freedom."""
    statistic = float(_coverage_ratio(hits[None, :], tail)[0])
    return Outcome(statistic, stats.chi2.sf(statistic, 1))


def independence(hits: Array, tail: float, seed: int = 0) -> Outcome:
    """Christoffersen (1998): is a breach likelier on the day after one?"""
    if reason := _too_few(hits):
        return not_testable(reason)
    return _against(_markov_ratio(hits[None, :]), _markov_ratio(_shuffled(hits, seed)))


def conditional_coverage(hits: Array, tail: float, seed: int = 0) -> Outcome:
    """Christoffersen's joint test of the rate and of independence."""
    observed, simulated = (
        _coverage_ratio(rows, tail) + _markov_ratio(rows)
        for rows in (hits[None, :], _correct(hits, tail, seed))
    )
    return _against(observed, simulated)


def ljung_box(hits: Array, tail: float, seed: int = 0) -> Outcome:
    """Berkowitz, Christoffersen and Pelletier (2011): autocorrelation of breaches up to five days."""
    if reason := _too_few(hits):
        return not_testable(reason)

    def statistic(rows: Array) -> Array:
        centred, days = rows - hits.mean(), len(hits)
        lags = np.arange(1, LAGS + 1)
        products = np.array([(centred[:, lag:] * centred[:, :-lag]).sum(axis=1) for lag in lags]).T
        return days * (days + 2) * (products / (days * hits.var())) ** 2 @ (1 / (days - lags))

    return _against(statistic(hits[None, :]), statistic(_shuffled(hits, seed)))


def dynamic_quantile(hits: Array, tail: float, var: Array, seed: int = 0) -> Outcome:
    """Engle and Manganelli (2004): do the last four days' breaches, or the VaR itself, predict one?"""
    if len(hits) < 30:
        return not_testable("under 30 periods")
    level = (var[4:] - var.mean()) / (var.std() or 1.0)

    def statistic(rows: Array) -> Array:
        centred = rows - tail
        lagged = [centred[:, 4 - lag : -lag] for lag in range(1, 5)]
        x = np.stack(np.broadcast_arrays(1.0, level, *lagged), axis=1)
        moments = x @ centred[:, 4:, None]
        inverse = np.linalg.pinv(x @ x.transpose(0, 2, 1), rcond=1e-10, hermitian=True)
        return (moments.transpose(0, 2, 1) @ inverse @ moments).ravel() / (tail * (1 - tail))

    blocks = np.array_split(_correct(hits, tail, seed)[:999], 10)
    return _against(statistic(hits[None, :]), np.concatenate([statistic(rows) for rows in blocks]))


def traffic_light(breaches: int, days: int, tail: float) -> str:
    """Basel's zones for any length: yellow from the 95th percentile of breaches, red from the 99.99th."""
    return zone(breaches, stats.binom.cdf(breaches, days, tail))


def zone(breaches: int, probability: float) -> str:
    """`probability` is that of correct forecasts having no more than so many breaches."""
    if probability < 0.95 or not breaches:
        return "green"
    return "yellow" if probability < 0.9999 else "red"


def rate_ratio(count: np.ndarray | int, days: int, tail: float) -> Array:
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
    return np.random.default_rng(seed).permuted(np.tile(hits, (_SIMULATIONS, 1)), axis=1)


def _correct(hits: Array, tail: float, seed: int) -> Array:
    return np.random.default_rng(seed).random((_SIMULATIONS, len(hits))) < tail


def _coverage_ratio(rows: Array, tail: float) -> Array:
    return rate_ratio(rows.sum(axis=1), rows.shape[1], tail)


def _markov_ratio(rows: Array) -> Array:
    before, after = rows[:, :-1], rows[:, 1:]
    counts = np.array([[(a & b).sum(axis=1) for b in (~after, after)] for a in (~before, before)])
    expected = counts.sum(axis=1, keepdims=True) * counts.sum(axis=0) / max(before.shape[1], 1)
    return 2 * special.rel_entr(counts, expected).sum(axis=(0, 1))
