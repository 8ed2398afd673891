"""Finds bad prices, and says what was done about each. It sees only the market that it is handed."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.config.data import Data
from factormodel.data.cleaning_log import CleaningLog
from factormodel.data.jumps import has_jump, mend_jumps
from factormodel.data.market import Market
from factormodel.numerics.weighting import Array
from factormodel.support.tickers import coin_ticker

_LISTED_GAP_DAYS = 5
"""A listed asset's market has holidays of its own, but none lasts a week. Coins have none."""

# Repeats of one price that make it stale. A quiet fund may really stand still for a few days.
_COIN_STALE_DAYS, _LISTED_STALE_DAYS = 4, 10

_NEAR_A_DOLLAR = 0.02
"""A coin this near a dollar may be pegged, and then its price does repeat."""

# The last day looks unfinished if its range and its volume are such small shares of the month's
# usual ones. A series that usually has hardly any range cannot be judged.
_MONTH, _THIN_RANGE, _THIN_VOLUME, _SMALLEST_USUAL_RANGE = 31, 0.2, 0.25, 0.01

_PLAUSIBLE_VOLATILITY = (0.01, 10.0)
"""Beyond 1% and 1,000%, a volatility index is a blank written as zero, or in other units."""
_INDEX_SPIKE = 1.8
"""DVOL and VIX have never gone beyond 1.31 times both the day before and the day after."""

_INDEX_SPIKE_DAYS = 2
_STILL_ON_PURPOSE = 0.5
"""An index that repeats on this share of its days is held still, and is not stale."""


def clean(market: Market, options: Data) -> tuple[Market, CleaningLog]:
    log = CleaningLog(list(market.remarks.itertuples(name=None)))
    names = [*market.coins, *market.assets]
    trusted = [name for given in options.trust for name in _meant_by(given, names)]

    def cleaned(closes: pd.DataFrame, are_coins: bool) -> pd.DataFrame:
        prices, is_checked = closes.to_numpy(copy=True), ~closes.columns.isin(trusted)
        _drop_ignored(closes, prices, options, names, log)
        _report_gaps(closes, prices, are_coins, log)
        _treat_stale(closes, prices, is_checked, are_coins, log)
        for column in np.flatnonzero(is_checked & has_jump(prices)):
            name = closes.columns[column]
            mend_jumps(market, name, closes.index, prices[:, column], are_coins, log)
        return pd.DataFrame(prices, closes.index, closes.columns, copy=False)

    coins, assets = cleaned(market.coins, are_coins=True), cleaned(market.assets, are_coins=False)
    return replace(market, coins=coins, assets=assets, high=_highs(market, trusted, log)), log


def clean_index(index: pd.Series, name: str, log: CleaningLog) -> pd.Series:
    """The days of a volatility index that can be believed."""
    values = index.to_numpy()
    days, values = index.index.to_numpy()[~np.isnan(values)], values[~np.isnan(values)]

    def report(where: np.ndarray, issue: str, action: str) -> None:
        for day in days[where]:
            log.add(pd.Timestamp(day), name, issue, action)

    def without(is_wrong: np.ndarray, issue: str) -> tuple[Array, Array]:
        report(is_wrong, issue, "Left out")
        return days[~is_wrong], values[~is_wrong]

    least, most = _PLAUSIBLE_VOLATILITY
    days, values = without((values < least) | (values > most), "A volatility that cannot be right")
    if len(values) > 1:
        # The middle one of five days passes over a spike of one day or two, and keeps a step.
        padded = np.pad(values, _INDEX_SPIKE_DAYS, "edge")
        around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _INDEX_SPIKE_DAYS + 1)
        is_spike = np.abs(np.log(values / np.sort(around)[:, _INDEX_SPIKE_DAYS])) > np.log(
            _INDEX_SPIKE
        )
        days, values = without(is_spike, "A spike that reverses")
        repeats = np.diff(values, prepend=np.nan) == 0
        if repeats.mean() < _STILL_ON_PURPOSE:
            days, values = without(_runs(repeats, _COIN_STALE_DAYS), "The same value for days")
        is_sudden = np.abs(np.diff(np.log(values), prepend=np.nan)) > np.log(_INDEX_SPIKE)
        report(is_sudden, "A sudden move", "Kept as real")
        is_late = np.diff(days, prepend=days[:1]) > np.timedelta64(_LISTED_GAP_DAYS, "D")
        report(is_late, "No value for days", "The rule stands in for their moves")
    return pd.Series(values, pd.DatetimeIndex(days, name="date"))


def _meant_by(given: str, names: list[str]) -> list[str]:
    """The series of that name in any case, or else the coin of which it is a spelling."""
    return [name for name in names if name.upper() == given.upper()] or [coin_ticker(given)]


def _drop_ignored(
    closes: pd.DataFrame, prices: Array, options: Data, names: list[str], log: CleaningLog
) -> None:
    for given, days in options.ignore.items():
        where = np.outer(
            closes.index.isin(pd.DatetimeIndex(days)),
            closes.columns.isin(_meant_by(given, names)),
        )
        log.add_cells(closes, where, "Named in the settings", "Left out")
        prices[where] = np.nan


def _report_gaps(closes: pd.DataFrame, prices: Array, are_coins: bool, log: CleaningLog) -> None:
    seen = ~np.isnan(prices)
    has_begun, goes_on = np.maximum.accumulate(seen), np.maximum.accumulate(seen[::-1])[::-1]
    gaps = _runs(has_begun & goes_on & ~seen, 1 if are_coins else _LISTED_GAP_DAYS)
    log.add_cells(closes, gaps, "No price", "The move across the gap counts once")


def _treat_stale(
    closes: pd.DataFrame, prices: Array, is_checked: np.ndarray, are_coins: bool, log: CleaningLog
) -> None:
    repeats = np.zeros_like(prices, dtype=bool)
    repeats[1:] = prices[1:] == prices[:-1]
    repeats &= is_checked
    if are_coins:
        stale = _runs(repeats, _COIN_STALE_DAYS) & (np.abs(prices - 1) > _NEAR_A_DOLLAR)
        prices[stale] = np.nan
        action = "Left out"
    else:
        stale, action = _runs(repeats, _LISTED_STALE_DAYS), "Kept: it may hide risk"
    log.add_cells(closes, stale, "The same price for days", action)


def _runs(flags: Array, length: int) -> Array:
    """The days that end a run of at least `length`."""
    runs = flags.copy()
    for back in range(1, length):
        runs[back:] &= flags[:-back]
        runs[:back] = False
    return runs


def _highs(market: Market, trusted: list[str], log: CleaningLog) -> pd.DataFrame:
    """Highs, without those of days whose range cannot be right."""
    high = market.high
    if high.empty:
        return high
    ranges = np.log(high.to_numpy() / market.low.reindex_like(high).to_numpy())
    is_wrong = ranges < 0
    log.add_cells(high, is_wrong, "The high is below the low", "The day's range is not used")

    month = pd.DataFrame(ranges[-_MONTH:], high.index[-_MONTH:], high.columns)
    unfinished = _ends_unfinished(month, market.volume.reindex_like(month))
    for name in high.columns[unfinished & ~high.columns.isin(trusted)]:
        action = "Kept: fetch the day again if it was"
        log.add(high.index[-1], name, "The last day looks unfinished", action)
    return high.mask(is_wrong) if is_wrong.any() else high


def _ends_unfinished(ranges: pd.DataFrame, volume: pd.DataFrame) -> pd.Series:
    """Without a volume, the range alone decides."""
    is_narrow = ranges.iloc[-1] < _THIN_RANGE * ranges.median()
    is_well_traded = volume.iloc[-1] > _THIN_VOLUME * volume.median()
    return is_narrow & ~is_well_traded & (ranges.median() > _SMALLEST_USUAL_RANGE)
