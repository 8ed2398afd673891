"""A grid as dated series: find the dates and the headings, then try each layout in turn."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from factormodel.data import columns
from factormodel.data.dates import is_stamp, parse_stamps
from factormodel.data.grid import Grid, heading_key
from factormodel.data.numbers import decimal_mark, parse_column, parse_number
from factormodel.data.series import Panel, Role, by_day, wide_panel
from factormodel.errors import InputError


@dataclass(frozen=True)
class DatedTable:
    """The rows of a grid that start the day's record, under their headings."""

    grid: Grid
    preamble: str
    headings: list[str]
    date_column: int
    rows: list[int]
    stamps: pd.DatetimeIndex

    def numbers(self, positions: dict[str, int]) -> tuple[pd.DataFrame, bool]:
        """The columns as numbers by day, and whether they were written with percent signs."""
        cells = {name: self.grid.column(at, self.rows) for name, at in positions.items()}
        decimal = decimal_mark(self.grid, cells.values())
        parsed = {
            name: parse_column(self.grid, self.rows, cells[name], self.headings[at], decimal)
            for name, at in positions.items()
        }
        table = pd.DataFrame({name: column.values for name, column in parsed.items()}, self.stamps)
        return by_day(table, self.grid.label), any(item.percent.any() for item in parsed.values())


def read_panel(grid: Grid, role: Role) -> Panel:
    table = _find_table(grid)
    for layout in LAYOUTS:
        if panel := layout(table, role):
            return panel
    raise InputError(f"{grid.label} has dates but no values. Add a column headed Close.")


def _find_table(grid: Grid) -> DatedTable:
    header, date_column = _find_header(grid)
    headings = grid.rows[header]
    below = list(range(header + 1, len(grid.rows)))
    cells = grid.column(date_column, below)
    last = next(at for at in reversed(range(len(cells))) if is_stamp(cells[at]))
    for row, cell in zip(below[last + 1 :], cells[last + 1 :], strict=True):
        if cell[:1].isdigit() and any(parse_number(other) for other in grid.rows[row]):
            raise grid.error(row, f"{cell[:40]!r} is not a date. Write it like 2023-12-29.")
    rows = below[: last + 1]
    for row in rows:
        if any(grid.rows[row][len(headings) :]):
            raise grid.error(
                row, "there are more cells than headings. Put quotes around numbers with commas."
            )
    preamble = " ".join(cell for row in grid.rows[:header] for cell in row)
    stamps = parse_stamps(grid, rows, cells[: last + 1])
    return DatedTable(grid, preamble, headings, date_column, rows, stamps)


def _find_header(grid: Grid) -> tuple[int, int]:
    """The row of headings above the first dated row, and the column of the dates."""
    for header, (headings, first) in enumerate(zip(grid.rows[:100], grid.rows[1:], strict=False)):
        if len(first) < 2 or len(headings) < 2 or any(map(is_stamp, headings[:1])):
            continue
        keys = [heading_key(heading) for heading in headings[: len(first)]]
        named = [keys.index(word) for word in columns.DATE_HEADINGS if word in keys]
        for position in named or [0]:
            if is_stamp(first[position]):
                return header, position
    raise InputError(
        f"{grid.label}: no table of dates and values was found. It needs a row of headings such "
        "as Date,Close, and below it dates like 2023-12-29."
    )


def _bars(table: DatedTable, role: Role) -> Panel | None:
    """One asset's closes, perhaps with highs, lows and volume."""
    fields = columns.find_fields(table.headings)
    if "close" not in fields and "adjusted" not in fields:
        return None
    name = _series_name(table, fields.pop("symbol", None), role)
    fields.pop("open", None)
    bars, _ = table.numbers(fields)
    close = bars["adjusted" if "adjusted" in bars else "close"]
    traded = bars.get("close", close)
    extras = {key: bars[key] * close / traded for key in ("high", "low") if key in bars}
    if "dollar_volume" in bars:
        extras["volume"] = bars["dollar_volume"]
    elif "volume" in bars:
        # Aggregators give a coin's volume in dollars; exchanges give stocks' in shares.
        extras["volume"] = bars["volume"] * (1 if role == "crypto" else traded)
    if "market_cap" in bars:
        extras["market_cap"] = bars["market_cap"]
    frames = {key: values.to_frame(name) for key, values in extras.items()}
    return Panel(table.grid.label, "price", close.to_frame(name), frames, table.grid.digest)


def _wide(table: DatedTable, role: Role) -> Panel | None:
    """A column for each series, as in Kenneth French's files."""
    grid, positions = table.grid, dict[str, int]()
    for position, heading in enumerate(table.headings):
        key = heading_key(heading)
        if position == table.date_column or not key or columns.is_rate(heading, role):
            continue
        if heading in positions:
            raise InputError(f"{grid.label} has two columns headed {heading!r}. Rename one.")
        positions[heading] = position
    if not positions:
        return None
    values, signed = table.numbers(positions)
    if len(positions) == 1 and (
        grid.options.name or heading_key(values.columns[0]) in columns.LONE_VALUE_HEADINGS
    ):
        values.columns = [_series_name(table, None, role)]
    options = grid.options
    if signed:
        options = options.model_copy(update={"units": "fraction"})
    elif not options.units and re.search("CRSP|in percent", table.preamble):
        options = options.model_copy(update={"units": "percent"})
    return wide_panel(values, grid.label, options, grid.setting("{}"), grid.digest)


LAYOUTS: list[Callable[[DatedTable, Role], Panel | None]] = [_bars, _wide]


def _series_name(table: DatedTable, symbol_column: int | None, role: Role) -> str:
    grid = table.grid
    if symbol_column is not None:
        symbols = set(grid.column(symbol_column, table.rows)) - {""}
        if len(symbols) > 1:
            raise InputError(f"{grid.label} mixes several symbols. Give each its own column.")
        if symbols and not grid.options.name:
            return symbols.pop()
    stem = Path(grid.file_name).stem
    if role == "crypto":
        stem = re.split(r"[-_ ]", stem.removeprefix("coin_"))[0]
    return grid.options.name or stem
