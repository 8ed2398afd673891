"""Changes to a book: what users write, and the book that results."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from factormodel.config.data import Data
from factormodel.data.grid import find_header, frame_grid, heading_key, read_grid
from factormodel.data.holdings.rows import signs
from factormodel.data.numbers import decimal_mark, parse_number
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import ASSET_CLASS, Book
from factormodel.portfolio.holdings import Holdings
from factormodel.support.errors import InputError, listing, suggestion
from factormodel.support.tickers import CASH

Amount: TypeAlias = float | str
Funding: TypeAlias = str | Sequence[str]
TradeFile: TypeAlias = pd.DataFrame | str | os.PathLike[str]

_MULTIPLES = {"k": 1e3, "m": 1e6, "mm": 1e6, "bn": 1e9, "b": 1e9}
_HEADINGS = {
    "asset": ("asset", "ticker", "symbol"),
    "add": ("trade", "change", "tradeweight"),
    "add_money": ("tradevalue", "tradeamount"),
    "set": ("target", "targetweight"),
    "set_money": ("targetvalue",),
    "custodian": ("custodian",),
}


@dataclass(frozen=True)
class Change:
    """`position` is an asset, or `ASSET@Custodian`. For a move, `amount` is the new custodian."""

    verb: Literal["set", "add", "remove", "move"]
    position: str
    amount: Amount


def fraction(amount: Amount, nav: float | None, what: str) -> float:
    """A share of net asset value, from 0.05, "5%", or money such as "$5m" and "5,000,000 USD"."""
    if not isinstance(amount, str):
        if not abs(amount) < 5:
            raise InputError(
                f'{what}: {amount:g} is ambiguous. Give a fraction, or text such as "5%" or "$5m".'
            )
        return float(amount)
    digits, suffix = re.fullmatch(r"(?is)(.*?)(k|mm|m|bn|b)?", amount.strip()).groups()  # type: ignore[union-attr]
    value = parse_number(digits)
    if value is None:
        raise InputError(
            f"{what}: {amount!r} is not an amount. Write 5% or 0.05, or money like 5m."
        )
    if "%" not in digits and (suffix or re.search(r"[$€£¥]|[A-Za-z]{3}", digits)):
        if nav is None:
            raise InputError(
                f"{what}: the holdings have no values, so money means nothing. Write a weight "
                "like 5%, or pass --nav."
            )
        return value * _MULTIPLES.get((suffix or "").lower(), 1.0) / nav
    if "%" not in digits and abs(value) >= 1:
        raise InputError(
            f"{what}: {amount} is ambiguous: a percentage, money or a number of coins? Write "
            f"{amount}% for a share of the book, or {amount}USD for money."
        )
    return value


def percentage(text: str, what: str) -> float:
    """A return or a share, which unlike a weight cannot be written as money."""
    value = parse_number(text)
    if value is None or ("%" not in text and abs(value) >= 1):
        raise InputError(f"{what}: {text} is ambiguous. Write a percentage, like 5%, or 0.05.")
    return value


def read_trades(source: TradeFile, data: Data) -> list[Change]:
    """A table of Asset and one of Trade, Trade Value, Target or Target Value."""
    grid = (
        frame_grid(source, "trades", "asset", data)
        if isinstance(source, pd.DataFrame)
        else read_grid(Path(source), data)
    )
    amounts = ("add", "add_money", "set", "set_money")
    found = find_header(
        grid, _HEADINGS, lambda fields: "asset" in fields and any(key in fields for key in amounts)
    )
    if found is None:
        raise InputError(
            f"{grid.label}: no trades were found. It needs Asset, and Trade or Target."
        )
    header, fields = found
    key, rows = (
        next(key for key in amounts if key in fields),
        list(range(header + 1, len(grid.rows))),
    )
    cells = grid.column(fields[key], rows)
    decimal, changes = decimal_mark(grid, [cells]), []
    marked = "%" in grid.rows[header][fields[key]]
    places = grid.column(fields["custodian"], rows) if "custodian" in fields else [""] * len(rows)
    for row, asset, place, cell in zip(
        rows, grid.column(fields["asset"], rows), places, cells, strict=True
    ):
        if asset.lower() == "total":
            continue
        value = parse_number(cell + "%" * (marked and "%" not in cell), decimal)
        if value is None or (
            abs(value) >= 1 and "money" not in key and "%" not in cell and not marked
        ):
            raise grid.error(
                row,
                f"{cell!r} is not a clear amount. Write 5% or 0.05, or use a Trade Value column.",
            )
        value *= float(signs(grid, header, [row], np.array([value]))[0])
        amount = f"{value!r}USD" if "money" in key else value
        changes.append(
            Change("add" if "add" in key else "set", f"{asset}@{place}" if place else asset, amount)
        )
    return changes


def changes_from(
    set: Mapping[str, Amount] | None,
    add: Mapping[str, Amount] | None,
    remove: Sequence[str],
    move: Mapping[str, str] | None,
) -> list[Change]:
    removed = [remove] if isinstance(remove, str) else remove
    return [
        *(Change("set", name, amount) for name, amount in (set or {}).items()),
        *(Change("add", name, amount) for name, amount in (add or {}).items()),
        *(Change("remove", name, 0.0) for name in removed),
        *(Change("move", name, place) for name, place in (move or {}).items()),
    ]


def shares(weights: Array) -> Array:
    """How a trade in one asset falls on its lines: pro rata, or on the largest if signs are mixed."""
    if weights.any() and ((weights >= 0).all() or (weights <= 0).all()):
        return weights / weights.sum()
    return 1.0 * (np.arange(len(weights)) == np.abs(weights).argmax())


class Ledger:
    """A book's lines while changes are made to them."""

    def __init__(self, model: ModelData, book: Book) -> None:
        self.model, self.book = model, book
        self.labels = {
            name: book.lines[name].tolist()
            for name in book.lines
            if name not in ("asset", ASSET_CLASS)
        }
        self.assets = np.array(book.lines["asset"], dtype=object)
        self.weights, self.notes = book.weights.copy(), list[str]()
        self.custodian = book.custodian_column or "Custodian"

    def lines_of(self, position: str, create: bool) -> np.ndarray:
        name, _, place = (part.strip() for part in position.partition("@"))
        asset = self.model.resolver.find(name)
        if asset is None:
            raise InputError(
                f"{self.model.resolver.why_unknown(name)} Correct the name, or give it a proxy."
            )
        rows = np.flatnonzero(self.assets == asset)
        if place:
            places = self.labels.setdefault(self.custodian, [""] * len(self.assets))
            rows = np.array(
                [row for row in rows if heading_key(places[row]) == heading_key(place)], dtype=int
            )
        if len(rows):
            return rows
        if not create:
            raise InputError(
                f"{self.book.name} does not hold {position}.{suggestion(name, self.assets)}"
            )
        if place and heading_key(place) not in map(heading_key, places):
            self.notes.append(
                f"{place} is a new custodian, so this is a new line.{suggestion(place, places)}"
            )
        self.assets, self.weights = np.append(self.assets, asset), np.append(self.weights, 0.0)
        for label, values in self.labels.items():
            values.append(place if label == self.custodian else "")
        return np.array([len(self.assets) - 1])

    def apply(self, changes: list[Change], funding: Funding) -> None:
        old, touched = self.weights.copy(), list[int]()
        for change in changes:
            rows = self.lines_of(change.position, create=change.verb in ("set", "add"))
            if change.verb == "move":
                self._move(rows, str(change.amount))
                continue
            amount = fraction(change.amount, self.book.nav, change.position)
            if change.verb != "add" and amount == 0:
                self.weights[rows] = 0.0
            else:
                held = self.weights[rows].sum() if change.verb == "set" else 0.0
                self.weights[rows] += (amount - held) * shares(self.weights[rows])
            touched += rows.tolist()
        cost = self.weights.sum() - old.sum()
        if abs(cost) > 1e-9:
            paying = self.sources(funding, touched)
            self.weights -= cost * paying
        self._note_shorts(old)
        if (cash := self.weights[self.assets == CASH].sum()) < -1e-9 and touched:
            self.notes.append(
                f"Cash is {cash:.2%} afterwards: the book borrows. Fund the change from assets instead."
            )

    def sources(self, funding: Funding, touched: list[int]) -> Array:
        """Each line's share of paying for a trade."""
        names = [funding] if isinstance(funding, str) else list(funding)
        if names in (["pro-rata"], ["pro rata"]):
            rows = np.setdiff1d(np.arange(len(self.assets)), touched)
        else:
            rows = np.concatenate(
                [self.lines_of(name, create=name.lower() == "cash") for name in names]
            )
        if np.isin(rows, touched).any():
            raise InputError(
                f"{listing(names)} cannot both be changed and pay for the change. Fund it from elsewhere."
            )
        paying = np.zeros(len(self.assets))
        one_asset = len(set(self.assets[rows])) == 1
        if not one_asset and not self.weights[rows].sum() > 1e-9:
            raise InputError(
                "The assets that are to pay have no net value. Fund the change from cash."
            )
        paying[rows] = (
            shares(self.weights[rows])
            if one_asset
            else self.weights[rows] / self.weights[rows].sum()
        )
        return paying

    def holdings(self) -> Holdings:
        columns: dict[str, Any] = {"asset": self.assets, "weight": self.weights, **self.labels}
        return Holdings(pd.DataFrame(columns), self.book.nav, self.book.name, notes=self.book.notes)

    def _move(self, rows: np.ndarray, place: str) -> None:
        places = self.labels.setdefault(self.custodian, [""] * len(self.assets))
        known = {heading_key(name): name for name in places}
        self.notes.append(
            f"{self.assets[rows[0]]}, {self.weights[rows].sum():.2%} of the book, moves to {place}"
            + ", a new custodian with only the events that the settings give it"
            * (heading_key(place) not in known)
            + "."
        )
        for row in rows:
            places[row] = known.get(heading_key(place), place)

    def _note_shorts(self, old: Array) -> None:
        was_long = np.pad(old >= 0, (0, len(self.weights) - len(old)), constant_values=True)
        turned = dict.fromkeys(self.assets[(self.weights < -1e-9) & was_long])
        if names := [name for name in turned if name != CASH]:
            self.notes.append(f"The change leaves {listing(names)} short.")
