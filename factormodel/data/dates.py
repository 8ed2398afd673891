"""Dates in their usual spellings. A stamp keeps its own market's date: offsets are not applied."""

import calendar
import re
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from factormodel.data.grid import Grid
from factormodel.data.months import ENGLISH_MONTHS, MONTH_NUMBERS
from factormodel.support.errors import InputError

_CLOCK = (
    r"(?:(?:T|,?\s+)(?P<hour>\d{1,2}):(?P<minute>\d{2})(?::\d{2}(?:[.,]\d+)?)?"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|[A-Z]{3,4}|(?P<offset>[-+]\d{2})(?::?\d{2})?)?)?"
)
_WEEKDAY = r"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,?\s+)?"
_MONTH = r"(?P<month>[a-z\u00c0-\u04ff]{3,12})"
_SPELLINGS = [
    re.compile(_WEEKDAY + spelling + _CLOCK, re.IGNORECASE | re.ASCII)
    for spelling in (
        r"(?P<year>\d{4})[-/.](?P<month>\d{1,2}|[a-z]{3})[-/.](?P<day>\d{1,2})",
        r"(?P<year>1[89]\d\d|2[01]\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
        r"(?P<one>\d{1,2})(?:[-/]|\. ?)(?P<two>\d{1,2})(?:[-/]|\. ?)(?P<year>\d{4}|\d{2})",
        r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.| de(?= ))?[- /]?" + _MONTH + r"\.?,?(?: de)?[- /]?"
        r"(?P<year>\d{4}|\d{2})",
        _MONTH + r"\.?[- /](?P<day>\d{1,2})(?:st|nd|rd|th)?,?[- /](?P<year>\d{4}|\d{2})",
        r"(?P<year>\d{4})[年년.] ?(?P<month>\d{1,2})[月월.] ?(?P<day>\d{1,2})[日일.]?",
    )
]
_YEAR_MONTH = re.compile(r"(1[89]\d\d|2[01]\d\d)[-/M]?(0[1-9]|1[0-2])", re.ASCII)
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?", re.ASCII)
_EPOCH = re.compile(r"(1\d{9}|2[0-4]\d{8})(?:\d{3}){0,3}(?:\.0*)?", re.ASCII)
_ISO_DAY = re.compile(r"(?:1[89]|2[01])\d\d-\d\d-\d\d", re.ASCII)


@lru_cache(maxsize=2**16)
def parse_stamp(cell: str, day_first: bool = False) -> datetime | None:
    """The cell's date and clock time as written, or None. A bare month is its last day."""
    try:
        for spelling in _SPELLINGS:
            if match := spelling.fullmatch(cell):
                return _from_parts(match.groupdict(), day_first)
    except (ValueError, KeyError, OverflowError):
        return None
    if match := _YEAR_MONTH.fullmatch(cell):
        year, month = int(match[1]), int(match[2])
        return datetime(year, month, calendar.monthrange(year, month)[1])
    if _SERIAL.fullmatch(cell):
        minutes = round(float(cell.replace(",", ".")) * 1440, 1)
        return datetime(1899, 12, 30) + timedelta(minutes=int(minutes))
    if match := _EPOCH.fullmatch(cell):
        return datetime(1970, 1, 1) + timedelta(seconds=int(match[1]))
    return None


def _from_parts(parts: dict[str, Any], day_first: bool) -> datetime | None:
    if "one" in parts:
        first, second = parts["one"], parts["two"]
        parts["day"], parts["month"] = (first, second) if day_first else (second, first)
    month = parts["month"]
    month = int(month) if month.isdigit() else MONTH_NUMBERS[month.lower()]
    year = int(parts["year"])
    if year < 100:
        year += 2000 if year < 50 else 1900
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"].upper() == "PM" else 0)
    stamp = datetime(year, month, int(parts["day"]), hour, int(parts["minute"] or 0))
    if parts["offset"] and not stamp.minute and (hour - int(parts["offset"])) % 24 == 0:
        stamp -= timedelta(hours=int(parts["offset"]))  # A UTC day, written in another zone.
    return stamp if 1800 <= year < 2200 else None


@lru_cache(maxsize=2**16)
def is_stamp(cell: str) -> bool:
    return bool(_ISO_DAY.fullmatch(cell) or parse_stamp(cell) or parse_stamp(cell, True))


def has_foreign_months(cells: list[str]) -> bool:
    """Whether dates name their months in another language than English."""
    words = set(re.findall(r"[^\W\d_]{3,}", " ".join(cells).lower()))
    return any(word in MONTH_NUMBERS and word not in ENGLISH_MONTHS for word in words)


def parse_stamps(grid: Grid, rows: list[int], cells: list[str]) -> pd.DatetimeIndex:
    """A column of dates, all read in the same order of day and month."""
    if all(map(_ISO_DAY.fullmatch, cells)):
        try:
            return pd.DatetimeIndex(np.array(cells, dtype="datetime64[ns]"))
        except ValueError:
            pass
    day_first = _day_first(grid, cells)
    known = {cell: parse_stamp(cell, day_first) for cell in set(cells)}
    for row, cell in zip(rows, cells, strict=True):
        if known[cell] is None:
            raise grid.error(row, f"{cell[:40]!r} is not a date. Write it like 2023-12-29.")
    return pd.DatetimeIndex([known[cell] for cell in cells]).as_unit("ns")


def _day_first(grid: Grid, cells: list[str]) -> bool:
    if grid.options.day_first is not None:
        return grid.options.day_first
    doubtful = None
    for cell in cells:
        if match := _SPELLINGS[2].fullmatch(cell):
            one, two = int(match["one"]), int(match["two"])
            if max(one, two) > 12:
                return one > 12
            doubtful = cell if one != two else doubtful
    if doubtful:
        raise InputError(
            f"{grid.label}: in {doubtful!r} either the day or the month may come first. To "
            f"decide, {grid.setting('day_first = true or false')}."
        )
    return False


DateLike = str | date | np.datetime64


def to_day(value: DateLike, what: str = "The date") -> pd.Timestamp:
    """A date that a caller gives. Text in which day and month could be swapped is refused."""
    stamp: Any = value
    if isinstance(value, str):
        readings = {parse_stamp(value.strip(), first) for first in (False, True)} - {None}
        stamp = readings.pop() if len(readings) == 1 else None
    if not isinstance(stamp, date | np.datetime64) or pd.isna(stamp):
        raise InputError(f"{what} {value!r} is not a clear date. Write it like 2023-12-29.")
    day = pd.Timestamp(stamp).tz_localize(None).normalize()
    if not 1800 <= day.year < 2200:
        raise InputError(f"{what} {day.date()} is not a plausible date. Check the year.")
    return day.as_unit("ns")
