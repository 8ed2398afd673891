"""Instruments that are not linear, revalued at an incident and a scenario's move compounded."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factormodel.numerics.weighting import Array
from factormodel.portfolio.instruments import Move
from factormodel.portfolio.positions import Positions
from factormodel.risk.states import CompoundedStates

_SMALL_FALL = 1e-6


@dataclass(frozen=True, eq=False)
class Revaluation:
    """`moves` has the market's move in the asset of each nonlinear line, by the line's number.

    A table of every state, line and scenario could be gigabytes, so each is worked out when asked.
    """

    positions: Positions
    states: CompoundedStates
    moves: dict[int, Move]

    @cached_property
    def is_revalued(self) -> np.ndarray:
        """For each state (rows), the nonlinear lines that an incident hits in it."""
        is_hit = np.any([*self.states.fall, *self.states.theft], axis=0)
        return is_hit & np.isin(np.arange(len(self.positions)), list(self.moves))

    @property
    def cases(self) -> list[list[int]]:
        """The same, as pairs of a state and a line."""
        return np.argwhere(self.is_revalued).tolist()

    def unit_loss(self, state: int, line: int) -> tuple[Array, Array]:
        """In each scenario, the mean and the spread of the loss on a unit of exposure."""
        fall, fall_spread = (table[state, line] for table in self.states.fall)
        theft, theft_spread = (table[state, line] for table in self.states.theft)
        loss, value = self._loss_and_value(line, fall, theft)
        milder, _ = self._loss_and_value(line, fall - _SMALL_FALL, theft)
        return loss, fall_spread * (loss - milder) / _SMALL_FALL + theft_spread * value

    def _loss_and_value(self, line: int, fall: float, theft: float) -> tuple[Array, Array]:
        market = self.moves[line]
        compounded = Move((1 - fall) * (1 + market.returns) - 1, market.calendar_days)
        gain = self.positions.instruments[line].gains(compounded)
        value = np.maximum(self.positions.unit_values[line] + gain, 0.0)
        return theft * value - gain, value
