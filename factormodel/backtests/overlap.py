"""How the periods of a series of forecasts share their days."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Overlap:
    """Periods of `length` days, whose `ends` are numbered in the same days, in rising order."""

    ends: tuple[int, ...]
    length: int

    @classmethod
    def of(cls, rows: pd.DataFrame, horizon: int) -> Self | None:
        """From rows in order of `date`, or None if no two share a day.

        A period starts at its `origin` or, without that column, `horizon` days before its date.
        """
        if "origin" in rows:
            if (rows["origin"].to_numpy()[1:] >= rows["date"].to_numpy()[:-1]).all():
                return None
            horizon = typical_length(rows)
        if horizon == 1 or len(rows) < 2:
            return None
        dates = _days(rows["date"])
        gaps = np.busday_count(dates[:-1], dates[1:], _week_of(rows))
        if gaps.min() >= horizon:
            return None
        # Periods that share no day are independent however far apart they lie.
        return cls((0, *np.minimum(gaps, horizon).cumsum().tolist()), horizon)

    @cached_property
    def depth(self) -> int:
        """The most periods that hold one day. Rows this far apart never overlap."""
        ends = np.array(self.ends)
        return int((ends.searchsorted(ends + self.length) - np.arange(len(ends))).max())

    @property
    def subseries(self) -> list[slice]:
        """The rows, dealt into series within which nothing overlaps."""
        return [slice(first, None, self.depth) for first in range(self.depth)]

    def episodes(self, hits: np.ndarray) -> np.ndarray:
        """For each breach, its episode's number from 0. Breaches that overlap are one episode."""
        ends = np.array(self.ends)[hits]
        return np.cumsum(np.diff(ends, prepend=ends[:1]) >= self.length)


def typical_length(rows: pd.DataFrame) -> int:
    """The median number of days from `origin` to `date`, and at least one."""
    lengths = np.busday_count(_days(rows["origin"]), _days(rows["date"]), _week_of(rows))
    return max(int(np.ceil(np.median(lengths))), 1)


def _week_of(rows: pd.DataFrame) -> str:
    """The days that count: weekdays, unless some period ends on a weekend."""
    return "1111111" if (rows["date"].dt.day_of_week >= 5).any() else "1111100"


def _days(dates: pd.Series) -> np.ndarray:
    return dates.to_numpy().astype("datetime64[D]")
