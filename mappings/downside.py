"""Betas to the equity market over the periods in which it fell."""

from dataclasses import dataclass

import numpy as np

from factormodel.numerics.weighting import NEARLY_ALL, Array, decay, overlapping, ratio

_LAGS_AN_OVERLAP = 2


@dataclass(frozen=True)
class Sampling:
    """Returns are summed over every run of `overlap` rows. A series needs `least` such runs."""

    overlap: int
    half_life: float
    least: int


WEEKS = Sampling(overlap=5, half_life=1260.0, least=250)
"""From days. A week bridges the hours between closes, and the memory is five years because a
year or two may have no deep fall."""
MONTHS = Sampling(overlap=1, half_life=60.0, least=24)


def downside_betas(returns: Array, equity: Array, sampling: Sampling) -> tuple[Array, Array]:
    """Each column's slope on the equity market's falls, and its standard error; NaN if too short.

    With log returns y and x, and weights w, it is sum(w x y) / sum(w x x) over the runs with x < 0.
    The error is Newey and West's, with lags of up to twice the overlap.
    """
    lags = _LAGS_AN_OVERLAP * sampling.overlap
    if len(equity) < sampling.least + lags:
        unknown = np.full(returns.shape[1], np.nan)
        return unknown, unknown
    y, x = (
        overlapping(np.log1p(np.maximum(values, -NEARLY_ALL)), sampling.overlap)
        for values in (returns, equity[:, None])
    )
    is_known = ~np.isnan(y + x)
    y, falls = np.where(is_known, y, 0.0), np.where(is_known & (x < 0), x, 0.0)
    weighted = decay(len(y), sampling.half_life)[:, None] * falls
    squares = np.where(is_known.sum(axis=0) >= sampling.least, (weighted * falls).sum(axis=0), 0.0)
    betas = ratio((weighted * y).sum(axis=0), squares)

    scores = np.pad(weighted * (y - betas * falls), ((lags - 1, lags - 1), (0, 0)))
    spread = np.sqrt((overlapping(scores, lags) ** 2).sum(axis=0) / lags)
    return betas, ratio(spread, squares)
