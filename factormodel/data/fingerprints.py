"""Tells whether a market's history up to a day is one that an earlier run has seen.

Coins' prices must be the same exactly. Adjusted closes cannot be: each dividend rescales all earlier
ones, and the vendor rounds them again. So stocks, funds and factors are compared by their returns,
within a tolerance. Rounding those before hashing would fail whenever one crossed a rounding
boundary. Instead the cache keeps the returns as first seen, and a return that is within the
tolerance of that one is hashed as that one. Small differences therefore never add up.
"""

import hashlib

import numpy as np
import pandas as pd

from factormodel.config.data import Data
from factormodel.data.jumps import SUSPECT
from factormodel.data.market import Market
from factormodel.numerics.weighting import Array
from factormodel.support.cache import Cache, entry_name

_NOISE = 2e-6
"""In a day's return. Some vendors adjust closes in single precision, which has seven digits."""
_DECIMALS = (4, 5, 6)
"""To which vendors round adjusted closes. Rounding to cents could not be told from a correction."""
_MOST_ROUNDING = 1e-3
"""In a day's return. Beyond this it counts as revised, however few digits its prices have."""


class Fingerprints:
    """Of all that `clean` and `align` read to estimate a daily model."""

    def __init__(self, market: Market, options: Data, cache: Cache) -> None:
        self._declared = repr(sorted(market.declared_levels)).encode()
        levels = market.levels.filter(sorted(market.declared_levels | market.ever_negative))
        prices = market.levels.drop(columns=levels.columns).reindex_like(market.factors)
        factors = _as_first_seen("factors", market.factors, _tolerance(prices), cache)
        assets = _as_first_seen("assets", _moves(market.assets), _tolerance(market.assets), cache)
        tables = (market.coins, market.high, market.low, levels, factors, assets)
        self._tables = [_Dated(table) for table in tables]
        # Volume counts only in judging a jump, and vendors often revise it.
        self._volume = [
            (day, _Dated(market.volume[[name]]))
            for closes in (market.coins, market.assets)
            for name, day in _volume_counts_from(closes, options).items()
            if name in market.volume
        ]

    def until(self, day: pd.Timestamp) -> str:
        """Later rows, and series that start later, make no difference."""
        volume = [table for jump, table in self._volume if jump <= day]
        digests = [table.digest_until(day) for table in (*self._tables, *volume)]
        return hashlib.sha256(b"".join([*digests, self._declared])).hexdigest()


def _moves(closes: pd.DataFrame) -> pd.DataFrame:
    """Log changes since the last value, and zero for the first: all of a series but its scale."""
    logs = np.log(closes)
    return logs - logs.ffill().shift().fillna(logs)


def _tolerance(closes: pd.DataFrame) -> Array:
    """By how much each return may change when the closes at both its ends are rounded again."""
    prices = closes.where(closes > 0)
    values, step = prices.to_numpy(), np.full(closes.shape[1], 10.0 ** -max(_DECIMALS))
    for decimals in sorted(_DECIMALS, reverse=True):
        has_more = (np.abs(values - values.round(decimals)) > 1e-9).any(axis=0)
        step[~has_more] = 10.0**-decimals
    before = prices.ffill().shift().to_numpy()
    # A simple return moves by more than its logarithm does, if it is a gain.
    rounding = step * (1 / values + 1 / before) * np.maximum(values / before, 1.0)
    return np.minimum(_NOISE + np.nan_to_num(rounding), _MOST_ROUNDING)


def _volume_counts_from(closes: pd.DataFrame, options: Data) -> dict[str, pd.Timestamp]:
    """The day of each series' first jump. Leaving out a price can join two moves into one."""
    is_suspect = (_moves(closes).abs() > SUSPECT - _MOST_ROUNDING) | bool(options.ignore)
    return {name: is_suspect[name].idxmax() for name in closes.columns[is_suspect.any()]}


def _as_first_seen(what: str, table: pd.DataFrame, tolerance: Array, cache: Cache) -> pd.DataFrame:
    name = entry_name("history", what)
    seen = cache.get(name)
    if seen is None:
        cache.put(name, table)
        return table
    earlier = seen.reindex(index=table.index, columns=table.columns)
    table = table.mask((table - earlier).abs() <= tolerance, earlier)
    if len(table) and not table.equals(earlier):
        # A run as of an earlier date must not forget the days after it.
        later = seen[seen.index > table.index[-1]].reindex(columns=table.columns)
        cache.put(name, pd.concat([table, later]) if len(later) else table)
    return table


class _Dated:
    """A table that is hashed a year at a time, so that each whole year is read only once."""

    def __init__(self, table: pd.DataFrame) -> None:
        values = table.to_numpy(dtype=float)
        self._values = np.where(np.isnan(values), np.nan, values)  # NaN has many spellings.
        self._days = table.index.to_numpy(dtype="datetime64[ns]")
        self._names = table.columns.to_numpy(dtype=object)
        self._has_started = np.maximum.accumulate(~np.isnan(values))
        self._digests = {0: b""}

    def digest_until(self, day: pd.Timestamp) -> bytes:
        rows = int(self._days.searchsorted(day.to_datetime64(), side="right"))
        return hashlib.sha256(self._digest(rows)).digest()

    def _digest(self, rows: int) -> bytes:
        if rows not in self._digests:
            year = self._days[rows - 1].astype("datetime64[Y]")
            start = int(self._days.searchsorted(year))
            started = self._has_started[rows - 1]
            digest = hashlib.sha256(self._digest(start) + repr(list(self._names[started])).encode())
            digest.update(self._days[start:rows].tobytes())
            digest.update(self._values[start:rows, started].tobytes())
            self._digests[rows] = digest.digest()
        return self._digests[rows]
