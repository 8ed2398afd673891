"""The closes between which a return is measured."""

from dataclasses import dataclass

import pandas as pd

from factormodel.data.dates import DateLike, to_day
from factormodel.mappings.calendars import CALENDAR_DAYS_A_YEAR
from factormodel.model.data import ModelData
from factormodel.support.errors import InputError, UnavailableError


@dataclass(frozen=True, eq=False)
class Period:
    """`closes` are the model's days, the start's included. `notes` say which dates were moved."""

    closes: pd.DatetimeIndex
    notes: tuple[str, ...] = ()

    @property
    def start(self) -> pd.Timestamp:
        return self.closes[0]

    @property
    def end(self) -> pd.Timestamp:
        return self.closes[-1]


def period_of(model: ModelData, start: DateLike | None, end: DateLike | None) -> Period:
    """By default the month up to the model's date. A holiday stands for the close before it."""
    days = model.returns.index
    last = model.as_of if end is None else to_day(end, "The end")
    if _trading_days_between(model, model.as_of, last):
        raise UnavailableError(
            f"The period ends on {last:%Y-%m-%d}, but the model's returns end on "
            f"{model.as_of:%Y-%m-%d}. Give an earlier end, or use a later model."
        )
    first = _month_before(model, last) if start is None else to_day(start, "The start")
    if first >= last:
        raise InputError(
            f"The start, {first:%Y-%m-%d}, must be before the end, {last:%Y-%m-%d}. The return "
            "runs from the start's close, so for one day give the day before as the start."
        )
    if first < days[0]:
        raise UnavailableError(
            f"The period starts on {first:%Y-%m-%d}, but the model's history starts on "
            f"{days[0]:%Y-%m-%d}. Give a later start, or estimate from longer price files."
        )
    closes = days[(days >= days.asof(first)) & (days <= last)]
    if len(closes) < 2:
        raise InputError(
            f"There is no trading day after {first:%Y-%m-%d} and up to {last:%Y-%m-%d}. Give an "
            "earlier start or a later end."
        )
    ends = (("starts", start, first, closes[0]), ("ends", end, last, closes[-1]))
    notes = [
        f"{asked:%Y-%m-%d} is not a trading day, so the period {verb} at the close of {used:%Y-%m-%d}."
        for verb, given, asked, used in ends
        if given is not None and asked != used
    ]
    return Period(closes, tuple(notes))


def _month_before(model: ModelData, end: pd.Timestamp) -> pd.Timestamp:
    """From a month's last close, that is the end of the month before, whatever their lengths."""
    if _trading_days_between(model, end, end + pd.offsets.MonthEnd(0)):
        return end - pd.DateOffset(months=1)
    return end.replace(day=1) - pd.Timedelta(days=1)


def _trading_days_between(model: ModelData, after: pd.Timestamp, until: pd.Timestamp) -> bool:
    """Whether there are any. Beyond the model's date, every weekday is taken for one."""
    days = pd.date_range(after, until)[1:]
    has_weekends = model.clock.days_a_year >= CALENDAR_DAYS_A_YEAR
    is_to_come = (days > model.as_of) & (has_weekends | (days.day_of_week < 5))
    return bool((is_to_come | days.isin(model.returns.index)).any())
