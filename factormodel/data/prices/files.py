"""The series in one file, which may be a workbook of several sheets or an archive."""

import hashlib
from dataclasses import replace
from pathlib import Path

from factormodel.config.data import Data
from factormodel.data.dates import is_stamp
from factormodel.data.grid import Grid, grids_of
from factormodel.data.prices import days
from factormodel.data.prices.columns import is_rate
from factormodel.data.prices.dated import NoSeriesError
from factormodel.data.prices.series import Panel, Role
from factormodel.data.prices.tables import read_panels
from factormodel.support.cache import remembered
from factormodel.support.errors import InputError, listing
from factormodel.support.text import read_bytes


def read_file(path: Path, role: Role | None, data: Data) -> list[Panel]:
    """A workbook's sheets without series are passed over and listed, unless it has no others."""
    content = read_bytes(path)
    key = (hashlib.sha256(content).hexdigest(), str(path), role, data, days.today())
    return remembered("prices", key, lambda: _panels(content, path, role, data), [Panel])


def _panels(content: bytes, path: Path, role: Role | None, data: Data) -> list[Panel]:
    grids = grids_of(content, str(path), path.name, data)
    sheets = [grid.sheet for grid in grids]
    if wanted := grids[0].options.sheet:
        grids = [grid for grid in grids if grid.sheet.lower() == wanted.lower()]
        if not grids:
            raise InputError(
                f"{path} has no sheet {wanted}, but {listing(filter(None, sheets)) or 'one table'}. "
                "Correct sheet under [data.files]."
            )
    panels, used, refusals = list[Panel](), set(), []
    for grid in list(filter(_may_be_dated, grids)) or grids:
        try:
            found = read_panels(grid, role)
        except NoSeriesError as error:
            if not grid.sheet:
                raise
            refusals.append(error)
            continue
        if not (len(grids) > 1 and is_rate(grid.sheet, found[0].role)):
            panels += found
            used.add(grid.sheet)
    if not panels:
        raise (
            refusals[0] if refusals else InputError(f"{path} has only a risk-free rate. Remove it.")
        )
    skipped = [f"the sheet {sheet}" for sheet in sheets if sheet and sheet not in used]
    return [replace(panel, dropped=(*panel.dropped, *skipped)) for panel in panels]


def _may_be_dated(grid: Grid) -> bool:
    return not grid.sheet or sum(any(map(is_stamp, row[:12])) for row in grid.rows[:200]) > 2
