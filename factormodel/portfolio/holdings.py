"""A book of holdings, from a file, a table or a mapping. Weights are never rescaled."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from factormodel.config.data import Data
from factormodel.config.loading import SettingsLike, load_settings
from factormodel.data.grid import Grid, data_files, find_header, frame_grid, heading_key, read_grid
from factormodel.data.holdings import rows as positions
from factormodel.data.numbers import Numbers, decimal_mark, parse_column
from factormodel.numerics.weighting import Array
from factormodel.support.errors import InputError, listing
from factormodel.support.tickers import CASH

_HEADINGS = {
    "asset": (
        *("ticker", "symbol", "asset", "security", "instrument", "holding", "coin", "id"),
        *("assetid", "securityid", "position", "name"),
    ),
    "value": (
        *("marketvalue", "marketvalueusd", "value", "valueusd", "mv", "mktvalue", "mktval"),
        *("marketvalueeur", "valueeur", "marketvaluejpy", "marketvaluegbp", "amountusd"),
    ),
    "quantity": ("quantity", "qty", "units", "shares", "sharesheld", "coins"),
    "notional": ("notionalvalue",),
    "weight": ("weight", "weights", "allocation", "portfolioweight", "ofnav", "ofnetassets"),
}


@dataclass(frozen=True, eq=False)
class Holdings:
    """`lines` has the columns `asset` and `weight`, then any labels such as `Custodian`.

    An asset may be on several lines. Weights are fractions of `nav`, the net asset value, which
    is None when it is not known. `notes` says what a reader should know about the file.
    A book of quantities has those in `weight`, until a model prices it.
    """

    lines: pd.DataFrame
    nav: float | None = None
    name: str = "Portfolio"
    source: str = "The holdings"
    digest: str = ""
    notes: tuple[str, ...] = ()
    _in_units: bool = False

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
        return replace(source, nav=nav) if nav and not source.nav else source
    if isinstance(source, Mapping | pd.Series):
        return _from_weights(source, nav)
    if not isinstance(source, pd.DataFrame | str | os.PathLike):
        raise InputError('Holdings must be a file, a DataFrame or weights such as {"BTC": 1.0}.')
    book, *others = load_books(source, nav=nav, settings=settings)
    if others:
        raise InputError(
            f"{book.source} is one of {len(others) + 1} books, and this takes one. Only `run` and "
            "`risk` take many."
        )
    return book


def load_books(
    source: HoldingsLike, *, nav: float | None = None, settings: SettingsLike = None
) -> list[Holdings]:
    """Every book in a folder of holdings files, or in a table with a Portfolio column."""
    data = load_settings(settings).data
    if isinstance(source, pd.DataFrame):
        grids = [(frame_grid(source, "holdings", "id", data), "Portfolio")]
    elif isinstance(source, str | os.PathLike):
        grids = [
            (read_grid(path, data, "holdings"), path.name.split(".")[0])
            for path in data_files(Path(source))
        ]
    else:
        return [load_holdings(source, nav=nav)]
    books = [
        _from_grid(part, name or stem, nav)
        for grid, stem in grids
        for name, part in _portfolios(grid).items()
    ]
    names = [book.name for book in books]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"Two books are named {listing(repeated)}. Rename one.")
    if nav and len(books) > 1:
        raise InputError(
            "One net asset value cannot serve several books. Set nav for each file under [data.files]."
        )
    return books


def valued(
    holdings: Holdings, find: Callable[[str], str | None], prices: pd.Series, data: Data
) -> Holdings:
    """A book of quantities as one of weights. `find` gives an asset's name among the `prices`."""
    if not holdings._in_units:
        return holdings
    names = holdings.lines["asset"].map(find)
    values = holdings.lines["weight"] * names.map({**prices, CASH: 1.0}).astype(float)
    if values.isna().any() or data.currency != "USD" or names.isin(data.asset_currencies).any():
        unpriced = listing(holdings.lines["asset"][values.isna()]) or "a book in another currency"
        raise InputError(
            f"{holdings.source}: there is no dollar price to value {unpriced}. Check the name, or "
            "give market values."
        )
    if not (holdings.nav or values.sum() > 0.02 * values.abs().sum()):
        raise InputError(
            f"{holdings.source}: the positions are worth {values.sum():,.0f} in all. Add the "
            "cash, or pass --nav."
        )
    nav = holdings.nav or float(values.sum())
    note = (
        "Quantities are valued at the files' closes, which is wrong if those are adjusted for a "
        "later split or dividend."
    )
    return replace(
        holdings,
        lines=holdings.lines.assign(weight=values / nav),
        nav=nav,
        notes=(*holdings.notes, note),
        _in_units=False,
    )


def looks_like_holdings(path: Path, data: Data) -> bool:
    try:
        grid = read_grid(data_files(path)[0], data, "holdings")
        header, _ = _find_header(grid)
    except InputError:
        return False
    return not {"date", "time", "timestamp"} & set(map(heading_key, grid.rows[header]))


def _portfolios(grid: Grid) -> dict[str, Grid]:
    header, _ = _find_header(grid)
    keys = [heading_key(heading) for heading in grid.rows[header]]
    column = next((keys.index(key) for key in ("portfolio", "portfolioname") if key in keys), None)
    below = list(range(header + 1, len(grid.rows)))
    names = [] if column is None else grid.column(column, below)
    if len(set(names) - {""}) < 2:
        return {"": grid}
    parts: dict[str, list[int]] = {}
    for row, name in zip(below, names, strict=True):
        if sum(map(bool, grid.rows[row])) > 1 and not re.match(
            r"(?i)(grand )?total", name or grid.rows[row][0]
        ):
            if not name:
                raise grid.error(row, "the portfolio has no name. Name it, or remove the line.")
            parts.setdefault(name, [header]).append(row)
    return {
        name: replace(
            grid, rows=[grid.rows[row] for row in rows], lines=[grid.lines[row] for row in rows]
        )
        for name, rows in parts.items()
    }


def _from_weights(weights: Mapping[str, float] | pd.Series, nav: float | None) -> Holdings:
    pairs = list(weights.items())
    if not pairs:
        raise InputError("The holdings are empty. Give at least one asset and its weight.")
    for name, weight in pairs:
        if not isinstance(weight, Real) or not np.isfinite(float(weight)):
            raise InputError(f"The weight of {name} is {weight!r}. Give a fraction such as 0.05.")
    if abs(sum(weight for _, weight in pairs) - 100) < 5:
        raise InputError("The weights sum to about 100. Give fractions: 0.05 for 5%.")
    lines = {"asset": [str(name) for name, _ in pairs], "weight": [float(w) for _, w in pairs]}
    return Holdings(pd.DataFrame(lines), nav)


def _from_grid(grid: Grid, name: str, nav: float | None) -> Holdings:
    header, fields = _find_header(grid)
    headings = grid.rows[header]
    field = next(field for field in ("value", "weight", "quantity") if field in fields)
    rows, notes = positions.body_rows(grid, header, fields[field])
    amounts = _column(grid, header, rows, fields[field]).values
    keep = positions.without_totals(grid, rows, grid.column(fields["asset"], rows), amounts)
    rows, amounts = np.array(rows)[keep].tolist(), amounts[keep]
    assets, cells = grid.column(fields["asset"], rows), grid.column(fields[field], rows)
    for row, asset, amount in zip(rows, assets, amounts, strict=True):
        if np.isnan(amount):
            raise grid.error(row, f"{asset} has no {field}. Give one, or 0, or remove the line.")
    in_money = field == "value" and not any("%" in cell for cell in cells)
    positions.refuse_mixtures(grid, header, rows, cells if in_money else [])
    sides, nav = positions.signs(grid, header, rows, amounts), nav or grid.options.nav
    if in_money:
        nav = nav or _stated_value(grid, header, rows, fields, sides * amounts)
        if "notional" in fields:
            # A future is worth nothing, and risks its whole notional value.
            notional = np.nan_to_num(_column(grid, header, rows, fields["notional"]).values)
            amounts = np.where(amounts == 0, notional, amounts)
        weights = sides * amounts / nav
    elif field == "quantity":
        weights = sides * amounts
    else:
        weights = _weights(grid, header, rows, fields[field])
    if field != "quantity" and abs(weights.sum() - 1) > 0.0005:
        basis = f" of a net asset value of {nav:,.0f}" if in_money else ""
        notes.append(
            f"{grid.label}: the weights sum to {weights.sum():.2%}{basis}; none was rescaled."
        )
    lines = {
        "asset": positions.with_cash_named(grid, header, rows, assets, notes),
        "weight": weights,
    }
    for position, label in enumerate(headings):
        if label and position not in fields.values() and label not in lines:
            lines[label] = grid.column(position, rows)
    return Holdings(
        pd.DataFrame(lines), nav, name, grid.label, grid.digest, tuple(notes), field == "quantity"
    )


def _find_header(grid: Grid) -> tuple[int, dict[str, int]]:
    if found := find_header(
        grid,
        _HEADINGS,
        lambda fields: "asset" in fields and bool({"value", "weight", "quantity"} & set(fields)),
    ):
        return found
    raise InputError(
        f"{grid.label}: no holdings were found. It needs a row of headings with Asset or Ticker, "
        "and Weight or Market Value, or else Quantity."
    )


def _column(grid: Grid, header: int, rows: list[int], position: int) -> Numbers:
    cells = grid.column(position, rows)
    return parse_column(grid, rows, cells, grid.rows[header][position], decimal_mark(grid, [cells]))


def _weights(grid: Grid, header: int, rows: list[int], position: int) -> Array:
    numbers = _column(grid, header, rows, position)
    values = np.nan_to_num(numbers.values)
    values = values * positions.signs(grid, header, rows, values)
    if not numbers.percent.any():
        return values / _weight_unit(grid, grid.rows[header][position], values)
    for row, amount, signed in zip(rows, values, numbers.percent, strict=True):
        if amount and not signed:
            raise grid.error(row, "this weight has no % sign, but others do. Write all alike.")
    return values


def _stated_value(
    grid: Grid, header: int, rows: list[int], fields: dict[str, int], values: Array
) -> float:
    """The net asset value: the values' sum, unless a weight column says that they are a part of it."""
    if "weight" not in fields:
        return _net_value(grid, values)
    weights = _weights(grid, header, rows, fields["weight"])
    if abs(weights.sum() - 1) < 0.01 or not weights.any():
        nav = _net_value(grid, values)
    else:
        nav = float(np.abs(values).sum() / np.abs(weights).sum())
    gaps = np.abs(values / nav - weights)
    if weights.any() and gaps.max() > 0.01:
        raise grid.error(
            rows[gaps.argmax()],
            "the weight and the market value disagree. Keep one of the columns.",
        )
    return nav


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
