"""One book in a holdings file, as a table with a row for each position."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from factormodel.data.grid import Grid
from factormodel.data.holdings.amounts import net_asset_value, read_column, read_weights
from factormodel.data.holdings.headings import find_holdings_header
from factormodel.data.holdings.rows import (
    body_rows,
    refuse_mixtures,
    with_cash_named,
    with_sides,
    without_totals,
)
from factormodel.data.numbers import decimal_mark, parse_number
from factormodel.numerics.weighting import Array
from factormodel.support.errors import InputError

_FULLY_INVESTED = 0.0005
"""Weights that sum to within this of one need no remark."""


@dataclass(frozen=True, eq=False)
class HoldingsTable:
    """Names are as written. `values` and `exposures` are fractions of the net asset value.

    An amount that the file does not give is NaN: a file of quantities has no values.
    """

    assets: list[str]
    quantities: Array
    values: Array
    exposures: Array
    labels: dict[str, list[str]]
    nav: float | None
    notes: list[str]


def read_table(grid: Grid, nav: float | None) -> HoldingsTable:
    """Sizes come from market values if the file has them, else from weights, else from quantities."""
    header, columns = find_holdings_header(grid)
    sized_by = next(field for field in ("value", "weight", "quantity") if field in columns)
    rows, amounts, notes = _position_rows(grid, header, columns, sized_by)
    cells = grid.column(columns[sized_by], rows)
    in_money = sized_by == "value" and not any("%" in cell for cell in cells)
    refuse_mixtures(grid, header, rows, cells if in_money else [])
    amounts = with_sides(grid, header, rows, amounts)
    nav = nav or grid.options.nav

    if sized_by == "quantity":
        quantities = amounts
        values = exposures = np.full(len(rows), np.nan)
    else:
        if in_money:
            nav = nav or net_asset_value(grid, rows, amounts, _weights(grid, header, rows, columns))
            values, exposures = (
                amounts / nav,
                _exposures(grid, header, rows, columns, amounts) / nav,
            )
        else:
            values = exposures = read_weights(grid, header, rows, columns[sized_by])
        quantities = _quantities_beside(grid, rows, columns, exposures)
        if abs(exposures.sum() - 1) > _FULLY_INVESTED:
            basis = f" of a net asset value of {nav:,.0f}" if in_money else ""
            notes.append(
                f"{grid.label}: the weights sum to {exposures.sum():.2%}{basis}; none was rescaled."
            )

    assets = with_cash_named(grid, header, rows, grid.column(columns["asset"], rows), notes)
    labels = _labels(grid, header, rows, columns)
    return HoldingsTable(assets, quantities, values, exposures, labels, nav, notes)


def _position_rows(
    grid: Grid, header: int, columns: dict[str, int], sized_by: str
) -> tuple[list[int], Array, list[str]]:
    """The rows that are neither footnotes nor totals, their amounts, and notes on doubtful ones."""
    rows, notes = body_rows(grid, header, columns[sized_by])
    amounts = read_column(grid, header, rows, columns[sized_by]).values
    is_position = without_totals(grid, rows, grid.column(columns["asset"], rows), amounts)
    rows, amounts = np.array(rows)[is_position].tolist(), amounts[is_position]
    for row, asset, amount in zip(rows, grid.column(columns["asset"], rows), amounts, strict=True):
        if np.isnan(amount):
            raise grid.error(row, f"{asset} has no {sized_by}. Give one, or 0, or remove the line.")
    return rows, amounts, notes


def _weights(grid: Grid, header: int, rows: list[int], columns: dict[str, int]) -> Array | None:
    return read_weights(grid, header, rows, columns["weight"]) if "weight" in columns else None


def _exposures(
    grid: Grid, header: int, rows: list[int], columns: dict[str, int], values: Array
) -> Array:
    """In money. A future is worth nothing, and risks its whole notional value."""
    if "notional" not in columns:
        return values
    notional = np.nan_to_num(read_column(grid, header, rows, columns["notional"]).values)
    return np.where(values == 0, with_sides(grid, header, rows, notional), values)


def _quantities_beside(
    grid: Grid, rows: list[int], columns: dict[str, int], exposures: Array
) -> Array:
    """Quantities given beside values or weights. No figure rests on them, so one that cannot be
    read is unknown, and is no reason to refuse the file."""
    if "quantity" in columns:
        cells = grid.column(columns["quantity"], rows)
        with suppress(InputError):
            decimal = decimal_mark(grid, [cells])
            quantities = np.array([parse_number(cell, decimal) for cell in cells], dtype=float)
            return np.copysign(quantities, exposures)
    return np.full(len(rows), np.nan)


def _labels(
    grid: Grid, header: int, rows: list[int], columns: dict[str, int]
) -> dict[str, list[str]]:
    """Every other column, such as Custodian. Of two with one heading, the first."""
    labels: dict[str, list[str]] = {}
    for column, heading in enumerate(grid.rows[header]):
        is_taken = column in columns.values() or heading in ("asset", "weight", *labels)
        if heading and not is_taken:
            labels[heading] = grid.column(column, rows)
    return labels
