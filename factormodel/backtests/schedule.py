"""Which periods a backtest forecasts, grouped by the month whose structure they share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.config.history import BacktestOptions
from factormodel.config.settings import Settings
from factormodel.crypto.universe import LONG_WEEKEND_DAYS
from factormodel.data.dates import DateLike, to_day
from factormodel.data.market import Market
from factormodel.estimation.timeline import choose_day, late_factors, model_days
from factormodel.support.errors import InputError, listing

_MOST_FORECASTS_A_PERIOD = 21
"""Longer periods that start a day apart are nearly the same: more would cost time and add nothing."""

_WEEK = 5


@dataclass(frozen=True, eq=False)
class Month:
    """The periods that share one structure. Each is forecast at its origin's close, up to its end."""

    origins: pd.DatetimeIndex
    ends: pd.DatetimeIndex


def last_day(
    market: Market, end: DateLike | None, max_delay: int
) -> tuple[pd.Timestamp, list[str]]:
    """The last day with prices and with every factor's own return, on or before `end`."""
    wanted = market.coins.index[-1] if end is None else to_day(end, "The end")
    if wanted <= market.coins.index[0]:
        raise InputError(f"The prices start on {market.coins.index[0]:%Y-%m-%d}. Give a later end.")
    last = choose_day(market.until(wanted), None, max_delay)[0]
    if len(late := late_factors(market.until(last), last)):
        last = last_day(market, late.min(), max_delay)[0]
        return last, [
            f"The backtest ends on {last:%Y-%m-%d}, with the data of "
            f"{listing(late.index[late == late.min()])}: it uses no estimated factor returns."
        ]
    if end is not None and (wanted - last).days > LONG_WEEKEND_DAYS:
        return last, [f"The backtest ends with the data, on {last:%Y-%m-%d}."]
    return last, []


def days_between_origins(horizon: int, overlap: bool) -> int:
    return -(-horizon // _MOST_FORECASTS_A_PERIOD) if overlap else horizon


def months_to_test(
    market: Market, start: DateLike | None, last: pd.Timestamp, settings: Settings, step: int
) -> list[Month]:
    """Periods of the settings' horizon that start every `step` days, each in its first day's month."""
    if start is None:
        first = last - default_span(settings) + pd.offsets.MonthBegin()
    else:
        first = to_day(start, "The start")
    days = model_days(market)
    days = days[days >= market.coins.index[0]]
    close_before_first = max(days.searchsorted(first) - 1, 0)
    horizon = settings.risk.horizon
    rows = np.arange(close_before_first, len(days) - horizon, step)
    if not len(rows):
        raise InputError(
            f"No whole period lies between {first:%Y-%m-%d} and {last:%Y-%m-%d}. Give an earlier "
            "start or a shorter horizon."
        )
    origins, ends = days[rows], days[rows + horizon]
    months = days[rows + 1].to_period("M")
    return [Month(origins[months == month], ends[months == month]) for month in months.unique()]


def weekly_origins(months: list[Month], step: int) -> frozenset[pd.Timestamp]:
    """About one a week, counted within each month so that they stay put as the test moves on."""
    every = max(_WEEK // step, 1)
    return frozenset(day for month in months for day in month.origins[::every])


def default_span(settings: Settings) -> pd.DateOffset:
    """Zero years only leaves the backtest out of the workbook; one that is asked for has the default."""
    return pd.DateOffset(years=settings.backtest.years or BacktestOptions().years)
