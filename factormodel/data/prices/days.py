"""From stamped rows to one row for each finished day."""

from collections.abc import Mapping

import pandas as pd

from factormodel.support.errors import InputError

_DAY = pd.Timedelta(days=1)
_INTRADAY_ROWS = 1.5
"""With more rows a day than this, a file is of hours or minutes."""
_SUNDAY_TO_THURSDAY = {6, 0, 1, 2, 3}
_DAYS_THAT_SHOW_A_WEEK = 20


def by_day(
    table: pd.DataFrame,
    label: str,
    rolled: Mapping[str, str],
    shift: int | None = None,
    late: bool = False,
) -> tuple[pd.DataFrame, list[str]]:
    """Rows on ascending days, and what was dropped. A repeated row is harmless; a contradiction is not.

    Intraday rows are `rolled` up by column, by default to their last value. `late` stamps are the
    midnight after their day, and `shift` overrides any such correction.
    """
    table, dropped = table.sort_index(kind="stable"), []
    if table.index.has_duplicates:
        dropped.append(f"{table.index.duplicated().sum()} repeated rows")
        table = _without_repeats(table, label)
    days = table.index.normalize()
    times = pd.Series(table.index - days, days)
    if len(days) > _INTRADAY_ROWS * days.nunique():
        table, late = _rolled_up(table, rolled), False
        unfinished = _stops_early(times)
    else:
        unfinished = _ends_on_a_live_price(times, late)
    if unfinished:
        dropped.append(f"the unfinished day {table.index[-1]:%Y-%m-%d}")
        table = table.iloc[:-1]
    if shift is None:
        shift = (1 if _is_stamped_the_evening_before(times) else 0) - (1 if late else 0)
    days = table.index.normalize() + shift * _DAY
    if days.has_duplicates:
        table, days = table.groupby(days).last(), days.unique()
    today = pd.Timestamp.now("UTC").tz_localize(None).normalize()
    if len(days) and days[-1] == today:
        dropped.append(f"today, {today:%Y-%m-%d}, which is unfinished")
        table, days = table.iloc[:-1], days[:-1]
    return table.set_axis(days.rename("date")), dropped


def _without_repeats(table: pd.DataFrame, label: str) -> pd.DataFrame:
    stamps = table.groupby(level=0)
    if (clashes := (stamps.max() > stamps.min()).any(axis=1)).any():
        raise InputError(
            f"{label} has different values for {clashes.idxmax():%Y-%m-%d}. Keep one row a day."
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
    if len(times) <= _DAYS_THAT_SHOW_A_WEEK:
        return False
    return times.min() >= _DAY / 2 and set(times.index.day_of_week) == _SUNDAY_TO_THURSDAY
