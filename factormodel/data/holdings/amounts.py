"""A holdings table's weights and its net asset value. Weights are never rescaled."""

import numpy as np

from factormodel.data.grid import Grid
from factormodel.data.holdings.rows import with_sides
from factormodel.data.numbers import Numbers, decimal_mark, parse_column
from factormodel.numerics.weighting import Array
from factormodel.support.errors import InputError

_WHOLE_BOOK = 0.01
"""Weights that sum to within this of one are of the whole book, and differ by rounding."""

_MOST_DISAGREEMENT = 0.01
"""Between a line's weight and its value over the net asset value."""

_NEAR = 0.05
"""A sum within this share of 1, or of 100, shows whether weights are fractions or percent."""

_MOST_GROSS, _MOST_NET = 4.0, 2.0
"""Weights with a larger sum, and no other sign of their unit, may as well be percent."""

LEAST_NET_OVER_GROSS = 0.02
"""Values that net to less than this share of their gross are a spread without its cash."""


def read_column(grid: Grid, header: int, rows: list[int], column: int) -> Numbers:
    cells = grid.column(column, rows)
    return parse_column(grid, rows, cells, grid.rows[header][column], decimal_mark(grid, [cells]))


def read_weights(grid: Grid, header: int, rows: list[int], column: int) -> Array:
    """As signed fractions, however they are written."""
    numbers = read_column(grid, header, rows, column)
    weights = with_sides(grid, header, rows, np.nan_to_num(numbers.values))
    if not numbers.percent.any():
        return weights / _weight_unit(grid, grid.rows[header][column], weights)
    for row, weight, has_sign in zip(rows, weights, numbers.percent, strict=True):
        if weight and not has_sign:
            raise grid.error(row, "this weight has no % sign, but others do. Write all alike.")
    return weights


def net_asset_value(grid: Grid, rows: list[int], values: Array, weights: Array | None) -> float:
    """The values' sum, unless the file's weights say that they are only a part of the book."""
    if weights is None or not weights.any():
        return _sum_of_values(grid, values)
    if abs(weights.sum() - 1) < _WHOLE_BOOK:
        nav = _sum_of_values(grid, values)
    else:
        nav = float(np.abs(values).sum() / np.abs(weights).sum())
    gaps = np.abs(values / nav - weights)
    if gaps.max() > _MOST_DISAGREEMENT:
        problem = "the weight and the market value disagree. Keep one of the columns."
        raise grid.error(rows[gaps.argmax()], problem)
    return nav


def sums_to_a_hundred(total: float) -> bool:
    return abs(total - 100) < 100 * _NEAR


def _sum_of_values(grid: Grid, values: Array) -> float:
    if values.sum() <= LEAST_NET_OVER_GROSS * np.abs(values).sum():
        raise InputError(
            f"{grid.label}: the market values sum to {values.sum():,.0f}, which cannot be the net "
            f"asset value. Add the cash, or {grid.setting('nav = AMOUNT')}."
        )
    return float(values.sum())


def _weight_unit(grid: Grid, heading: str, weights: Array) -> float:
    """100 for weights in percent, 1 for fractions."""
    if grid.options.units:
        return 100.0 if grid.options.units == "percent" else 1.0
    net, gross = weights.sum(), np.abs(weights).sum()
    says_percent, sums_to_one = "%" in heading, abs(net - 1) < _NEAR
    if sums_to_a_hundred(net) or (says_percent and not sums_to_one):
        return 100.0
    if not says_percent and (sums_to_one or (gross <= _MOST_GROSS and net < _MOST_NET)):
        return 1.0
    raise InputError(
        f"{grid.label}: the weights under {heading!r} sum to {net:g}, and may be in percent or "
        f"""fractions. To decide, {grid.setting('units = "percent" or "fraction"')}."""
    )
