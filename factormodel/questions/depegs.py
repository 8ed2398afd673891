"""How low pegged coins traded during a replay, which their closes can hide."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array
from factormodel.support.errors import listing
from factormodel.support.treatments import PEGGED

_NOTABLE_DIP = 0.01
"""A low that is less far under the last close is left out of the note."""


@dataclass(frozen=True)
class Lows:
    """Assets' returns with each pegged coin at its low, NaN where that is unknown; and in words."""

    returns: Array
    note: str


def at_their_lows(
    model: ModelData,
    assets: pd.Index,
    returns: Array,
    is_held: np.ndarray,
    period: tuple[pd.Timestamp, pd.Timestamp],
) -> Lows | None:
    """`returns` are to the period's last close. None if no pegged coin is held."""
    pegged = np.flatnonzero(is_held & model.traits_of(assets)["treatment"].isin(PEGGED))
    if not len(pegged):
        return None
    lowest, words, unknown = returns.copy(), [], []
    for place in pegged:
        coin, days = assets[place], _days_of(model, assets[place], *period)
        if days is None:
            lowest[place] = np.nan
            unknown.append(coin)
            continue
        low_over_close = days["low"].min() / days["close"].iloc[-1]
        lowest[place] = (1 + returns[place]) * low_over_close - 1
        if low_over_close < 1 - _NOTABLE_DIP:
            words.append(
                f"{coin}: {lowest[place]:+.1%} at its low on {days['low'].idxmin():%Y-%m-%d}, "
                f"{returns[place]:+.1%} at the close."
            )
    if unknown:
        words.append(f"The low of {listing(unknown, 4)} is unknown.")
    return Lows(lowest, " ".join(words))


def _days_of(
    model: ModelData, coin: str, start: pd.Timestamp, end: pd.Timestamp
) -> pd.DataFrame | None:
    """The coin's low and close on each day after `start`; None if a day lacks them."""
    table, calendar = model.diagnostics.peg_lows, model.diagnostics.coin_returns.index
    if table is None:
        return None
    days = table[table["coin"] == coin].reindex(calendar[(calendar > start) & (calendar <= end)])
    return days if len(days) and days["low"].notna().all() else None
