"""Changes to a book, from a caller's arguments or from a file of trades."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple, Self, TypeAlias

import pandas as pd

from factormodel.config.data import Data
from factormodel.data.grid import find_header, frame_grid, read_grid
from factormodel.data.holdings.sides import side_of
from factormodel.data.numbers import decimal_mark, parse_number
from factormodel.questions.amounts import Amount, Money, Share
from factormodel.support.errors import InputError

TradeFile: TypeAlias = pd.DataFrame | str | os.PathLike[str]

Bounds = Mapping[str, tuple[float | None, float | None]]
"""The least and the most weight, by asset or by group."""


class Verb(Enum):
    SET = auto()
    ADD = auto()
    REMOVE = auto()
    MOVE = auto()


@dataclass(frozen=True)
class LineSelection:
    """An asset's lines, as the user named it: all of them, or those at one custodian."""

    asset: str
    custodian: str = ""

    @classmethod
    def parse(cls, text: str) -> Self:
        """From `BTC` or `BTC@Exchange A`."""
        asset, _, custodian = text.partition("@")
        return cls(asset.strip(), custodian.strip())

    def __str__(self) -> str:
        return f"{self.asset}@{self.custodian}" if self.custodian else self.asset


@dataclass(frozen=True)
class Change:
    """`amount` is for setting and adding, and `destination` is the custodian that a move goes to."""

    verb: Verb
    lines: LineSelection
    amount: Amount | Money | Share = 0.0
    destination: str = ""


class _AmountColumn(NamedTuple):
    headings: tuple[str, ...]
    verb: Verb
    is_money: bool


_AMOUNT_COLUMNS = {
    "trade": _AmountColumn(("trade", "change", "tradeweight"), Verb.ADD, is_money=False),
    "trade value": _AmountColumn(("tradevalue", "tradeamount"), Verb.ADD, is_money=True),
    "target": _AmountColumn(("target", "targetweight"), Verb.SET, is_money=False),
    "target value": _AmountColumn(("targetvalue",), Verb.SET, is_money=True),
}
_HEADINGS = {
    "asset": ("asset", "ticker", "symbol"),
    "custodian": ("custodian",),
    "side": ("side", "longshort", "ls", "direction"),
    **{name: column.headings for name, column in _AMOUNT_COLUMNS.items()},
}


def changes_from(
    set: Mapping[str, Amount] | None = None,
    add: Mapping[str, Amount] | None = None,
    remove: Sequence[str] = (),
    move: Mapping[str, str] | None = None,
) -> list[Change]:
    removed, lines = [remove] if isinstance(remove, str) else remove, LineSelection.parse
    return [
        *(Change(Verb.SET, lines(name), amount) for name, amount in (set or {}).items()),
        *(Change(Verb.ADD, lines(name), amount) for name, amount in (add or {}).items()),
        *(Change(Verb.REMOVE, lines(name)) for name in removed),
        *(Change(Verb.MOVE, lines(name), destination=str(to)) for name, to in (move or {}).items()),
    ]


def read_trades(source: TradeFile, data: Data) -> list[Change]:
    """A table of Asset and one of Trade, Trade Value, Target or Target Value."""
    if isinstance(source, pd.DataFrame):
        grid = frame_grid(source, "trades", "asset", data)
    else:
        grid = read_grid(Path(source), data)
    found = find_header(
        grid,
        _HEADINGS,
        lambda columns: "asset" in columns and bool(_AMOUNT_COLUMNS.keys() & columns),
    )
    if found is None:
        raise InputError(
            f"{grid.label}: no trades were found. It needs Asset, and Trade or Target."
        )
    header, columns = found
    name = next(name for name in _AMOUNT_COLUMNS if name in columns)
    meaning, rows = _AMOUNT_COLUMNS[name], list(range(header + 1, len(grid.rows)))
    cells = grid.column(columns[name], rows)
    decimal = decimal_mark(grid, [cells])
    headed_percent = "%" in grid.rows[header][columns[name]]

    changes = []
    for row, asset, cell in zip(rows, grid.column(columns["asset"], rows), cells, strict=True):
        if asset.lower() == "total":
            continue
        is_percent = headed_percent or "%" in cell
        value = parse_number(f"{cell}%" if is_percent else cell, decimal)
        if value is None or (abs(value) >= 1 and not (meaning.is_money or is_percent)):
            problem = (
                f"{cell!r} is not a clear amount. Write 5% or 0.05, or use a Trade Value column."
            )
            raise grid.error(row, problem)
        side = side_of(
            grid, row, grid.column(columns["side"], [row])[0] if "side" in columns else ""
        )
        value = side * value if value > 0 else value
        custodian = grid.column(columns["custodian"], [row])[0] if "custodian" in columns else ""
        lines = LineSelection(asset, custodian) if custodian else LineSelection.parse(asset)
        changes.append(Change(meaning.verb, lines, Money(value) if meaning.is_money else value))
    return changes
