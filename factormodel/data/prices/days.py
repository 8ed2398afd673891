"""From stamped rows to one row for each finished day."""

from collections.abc import Mapping

import pandas as pd

from factormodel.support.errors import InputError

_DAY = pd.Timedelta(days=1)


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
        stamps = table.groupby(level=0)
        if (clashes := (stamps.max() > stamps.min()).any(axis=1)).any():
            raise InputError(
                f"{label} has different values for {clashes.idxmax():%Y-%m-%d}. Keep one row a day."
            )
        dropped.append(f"{table.index.duplicated().sum()} repeated rows")
        table = stamps.last()
    days = table.index.normalize()
    times = pd.Series(table.index - days, days)
    if len(days) > 1.5 * days.nunique():
        groups, ends = table.groupby(days), times.groupby(level=0).max()
        table = groups.agg({column: rolled.get(column, "last") for column in table}).where(
            groups.count() > 0
        )
        unfinished, late = len(ends) > 1 and ends.iloc[-1] < ends.iloc[:-1].median(), False
    else:
        # A download made during the day ends with the price of that moment.
        unfinished = (
            len(times) > 2 and times.iloc[:-1].nunique() == 1 and times.iloc[-1] != times.iloc[0]
        )
        unfinished = unfinished and (late or days[-1] == days[-2])
    if unfinished:
        dropped.append(f"the unfinished day {table.index[-1]:%Y-%m-%d}")
        table = table.iloc[:-1]
    if shift is None:
        # An eastern market's midnight, written in UTC, is the evening before: Sunday to Thursday.
        eastern = (
            len(days) > 20 and times.min() >= _DAY / 2 and set(days.day_of_week) == {6, 0, 1, 2, 3}
        )
        shift = (1 if eastern else 0) - (1 if late else 0)
    days = table.index.normalize() + shift * _DAY
    if days.has_duplicates:
        table, days = table.groupby(days).last(), days.unique()
    today = pd.Timestamp.now("UTC").tz_localize(None).normalize()
    if len(days) and days[-1] == today:
        dropped.append(f"today, {today:%Y-%m-%d}, which is unfinished")
        table, days = table.iloc[:-1], days[:-1]
    return table.set_axis(days.rename("date")), dropped
