"""A book as its owner gave it, before it meets a model."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from factormodel.data.holdings.books import DEFAULT_NAME
from factormodel.data.holdings.reconciliation import FileAccount
from factormodel.numerics.weighting import Array
from factormodel.portfolio.positions import Positions
from factormodel.support.display import WHOLE, Shown, as_html, figure, largest_first
from factormodel.support.errors import InputError, listing
from factormodel.support.json_values import json_values


@dataclass(frozen=True, eq=False)
class Holdings:
    """A book, from `load_holdings`. An asset may be on several lines.

    A weight is the line's exposure, as a fraction of the net asset value. Weights are never rescaled.
    A book of quantities has no weights until a model prices it, and `lines` shows the quantities in
    that column instead. Until then a contract shows its notional, or else its value, or else zero.

    `positions`, `account`, `of` and `with_positions` serve the package, and may change.
    """

    lines: pd.DataFrame
    """The columns `asset` and `weight`, then any labels such as `Custodian`."""
    nav: float | None = None
    """The net asset value in money; None if it is not known."""
    name: str = DEFAULT_NAME
    """The book's name in reports and in the store."""
    source: str = "The holdings"
    """What messages call the file or table that it came from."""
    digest: str = ""
    """The SHA-256 of that file."""
    notes: tuple[str, ...] = ()
    """What a reader should know about the file, a sentence each."""
    _positions: Positions | None = field(default=None, repr=False)
    _account: FileAccount | None = field(default=None, repr=False)

    @classmethod
    def of(cls, positions: Positions, **details: Any) -> Self:
        lines, own = _as_lines(positions), positions.on_underlyings()
        holdings = cls(lines, _positions=own, **details)
        if not own.is_derivative.any():
            # Nobody has edited these lines yet, so a large book is spared the check.
            object.__setattr__(holdings, "_first_seen", (lines.copy(), own))
        return holdings

    @property
    def labels(self) -> list[str]:
        """The columns of `lines` other than `asset` and `weight`."""
        return [column for column in self.lines if column not in ("asset", "weight")]

    @property
    def account(self) -> FileAccount | None:
        """How the book was read from its file or table; None if it was not, or has other lines now."""
        account = self._account
        return account if account and account.assets == self.lines["asset"].tolist() else None

    @property
    def positions(self) -> Positions:
        """What the package works with; `lines` is the users' view of it.

        A caller may make or edit `lines` by hand. While it lists the same assets in the same order,
        each line keeps its instrument; otherwise each is a spot holding.
        """
        lines, positions = self._first_seen
        return positions if self.lines.equals(lines) else self._positions_of_lines()

    @cached_property
    def _first_seen(self) -> tuple[pd.DataFrame, Positions]:
        """A question asks for the positions many times, and the lines are seldom edited."""
        return self.lines.copy(), self._positions_of_lines()

    def _positions_of_lines(self) -> Positions:
        given = self._positions
        if given is not None and self.lines.equals(_as_lines(given)):
            return given
        assets = self.lines["asset"].to_numpy(dtype=object, copy=True)
        sizes = self.lines["weight"].to_numpy(dtype=float, copy=True)
        labels = self.lines[self.labels].reset_index(drop=True)
        if not np.isfinite(sizes).all():
            names = listing(map(str, assets[~np.isfinite(sizes)]))
            raise InputError(f"{self.source}: {names} has no weight. Give one, or remove the line.")
        if given is None:
            return Positions.spot(assets, sizes, labels)
        if len(given.unpriced) and np.array_equal(assets, given.names):
            return _resized(given, sizes, labels)
        if not given.are_valued and not len(given.nonlinear):
            unvalued = Positions.spot(assets, np.full(len(sizes), np.nan), labels)
            return replace(unvalued, quantities=sizes)
        if np.array_equal(assets, given.names):
            return replace(given.with_exposures(sizes), labels=labels)
        if len(given.nonlinear):
            raise InputError(
                f"{self.source}: lines were added, removed or renamed, so it is no longer known "
                "which of them are derivatives. Load the changed book afresh."
            )
        return Positions.spot(assets, sizes, labels)

    def to_dict(self) -> dict[str, Any]:
        """The book as `factormodel inspect --json` prints it."""
        names = ("lines", "nav", "name", "source", "digest", "notes")
        in_units = self.positions.are_quantities
        return json_values({name: getattr(self, name) for name in names} | {"_in_units": in_units})

    def with_positions(self, positions: Positions) -> Self:
        return replace(self, lines=_as_lines(positions), _positions=positions.on_underlyings())

    def __repr__(self) -> str:
        nav = "" if self.nav is None else f", net asset value {self.nav:,.0f}"
        return f"Holdings({self.name}, {len(self.lines):,} lines{nav})"

    def _repr_html_(self) -> str:
        if self.positions.are_quantities:
            quantities = self.lines.rename(columns={"weight": "quantity"})
            lines = Shown(
                "Lines, which have no weights until a model prices them", quantities, ",.10g"
            )
        else:
            unpriced = self.positions.unpriced
            is_known = ~np.isin(np.arange(len(self.lines)), unpriced)
            known = self.lines.assign(weight=self.lines["weight"].where(is_known))
            caveat = "; a contract has no weight until a model prices it" if len(unpriced) else ""
            lines = Shown(f"Lines, the largest first{caveat}", largest_first(known, "weight"))
        figures = {"Lines": len(self.lines), "Net asset value": figure(self.nav, WHOLE) or None}
        return as_html(f"Holdings of {self.name}", figures, [lines], self.notes)


HoldingsLike: TypeAlias = (
    Holdings | Mapping[str, float] | pd.Series | pd.DataFrame | str | os.PathLike[str]
)


def _as_lines(positions: Positions) -> pd.DataFrame:
    return pd.DataFrame({"asset": positions.names, "weight": _sizes(positions), **positions.labels})


def _sizes(positions: Positions) -> Array:
    if positions.are_quantities:
        return positions.quantities
    if positions.are_valued:
        return positions.exposures
    known = np.where(np.isnan(positions.exposures), positions.values, positions.exposures)
    return np.nan_to_num(known)


def _resized(given: Positions, sizes: Array, labels: pd.DataFrame) -> Positions:
    """Before pricing, all of a line's amounts grow as the one that is shown does."""
    shown = _sizes(given)
    if len(unsized := given.names[(shown == 0) & (sizes != 0)]):
        raise InputError(
            f"{listing(unsized)} had no weight to change. Change the table's quantities, and load it again."
        )
    growth = np.divide(sizes, shown, out=np.ones(len(sizes)), where=shown != 0)
    amounts = {
        name: growth * getattr(given, name) for name in ("quantities", "values", "exposures")
    }
    return replace(given, labels=labels, **amounts)
