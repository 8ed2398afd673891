"""The past runs of days in which today's book would have lost most."""

from collections import defaultdict
from collections.abc import Sequence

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


def worst_windows(
    model: ModelData, book: Book, lengths: Sequence[int]
) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """For each of the `lengths`, the run of model days on which today's book lost most.

    Only the days since the coins began count. Options are revalued in every run, as a replay
    of it would revalue them.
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

    def log_growth(chosen: np.ndarray) -> Array:
        daily = _as_replayed(model, assets[chosen], days[1:])
        lacks = np.isnan(daily).any(axis=0)
        implied = factors @ submodel.exposures[chosen[lacks]].T
        daily[:, lacks] = np.where(np.isnan(daily[:, lacks]), implied, daily[:, lacks])
        return _log_growth(daily)

    other_exposures = weights[~has_prices] @ submodel.exposures[~has_prices]
    gains = {length: overlapping(factors @ other_exposures, length) for length in lengths}
    priced = np.flatnonzero(has_prices)
    for first in range(0, len(priced), _ASSETS_A_CHUNK):
        chunk = priced[first : first + _ASSETS_A_CHUNK]
        logs = log_growth(chunk)
        for length in lengths:
            gains[length] += _over_runs(logs, length) @ weights[chunk]

    for asset in np.unique(book.asset_of_line[curved]):
        if has_prices[asset]:
            logs = log_growth(np.array([asset]))[:, 0]
        else:
            logs = _log_growth(factors @ submodel.exposures[asset])
        lines = curved[book.asset_of_line[curved] == asset]
        for length in lengths:
            returns = np.ascontiguousarray(_over_runs(logs, length))
            gains[length] += _revalued(model, book, lines, returns, days)
    firsts = {length: int(each.argmin()) for length, each in gains.items()}
    return [(days[first], days[first + length]) for length, first in firsts.items()]


def _as_replayed(model: ModelData, assets: pd.Index, days: pd.Index) -> Array:
    """A table fund's past has a drawn basis for the historical method, which no replay sees."""
    returns = model.returns[assets].loc[days]
    for name in assets.intersection(list(model.resolver.trackers)):
        returns[name] -= made_up_noise(model, name)
    return returns.to_numpy(copy=True)


def _log_growth(daily: Array) -> Array:
    return np.log1p(np.maximum(daily, -NEARLY_ALL)).cumsum(axis=0)


def _over_runs(log_growth: Array, length: int) -> Array:
    """The compounded return of each run of `length` days."""
    sums = log_growth[length - 1 :].copy(order="K")
    sums[1:] -= log_growth[:-length]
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
