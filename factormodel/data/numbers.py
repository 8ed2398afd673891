"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from factormodel.data.grid import Grid
from factormodel.numerics.weighting import Array
from factormodel.support.errors import InputError

_MISSING = frozenset(
    ["", ".", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "nan", "null", "none", "nd"]
)
_DECORATION = re.compile(r"(?i)us\$|usd|eur|gbp|jpy|chf|[$€£¥%\s'\u2019]")
_MULTIPLES = {"K": 1e3, "M": 1e6, "B": 1e9, "T": 1e12}
_SHAPES = {
    ".": re.compile(r"(?:[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}|\d*)(?:\.\d*)?(?:[eE][-+]?\d+)?", re.A),
    ",": re.compile(r"(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?(?:[eE][-+]?\d+)?", re.A),
}
_SCIENTIFIC = re.compile(r"[-+]?\d\.\d+[eE][-+]?\d+", re.A)
"""Programs write a point here even in a file of decimal commas, and it never marks thousands."""


@dataclass(frozen=True)
class Numbers:
    """A column's values; `percent` marks those written with a percent sign, now fractions."""

    values: Array
    percent: np.ndarray


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or cell.upper().startswith("#N/A")


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """The cell's value, with brackets negative and percent divided by 100; None if it has none."""
    text = _DECORATION.sub("", cell).replace("\u2212", "-").replace("\u2013", "-")
    sign = 1.0
    if text.startswith("(") and text.endswith(")"):
        sign, text = -1.0, text[1:-1]
    elif text.startswith(("-", "+")):
        sign, text = (-1.0 if text[0] == "-" else 1.0), text[1:]
    elif text.endswith("-"):
        sign, text = -1.0, text[:-1]
    if not _SHAPES[decimal].fullmatch(text):
        return None
    try:
        value = float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
    except ValueError:
        return None
    if not np.isfinite(value):
        return None
    return sign * value / (100 if "%" in cell else 1)


def is_number(cell: str) -> bool:
    return any(parse_number(cell, mark) is not None for mark in ".,")


def decimal_mark(grid: Grid, columns: Iterable[list[str]], usual: str = "") -> str:
    """The mark under which the cells are numbers.

    A file that fits both, differently, is refused, unless its language has a `usual` one.
    """
    if grid.options.decimal:
        return grid.options.decimal
    doubtful, scientific = None, False
    for cell in (cell for column in columns for cell in column if "," in cell or "." in cell):
        if _SCIENTIFIC.fullmatch(cell):
            scientific = True
            continue
        by_point, by_comma = parse_number(cell, "."), parse_number(cell, ",")
        if (by_point is None) != (by_comma is None):
            return "," if by_point is None else "."
        if by_point != by_comma:
            doubtful = cell
    if usual:
        return usual
    if doubtful is not None and grid.delimiter != "," and not (scientific and "," not in doubtful):
        raise InputError(
            f"{grid.label}: in {doubtful!r} the mark may separate decimals or thousands. To "
            f"""decide, {grid.setting('decimal = "." or ","')}."""
        )
    return "."


def parse_column(
    grid: Grid,
    rows: list[int],
    cells: list[str],
    heading: str,
    decimal: str,
    abbreviated: bool = False,
) -> Numbers:
    """Every cell as a number or as missing; anything else is refused with its line.

    With `abbreviated`, 60.5K and 1.2B are numbers too.
    """
    if decimal == ".":
        try:
            plain = np.array(cells, dtype=float)
        except ValueError:
            pass
        else:
            if not np.isinf(plain).any():
                return Numbers(plain, np.zeros(len(cells), dtype=bool))
    values = np.full(len(cells), np.nan)
    for position, cell in enumerate(cells):
        if is_missing(cell):
            continue
        multiple = _MULTIPLES.get(cell[-1].upper(), 1.0) if abbreviated else 1.0
        mark = "." if _SCIENTIFIC.fullmatch(cell) else decimal
        value = parse_number(cell if multiple == 1 else cell[:-1], mark)
        if value is None:
            raise grid.error(
                rows[position],
                f"{cell[:40]!r} under {heading!r} is not a number with {decimal!r} as its decimal "
                "mark. Correct it; if a spreadsheet has rewritten the file, download it again.",
            )
        values[position] = value * multiple
    return Numbers(values, np.array(["%" in cell for cell in cells], dtype=bool))
