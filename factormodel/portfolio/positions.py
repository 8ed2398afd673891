"""One line of a book, and many lines stored a column at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from factormodel.numerics.options.terms import Options
from factormodel.numerics.weighting import Array
from factormodel.portfolio.derivatives import Derivative, Future, Option, jump_gains, terms_of
from factormodel.portfolio.instruments import Instrument, Linear, Move, Unpriced

_SMALL_RETURN = 1e-6


@dataclass(frozen=True)
class Position:
    """An `instrument` on an `asset`. Shorts are negative, and an unknown amount is NaN.

    `quantity` counts coins, shares or contracts. `value` is what the line adds to the net asset
    value, and `exposure` is the amount of the asset whose moves drive its risk; both are fractions
    of the net asset value. They are equal for a spot holding, while a future has only an exposure.
    An option's exposure is its underlying's notional, positive when bought: its direction is in its
    instrument's delta.

    Either every line of a book has a value, or every line has only a quantity, for a model to
    price. A line whose instrument is still `Unpriced` may lack any of the three.
    """

    asset: str
    instrument: Instrument | Unpriced = Linear.SPOT
    quantity: float = np.nan
    value: float = np.nan
    exposure: float = np.nan
    labels: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Positions:
    """The fields of `Position` as arrays, since a book can have tens of thousands of lines."""

    assets: np.ndarray
    instruments: np.ndarray
    quantities: Array
    values: Array
    exposures: Array
    labels: pd.DataFrame

    @classmethod
    def of(cls, positions: Iterable[Position]) -> Self:
        lines = list(positions)
        return cls(
            assets=np.array([line.asset for line in lines], dtype=object),
            instruments=np.array([line.instrument for line in lines], dtype=object),
            quantities=np.array([line.quantity for line in lines], dtype=float),
            values=np.array([line.value for line in lines], dtype=float),
            exposures=np.array([line.exposure for line in lines], dtype=float),
            labels=pd.DataFrame([dict(line.labels) for line in lines]).fillna(""),
        )

    @classmethod
    def spot(cls, assets: np.ndarray, weights: Array, labels: pd.DataFrame) -> Self:
        instruments = np.full(len(assets), Linear.SPOT, dtype=object)
        return cls(assets, instruments, np.full(len(assets), np.nan), weights, weights, labels)

    def __len__(self) -> int:
        return len(self.assets)

    def __getitem__(self, line: int) -> Position:
        return Position(
            asset=self.assets[line],
            instrument=self.instruments[line],
            quantity=float(self.quantities[line]),
            value=float(self.values[line]),
            exposure=float(self.exposures[line]),
            labels=self.labels.iloc[line].to_dict(),
        )

    @property
    def are_valued(self) -> bool:
        """False until a model has priced a book's quantities and its contracts."""
        return not (np.isnan(self.exposures).any() or len(self.unpriced))

    @property
    def are_quantities(self) -> bool:
        """True for a book that gives no line's value, before a model has priced it."""
        return bool(np.isnan(self.values).all() and np.isnan(self.exposures).all())

    @cached_property
    def names(self) -> np.ndarray:
        """What each line is called: a contract's own name, and otherwise its asset's."""
        lines = np.flatnonzero(self.is_contract)
        if not len(lines):
            return self.assets
        names = self.assets.copy()
        names[lines] = [each.contract.name for each in self.instruments[lines]]
        return names

    @cached_property
    def nonlinear(self) -> np.ndarray:
        """The numbers of the lines whose gain is not simply their asset's return."""
        derivatives = np.flatnonzero(self.is_derivative)
        return derivatives[self.instruments[derivatives] != Linear.FUTURE]

    @cached_property
    def unpriced(self) -> np.ndarray:
        """The numbers of the lines whose contracts a model has yet to price."""
        return self._lines_of(Unpriced)

    @cached_property
    def options(self) -> np.ndarray:
        """The numbers of the options' lines."""
        return self._lines_of(Option)

    @cached_property
    def futures(self) -> np.ndarray:
        """The numbers of the lines of futures and perpetuals, with or without terms."""
        without_terms = np.flatnonzero(self.instruments == Linear.FUTURE)
        return np.union1d(without_terms, self._lines_of(Future))

    @cached_property
    def is_contract(self) -> np.ndarray:
        """The futures and options whose terms are known."""
        is_contract = np.zeros(len(self), dtype=bool)
        is_contract[self._lines_of(Derivative, Unpriced)] = True
        return is_contract

    @cached_property
    def is_derivative(self) -> np.ndarray:
        return self.instruments != Linear.SPOT

    @cached_property
    def option_terms(self) -> Options:
        """Of the lines in `options`."""
        return terms_of(self.instruments[self.options].tolist())

    @cached_property
    def deltas(self) -> Array:
        deltas = np.ones(len(self))
        deltas[self.nonlinear] = [each.delta for each in self.instruments[self.nonlinear]]
        return deltas

    def gains(
        self, returns: Array, volatility: Array | float = 0.0, points: Array | float = 0.0
    ) -> Array:
        """Each line's gain for a unit of exposure, if line n's asset jumps by `returns[n]`.

        `volatility` is the log change in the 30-day implied volatility, to which short expiries
        answer more. `points` are added to every expiry's alike: 0.1 takes 50% to 60%. Each is by line,
        or for all.
        """
        gains = np.array(returns, dtype=float)
        if not len(self.nonlinear):
            return gains
        changes, options = np.broadcast_to(volatility, gains.shape), self.options
        for line in np.setdiff1d(self.nonlinear, np.union1d(options, self.futures)):
            move = Move(returns[[line]], volatility=changes[line])
            gains[line] = self.instruments[line].gains(move)[0]
        if len(options):
            added = np.broadcast_to(points, gains.shape)[options]
            gains[options] = jump_gains(
                self.option_terms, returns[options], changes[options], added
            )
        return gains

    def deltas_after(self, returns: Array, volatility: Array | float = 0.0) -> Array:
        """The slopes of `gains` at those returns."""
        rise = self.gains(returns + _SMALL_RETURN, volatility) - self.gains(returns, volatility)
        deltas = np.ones(len(self))
        deltas[self.nonlinear] = rise[self.nonlinear] / _SMALL_RETURN
        return deltas

    @cached_property
    def unit_values(self) -> Array:
        """What a unit of each line's exposure is worth, and so costs: one for spot, none for a future."""
        own = np.divide(
            self.values, self.exposures, out=np.zeros(len(self)), where=self.exposures != 0
        )
        return np.where(self.instruments == Linear.SPOT, 1.0, own)

    def on_underlyings(self) -> "Positions":
        """Without the stand-ins by which a `Book` may drive its contracts, and a model may lack."""
        lines = self._lines_of(Derivative)
        underlyings = [each.underlying for each in self.instruments[lines]]
        if underlyings == self.assets[lines].tolist():
            return self
        assets = self.assets.copy()
        assets[lines] = underlyings
        return replace(self, assets=assets)

    def take(self, chosen: np.ndarray) -> "Positions":
        """The lines where `chosen` is true."""
        arrays = (self.assets, self.instruments, self.quantities, self.values, self.exposures)
        assets, instruments, quantities, values, exposures = (array[chosen] for array in arrays)
        labels = self.labels[chosen].reset_index(drop=True)
        return Positions(assets, instruments, quantities, values, exposures, labels)

    def with_line(self, position: Position) -> "Positions":
        """A label that some lines do not have is blank for them."""
        new = Positions.of([position])
        headings = self.labels.columns.union(new.labels.columns, sort=False)
        labels = [part.labels.reindex(columns=headings, fill_value="") for part in (self, new)]
        return Positions(
            assets=np.append(self.assets, new.assets),
            instruments=np.append(self.instruments, new.instruments),
            quantities=np.append(self.quantities, new.quantities),
            values=np.append(self.values, new.values),
            exposures=np.append(self.exposures, new.exposures),
            labels=pd.concat(labels, ignore_index=True),
        )

    def with_exposures(self, exposures: Array) -> "Positions":
        """The same lines resized: quantities and values change in proportion."""
        was_held = self.exposures != 0
        growth = np.divide(
            exposures, self.exposures, out=np.full(len(self), np.nan), where=was_held
        )
        return replace(
            self,
            quantities=np.where(
                exposures == self.exposures, self.quantities, self.quantities * growth
            ),
            values=self.unit_values * exposures,
            exposures=exposures,
        )

    def _lines_of(self, *kinds: type) -> np.ndarray:
        is_one = [isinstance(each, kinds) for each in self.instruments[self.nonlinear]]
        return self.nonlinear[np.array(is_one, dtype=bool)]
