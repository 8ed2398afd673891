"""A book of holdings, from a file, a table or a mapping. Weights are never rescaled."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from factormodel.data.grid import Grid, heading_key, options_for, read_grid
from factormodel.data.numbers import decimal_mark, parse_column, parse_number
from factormodel.errors import InputError
from factormodel.settings_file import SettingsLike, load_settings
from factormodel.weighting import Array

_HEADINGS = {
    "asset": (
        *("ticker", "symbol", "asset", "security", "instrument", "holding", "coin", "id"),
        *("assetid", "securityid", "position", "name"),
    ),
    "value": (
        *("marketvalue", "marketvalueusd", "value", "valueusd", "mv", "mktvalue", "mktval"),
        *("exposure", "amount", "amountusd", "notional"),
    ),
    "weight": ("weight", "weights", "allocation", "portfolioweight", "ofnav", "ofnetassets"),
}
_TOTAL = re.compile(r"(?i)(grand |sub-? ?|portfolio )?totals?( \w+)*:?|sum:?|net asset value|nav")


@dataclass(frozen=True, eq=False)
class Holdings:
    """`lines` has the columns `asset` and `weight`, then any labels such as `Custodian`.

    An asset may be on several lines. Weights are fractions of `nav`, the net asset value, which
    is None when it is not known. `notes` says what a reader should know about the file.
    """

    lines: pd.DataFrame
    nav: float | None = None
    name: str = "Portfolio"
    source: str = "The holdings"
    digest: str = ""
    notes: tuple[str, ...] = ()

    @property
    def labels(self) -> list[str]:
        return [column for column in self.lines if column not in ("asset", "weight")]


HoldingsLike: TypeAlias = (
    Holdings | Mapping[str, float] | pd.Series | pd.DataFrame | str | os.PathLike[str]
)


def load_holdings(
    source: HoldingsLike, *, nav: float | None = None, settings: SettingsLike = None
) -> Holdings:
    """Read a book: a file or DataFrame of weights or market values, or weights by name.

    Market values are divided by `nav`, which by default is their sum.
    """
    if nav is not None and not 0 < nav < np.inf:
        raise InputError(f"The net asset value is {nav:g}, but must be a positive amount.")
    if isinstance(source, Holdings):
        return source
    if isinstance(source, Mapping | pd.Series):
        return _from_weights(source, nav)
    data = load_settings(settings).data
    if isinstance(source, pd.DataFrame):
        table = source if source.index.dtype.kind in "iu" else source.reset_index(names="id")
        cells = table.astype(object).where(table.notna(), "").map(str).to_numpy().tolist()
        rows = [[str(heading) for heading in table.columns], *cells]
        lines = list(range(len(rows)))
        options = options_for("holdings", data)
        grid = Grid("The holdings DataFrame", "holdings", rows, lines, ",", options, "")
        return _from_grid(grid, "Portfolio", nav)
    if not isinstance(source, str | os.PathLike):
        raise InputError('Holdings must be a file, a DataFrame or weights such as {"BTC": 1.0}.')
    return _from_grid(read_grid(Path(source), data), Path(source).stem, nav)


def _from_weights(weights: Mapping[str, float] | pd.Series, nav: float | None) -> Holdings:
    pairs = list(weights.items())
    if not pairs:
        raise InputError("The holdings are empty. Give at least one asset and its weight.")
    for name, weight in pairs:
        if not isinstance(weight, Real) or not np.isfinite(float(weight)):
            raise InputError(f"The weight of {name} is {weight!r}. Give a fraction such as 0.05.")
    lines = {"asset": [str(name) for name, _ in pairs], "weight": [float(w) for _, w in pairs]}
    return Holdings(pd.DataFrame(lines), nav)


def _from_grid(grid: Grid, name: str, nav: float | None) -> Holdings:
    header, fields = _find_header(grid)
    headings = grid.rows[header]
    field = "value" if "value" in fields else "weight"
    rows = _position_rows(grid, header, fields["asset"], fields[field])
    cells = grid.column(fields[field], rows)
    heading = headings[fields[field]]
    numbers = parse_column(grid, rows, cells, heading, decimal_mark(grid, [cells]))
    assets = grid.column(fields["asset"], rows)
    for row, asset, amount in zip(rows, assets, numbers.values, strict=True):
        if np.isnan(amount):
            raise grid.error(row, f"{asset} has no {field}. Give one, or 0, or remove the line.")
    nav, notes = nav or grid.options.nav, []
    if field == "value" and not numbers.percent.any():
        nav = nav or _net_value(grid, numbers.values)
        weights = numbers.values / nav
    elif numbers.percent.any():
        for row, amount, signed in zip(rows, numbers.values, numbers.percent, strict=True):
            if amount and not signed:
                raise grid.error(row, "this weight has no % sign, but others do. Write all alike.")
        weights = numbers.values
    else:
        weights = numbers.values / _weight_unit(grid, heading, numbers.values)
    if abs(weights.sum() - 1) > 0.0005:
        notes.append(f"{grid.label}: the weights sum to {weights.sum():.2%}; none was rescaled.")
    lines = {"asset": assets, "weight": weights}
    for position, label in enumerate(headings):
        if label and position not in fields.values() and label not in lines:
            lines[label] = grid.column(position, rows)
    return Holdings(pd.DataFrame(lines), nav, name, grid.label, grid.digest, tuple(notes))


def _find_header(grid: Grid) -> tuple[int, dict[str, int]]:
    for header, headings in enumerate(grid.rows[:100]):
        keys = [heading_key(heading) for heading in headings]
        fields = {}
        for field, words in _HEADINGS.items():
            if word := next((word for word in words if word in keys), None):
                if keys.count(word) > 1:
                    raise grid.error(header, f"two columns are headed {word!r}. Keep one.")
                fields[field] = keys.index(word)
        if "asset" in fields and len(fields) > 1:
            return header, fields
    raise InputError(
        f"{grid.label}: no holdings were found. It needs a row of headings with Asset or Ticker, "
        "and Weight or Market Value."
    )


def _position_rows(grid: Grid, header: int, asset_column: int, amount_column: int) -> list[int]:
    """The rows below the headings, without totals and footnotes."""
    rows = []
    below = list(range(header + 1, len(grid.rows)))
    assets, amounts = grid.column(asset_column, below), grid.column(amount_column, below)
    for row, asset, amount in zip(below, assets, amounts, strict=True):
        filled = [cell for cell in grid.rows[row] if cell]
        is_prose = (
            len(filled[0].split()) > 2 or filled[0].startswith(("#", "*")) or ":" in filled[0]
        )
        has_amount = any(parse_number(amount, mark) is not None for mark in ".,")
        if (is_prose and not has_amount) or (has_amount and _TOTAL.fullmatch(asset or filled[0])):
            continue
        if any(grid.rows[row][len(grid.rows[header]) :]):
            raise grid.error(
                row, "there are more cells than headings. Put quotes around numbers with commas."
            )
        if not asset:
            raise grid.error(row, "the asset has no name. Name it, or remove the line.")
        rows.append(row)
    if not rows:
        raise InputError(f"{grid.label} has headings but no holdings. Add a line for each asset.")
    return rows


def _net_value(grid: Grid, values: Array) -> float:
    if values.sum() <= 0.02 * np.abs(values).sum():
        raise InputError(
            f"{grid.label}: the market values sum to {values.sum():,.0f}, which cannot be the net "
            f"asset value. Add the cash, or {grid.setting('nav = AMOUNT')}."
        )
    return float(values.sum())


def _weight_unit(grid: Grid, heading: str, weights: Array) -> float:
    """100 for weights in percent, 1 for fractions."""
    if grid.options.units:
        return 100.0 if grid.options.units == "percent" else 1.0
    marked = "%" in heading
    net, gross = weights.sum(), np.abs(weights).sum()
    if abs(net - 100) < 5 or (marked and abs(net - 1) > 0.05):
        return 100.0
    if not marked and (abs(net - 1) < 0.05 or (gross <= 4 and net < 2)):
        return 1.0
    raise InputError(
        f"{grid.label}: the weights under {heading!r} sum to {net:g}, and may be in percent or "
        f"""fractions. To decide, {grid.setting('units = "percent" or "fraction"')}."""
    )
