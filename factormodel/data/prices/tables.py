"""A dated table as series. A new layout is a function here and an entry in LAYOUTS."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.data.grid import Grid
from factormodel.data.numbers import is_missing, is_number
from factormodel.data.prices import columns
from factormodel.data.prices.dated import DatedTable, find_table
from factormodel.data.prices.days import by_day
from factormodel.data.prices.series import Panel, Role, wide_panels
from factormodel.support.errors import InputError, listing

_ROLLED = {"high": "max", "low": "min", "volume": "sum", "dollar_volume": "sum"}
_NOT_NAMES = {"", "USD", "USDT", "EUR", "GBP", "JPY", "CHF"}


def read_panels(grid: Grid, role: Role | None) -> list[Panel]:
    """With no `role`, a series that trades on weekends is taken for a coin."""
    table = find_table(grid)
    if role is None:
        seven_days = (table.stamps.day_of_week > 4).mean() > 0.2 and table.stamps.day.nunique() > 6
        role = "crypto" if seven_days else "factors"
    panels = next(found for layout in LAYOUTS if (found := layout(table, role)))
    dropped = [f"{table.skipped} rows of titles, totals or notes"] if table.skipped else []
    return [
        replace(panel, role=role, file_name=grid.file_name, dropped=(*dropped, *panel.dropped))
        for panel in panels
    ]


def _grouped(table: DatedTable, role: Role) -> list[Panel]:
    """Two rows of headings, one of fields and one of names, as yfinance and terminals write."""
    if not table.names:
        return []
    groups: dict[str, list[int]] = {}
    for position, name in enumerate(table.names[: len(table.headings)]):
        if position != table.date_column and name:
            groups.setdefault(name, []).append(position)
    panels = []
    for name, positions in groups.items():
        headings = [text if at in positions else "" for at, text in enumerate(table.headings)]
        own_dates = [at for at in positions if table.keys[at] in columns.DATE_HEADINGS]
        if own_dates and table.grid.column(own_dates[0], table.rows) != table.grid.column(
            table.date_column, table.rows
        ):
            raise InputError(
                f"{table.grid.label}: {name} has dates of its own. Put it in its own file or sheet."
            )
        panels += _bars(replace(table, headings=headings), role, name)
    return panels


def _long(table: DatedTable, role: Role) -> list[Panel]:
    """A column that names each row's series."""
    keys = table.keys
    for position in (keys.index(word) for word in columns.SYMBOL_HEADINGS if word in keys):
        names = table.grid.column(position, table.rows)
        distinct = set(names)
        if any(map(is_number, distinct)) and not (
            len(distinct) > 1 and table.stamps.has_duplicates
        ):
            continue
        if keys[position] == "currency" and (role != "crypto" or distinct <= _NOT_NAMES):
            continue
        if "" in distinct and len(distinct) > 1:
            raise table.grid.error(table.rows[names.index("")], "the series has no name. Name it.")
        places: dict[str, list[int]] = {}
        for at, name in enumerate(names):
            places.setdefault(name, []).append(at)
        headings = [
            "" if key in columns.SYMBOL_HEADINGS else text
            for key, text in zip(keys, table.headings, strict=True)
        ]
        parts = {
            name: replace(table.only(rows), headings=headings) for name, rows in places.items()
        }
        return [
            panel
            for name, part in parts.items()
            for panel in _bars(part, role, name) or _wide(part, role, name)
        ]
    return []


def _bars(table: DatedTable, role: Role, name: str = "") -> list[Panel]:
    """One asset's closes, perhaps with highs, lows and volume."""
    grid, keys = table.grid, table.keys
    fields = {
        field: at
        for field, at in columns.find_fields(table.headings).items()
        if at != table.date_column
    }
    used = fields.get("adjusted", fields.get("close"))
    if used is None:
        if {"high", "low"} <= set(fields):
            raise InputError(
                f"{grid.label} has highs and lows but no close. Head that column Close."
            )
        return []
    if keys.count(keys[used]) > 1:
        raise InputError(
            f"{grid.label} has two columns headed {table.headings[used]!r}. Keep one, or name "
            "each by its series."
        )
    name = _series_name(table, role, name)
    marks = {keys[at] for at in (table.date_column, used, fields.pop("open", used))}
    late = bool(marks & set(columns.LATE_HEADINGS))
    bars, dropped = by_day(table.numbers(fields)[0], grid.label, _ROLLED, grid.options.shift, late)
    close = bars["adjusted" if "adjusted" in bars else "close"]
    traded = bars.get("close", close)
    extras = {
        key: bars[key] * close / traded.where(traded > 0) for key in ("high", "low") if key in bars
    }
    extras |= {"market_cap": bars["market_cap"]} if "market_cap" in bars else {}
    if "dollar_volume" in bars:
        extras["volume"] = bars["dollar_volume"]
    elif "volume" in bars:
        if unit := grid.options.volume or _volume_unit(table, role, bars["volume"], traded):
            extras["volume"] = bars["volume"] * (1 if unit == "money" else traded)
        else:
            dropped.append(
                f"""the volume, of unknown unit: {grid.setting('volume = "units" or "money"')}"""
            )
    options = grid.options.model_copy(
        update={
            "kind": grid.options.kind
            or ("level" if role == "factors" and columns.is_level(name) else "price")
        }
    )
    (panel,) = wide_panels(
        close.to_frame(name), grid.label, options, grid.setting("{}"), role, grid.digest
    )
    frames = {key: values.to_frame(name) for key, values in extras.items()}
    headings = tuple(table.headings[at] for at in (table.date_column, *fields.values()))
    return [
        replace(
            panel, extras=frames, columns=headings, dropped=tuple(dropped), shift=_shift(grid, late)
        )
    ]


def _wide(table: DatedTable, role: Role, name: str = "") -> list[Panel]:
    """A column for each series, as in Kenneth French's files."""
    grid, positions, unused = table.grid, dict[str, int](), []
    for position, (heading, key) in enumerate(zip(table.headings, table.keys, strict=True)):
        if position == table.date_column or not heading:
            continue
        is_text = not any(
            is_number(cell) or is_missing(cell) for cell in grid.column(position, table.rows[:30])
        )
        if (
            columns.is_rate(heading, role)
            or key in (*columns.DATE_HEADINGS, "sno", "unnamed0")
            or is_text
        ):
            unused.append(f"the column {heading}")
        elif positions.setdefault(heading, position) != position:
            raise InputError(f"{grid.label} has two columns headed {heading!r}. Rename one.")
    if not positions:
        raise InputError(f"{grid.label} has dates but no values. Add a column headed Close.")
    if name and len(positions) > 1:
        raise InputError(
            f"{grid.label}: which of {listing(positions)} is the value? Head that column Close, "
            "or keep only it."
        )
    numbers, signed = table.numbers(positions)
    late = table.keys[table.date_column] in columns.LATE_HEADINGS
    values, dropped = by_day(numbers, grid.label, {}, grid.options.shift, late)
    options, lone = grid.options, columns.key_of(values.columns[0])
    if signed and len(signed) < values.count().astype(bool).sum():
        raise InputError(
            f"{grid.label}: {listing(signed)} has percent signs and other columns do not. Make them alike."
        )
    if (
        not options.kind
        and len(positions) == 1
        and lone in ("return", "returns", "yield", "spread", "rate")
    ):
        options = options.model_copy(update={"kind": "return" if "return" in lone else "level"})
    if len(positions) == 1 and (name or options.name or lone in columns.LONE_VALUE_HEADINGS):
        values.columns = [_series_name(table, role, name)]
    if signed:
        # Yields stay in percent, as they are written without the sign.
        values, options = 100 * values, options.model_copy(update={"units": "percent"})
    elif not options.units and (
        re.search("CRSP|Bloomberg database|in percent", table.preamble)
        or ("Mkt-RF" in positions and not table.headings[0])
    ):
        options = options.model_copy(
            update={"units": "percent" if values.abs().median().median() > 0.05 else None}
        )
    panels = wide_panels(values, grid.label, options, grid.setting("{}"), role, grid.digest)
    headings = (table.headings[table.date_column] or "the first", *positions)
    return [
        replace(panel, columns=headings, dropped=(*unused, *dropped), shift=_shift(grid, late))
        for panel in panels
    ]


LAYOUTS: list[Callable[[DatedTable, Role], list[Panel]]] = [_grouped, _long, _bars, _wide]


def _shift(grid: Grid, late: bool) -> int:
    if grid.options.shift is not None:
        return grid.options.shift
    return -1 if late else 0


def _series_name(table: DatedTable, role: Role, given: str) -> str:
    grid = table.grid
    if name := grid.options.name or given:
        return columns.coin_name(name, grid.label) if role == "crypto" else name
    own_sheet = grid.sheet and not re.fullmatch(
        r"(?i)(sheet|tabelle|feuil|table|data|prices?|worksheet) ?\d*", grid.sheet
    )
    return columns.name_from_file(
        grid.sheet if own_sheet else grid.file_name, role == "crypto", grid.label
    )


def _volume_unit(table: DatedTable, role: Role, volume: pd.Series, price: pd.Series) -> str | None:
    """Stocks' volume is in shares. A coin's is in dollars from aggregators and in coins from exchanges."""
    keys = set(table.keys)
    if role != "crypto" or keys & set(columns.EXCHANGE_HEADINGS):
        return "units"
    # No coin trades half a trillion dollars a day; and near a dollar, the unit does not matter.
    impossible, same = (volume * price).median() > 5e11, np.isclose(price.median(), 1, atol=0.05)
    return (
        "money"
        if table.names or keys & set(columns.AGGREGATOR_HEADINGS) or impossible or same
        else None
    )
