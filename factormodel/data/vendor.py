"""A vendor's risk model: factor covariance, exposures and specific risks, in wide or long tables."""

import os
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from factormodel.config.data import Data, Host
from factormodel.config.layering import override
from factormodel.config.loading import SettingsLike, load_settings
from factormodel.data.grid import Grid, frame_grid, heading_key, read_grid
from factormodel.data.numbers import decimal_mark, is_number, parse_column
from factormodel.mappings.host import HostModel
from factormodel.support.errors import InputError, listing

VendorTable: TypeAlias = pd.DataFrame | pd.Series | str | os.PathLike[str]

_PERIODS = {"daily": 252, "weekly": 52, "monthly": 12, "annual": 1}


def load_host_model(
    covariance: VendorTable,
    exposures: VendorTable | None = None,
    specific_risk: VendorTable | None = None,
    *,
    units: str,
    frequency: str,
    specific: str = "volatility",
    settings: SettingsLike = None,
) -> HostModel:
    """Read a vendor's factor `covariance`, `exposures` and `specific_risk`, for `load_market(host=...)`.

    `units` is "fraction" or "percent" (a covariance in percent squared), and `frequency` is "daily",
    "weekly", "monthly" or "annual"; both apply to the covariance and to the specific risk, which
    `specific` says is a "volatility" or a "variance". Exposures are betas.
    """
    chosen = override(
        load_settings(settings), "host", units=units, frequency=frequency, specific=specific
    )
    return read_host(covariance, exposures, specific_risk, chosen.host, chosen.data)


def read_host(
    covariance: VendorTable,
    exposures: VendorTable | None,
    specific_risk: VendorTable | None,
    host: Host,
    data: Data,
) -> HostModel:
    if host.units is None or host.frequency is None:
        raise InputError(
            "A vendor's tables do not say their units. Set units and frequency under [host]."
        )
    if (exposures is None) != (specific_risk is None):
        raise InputError(
            "A vendor's exposures and specific risks go together. Give both, or neither."
        )
    sources = {"covariance": covariance, "exposures": exposures, "specific risk": specific_risk}
    grids = {
        name: _grid(source, name, data) for name, source in sources.items() if source is not None
    }

    def to_annual(signed: bool, power: int) -> float:
        return _PERIODS[host.frequency or ""] / (
            100.0**power if host.units == "percent" and not signed else 1
        )

    table, signed = _matrix(grids["covariance"])
    matrix = _checked_covariance(table * to_annual(signed, 2), grids["covariance"].label)
    betas, risks = pd.DataFrame(columns=matrix.columns, dtype=float), pd.Series(dtype=float)
    if "exposures" in grids:
        betas = _checked_exposures(_matrix(grids["exposures"])[0], matrix, grids["exposures"].label)
        table, signed = _matrix(grids["specific risk"], long=False)
        risks = _checked_risks(table, betas, grids["specific risk"].label)
        risks = np.sqrt(to_annual(signed, 2) * (risks if host.specific == "variance" else risks**2))
    # A factor without variance, such as the home currency, carries no risk.
    moving = matrix.index[np.diag(matrix) > 0]
    inputs = {grid.label: grid.digest for grid in grids.values()}
    return HostModel(matrix.loc[moving, moving], betas[moving], risks, inputs)


def _grid(source: VendorTable, name: str, data: Data) -> Grid:
    if isinstance(source, pd.DataFrame | pd.Series):
        return frame_grid(pd.DataFrame(source).rename(columns={0: name}), name, "name", data)
    return read_grid(Path(source), data, sheet=name)


def _matrix(grid: Grid, long: bool = True) -> tuple[pd.DataFrame, bool]:
    """Names down the first column and numbers across; or rows of two names and a number."""

    def has_numbers(row: list[str]) -> bool:
        return any(map(is_number, row[1:]))

    first = next((at for at, row in enumerate(grid.rows) if at and has_numbers(row)), None)
    if first is None:
        raise InputError(
            f"{grid.label} has no table. It needs headings, then a name and numbers on each row."
        )
    last = next(at for at in reversed(range(len(grid.rows))) if has_numbers(grid.rows[at]))
    headings, rows = grid.rows[first - 1], list(range(first, last + 1))
    for row in rows:
        if any(grid.rows[row][len(headings) :]) or not grid.rows[row][0]:
            raise grid.error(
                row, "it has no name, or more cells than there are headings. Correct it."
            )
    positions = [
        at
        for at, text in enumerate(headings)
        if at and text and heading_key(text) not in ("name", "description")
    ]
    names: list = grid.column(0, rows)
    is_long = (
        long
        and len(positions) == 2
        and not has_numbers(["", *grid.column(positions[0], rows[:50])])
    )
    if is_long:
        names = list(zip(names, grid.column(positions.pop(0), rows), strict=True))
    cells = [grid.column(position, rows) for position in positions]
    decimal = decimal_mark(grid, cells)
    parsed = [
        parse_column(grid, rows, column, headings[at], decimal)
        for at, column in zip(positions, cells, strict=True)
    ]
    table = pd.DataFrame(
        np.array([column.values for column in parsed]).T,
        pd.Index(names),
        [headings[at] for at in positions],
    )
    for labels in (table.index, table.columns):
        if labels.has_duplicates:
            raise InputError(
                f"{grid.label} has {listing(map(str, labels[labels.duplicated()]))} twice. Keep one."
            )
    signed = any(column.percent.any() for column in parsed)
    return (table.iloc[:, 0].unstack(sort=False) if is_long else table), signed


def _checked_covariance(table: pd.DataFrame, label: str) -> pd.DataFrame:
    if odd := sorted(set(table.index) ^ set(table.columns)):
        raise InputError(
            f"{label}: {listing(odd)} is not both a row and a column. A covariance needs both."
        )
    table = table[table.index]
    table = table.fillna(table.T).rename_axis(index=None, columns=None)
    values, names = table.to_numpy(), table.index
    size = np.sqrt(np.abs(np.outer(np.diag(values), np.diag(values)))) + 1e-300
    faults = {
        "have no covariance": np.isnan(values),
        "are not symmetric": np.abs(values - values.T) > 1e-4 * size,
    }
    for fault, wrong in faults.items():
        if wrong.any():
            pairs = (f"{names[i]} and {names[j]}" for i, j in np.argwhere(np.triu(wrong)))
            raise InputError(f"{label}: {listing(pairs, 4)} {fault}. Export the matrix again.")
    eigenvalues, vectors = np.linalg.eigh(np.clip((values + values.T) / (2 * size), -1e6, 1e6))
    if eigenvalues[0] < -1e-6:
        weights = np.abs(vectors[:, 0])
        raise InputError(
            f"{label} is not positive semidefinite: a mix of mostly "
            f"{listing(names[weights > 0.5 * weights.max()])} "
            "has a negative variance. Export it again, with more digits."
        )
    return (table + table.T) / 2


def _checked_exposures(table: pd.DataFrame, covariance: pd.DataFrame, label: str) -> pd.DataFrame:
    extra, absent = (
        table.columns.difference(covariance.columns),
        covariance.columns.difference(table.columns),
    )
    if len(extra) or len(absent):
        sides = [
            f"{listing(names)} only in the {side}"
            for side, names in (("exposures", extra), ("covariance", absent))
            if len(names)
        ]
        raise InputError(
            f"{label}: the factors do not match: {'; '.join(sides)}. Use the tables of one model."
        )
    # Vendors leave an industry or a country blank for the assets that are not in it.
    return table[covariance.columns].fillna(0.0).rename_axis(index=None, columns=None)


def _checked_risks(table: pd.DataFrame, exposures: pd.DataFrame, label: str) -> pd.Series:
    if table.shape[1] != 1:
        raise InputError(
            f"{label} has {table.shape[1]} columns of numbers. Keep only the specific risk."
        )
    risks = table.iloc[:, 0].reindex(exposures.index)
    if len(wrong := risks.index[~(risks >= 0)]):
        raise InputError(
            f"{label}: the specific risk of {listing(wrong)} is missing or negative. Give it."
        )
    return risks
