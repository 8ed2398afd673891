"""One line of a book, and many lines stored a column at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from factormodel.numerics.weighting import Array
from factormodel.portfolio.instruments import Instrument, Linear, Move

_SMALL_RETURN = 1e-6


@dataclass(frozen=True)
class Position:
    """An `instrument` on an `asset`. Shorts are negative, and an unknown amount is NaN.

    `quantity` counts coins, shares or contracts. `value` is what the line adds to the net asset
    value, and `exposure` is the amount of the asset whose moves drive its risk; both are fractions
    of the net asset value. They are equal for a spot holding, while a future has only an exposure.
    An option's exposure is its underlying's notional, positive when bought: its direction is in its
    instrument's delta.

    Either every line of a book has a value and an exposure, or every line is a spot holding with
    only a quantity, for a model to price.
    """

    asset: str
    instrument: Instrument = Linear.SPOT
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
        """False for a book of quantities that no model has priced yet."""
        return not np.isnan(self.exposures).any()

    @cached_property
    def nonlinear(self) -> np.ndarray:
        """The numbers of the lines whose gain is not simply their asset's return."""
        return np.flatnonzero(
            (self.instruments != Linear.SPOT) & (self.instruments != Linear.FUTURE)
        )

    @cached_property
    def deltas(self) -> Array:
        deltas = np.ones(len(self))
        deltas[self.nonlinear] = [each.delta for each in self.instruments[self.nonlinear]]
        return deltas

    def gains(self, returns: Array) -> Array:
        """Each line's gain for a unit of exposure, if line n's asset jumps by `returns[n]`."""
        gains = np.array(returns, dtype=float)
        for line in self.nonlinear:
            gains[line] = self.instruments[line].gains(Move(returns[[line]]))[0]
        return gains

    def deltas_after(self, returns: Array) -> Array:
        """The slopes of `gains` at those returns."""
        slopes = (self.gains(returns + _SMALL_RETURN) - self.gains(returns)) / _SMALL_RETURN
        deltas = np.ones(len(self))
        deltas[self.nonlinear] = slopes[self.nonlinear]
        return deltas

    @cached_property
    def unit_values(self) -> Array:
        """What a unit of each line's exposure is worth, and so costs: one for spot, none for a future."""
        own = np.divide(
            self.values, self.exposures, out=np.zeros(len(self)), where=self.exposures != 0
        )
        return np.where(self.instruments == Linear.SPOT, 1.0, own)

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
            quantities=self.quantities * growth,
            values=self.unit_values * exposures,
            exposures=exposures,
        )
