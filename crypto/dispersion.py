"""How far coins move in a day: root mean square, high-low range, and carry read as volatility."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.config.model import Carry, Estimator
from factormodel.crypto.universe import LONG_WEEKEND_DAYS
from factormodel.numerics.column_chunks import in_column_chunks
from factormodel.numerics.weighting import (
    Array,
    Memory,
    decay,
    lagged,
    ratio,
    running_mean,
    weighted_mean,
)

_WICK = 3.0
"""A range counts for at most this many times the larger of the day's move and a usual range."""

_USUAL_RANGE_HALF_LIFE = 30.0
_LARGE_GAIN = 0.3
_MIN_RANGES = 30
_SCALING_HALF_LIFE = 365.0


@dataclass(frozen=True)
class Moves:
    """Coins' daily moves, a column each. `ranges` is ln(high / low), NaN where unknown."""

    returns: Array
    ranges: Array


def daily_returns(closes: pd.DataFrame) -> Array:
    """Simple returns; one that spans a gap of n days is divided by root n, to stand for a day."""
    # Days that no coin has are a gap too, unless they are just a weekday market's weekends.
    steps = np.diff(closes.index.to_numpy()) / np.timedelta64(1, "D")
    clock = np.concatenate([[0.0], np.where(steps > LONG_WEEKEND_DAYS, steps, 1.0).cumsum()])
    prices = closes.to_numpy(dtype=float)
    returns = np.full_like(prices, np.nan)
    np.divide(prices[1:], prices[:-1], out=returns[1:])
    returns[1:] -= 1
    returns[1:] /= np.sqrt(np.diff(clock))[:, None]
    # Few coins have a gap, and only those need the slow search for the last price.
    has_gap = np.isnan(returns).sum(axis=0) > np.isnan(prices).sum(axis=0) + 1
    returns[:, has_gap] = _since_last_price(prices[:, has_gap], clock)
    return returns


@in_column_chunks
def _since_last_price(prices: Array, clock: Array) -> Array:
    rows = np.arange(len(prices))[:, None]
    latest = np.maximum.accumulate(np.where(np.isnan(prices), 0, rows), axis=0)
    before = np.vstack([latest[:1], latest[:-1]])
    returns = prices / np.take_along_axis(prices, before, axis=0) - 1
    return ratio(returns, np.sqrt(clock[rows] - clock[before]))


def measure_moves(closes: pd.DataFrame, high: pd.DataFrame, low: pd.DataFrame) -> Moves:
    returns = daily_returns(closes)
    if high.empty or low.empty:
        return Moves(returns, np.full_like(returns, np.nan))
    highs, lows = (table.reindex(closes.index, columns=closes.columns) for table in (high, low))
    ranges = np.log(highs.to_numpy() / lows.to_numpy())
    ranges[~(ranges > 0) | np.isnan(returns)] = np.nan
    # A flash wick is a print at which nobody could trade: a huge range around a small move.
    usual = lagged(np.exp(running_mean(np.log(ranges), _USUAL_RANGE_HALF_LIFE)))
    return Moves(returns, np.minimum(ranges, _WICK * np.fmax(usual, np.abs(np.log1p(returns)))))


def tamed(returns: Array) -> Array:
    """The returns, with a gain above 30% counted at its logarithm.

    A price can rise fivefold in a day but not fall so, and one such square would rule for years.
    """
    return np.minimum(returns, np.maximum(_LARGE_GAIN, np.log1p(np.abs(returns))))


@in_column_chunks
def squared(returns: Array) -> Array:
    return tamed(returns) ** 2


def parkinson_variance(ranges: Array) -> Array:
    """Parkinson (1980): ln(high / low) squared, over 4 ln 2."""
    return ranges**2 / (4 * np.log(2))


def high_low_volatility(ranges: Array) -> Array:
    """The paper's (high - low) / (high + low), which is tanh of half the log range."""
    return np.tanh(ranges / 2)


def range_scale(moves: Moves) -> Array:
    """For each coin, close-to-close variance over Parkinson's; NaN with too few ranges.

    Thin trading narrows ranges and bid-ask bounce widens them, so the raw estimator is biased.
    """
    weights = decay(len(moves.returns), _SCALING_HALF_LIFE)
    known = ~np.isnan(moves.ranges)
    squares = np.where(known, np.log1p(moves.returns) ** 2, np.nan)
    scale = ratio(
        weighted_mean(squares, weights), weighted_mean(parkinson_variance(moves.ranges), weights)
    )
    return np.where(known.sum(axis=0) >= _MIN_RANGES, scale, np.nan)


def daily_variances(moves: Moves, scale: Array, estimator: Estimator, range_weight: float) -> Array:
    """Each day's evidence on variance. A day without a range has only its squared return."""
    return _evidence(moves.returns, moves.ranges, scale[None, :], estimator, range_weight)


@in_column_chunks
def _evidence(
    returns: Array, ranges: Array, scale: Array, estimator: Estimator, range_weight: float
) -> Array:
    squares = squared(returns)
    if estimator == "high-low":
        ranged, weight = high_low_volatility(ranges) ** 2, 1.0
    else:
        ranged = scale * parkinson_variance(ranges)
        weight = {"rms": 0.0, "parkinson": 1.0, "blend": range_weight}[estimator]
    return np.where(np.isnan(ranged), squares, (1 - weight) * squares + weight * ranged)


def side_by_side(
    moves: Moves, scale: Array, memory: Memory, range_weight: float
) -> dict[str, Array]:
    """Today's daily variance of each coin by each estimator; NaN for a range that it lacks."""
    estimators: tuple[Estimator, ...] = ("rms", "parkinson", "high-low", "blend")
    table: dict[str, Array] = {}
    for name in estimators:
        variance = memory.latest(daily_variances(moves, scale, name, range_weight))
        needs_range = name in ("parkinson", "high-low")
        table[name] = np.where(needs_range & np.isnan(scale), np.nan, variance)
    return table


def carry_volatility(carry: Carry, return_per_risk: float) -> float:
    """The annual volatility that the yields compensate: six times their sum, by default."""
    return (carry.interest_premium + carry.convenience_yield) / return_per_risk


def with_carry(
    volatility: Array, coins: pd.Index, carry: Mapping[str, Carry], return_per_risk: float
) -> Array:
    """Annual volatilities (a column a coin) averaged with the user's, at the user's weights."""
    blended = volatility.copy()
    for coin, evidence in carry.items():
        if coin in coins:
            column = coins.get_loc(coin)
            blended[:, column] = (
                (1 - evidence.carry_weight - evidence.implied_weight) * volatility[:, column]
                + evidence.carry_weight * carry_volatility(evidence, return_per_risk)
                + evidence.implied_weight * (evidence.implied_volatility or 0.0)
            )
    return blended
