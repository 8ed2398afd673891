"""The host's trading days, and how coins' seven-day weeks fall onto them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.numerics.weighting import OUTLIER, Array
from factormodel.support.errors import InputError

LONGEST_BREAK = 7
"""Calendar days between closes; anything longer is a hole in the files."""
TRADING_DAYS_A_YEAR = 252
CALENDAR_DAYS_A_YEAR = 365

_WEEKDAYS_A_YEAR = 261
_ROWS_THAT_SHOW_THE_WEEK = 60
_NEARLY_EVERY_DAY = 0.85
"""A seven-day market has rows on more than this share of days; a five-day one on 5/7 at most."""

_LONGEST_HOLIDAY = 2
"""Rows in a row that a series may miss because its own market was closed."""

_FEWEST_WEEKENDS = 5
_PRIOR_WEEKENDS = 25
"""After this many weekends, their evidence counts as much as the prior that all days are alike."""

_QUORUM, _STILL_TRADING = 0.5, 7
"""A model day has values for over this share of the series that had one within so many days."""


@dataclass(frozen=True)
class Clock:
    """The model's day.

    A day of the weekend adds `weekend_weight` of a weekday's crypto variance to the next trading
    day. `typical_span` is the average number of calendar days between trading days.
    """

    days_a_year: float
    weekend_weight: float
    typical_span: float

    def variance_factor(self, span: Array | float) -> Array:
        """Crypto variance over `span` calendar days, relative to a typical model day's."""
        extra = self.weekend_weight * (np.asarray(span, dtype=float) - 1)
        return (1 + extra) / (1 + self.weekend_weight * (self.typical_span - 1))


def days_a_year(days: pd.DatetimeIndex, what: str) -> float:
    """365 for a market that trades seven days a week and 252 for one that trades five."""
    recent = days[-_WEEKDAYS_A_YEAR:]
    if len(recent) > 1 and np.median(spans(recent)[1:]) > 1:
        raise InputError(f"{what} are not daily. Give a row for each trading day.")
    has_weekends = len(set(recent[-_ROWS_THAT_SHOW_THE_WEEK:].day_of_week)) == 7
    if has_weekends and _has_nearly_every_day(recent):
        return float(CALENDAR_DAYS_A_YEAR)
    return float(TRADING_DAYS_A_YEAR)


def _has_nearly_every_day(days: pd.DatetimeIndex) -> bool:
    return len(days) > _NEARLY_EVERY_DAY * ((days[-1] - days[0]).days + 1)


def host_days(*tables: pd.DataFrame) -> pd.DatetimeIndex:
    """The days on which most of the host's series then trading have a value.

    A series counts as trading for a week after each value, so no later row can change a day.
    """
    index = tables[0].index
    for table in tables[1:]:
        index = index.union(table.index) if len(table) else index
    days = index.to_numpy()
    # A row for each series, and a column for each day after a first one of zeros.
    seen = np.zeros((sum(table.shape[1] for table in tables), len(days) + 1), dtype=bool)
    row = 0
    for table in tables:
        has_value = ~np.isnan(table.to_numpy(dtype=float).T)
        seen[row : row + len(has_value), 1 + index.get_indexer(table.index)] = has_value
        row += len(has_value)
    values_so_far = seen.cumsum(axis=1, dtype=np.int32)
    week_ago = np.searchsorted(days, days - np.timedelta64(_STILL_TRADING, "D"))
    series_trading = (values_so_far[:, 1:] > values_so_far.take(week_ago, axis=1)).sum(axis=0)
    return index[seen[:, 1:].sum(axis=0) > _QUORUM * series_trading]


def spans(days: pd.DatetimeIndex) -> Array:
    """Calendar days since the day before; one for the first."""
    return np.concatenate([[1.0], np.diff(days.to_numpy()) / np.timedelta64(1, "D")])


def returns_between(closes: pd.DataFrame, days: pd.DatetimeIndex) -> pd.DataFrame:
    """Simple returns from one of `days` to the next. A missed day's move falls into the next."""
    prices = closes.reindex(days)
    return prices / prices.ffill().shift() - 1


def single_days(returns: pd.DataFrame) -> pd.DataFrame:
    """Without the returns that span a gap, which would pass for one day's huge move.

    A market's own holiday of a day or two is no such gap.
    """
    is_missed = returns.isna().to_numpy(dtype=bool)
    gap_in_series = np.zeros_like(is_missed)
    length = _LONGEST_HOLIDAY + 1
    # The series had begun before the last `length` rows, and missed them all.
    gap_in_series[length + 1 :] = ~np.logical_and.accumulate(is_missed[: -length - 1])
    for back in range(1, length + 1):
        gap_in_series[back:] &= is_missed[:-back]
    gap_in_all = spans(returns.index) > LONGEST_BREAK
    spans_a_gap = gap_in_series | gap_in_all[:, None]
    return (
        returns.mask(spans_a_gap) if (spans_a_gap & ~is_missed).any() else returns.copy(deep=False)
    )


def compound_onto(
    returns: pd.DataFrame, days: pd.DatetimeIndex, changes: frozenset[str]
) -> pd.DataFrame:
    """Returns on other dates, compounded into the next of `days` on which the series has one.

    The columns named in `changes` are added up instead.
    """
    since = returns.loc[days[0] :]
    is_change = since.columns.isin(changes)
    # Log returns add up over days, as changes do.
    additive = np.where(is_change, since, np.log1p(np.where(is_change, 0.0, since)))
    total = pd.DataFrame(additive, since.index, since.columns).cumsum().reindex(days)
    steps = total - total.ffill().shift().fillna(0.0)
    compounded = np.expm1(np.where(is_change, 0.0, steps))
    return pd.DataFrame(np.where(is_change, steps, compounded), days, steps.columns)


def fit_clock(days: pd.DatetimeIndex, market_shocks: Array, per_year: float) -> Clock:
    """Learn what a weekend adds from the crypto market's standardised returns on `days`."""
    known = ~np.isnan(market_shocks)
    extra_days = spans(days)[known] - 1
    squares = np.clip(market_shocks[known], -OUTLIER, OUTLIER) ** 2
    after_break = extra_days > 0
    weekends, weight = after_break.sum(), 1.0
    if weekends >= _FEWEST_WEEKENDS and squares[~after_break].sum() > 0:
        excess_variance = squares[after_break].mean() / squares[~after_break].mean() - 1
        measured = excess_variance / extra_days[after_break].mean()
        trust = weekends / (weekends + _PRIOR_WEEKENDS)
        weight = float(np.clip(trust * measured + 1 - trust, 0.0, 1.0))
    return Clock(per_year, weight, typical_span=float(1 + extra_days.mean()))
