"""From stamped rows to one row for each finished day."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from factormodel.support.errors import InputError

_DAY = pd.Timedelta(days=1)
_INTRADAY_ROWS = 1.5
"""With more rows a day than this, a file is of hours or minutes."""
_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6
_DAYS_THAT_SHOW_A_WEEK = 20
_HOUR = pd.Timedelta(hours=1)
_AFTER_GULF_CLOSES = 18 * _HOUR
"""In UTC. Markets that trade from Sunday to Thursday have all closed by then."""
_ODD_SESSIONS = 0.02
"""The share of a market's days that may fall on its weekend."""


def by_day(
    table: pd.DataFrame,
    label: str,
    rolled: Mapping[str, str],
    shift: int | None = None,
    late: bool = False,
) -> tuple[pd.DataFrame, list[str], int]:
    """Rows on ascending days, what was dropped, and the days by which the dates were moved.

    A repeated row is harmless; a contradiction is not.
    Intraday rows are `rolled` up by column, by default to their last value. `late` stamps are the
    midnight after their day, and `shift` overrides any such correction.
    """
    table, dropped, moved = table.sort_index(kind="stable"), [], 0
    if table.index.has_duplicates:
        dropped.append(f"{table.index.duplicated().sum()} repeated rows")
        table = _without_repeats(table, label)
    days = table.index.normalize()
    times = pd.Series(table.index - days, days)
    if len(days) > _INTRADAY_ROWS * days.nunique():
        table, late = _rolled_up(table, rolled), False
        unfinished = _stops_early(times)
    else:
        if moved := _across_midnight(times):
            is_odd = (times > _HOUR if moved > 0 else times < _HOUR).to_numpy()
            table = table.set_axis(table.index + np.where(is_odd, moved, 0) * _DAY)
            times = times.set_axis(table.index.normalize())
        unfinished = _ends_on_a_live_price(times, late)
    if unfinished:
        dropped.append(f"the unfinished day {table.index[-1]:%Y-%m-%d}")
        table = table.iloc[:-1]
    if shift is None:
        shift = (1 if _is_stamped_the_evening_before(times) else 0) - (1 if late else 0)
    days = table.index.normalize() + shift * _DAY
    if days.has_duplicates:
        table, days = table.groupby(days).last(), days.unique()
    if len(days) and days[-1] == today():
        dropped.append(f"today, {days[-1]:%Y-%m-%d}, which is unfinished")
        table, days = table.iloc[:-1], days[:-1]
    return table.set_axis(days.rename("date")), dropped, shift or moved


def today() -> pd.Timestamp:
    """In UTC. Its rows are left out, so what a file says depends on the day on which it is read."""
    return pd.Timestamp.now("UTC").tz_localize(None).normalize()


def _without_repeats(table: pd.DataFrame, label: str) -> pd.DataFrame:
    stamps = table.groupby(level=0)
    if (clashes := (stamps.max() > stamps.min()).any(axis=1)).any():
        raise InputError(
            f"{label} has different values for {clashes.idxmax():%Y-%m-%d}. Keep one row a day; "
            "if the rows are of several series, name each in a column headed Symbol."
        )
    return stamps.last()


def _rolled_up(table: pd.DataFrame, rolled: Mapping[str, str]) -> pd.DataFrame:
    days = table.groupby(table.index.normalize())
    by_column = {column: rolled.get(column, "last") for column in table}
    return days.agg(by_column).where(days.count() > 0)


def _stops_early(times: pd.Series) -> bool:
    """Whether the last day's rows end before a usual day's. `times` are each row's, by its day."""
    ends = times.groupby(level=0).max()
    return len(ends) > 1 and ends.iloc[-1] < ends.iloc[:-1].median()


def _ends_on_a_live_price(times: pd.Series, late: bool) -> bool:
    """A download made during the day ends with the price of that moment, at an odd time."""
    if len(times) <= 2:
        return False
    only_the_last_is_odd = times.iloc[:-1].nunique() == 1 and times.iloc[-1] != times.iloc[0]
    return only_the_last_is_odd and (late or times.index[-1] == times.index[-2])


def _is_stamped_the_evening_before(times: pd.Series) -> bool:
    """An eastern market's midnight, written in UTC, falls on the evening before."""
    if times.empty or times.min() < 11 * _HOUR or times.max() < 12 * _HOUR:
        return False
    if len(times) <= (3 if times.min() >= _AFTER_GULF_CLOSES else _DAYS_THAT_SHOW_A_WEEK):
        return False
    weekdays = times.index.day_of_week
    is_off = np.isin(weekdays, (_FRIDAY, _SATURDAY))
    return 0.1 < (weekdays == _SUNDAY).mean() < 0.5 and is_off.mean() < _ODD_SESSIONS


def _across_midnight(times: pd.Series) -> int:
    """The day to add to the stamps that summer time has put on the wrong side of midnight UTC.

    London's midnight is 23:00 in summer, and belongs to the next day. New York's seven in the
    evening is 00:00 in winter, and belongs to the day before. The weekends tell them apart.
    """
    is_late, is_early = times >= _AFTER_GULF_CLOSES, times < _HOUR
    if not (is_late.any() and is_early.any() and (is_late | is_early).all()):
        return 0
    if (times % _HOUR).nunique() > 1 or times.index[-1] == times.index[-2]:
        return 0
    late, early = (times.index[rows].day_of_week for rows in (is_late, is_early))
    if times[is_late].min() < 23 * _HOUR:  # The same, shown on a clock in the Americas.
        return int(_is_stamped_the_evening_before(times[is_late]) and early.max() <= _FRIDAY)
    weekends_if_forward = late.isin((_FRIDAY, _SATURDAY)).sum() + (early > _FRIDAY).sum()
    weekends_if_back = (late > _FRIDAY).sum() + early.isin((_SUNDAY, 0)).sum()
    has_no_weekends = weekends_if_back <= _ODD_SESSIONS * len(times)
    return -1 if has_no_weekends and weekends_if_back < weekends_if_forward else 1
