"""The ways in which an asset can be held, each with what it gains when that asset moves."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from factormodel.numerics.weighting import Array


@dataclass(frozen=True)
class Move:
    """What the underlying asset does: its simple return in each scenario, over so many days.

    A shock or an incident takes no time.
    """

    returns: Array
    calendar_days: float = 0.0


class Instrument(Protocol):
    """All figures are for one unit of exposure, so that a line's gain is linear in its size."""

    @property
    def delta(self) -> float:
        """The gain for each unit of a small return. Methods without scenarios use only this."""

    def gains(self, move: Move) -> Array:
        """The change in value in each scenario."""


class Linear(Enum):
    """Instruments that gain exactly the underlying's return."""

    SPOT = auto()
    """The asset itself, paid for in full: its value is its exposure."""
    FUTURE = auto()
    """Its notional is at risk, and it is worth only its margin, or nothing."""

    @property
    def delta(self) -> float:
        return 1.0

    def gains(self, move: Move) -> Array:
        return move.returns
