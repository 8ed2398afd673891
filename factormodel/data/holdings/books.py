"""Splits a file, a folder or a DataFrame of holdings into a grid for each book."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from factormodel.config.data import Data
from factormodel.data.grid import Grid, data_files, frame_grid, heading_key, read_grid
from factormodel.data.holdings.headings import find_holdings_header

DEFAULT_NAME = "Portfolio"


def book_grids(source: pd.DataFrame | Path, data: Data) -> list[tuple[str, Grid]]:
    """A book is named by its Portfolio column if the table has several, and else by its file."""
    if isinstance(source, pd.DataFrame):
        grids = [(DEFAULT_NAME, frame_grid(source, "holdings", "id", data))]
    else:
        grids = [
            (path.name.split(".")[0], read_grid(path, data, "holdings"))
            for path in data_files(source)
        ]
    return [book for name, grid in grids for book in (_by_portfolio(grid) or {name: grid}).items()]


def _by_portfolio(grid: Grid) -> dict[str, Grid]:
    """Empty unless a Portfolio column names two or more."""
    header, _ = find_holdings_header(grid)
    keys = [heading_key(heading) for heading in grid.rows[header]]
    column = next((keys.index(key) for key in ("portfolio", "portfolioname") if key in keys), None)
    below = list(range(header + 1, len(grid.rows)))
    names = [] if column is None else grid.column(column, below)
    if len(set(names) - {""}) < 2:
        return {}
    rows_by_name: dict[str, list[int]] = {}
    for row, name in zip(below, names, strict=True):
        is_prose = sum(map(bool, grid.rows[row])) <= 1
        is_total = re.match(r"(?i)(grand )?total", name or grid.rows[row][0])
        if is_prose or is_total:
            continue
        if not name:
            raise grid.error(row, "the portfolio has no name. Name it, or remove the line.")
        rows_by_name.setdefault(name, [header]).append(row)
    return {name: _only(grid, rows) for name, rows in rows_by_name.items()}


def _only(grid: Grid, rows: list[int]) -> Grid:
    return replace(
        grid, rows=[grid.rows[row] for row in rows], lines=[grid.lines[row] for row in rows]
    )
