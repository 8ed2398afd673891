"""Splits a table with holdings of several dates into one table for each."""

import re
from collections import defaultdict
from dataclasses import replace

import pandas as pd

from factormodel.config.settings import Settings
from factormodel.data.dates import is_stamp, parse_stamp, parse_stamps
from factormodel.data.grid import Grid
from factormodel.data.holdings.headings import Role, meaning_of
from factormodel.data.holdings.portfolios import is_of_a_snapshot
from factormodel.data.holdings.tables import Table, find_tables
from factormodel.support.errors import InputError

_IN_A_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)")


def grids_by_date(grid: Grid, settings: Settings) -> dict[pd.Timestamp, Grid]:
    """Each has the headings and that date's rows, so it is read as a file of its own would be.

    A row without a date, such as a total, belongs to the date above it. A file without a column of
    dates may have its one date in its name.
    """
    tables = [table for table in find_tables(grid, settings.holdings) if table.has_positions]
    places = [_date_column(table) for table in tables]
    if all(place is None for place in places):
        return {_date_in_name(grid): grid}
    cells = {
        row: "" if place is None else grid.column(place, [row])[0]
        for table, place in zip(tables, places, strict=True)
        for row in table.body
    }
    dates = _dates(grid, cells)
    rows: dict[pd.Timestamp, set[int]] = defaultdict(set)
    for table in tables:
        for row in table.body:
            rows[dates[row]].update([*table.titles, *table.header, row])
    if len(rows) == 1:
        return dict.fromkeys(rows, grid)
    return {day: _part(grid, sorted(chosen), day) for day, chosen in rows.items()}


def _date_column(table: Table) -> int | None:
    """A column that names the snapshot comes before a bare Date, which may be that of a price."""
    headings = list(enumerate(table.headings))
    found = [at for at, heading in headings if is_of_a_snapshot(heading)]
    plain = [at for at, heading in headings if Role.DATE in meaning_of(heading).ranks]
    found += sorted(plain, key=lambda at: table.headings[at].strip().lower() == "date")
    return found[0] if found else None


def _dates(grid: Grid, cells: dict[int, str]) -> dict[int, pd.Timestamp]:
    """By row. A cell with digits must be a date, unless it heads a total."""
    rows = [
        row
        for row, cell in cells.items()
        if is_stamp(cell) or (re.search(r"\d", cell) and not re.search(r"(?i)total", cell))
    ]
    if not rows:
        raise InputError(f"{grid.label}: the column of dates is empty. Give each line its date.")
    days = parse_stamps(grid, rows, [cells[row] for row in rows]).normalize()
    return dict(zip(cells, pd.Series(days, rows).reindex(cells).ffill().bfill(), strict=True))


def _date_in_name(grid: Grid) -> pd.Timestamp:
    match = _IN_A_NAME.search(grid.file_name)
    if not match or not (day := parse_stamp("-".join(match.groups()))):
        raise InputError(
            f"{grid.label} does not say of which date its holdings are. Add a column Date, or put "
            "the date in the file's name, like holdings-2023-12-29.csv."
        )
    return pd.Timestamp(day).as_unit("ns")


def _part(grid: Grid, rows: list[int], day: pd.Timestamp) -> Grid:
    return replace(
        grid,
        label=f"{grid.label} on {day:%Y-%m-%d}",
        rows=[grid.rows[row] for row in rows],
        lines=[grid.lines[row] for row in rows],
    )
