"""Makes changes to a book's positions, and pays for them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from factormodel.data.grid import heading_key
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.portfolio.groups import ASSET_CLASS, custodian_column, held_at
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.instruments import Linear
from factormodel.portfolio.positions import Position
from factormodel.questions.amounts import fraction
from factormodel.questions.changes import Change, LineSelection, Verb
from factormodel.support.errors import InputError, listing, suggestion
from factormodel.support.tickers import CASH

Funding: TypeAlias = str | Sequence[str]

NEGLIGIBLE = 1e-9
"""A weight smaller than this is rounding."""


def shares_of_trade(weights: Array) -> Array:
    """How a trade in one asset falls on its lines: pro rata, or on the largest if signs are mixed."""
    if weights.any() and ((weights >= 0).all() or (weights <= 0).all()):
        return weights / weights.sum()
    is_largest = np.arange(len(weights)) == np.abs(weights).argmax()
    return is_largest.astype(float)


class Ledger:
    """A book's lines while changes are made to them. Lines are added at the end, and never removed."""

    def __init__(self, model: ModelData, book: Book) -> None:
        self.weights = book.weights.copy()
        self.notes: list[str] = []
        self._model, self._book = model, book
        # A new line has no asset class yet, so all are worked out again when the book is opened.
        self._positions = replace(book.positions, labels=book.labels.drop(columns=ASSET_CLASS))
        self._custodian_heading = custodian_column(book.labels) or "Custodian"

    @property
    def assets(self) -> np.ndarray:
        return self._positions.assets

    @property
    def unit_values(self) -> Array:
        """What a unit of each line's weight costs."""
        return self._positions.unit_values

    def holdings(self) -> Holdings:
        positions, book = self._positions.with_exposures(self.weights.copy()), self._book
        return Holdings.of(positions, nav=book.nav, name=book.name, notes=book.notes)

    def apply(self, changes: list[Change], funding: Funding) -> None:
        before, traded = self.weights.copy(), list[int]()
        value_before = before @ self.unit_values
        for change in changes:
            lines = self.lines_of(change.lines, create=change.verb in (Verb.SET, Verb.ADD))
            if change.verb is Verb.MOVE:
                self._move(lines, change.destination)
            else:
                self._trade(lines, change)
                traded += lines.tolist()
        cost = self.weights @ self.unit_values - value_before
        if abs(cost) > NEGLIGIBLE:
            paying = self.shares_of_cost(funding, traded)
            self.weights -= cost * paying
        self._note_new_shorts(before)
        cash = self.weights[self.assets == CASH].sum()
        if traded and cash < -NEGLIGIBLE:
            self.notes.append(
                f"Cash is {cash:.2%} afterwards: the book borrows. Fund the change from assets instead."
            )

    def lines_of(self, selection: LineSelection, create: bool) -> np.ndarray:
        """The numbers of the selected lines. If there are none, `create` adds one of zero weight."""
        cure = "Correct the name, or give it a proxy."
        asset = self._model.resolver.require(selection.asset, cure=cure)
        is_selected = self.assets == asset
        if selection.custodian:
            is_selected &= held_at(self._positions.labels, selection.custodian)
        if is_selected.any():
            return np.flatnonzero(is_selected)
        if not create:
            near = suggestion(selection.asset, self.assets)
            raise InputError(f"{self._book.name} does not hold {selection}.{near}")
        self._add_line(asset, selection.custodian)
        return np.array([len(self.weights) - 1])

    def shares_of_cost(self, funding: Funding, traded: list[int]) -> Array:
        """The weight that each line gives up to pay for one unit of value of the lines `traded`."""
        names = [funding] if isinstance(funding, str) else list(funding)
        if names in (["pro-rata"], ["pro rata"]):
            lines = np.setdiff1d(np.arange(len(self.weights)), traded)
        else:
            lines = np.concatenate(
                [self.lines_of(LineSelection.parse(name), name.lower() == "cash") for name in names]
            )
        if np.isin(lines, traded).any():
            raise InputError(
                f"{listing(names)} cannot both be changed and pay for the change. Fund it from elsewhere."
            )
        shares, has_value = np.zeros(len(self.weights)), self.unit_values[lines] != 0
        if len(set(self.assets[lines])) == 1 and has_value.any():
            # Selling a future raises nothing, so only the asset's other lines are sold.
            shares[lines[has_value]] = shares_of_trade(self.weights[lines[has_value]])
        else:
            shares[lines] = self.weights[lines]
        raised = shares @ self.unit_values
        if raised <= NEGLIGIBLE:
            raise InputError(
                "The assets that are to pay have no net value. Fund the change from cash."
            )
        return shares / raised

    def _trade(self, lines: np.ndarray, change: Change) -> None:
        amount = fraction(change.amount, self._book.nav, str(change.lines))
        if change.verb is not Verb.ADD and amount == 0:
            self.weights[lines] = 0.0  # Each line, since a long and a short may only net to zero.
            return
        trade = amount - self.weights[lines].sum() if change.verb is Verb.SET else amount
        self.weights[lines] += trade * shares_of_trade(self.weights[lines])

    def _add_line(self, asset: str, custodian: str) -> None:
        labels = {}
        if custodian:
            labels[self._custodian_heading] = custodian
            if not held_at(self._positions.labels, custodian).any():
                near = suggestion(custodian, self._custodians())
                self.notes.append(f"{custodian} is a new custodian, so this is a new line.{near}")
        empty = Position(asset, Linear.SPOT, value=0.0, exposure=0.0, labels=labels)
        self._positions = self._positions.with_line(empty)
        self.weights = np.append(self.weights, 0.0)

    def _move(self, lines: np.ndarray, destination: str) -> None:
        custodians = self._custodians()
        known = {heading_key(name): name for name in custodians}
        size = self.weights[lines].sum()
        words = f"{self.assets[lines[0]]}, {size:.2%} of the book, moves to {destination}"
        if heading_key(destination) not in known:
            words += ", a new custodian with only the events that the settings give it"
        self.notes.append(f"{words}.")
        for line in lines:
            custodians[line] = known.get(heading_key(destination), destination)
        labels = self._positions.labels.assign(**{self._custodian_heading: custodians})
        self._positions = replace(self._positions, labels=labels)

    def _custodians(self) -> list[str]:
        """Each line's, or a blank."""
        labels, heading = self._positions.labels, self._custodian_heading
        return labels[heading].tolist() if heading in labels else [""] * len(self.weights)

    def _note_new_shorts(self, before: Array) -> None:
        was_short = np.zeros(len(self.weights), dtype=bool)
        was_short[: len(before)] = before < 0
        turned = (self.weights < -NEGLIGIBLE) & ~was_short & (self.assets != CASH)
        if turned.any():
            self.notes.append(
                f"The change leaves {listing(dict.fromkeys(self.assets[turned]))} short."
            )
