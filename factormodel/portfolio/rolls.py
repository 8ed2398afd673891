"""Which futures are replaced when they expire."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from factormodel.portfolio.derivatives import Future
from factormodel.portfolio.positions import Positions

_HEDGES_OPTIONS = 0.5
"""Futures end with the options of their expiry if those have this share of their notional."""


def with_rolls(positions: Positions, roll_futures: bool) -> Positions:
    """Institutions roll their futures. Options are not replaced, and so neither is their hedge."""
    by_expiry = defaultdict(list)
    for line in np.flatnonzero(positions.is_contract).tolist():
        each = positions.instruments[line]
        by_expiry[each.underlying, each.expiry].append(line)
    if not by_expiry:
        return positions
    instruments = positions.instruments.copy()
    for (underlying, _), lines in by_expiry.items():
        futures = [line for line in lines if isinstance(instruments[line], Future)]
        options = [line for line in lines if not isinstance(instruments[line], Future)]
        hedges = bool(futures and options) and _hedges(positions, underlying, futures, options)
        for line in futures:
            instruments[line] = replace(
                instruments[line], is_rolled=roll_futures and not hedges, hedges_options=hedges
            )
    return replace(positions, instruments=instruments)


def _hedges(positions: Positions, underlying: str, futures: list[int], options: list[int]) -> bool:
    """Options that the book's own holding covers are written on that, unless their delta says not."""
    exposures = positions.exposures
    of_futures, of_options = (np.abs(exposures[lines]).sum() for lines in (futures, options))
    if not of_options > _HEDGES_OPTIONS * of_futures:
        return False
    outright = exposures[(positions.assets == underlying) & ~positions.is_derivative].sum()
    delta, hedge = exposures[options] @ positions.deltas[options], exposures[futures].sum()
    is_offset = abs(delta + hedge) < _HEDGES_OPTIONS * abs(hedge)
    return bool(of_options > abs(outright) or is_offset)
