"""The past runs of days in which today's book would have lost most."""

from collections import defaultdict

import numpy as np
import pandas as pd

from factormodel.estimation.tracker_rows import made_up_noise
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import NEARLY_ALL, Array, overlapping
from factormodel.portfolio.book import Book
from factormodel.portfolio.derivatives import Option, crash_volatility, option_gains
from factormodel.portfolio.instruments import Move
from factormodel.questions.underlyings import curved_lines
from factormodel.questions.volatility_moves import index_logs

_ASSETS_A_CHUNK = 250
"""So few that their tables stay in the processor's cache."""


def worst_window(model: ModelData, book: Book, length: int) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The run of `length` model days, since the coins began, on which today's book lost most.

    Options are revalued in every run, as a replay of it would revalue them.
    """
    assets, curved = book.assets, curved_lines(book)
    straight = book.weights.copy()
    straight[curved] = 0.0
    weights, submodel = book.asset_weights(straight), Submodel(model, assets).settled
    crypto_market = model.factor_returns.iloc[:, submodel.host_count]
    days = crypto_market.dropna().index
    # The first day serves only as the close from which a run can start.
    factors = submodel.net_factor_returns(days[1:])
    has_prices = model.returns.columns.get_indexer(assets) >= 0

    def runs(chosen: np.ndarray) -> Array:
        daily = _as_replayed(model, assets[chosen], days[1:])
        lacks = np.isnan(daily).any(axis=0)
        implied = factors @ submodel.exposures[chosen[lacks]].T
        daily[:, lacks] = np.where(np.isnan(daily[:, lacks]), implied, daily[:, lacks])
        return _compounded(daily, length)

    other_exposures = weights[~has_prices] @ submodel.exposures[~has_prices]
    gains, priced = overlapping(factors @ other_exposures, length), np.flatnonzero(has_prices)
    for first in range(0, len(priced), _ASSETS_A_CHUNK):
        chunk = priced[first : first + _ASSETS_A_CHUNK]
        gains += runs(chunk) @ weights[chunk]

    for asset in np.unique(book.asset_of_line[curved]):
        if has_prices[asset]:
            returns = runs(np.array([asset]))[:, 0]
        else:
            returns = _compounded(factors @ submodel.exposures[asset], length)
        lines = curved[book.asset_of_line[curved] == asset]
        gains += _revalued(model, book, lines, np.ascontiguousarray(returns), days)
    first = int(gains.argmin())
    return days[first], days[first + length]


def _as_replayed(model: ModelData, assets: pd.Index, days: pd.Index) -> Array:
    """A table fund's past has a drawn basis for the historical method, which no replay sees."""
    returns = model.returns[assets].loc[days]
    for name in assets.intersection(list(model.resolver.trackers)):
        returns[name] -= made_up_noise(model, name)
    return returns.to_numpy(copy=True)


def _compounded(daily: Array, length: int) -> Array:
    logs = np.log1p(np.maximum(daily, -NEARLY_ALL)).cumsum(axis=0)
    sums = logs[length - 1 :].copy(order="K")
    sums[1:] -= logs[:-length]
    return np.expm1(sums, out=sums)


def _revalued(
    model: ModelData, book: Book, lines: np.ndarray, returns: Array, days: pd.Index
) -> Array:
    """What the `lines` of one asset gain in each run, from its `returns` between the `days`."""
    instruments, gains = book.positions.instruments, np.zeros(len(returns))
    groups: dict[str, dict[float, list[int]]] = defaultdict(lambda: defaultdict(list))
    for line in lines:
        if isinstance(each := instruments[line], Option):
            groups[each.underlying][each.days].append(line)
        else:
            gains += book.weights[line] * each.gains(Move(returns))
    for underlying, by_expiry in groups.items():
        logs = index_logs(model, underlying, days)
        real = logs[-len(returns) :] - logs[: len(returns)]
        move = Move(returns, volatility=np.where(np.isnan(real), crash_volatility(returns), real))
        for group in by_expiry.values():
            gains += book.weights[group] @ option_gains(instruments[group].tolist(), move)
    return gains
