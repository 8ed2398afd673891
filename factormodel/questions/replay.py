"""The past, through today's book."""

from enum import StrEnum

import numpy as np
import pandas as pd

from factormodel.crypto.universe import LONG_WEEKEND_DAYS
from factormodel.estimation.fund_prices import own_returns
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array
from factormodel.support.errors import UnavailableError


class ReturnSource(StrEnum):
    """Where an asset's return in a stress test came from."""

    OWN = "own returns"
    EXPOSURES = "exposures"
    BOTH = "own returns and exposures"
    PROXY = "its proxy"
    COIN = "its coin"
    OWN_AND_COIN = "own returns and its coin"
    ASSUMED = "assumed"


def replay(
    model: ModelData, assets: pd.Index, start: pd.Timestamp, end: pd.Timestamp
) -> tuple[Array, np.ndarray]:
    """Each asset's return from the close of `start` to that of `end`, and where it came from.

    Coins' own returns are on calendar days, so a move that reversed within a weekend is seen.
    """
    known = model.factor_returns.dropna(how="all").index
    if not known[0] - pd.Timedelta(days=LONG_WEEKEND_DAYS) <= start < end <= model.as_of:
        raise UnavailableError(
            f"The model's history runs from {known[0]:%Y-%m-%d} to {model.as_of:%Y-%m-%d}, and a "
            f"replay from {start:%Y-%m-%d} to {end:%Y-%m-%d} must lie within it, the start first."
        )
    submodel = Submodel(model, assets).settled
    days = model.returns.index[(model.returns.index > start) & (model.returns.index <= end)]
    implied = np.maximum(submodel.net_factor_returns(days) @ submodel.exposures.T, -1.0)
    growth = np.prod(1 + implied, axis=0)
    sources = np.array([ReturnSource.EXPOSURES] * len(assets), dtype=object)
    sources[submodel.is_cash] = ReturnSource.OWN

    # Own returns replace the implied ones, and coins' calendar days replace their trading days.
    for table in (model.returns, model.diagnostics.coin_returns):
        columns = table.columns.get_indexer(assets)
        if not len(listed := np.flatnonzero(columns >= 0)):
            continue
        columns, history = columns[listed], table.to_numpy(dtype=float)
        first, last = table.index.searchsorted([start, end], side="right")
        window = history[first:last, columns]
        # Over a weekend a stock has no row in the window: if it was trading, it stood still.
        has_own = ~np.isnan(window if len(window) else history[:first, columns]).all(axis=0)

        first_price = table.index[np.maximum(_first_returns(history, columns, first) - 1, 0)]
        is_unborn = days.to_numpy()[:, None] <= first_price.to_numpy()
        until_born = np.prod(1 + np.where(is_unborn, implied[:, listed], 0.0), axis=0)
        since_born = np.nanprod(1 + window, axis=0)
        growth[listed[has_own]] = (until_born * since_born)[has_own]
        sources[listed[has_own]] = ReturnSource.OWN
        sources[listed[has_own & is_unborn.any(axis=0)]] = ReturnSource.BOTH
    for name in assets.intersection(list(model.resolver.trackers)):
        sources[assets.get_loc(name)] = _source_of_a_fund(model, name, start, end)
    return growth - 1, sources


def _first_returns(history: Array, columns: np.ndarray, first: int) -> np.ndarray:
    """The row of each column's first return, or zero if it has one just before the row `first`."""
    rows = np.zeros(len(columns), dtype=int)
    may_be_later = np.isnan(history[max(first - 1, 0), columns])
    rows[may_be_later] = np.isnan(history[:, columns[may_be_later]]).argmin(axis=0)
    return rows


def _source_of_a_fund(
    model: ModelData, name: str, start: pd.Timestamp, end: pd.Timestamp
) -> ReturnSource:
    """Before its prices begin, a table fund's past is its multiple of the coin, day by day."""
    first = own_returns(model, name).first_valid_index()
    if first is None or first > end:
        return ReturnSource.COIN
    is_whole = not ((model.returns.index > start) & (model.returns.index < first)).any()
    return ReturnSource.OWN if is_whole else ReturnSource.OWN_AND_COIN
