"""Which rows of a holdings table are positions, and whether they make up one book."""

import re

import numpy as np

from factormodel.data.grid import Grid, heading_key
from factormodel.data.numbers import is_number
from factormodel.numerics.weighting import Array
from factormodel.support.errors import InputError, listing

_TOTAL = re.compile(r"(?i).*\b(sub-?)?totals?\b.*|sum:?|net asset value|nav")
_BARE_TOTAL = re.compile(r"(?i)(grand |portfolio )?total:?|sum:?|net asset value|nav")
_CURRENCY = re.compile(r"[$€£¥]|\b(?:USD|EUR|GBP|JPY|CHF)\b")
_SIDES = {"long": 1.0, "l": 1.0, "buy": 1.0, "": 1.0, "short": -1.0, "s": -1.0, "sell": -1.0}
_ROUNDING = 0.002
"""How far a total may be from the sum of its lines, each of which was rounded."""


def body_rows(grid: Grid, header: int, amount_column: int) -> tuple[list[int], list[str]]:
    """The rows below the headings without footnotes, and a note on any that might be a holding."""
    below = list(range(header + 1, len(grid.rows)))
    amounts = grid.column(amount_column, below)
    priced = [row for row, cell in zip(below, amounts, strict=True) if is_number(cell)]
    rows, notes = [], []
    for row, amount in zip(below, amounts, strict=True):
        first, *others = filter(None, grid.rows[row])
        marked = re.match(r"(?i)[#*©]|(source|notes?|generated|printed|as of)\b", first)
        closing = bool(priced) and row > priced[-1] and not others and len(first.split()) > 2
        if not is_number(amount) and (marked or closing):
            if not marked and len(first) < 60 and not first.endswith("."):
                notes.append(
                    f"{grid.label}, line {grid.lines[row]}: {first!r} was taken for a footnote."
                )
        elif any(grid.rows[row][len(grid.rows[header]) :]):
            raise grid.error(
                row, "there are more cells than headings. Put quotes around numbers with commas."
            )
        else:
            rows.append(row)
    if not rows:
        raise InputError(f"{grid.label} has headings but no holdings. Add a line for each asset.")
    return rows, notes


def without_totals(grid: Grid, rows: list[int], assets: list[str], amounts: Array) -> np.ndarray:
    """Which rows are positions. A total is known by its sum: Total Bond Market is a fund."""
    names = [
        asset or next(filter(None, grid.rows[row])) for asset, row in zip(assets, rows, strict=True)
    ]
    suspects = np.array([bool(_TOTAL.fullmatch(name)) for name in names])
    keep, section = np.ones(len(rows), dtype=bool), 0
    for at in np.flatnonzero(suspects):
        others = keep & ~(suspects & (np.arange(len(rows)) >= at))
        sums = [
            np.nansum(amounts[section:at][keep[section:at]]),
            np.nansum(amounts[:at][keep[:at]]),
        ]
        sums.append(np.nansum(amounts[others]))
        adds_up = np.isclose(sums, amounts[at], rtol=_ROUNDING).any()
        if _BARE_TOTAL.fullmatch(names[at]) and not adds_up and not np.isnan(amounts[at]):
            raise grid.error(
                rows[at],
                f"the total is {amounts[at]:,.6g}, but the lines sum to {sums[-1]:,.6g}. Add the "
                "missing lines, or remove the total.",
            )
        if adds_up or _BARE_TOTAL.fullmatch(names[at]):
            keep[at], section = False, int(at) + 1
    for row, asset, kept in zip(rows, assets, keep, strict=True):
        if kept and not asset:
            raise grid.error(row, "the asset has no name. Name it, or remove the line.")
    if not keep.any():
        raise InputError(f"{grid.label} has a total but no holdings. Add a line for each asset.")
    return keep


def with_sides(grid: Grid, header: int, rows: list[int], amounts: Array) -> Array:
    """The amounts, negative where a Side column calls a positive one short."""
    cells = _labelled(grid, header, rows, "side", "longshort", "ls", "direction")
    if not cells:
        return amounts
    for row, cell in zip(rows, cells, strict=True):
        if cell.lower() not in _SIDES:
            raise grid.error(row, f"the side {cell!r} is not clear. Write Long or Short.")
    sides = np.array([_SIDES[cell.lower()] for cell in cells])
    return np.where(amounts > 0, sides * amounts, amounts)


def refuse_mixtures(grid: Grid, header: int, rows: list[int], money: list[str]) -> None:
    """Lines of several dates, or values in several currencies, must not be added up."""
    dates = set(_labelled(grid, header, rows, "date", "asof", "asofdate", "valuationdate")) - {""}
    if len(dates) > 1:
        raise InputError(f"{grid.label} has holdings of {listing(sorted(dates))}. Keep one date.")
    marks = {
        mark.replace("USD", "$").replace("EUR", "€")
        for cell in money
        for mark in _CURRENCY.findall(cell)
    }
    codes = set(map(str.upper, _labelled(grid, header, rows, "currency", "ccy"))) - {"", "-"}
    if len(marks) > 1 or (money and len(codes) > 1):
        raise InputError(
            f"{grid.label} has values in {listing(sorted(codes if len(codes) > 1 else marks))}. Give "
            "them all in one currency; if they are, rename the Currency column to Market Currency."
        )


def with_cash_named(
    grid: Grid, header: int, rows: list[int], assets: list[str], notes: list[str]
) -> list[str]:
    """Lines that a fund's export classes as cash are cash, and cash takes its line's currency."""
    blank = [""] * len(rows)
    classes = _labelled(grid, header, rows, "assetclass") or blank
    codes = _labelled(grid, header, rows, "marketcurrency", "currency", "ccy") or blank
    named, renamed = [], []
    for asset, kind, code in zip(assets, classes, codes, strict=True):
        classed_as_cash = re.fullmatch(r"(?i)money market|cash collateral.*", kind)
        if classed_as_cash:
            renamed.append(asset)
        is_cash = classed_as_cash or asset.lower() == "cash"
        named.append(f"Cash {code}".strip(" -") if is_cash else asset)
    if renamed:
        notes.append(f"{grid.label}: {listing(renamed)} is taken as cash, as its asset class says.")
    return named


def _labelled(grid: Grid, header: int, rows: list[int], *words: str) -> list[str]:
    keys = [heading_key(heading) for heading in grid.rows[header]]
    return next((grid.column(keys.index(word), rows) for word in words if word in keys), [])
