"""Finding the dated table in a grid: its headings, its dates, and the rows that are not data."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from factormodel.data.dates import has_foreign_months, is_stamp, parse_stamps
from factormodel.data.grid import Grid
from factormodel.data.numbers import decimal_mark, is_number, parse_column
from factormodel.data.prices import columns
from factormodel.support.errors import InputError

_SUMMARY = re.compile(
    r"(?i)(grand |sub)?total|average|mean|sum|min|max|highest|lowest|change|source|note"
)
_LETTERS = frozenset("ABCDE")
_NAME_ROWS = ("ticker", "tickers", "symbol", "symbols")


class NoSeriesError(InputError):
    """A table without dated values. As one of a workbook's sheets, it is passed over."""


@dataclass(frozen=True)
class DatedTable:
    """The rows of a grid that have a date. `names` is a second row of headings with each column's
    series."""

    grid: Grid
    preamble: str
    headings: list[str]
    names: list[str]
    date_column: int
    rows: list[int]
    stamps: pd.DatetimeIndex
    skipped: int
    usual_decimal: str = ""
    """The decimal mark of the language that the dates are written in, if they show one."""

    @property
    def keys(self) -> list[str]:
        return list(map(columns.key_of, self.headings))

    def numbers(self, positions: dict[str, int]) -> tuple[pd.DataFrame, list[str]]:
        """The columns as numbers by stamp, and those of them that were written with percent signs."""
        cells = {name: self.grid.column(at, self.rows) for name, at in positions.items()}
        for name, at in positions.items():
            if columns.key_of(self.headings[at]) in columns.RETURN_HEADINGS:
                # Research databases give the reason for a missing return as a letter.
                cells[name] = ["" if cell in _LETTERS else cell for cell in cells[name]]
        decimal = decimal_mark(self.grid, cells.values(), self.usual_decimal)
        parsed = {
            name: parse_column(
                self.grid,
                self.rows,
                cells[name],
                self.headings[at],
                decimal,
                "volume" in name or name == "market_cap",
            )
            for name, at in positions.items()
        }
        table = pd.DataFrame({name: column.values for name, column in parsed.items()}, self.stamps)
        return table, [name for name, column in parsed.items() if column.percent.any()]

    def only(self, places: list[int]) -> "DatedTable":
        return replace(self, rows=[self.rows[at] for at in places], stamps=self.stamps[places])


def find_table(grid: Grid) -> DatedTable:
    first, header, date_column = _locate(grid)
    headings = grid.rows[header] if header is not None else []
    below = list(range(first, len(grid.rows)))
    cells, rows, stamps = grid.column(date_column, below), [], []
    has_extra_cells = 0 < len(headings) < max(map(len, grid.rows))
    for row, cell in zip(below, cells, strict=True):
        if is_stamp(cell):
            if has_extra_cells and any(grid.rows[row][len(headings) :]):
                raise grid.error(
                    row,
                    "there are more cells than headings. Put quotes around numbers with commas.",
                )
            rows.append(row)
            stamps.append(cell)
            continue
        lead = next(filter(None, grid.rows[row]))
        if re.match(r"(?i)annual factors|.*returns -- ", lead):
            break  # French's monthly files go on with other tables.
        if not _SUMMARY.match(lead) and (any(map(is_number, grid.rows[row])) or cell[:1].isdigit()):
            raise grid.error(row, f"{cell[:40]!r} is not a date. Write it like 2023-12-29.")
    above = grid.rows[: first if header is None else header]
    names = next(
        (
            row
            for row in grid.rows[max(first - 3, 0) : first]
            if row[0].lower() in _NAME_ROWS and row is not headings
        ),
        [],
    )
    if (
        not names
        and above
        and len(set(map(columns.key_of, filter(None, headings)))) < sum(map(bool, headings))
    ):
        # Terminals put each security's name once, above its group of columns.
        names = (
            pd.Series(above[-1] + [""] * len(headings))
            .replace("", np.nan)
            .ffill()
            .fillna("")
            .tolist()
        )
    table = DatedTable(
        grid,
        " ".join(cell for row in above for cell in row),
        headings,
        names,
        date_column,
        rows,
        parse_stamps(grid, rows, stamps),
        len(grid.rows) - len(rows) - bool(headings),
        "," if has_foreign_months(stamps[:400]) else "",
    )
    return table if headings else _with_inferred_headings(table)


def _locate(grid: Grid) -> tuple[int, int | None, int]:
    """The first dated row, the row of headings if there is one, and the column of the dates."""
    for first, row in enumerate(grid.rows[:100]):
        candidates = list(range(first - 1, max(first - 4, -1), -1))
        for header in candidates:
            keys = list(map(columns.key_of, grid.rows[header]))
            for position in (keys.index(word) for word in columns.DATE_HEADINGS if word in keys):
                if sum(map(bool, keys)) > 1 and position < len(row) and is_stamp(row[position]):
                    return first, header, position
        if len(row) > 1 and is_stamp(row[0]) and (any(map(is_number, row[1:])) or not any(row[1:])):
            above = _headings_above(grid, first)
            # A price or an identifier of five digits is also one of Excel's dates.
            is_value = above is not None and is_number(row[0]) and not _are_days(grid, first)
            return first, above, (_spelt_date(row) if is_value else 0)
    for first, row in enumerate(grid.rows[:100]):
        position, below = _spelt_date(row), list(range(first, min(first + 3, len(grid.rows))))
        is_column = len(below) > 2 and all(map(is_stamp, grid.column(position, below)))
        if position and is_column and (above := _headings_above(grid, first)) is not None:
            return first, above, position
    raise NoSeriesError(
        f"{grid.label}: no table of dates and values was found. It needs a row of headings such "
        "as Date,Close, and below it dates like 2023-12-29."
    )


def _headings_above(grid: Grid, first: int) -> int | None:
    usable = [
        at
        for at in range(first - 1, max(first - 4, -1), -1)
        if len(grid.rows[at]) >= len(grid.rows[first]) and any(grid.rows[at][1:])
    ]
    fielded = [at for at in usable if columns.find_fields(grid.rows[at][1:])]
    return next(iter(fielded or usable), None)


def _spelt_date(row: list[str]) -> int:
    """The first column with a date that could not be a plain number, or else the very first."""
    spelt = (at for at, cell in enumerate(row) if is_stamp(cell) and not is_number(cell))
    return next(spelt, 0)


def _are_days(grid: Grid, first: int) -> bool:
    """Whether the numbers down the first column only rise or only fall, as dates do."""
    cells = [row[0] for row in grid.rows[first : first + 20] if is_stamp(row[0])]
    return len(set(cells)) > 1 and cells in (sorted(cells), sorted(cells, reverse=True))


def _with_inferred_headings(table: DatedTable) -> DatedTable:
    """Exchanges' files have none. The high and the low show themselves, and an open follows a close."""
    width = len(table.grid.rows[table.rows[0]])
    if width == 2:
        return replace(table, headings=["time", "value"])
    headings = ["time", *(f"column {number}" for number in range(2, width + 1))]
    if width >= 5 and len(table.rows) > 2:
        prices = (
            replace(table, headings=headings)
            .numbers({str(at): at for at in range(1, 5)})[0]
            .sort_index()
            .dropna()
            .to_numpy()
        )
        tops, bottoms = (
            (prices == extreme(prices, axis=1, keepdims=True)).mean(axis=0)
            for extreme in (np.max, np.min)
        )
        high, low = int(tops.argmax()), int(bottoms.argmax())
        if (
            high != low
            and min(tops[high], bottoms[low]) > 0.98
            and np.median(prices[:, low] - 0.5 * prices[:, high]) > 0
        ):
            a, b = (at for at in range(4) if at not in (high, low))
            if (
                np.abs(prices[1:, a] - prices[:-1, b]).mean()
                > np.abs(prices[1:, b] - prices[:-1, a]).mean()
            ):
                a, b = b, a
            for at, name in ((a, "open"), (high, "high"), (low, "low"), (b, "close")):
                headings[at + 1] = name
            if width > 5:
                # Kraken's interface puts the average price before the volume; its files do not.
                headings[6 if width == 8 else 5] = "base volume"
            return replace(table, headings=headings)
    raise InputError(
        f"{table.grid.label} has no headings, and is not bars of open, high, low and close. Add a "
        "row of headings."
    )
