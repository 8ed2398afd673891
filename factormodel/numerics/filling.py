"""Seeded stand-ins for the scenarios that a series lacks."""

from functools import cache, lru_cache

import numpy as np

from factormodel.numerics.weighting import Array

FLAT = 0.01
"""Scenarios with less than this share of the forecast variance are of a price that never moved."""

_ENOUGH_OWN_DAYS = 100
"""With fewer scenarios than this, a series' own are too few to fill its gaps from."""

_FILLER_FREEDOM = 4
"""Degrees of freedom of the Student-t that stands in for missing scenarios: coin-like tails."""


def fill_gaps(values: Array, variance: float, seed: list[int]) -> None:
    """Fill gaps from the series' own values or, if it has too few, replace it by a Student-t."""
    gaps = np.isnan(values)
    known = values[~gaps]
    if len(known) >= _ENOUGH_OWN_DAYS and known @ known >= FLAT * variance * len(known):
        known.sort()
        values[gaps] = _draw_evenly(known, len(values) - len(known), seed)
    else:
        draws = _draw_evenly(_student_quantiles(len(values)), len(values), seed)
        values[:] = draws * np.sqrt(variance / (draws**2).mean())


def _draw_evenly(pool: Array, count: int, seed: list[int]) -> Array:
    """Evenly spaced quantiles of a sorted pool, in random order, so that no tail is missed by luck."""
    return pool[(_levels(count, *seed) * len(pool)).astype(int)]


@lru_cache(maxsize=256)
def _levels(count: int, *seed: int) -> Array:
    """A backtest asks for the same day after day."""
    return (np.random.default_rng(seed).permutation(count) + 0.5) / count


@cache
def _student_quantiles(count: int) -> Array:
    from scipy.special import stdtrit

    return stdtrit(_FILLER_FREEDOM, (np.arange(count) + 0.5) / count)
