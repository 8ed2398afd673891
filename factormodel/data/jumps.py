"""Judges a series' very large moves: real, a bad print, a change of units, or a reused ticker."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.data.cleaning_log import CleaningLog
from factormodel.data.market import Market
from factormodel.numerics.weighting import Array

# Moves and ranges are logarithms throughout, so that a rise and its reversal are of one size.
SUSPECT = np.log(1.8)
_FIVEFOLD, _TENFOLD, _TWENTYFOLD, _FIFTYFOLD = np.log([5, 10, 20, 50])

_LONG_GAP = 30
"""Days without a price, after which a fivefold move suggests another asset under the same name."""

# A collapse announces itself, as LUNA's did, while bad data come out of the blue: many times the
# usual move of the weeks before, and several times the largest of the last few days.
_USUAL_DAYS, _TIMES_USUAL = 20, 8
_LAST_DAYS, _TIMES_LAST = 3, 3

# A spike is gone, but for a fifth of it, within two more days.
_DAYS_TO_REVERSE, _LEFT_OF_A_SPIKE = 2, 0.2

# People really traded at a spike's price if its volume is three times any of the days before.
_VOLUME_DAYS, _TIMES_VOLUME = 6, 3

_NEAR_A_POWER = 0.12
"""A change of units differs from a power of ten by that day's real move, at most this."""

_SKIPPED, _TRADED = 0.25, 0.5
"""A day's range over its move: below the first nobody traded through it, above the second they did."""


@dataclass(frozen=True)
class _Days:
    """The days on which one series has a price. `moves[n]` leads from day n to day n + 1."""

    rows: np.ndarray
    dates: pd.DatetimeIndex
    moves: Array
    ranges: Array
    volume: Array


def has_jump(closes: Array) -> np.ndarray:
    """For each column, whether any move is large enough to be judged."""
    filled = pd.DataFrame(closes, copy=False).ffill().to_numpy()
    growth = filled[1:] / filled[:-1]
    return np.asarray(((growth > np.exp(SUSPECT)) | (growth < np.exp(-SUSPECT))).any(axis=0))


def mend_jumps(
    market: Market, name: str, dates: pd.Index, prices: Array, is_coin: bool, log: CleaningLog
) -> None:
    """Judge each large move of one series, whose `prices` are mended in place."""
    days = _priced_days(market, name, dates, prices)
    rows, moves = days.rows, days.moves
    for at in np.flatnonzero(np.abs(moves) > SUSPECT).tolist():
        move, row, date = moves[at], rows[at + 1], days.dates[at + 1]
        if (date - days.dates[at]).days > _LONG_GAP and abs(move) > _FIVEFOLD:
            prices[:row] = np.nan
            log.add(date, name, "The ticker seems reused after a gap", "Earlier prices left out")
            log.revised.append(date)
        elif not _is_sudden(moves, at):
            continue
        elif (end := _reversal(moves, at)) is not None and not _was_traded(days, at):
            prices[rows[at + 1 : end + 1]] = np.nan
            log.add(date, name, "A spike that reverses", "Left out")
            log.revised += list(days.dates[at + 1 : end + 2])
            moves[at : end + 1] = 0.0
        elif factor := _redenomination(move, days.ranges[at + 1], is_coin):
            prices[:row] *= factor
            log.add(date, name, "A redenomination", f"Earlier prices multiplied by {factor:.3g}")
            moves[at] = 0.0
        else:
            issue = "A sudden large move" if is_coin else "A sudden large move, perhaps a split"
            log.add(date, name, issue, "Kept as real")


def _priced_days(market: Market, name: str, dates: pd.Index, prices: Array) -> _Days:
    rows = np.flatnonzero(~np.isnan(prices))
    priced = dates[rows]
    wanted = _day_numbers(priced)

    def column_of(table: pd.DataFrame) -> Array:
        if name not in table or table.empty:
            return np.full(len(rows), np.nan)
        days = _day_numbers(table.index)
        places = np.minimum(days.searchsorted(wanted), len(days) - 1)
        return np.where(days[places] == wanted, table[name].to_numpy()[places], np.nan)

    return _Days(
        rows=rows,
        dates=priced,
        moves=np.diff(np.log(prices[rows])),
        ranges=np.log(column_of(market.high) / column_of(market.low)),
        volume=column_of(market.volume),
    )


def _day_numbers(dates: pd.Index) -> np.ndarray:
    """Searched several times faster than dates are."""
    return dates.to_numpy(dtype="datetime64[ns]").view(np.int64)


def _is_sudden(moves: Array, at: int) -> bool:
    before = np.abs(moves[max(at - _USUAL_DAYS, 0) : at])
    usual = np.median(before) if len(before) else 0.0
    largest_lately = before[-_LAST_DAYS:].max(initial=0.0)
    return bool(abs(moves[at]) > max(SUSPECT, _TIMES_USUAL * usual, _TIMES_LAST * largest_lately))


def _reversal(moves: Array, at: int) -> int | None:
    """The later move, if any, that brings the price back to about where it was."""
    for end in range(at + 1, min(at + _DAYS_TO_REVERSE + 1, len(moves))):
        if abs(moves[at : end + 1].sum()) < _LEFT_OF_A_SPIKE * abs(moves[at]):
            return end
    return None


def _was_traded(days: _Days, at: int) -> bool:
    """No volume makes a fivefold spike believable."""
    busiest_before = days.volume[: at + 1][-_VOLUME_DAYS:].max()
    is_busy = days.volume[at + 1] > _TIMES_VOLUME * busiest_before
    return bool(is_busy and abs(days.moves[at]) < _FIVEFOLD)


def _redenomination(move: float, day_range: float, is_coin: bool) -> float | None:
    """The factor between old and new units, if that is what the move was."""
    # A coin's market never closes, so a real move shows in the day's own range.
    skipped_the_move = is_coin and day_range < _SKIPPED * abs(move)
    traded_down = move < 0 and day_range > _TRADED * abs(move)
    power = round(move / _TENFOLD)
    is_near_a_power = abs(move - power * _TENFOLD) < _NEAR_A_POWER
    # A fall of 90% can be real, so a single power of ten needs the evidence of the range.
    is_beyond_doubt = abs(power) > 1 or (abs(power) == 1 and skipped_the_move)
    if is_near_a_power and is_beyond_doubt and not traded_down:
        return 10.0**power
    if (skipped_the_move and abs(move) > _TWENTYFOLD) or move > _FIFTYFOLD:
        return float(np.exp(move))
    return None
