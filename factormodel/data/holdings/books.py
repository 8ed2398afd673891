"""The holdings tables in a file, a folder or a DataFrame, and the names of their books."""

import re
from pathlib import Path

import pandas as pd

from factormodel.config.settings import Settings
from factormodel.data.dates import is_stamp
from factormodel.data.grid import (
    Grid,
    data_files,
    frame_grid,
    grids_of,
    heading_key,
    one_grid,
    read_grids,
)
from factormodel.data.holdings.headings import Role, meaning_of
from factormodel.data.holdings.tables import Table, find_tables
from factormodel.support.errors import InputError

DEFAULT_NAME = "Portfolio"

_ENDINGS = re.compile(
    r"(?i)(\.(csv|tsv|txt|tab|dat|xls[xmb]?|ods|xml|html?|parquet|gz|zip|(19|20)\d\d[\d._-]*))+$"
)
"""Extensions, and a date after a dot, which would give the book a new name every month."""


def book_grids(source: pd.DataFrame | Path, settings: Settings) -> list[tuple[str, Grid]]:
    """Each with the name that its book has if it is the only one there."""
    if isinstance(source, pd.DataFrame):
        return [(DEFAULT_NAME, frame_grid(source, "holdings", "id", settings.data))]
    return [(_name_of(path), _grid_of(path, settings)) for path in data_files(source)]


def sent_grid(content: bytes, file_name: str, settings: Settings) -> tuple[str, Grid]:
    """The same for a file's content. Its name is only a label: nothing is opened."""
    label = Path(file_name)
    grids = grids_of(content, file_name, file_name, settings.data)
    return _name_of(label), _holdings_among(grids, label, settings)


def looks_like_holdings(path: Path, settings: Settings) -> bool:
    """A long table of prices has names and values too, but on many dates."""
    try:
        grid = _grid_of(data_files(path)[0], settings)
    except InputError:
        return False
    table = _first_table(grid, settings)
    if table is None:
        return False
    columns = [grid.column(at, table.body[:2000]) for at in range(len(table.headings))]
    dated = [
        {cell for cell in cells if is_stamp(cell)}
        for heading, cells in zip(table.headings, columns, strict=True)
        if Role.DATE in meaning_of(heading).ranks or heading_key(heading) in ("time", "timestamp")
    ]
    is_sure = Role.WEIGHT in table.roles or "marketvalue" in map(heading_key, table.headings)
    return is_sure or all(len(days) < 2 for days in dated)


def _name_of(path: Path) -> str:
    return _ENDINGS.sub("", path.name) or path.name


def _grid_of(path: Path, settings: Settings) -> Grid:
    return _holdings_among(read_grids(path, settings.data), path, settings)


def _holdings_among(grids: list[Grid], path: Path, settings: Settings) -> Grid:
    """Of a workbook's sheets, the only one with holdings; or that named for them, or by the settings."""
    if not grids[0].options.sheet:
        held = grids if len(grids) == 1 else [g for g in grids if _first_table(g, settings)]
        if len(held) == 1:
            return held[0]
    return one_grid(grids, path, "holdings")


def _first_table(grid: Grid, settings: Settings) -> Table | None:
    return next((each for each in find_tables(grid, settings.holdings) if each.has_positions), None)
