"""The states that a book can be in over the horizon: no incident, one, or several together."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.portfolio.instruments import Linear
from factormodel.risk.chances import chances_of_a_day, chances_of_a_period
from factormodel.risk.incidents import EventSource


class Damage(NamedTuple):
    """A fraction lost: its mean, and its multiple of the standard normal that all lines share."""

    mean: Array
    spread: Array

    @classmethod
    def of(cls, blows: Iterable[tuple[Array, Array]], lines: int) -> Self:
        """A second blow takes its share of what the first has left."""
        left, total_spread = np.ones(lines), np.zeros(lines)
        for mean, spread in blows:
            total_spread = total_spread * (1 - mean) + left * spread
            left = left * (1 - mean)
        return cls(1 - left, total_spread)


@dataclass(frozen=True)
class States:
    """A row for each state, the first without an event, and a column for each line.

    In a state a line keeps the share `market_kept` of its market return, and loses the fraction `loss`
    plus `spread` times a standard normal that all lines share.
    """

    probability: Array
    market_kept: Array
    loss: Array
    spread: Array


@dataclass(frozen=True)
class CompoundedStates(States):
    """States over several days, in which an incident also takes its share of the market's gain.

    What is lost is uncertain in proportion to what there is to lose, so a line's spread is `spread`
    plus `spread_of_gain` times its market return. `fall` is the fall in each line's asset, and
    `theft` the share of its value that is stolen.
    """

    spread_of_gain: Array
    fall: Damage
    theft: Damage

    def taking_of_gains(self, share: Array) -> Self:
        """The states in which incidents act on only this share of each line's market return."""
        return replace(
            self,
            market_kept=1 - share * (1 - self.market_kept),
            spread_of_gain=share * self.spread_of_gain,
        )

    def without(self, is_left_out: np.ndarray) -> Self:
        """The states in which those lines, in those states, neither gain nor lose."""
        return replace(
            self,
            market_kept=np.where(is_left_out, 0.0, self.market_kept),
            loss=np.where(is_left_out, 0.0, self.loss),
            spread=np.where(is_left_out, 0.0, self.spread),
            spread_of_gain=np.where(is_left_out, 0.0, self.spread_of_gain),
        )


def states_of_a_day(sources: list[EventSource], lines: int, days: float) -> States:
    """Northfield's mixture: an incident takes the place of the market return of what it hits.

    `days` is the day's length in typical ones.
    """
    chances = chances_of_a_day(_chances(sources, days))
    market_kept = np.ones((len(chances), lines))
    loss, spread = np.zeros((2, len(chances), lines))
    for row, numbers in enumerate(chances):
        happened = [sources[number] for number in numbers]
        loss[row], spread[row] = Damage.of(((each.loss, each.spread) for each in happened), lines)
        for source in happened:
            market_kept[row] *= np.maximum(1 - np.abs(source.exposure), 0.0)
    return States(np.array(list(chances.values())), market_kept, loss, spread)


def states_of_a_period(sources: list[EventSource], book: Book, days: float) -> CompoundedStates:
    """Incidents on top of the market: a spot line ends at (1 - loss) * (1 + market return).

    An incident takes no time, so the market has all of the period's days. If it took the place of
    one, a theft smaller than a bad day would make the book look safer.
    """
    positions, lines = book.positions, len(book.weights)
    harm = np.array([source.loss @ book.weights for source in sources])
    chances = chances_of_a_period(_chances(sources, days), harm)
    fall, theft = (Damage(*np.zeros((2, len(chances), lines))) for _ in range(2))
    for row, numbers in enumerate(chances):
        happened = [sources[number] for number in numbers]
        for damage, is_theft in ((fall, False), (theft, True)):
            blows = (each.blow for each in happened if each.is_theft == is_theft)
            damage.mean[row], damage.spread[row] = Damage.of(blows, lines)

    jump = np.array([positions.gains(-row) for row in fall.mean])
    deltas = np.array([positions.deltas_after(-row) for row in fall.mean])
    # A thief gets a future's margin, and none of its gains: the contract runs on.
    holds_gains = positions.instruments != Linear.FUTURE
    value = positions.unit_values + holds_gains * jump
    gains_left, price_left = 1 - holds_gains * theft.mean, 1 - fall.mean
    return CompoundedStates(
        probability=np.array(list(chances.values())),
        market_kept=price_left * gains_left,
        loss=theft.mean * value - jump,
        spread=fall.spread * deltas * gains_left + theft.spread * value,
        spread_of_gain=fall.spread * gains_left + theft.spread * holds_gains * price_left,
        fall=fall,
        theft=theft,
    )


def _chances(sources: list[EventSource], days: float) -> Array:
    """That each incident happens within the days. None happens twice."""
    return np.array([1 - (1 - source.event.probability) ** days for source in sources])
