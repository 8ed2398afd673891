"""The date that a holdings file gives itself in a title, such as `Holdings as of 11/30/2023`."""

import re
from collections.abc import Iterable
from datetime import date

from factormodel.data.dates import parse_stamp
from factormodel.data.grid import Grid

_STATED = re.compile(
    r"(?i)\b(?:as[ -]?(?:of|at)|(?:holdings|positions) (?:at|on|of))(?: date)?\W+(.+)"
)


def dates_in_titles(grid: Grid, rows: Iterable[int]) -> tuple[date, ...]:
    """Two where either the day or the month may come first, and none if no title has a date."""
    for row in rows:
        if match := _STATED.search(" ".join(filter(None, grid.rows[row]))):
            stamps = (parse_stamp(match[1].strip(" .)"), day_first) for day_first in (False, True))
            if days := tuple(dict.fromkeys(stamp.date() for stamp in stamps if stamp)):
                return days
    return ()
