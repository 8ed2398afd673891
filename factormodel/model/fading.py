"""How far today's volatilities have gone toward their usual levels on each day of a horizon."""

import numpy as np

_BOUNDS = (0.4, 1.0, 2.0, 4.0)
"""Half-lives after which a new stretch starts. In each, at most a quarter of the gap closes."""


def fading_stretches(horizon: int, half_life: float) -> list[tuple[int, float]]:
    """The days after the first, in a few stretches: how many, and the mean share of the gap closed."""
    days = np.arange(1, horizon)
    closed = 1 - 0.5 ** (days / half_life)
    stretches = np.split(closed, days.searchsorted(half_life * np.array(_BOUNDS)))
    return [(len(each), float(each.mean())) for each in stretches if len(each)]
