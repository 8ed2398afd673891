"""A book as time passes: what its lines become, and what contracts gain beyond their deltas."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from factormodel.data.contracts.terms import Form
from factormodel.mappings.calendars import CALENDAR_DAYS_A_YEAR
from factormodel.model.implied import past_change
from factormodel.numerics.options.pricing import greeks, values
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.portfolio.derivatives import (
    BasisRisk,
    Derivative,
    Future,
    Option,
    option_gains,
    term_multiple,
    terms_of,
)
from factormodel.portfolio.instruments import Linear, Move
from factormodel.questions.happened.returns import RealReturns
from factormodel.support.errors import UnavailableError, listing

CURVATURE, VOLATILITY, DECAY, FUNDING = "Curvature", "Volatility", "Decay", "Funding and carry"
PARTS = (CURVATURE, VOLATILITY, DECAY, FUNDING)


def option_parts(options: Sequence[Option], move: Move) -> Array:
    """For each of `PARTS`, option and scenario, the gain of a unit of exposure.

    The options share an underlying and an expiry. They are revalued after each of four steps: time
    passes, the price moves, the forward nears the spot price, and implied volatility moves.
    """
    level = [replace(options[0], contango=0.0), *options[1:]]
    price_alone = Move(move.returns, move.calendar_days)
    aged = option_gains(level, Move(np.zeros(1), move.calendar_days))
    moved = option_gains(level, price_alone)
    converged = option_gains(options, price_alone) if options[0].contango else moved
    whole = option_gains(options, move) if np.any(move.volatility) else converged
    by_delta = np.outer([each.delta for each in options], move.returns)
    decay = np.broadcast_to(aged, moved.shape)
    return np.array([moved - aged - by_delta, whole - converged, decay, converged - moved])


@dataclass(frozen=True, eq=False)
class Holding:
    """A `book` that is held from the period's start, and never traded. Closes are counted from 0."""

    book: Book
    returns: RealReturns
    _index_changes: dict[tuple[str, int], float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        positions = self.book.positions
        if len(others := positions.nonlinear[~positions.is_contract[positions.nonlinear]]):
            raise UnavailableError(
                f"{listing(positions.names[others])} is not a spot holding, a future or an option, "
                "and the return of no other instrument can be split."
            )

    @cached_property
    def growth(self) -> Array:
        """Of each of the book's assets, at each close."""
        return self.returns.growth(self.book.assets)

    @cached_property
    def elapsed(self) -> Array:
        """Calendar days, at each close."""
        period = self.returns.period
        return (period.closes - period.start).days.to_numpy(dtype=float)

    @cached_property
    def stops(self) -> np.ndarray:
        """The last close to which each line follows its asset: for what expires, the next after."""
        positions = self.book.positions
        lives = np.full(len(positions), np.inf)
        lives[positions.nonlinear] = [
            e.last_day for e in positions.instruments[positions.nonlinear]
        ]
        return np.minimum(self.elapsed.searchsorted(lives), len(self.elapsed) - 1)

    @cached_property
    def without_index(self) -> list[str]:
        """The options' underlyings for which no index shows how implied volatility moved."""
        positions, period = self.book.positions, self.returns.period
        names = dict.fromkeys(each.underlying for each in positions.instruments[positions.options])
        changes = {n: past_change(self.returns.model, n, period.start, period.end) for n in names}
        return [name for name, change in changes.items() if np.isnan(change)]

    def at(self, close: int) -> Book:
        """Exposures stay fractions of the start's net asset value. What has ended has none."""
        positions = self.book.positions
        grown = self.growth[close, self.book.asset_of_line]
        exposures, instruments = positions.exposures * grown, positions.instruments.copy()
        for line in positions.nonlinear:
            each = instruments[line]
            if self.stops[line] <= close or grown[line] == 0:
                exposures[line], instruments[line] = 0.0, Linear.FUTURE
                continue
            days = self.elapsed[close]
            left = _convergence(each, days)
            exposures[line] *= left
            instruments[line] = _aged(each, days, grown[line] * left, self._shift(each, close))
        instruments = repriced(instruments) if close else instruments
        later = replace(positions, instruments=instruments, exposures=exposures)
        return replace(self.book, positions=later)

    def beyond_delta(self, then: Book, first: int, last: int) -> Array:
        """Each line's (rows) gain from each of `PARTS` between two closes. `then` is `at(first)`."""
        positions, parts = then.positions, np.zeros((len(then.weights), len(PARTS)))
        alike = defaultdict(list)
        for line in positions.nonlinear:
            each, asset = positions.instruments[line], then.asset_of_line[line]
            if isinstance(each, Option):
                alike[asset, each.underlying, each.days, each.contango].append(line)
            else:
                parts[line, PARTS.index(FUNDING)] = self._carry(each, line, first, last)
        for lines in alike.values():
            move = self._move(lines[0], first, last)
            parts[lines] = option_parts(positions.instruments[lines].tolist(), move)[:, :, 0].T
        return then.weights[:, None] * parts

    def gains(self, close: int | None = None) -> Array:
        """Each line's from the start to that close, or over the whole period."""
        last = len(self.elapsed) - 1 if close is None else close
        start = self.at(0)
        moves = self.growth[np.minimum(self.stops, last), self.book.asset_of_line] - 1
        return start.delta_weights * moves + self.beyond_delta(start, 0, last).sum(axis=1)

    def _path(self, line: int, first: int, last: int) -> Array:
        """The growth of the line's asset since `first`, at each close for as long as it runs."""
        growth = self.growth[first : min(self.stops[line], last) + 1, self.book.asset_of_line[line]]
        return growth / growth[0]

    def _move(self, line: int, first: int, last: int) -> Move:
        """Of an option. Its volatility is always reached from the start's, however often we stop."""
        each = self.book.positions.instruments[line]
        shift = self._shift(each, last) - self._shift(each, first)
        change = shift / term_multiple(each.days - self.elapsed[last])
        days = self.elapsed[last] - self.elapsed[first]
        return Move(self._path(line, first, last)[-1:] - 1, days, change)

    def _carry(self, future: Future, line: int, first: int, last: int) -> float:
        """Funding is paid on each day's notional. A dated future's premium closes by its expiry."""
        path = self._path(line, first, last)
        if future.contract.form is Form.PERPETUAL:
            years = np.diff(self.elapsed[first : last + 1]) / CALENDAR_DAYS_A_YEAR
            return float(-future.carry * path[:-1] @ years)
        return path[-1] * (_convergence(future, self.elapsed[last] - self.elapsed[first]) - 1)

    def _shift(self, each: Derivative, close: int) -> float:
        """The log change in an option's own implied volatility since the start."""
        if not close or not isinstance(each, Option) or each.underlying in self.without_index:
            return 0.0
        change = self._index_change(each.underlying, close)
        return float(term_multiple(each.days - self.elapsed[close]) * change)

    def _index_change(self, underlying: str, close: int) -> float:
        if (underlying, close) not in self._index_changes:
            closes = self.returns.period.closes
            change = past_change(self.returns.model, underlying, closes[0], closes[close])
            self._index_changes[underlying, close] = float(np.nan_to_num(change))
        return self._index_changes[underlying, close]


def _convergence(each: Derivative, days: float) -> float:
    """The share of its forward that is left after so many days, if the spot price stands still."""
    return float(each.forward_growth(Move(np.zeros(1), days))[0])


def _aged(each: Derivative, days: float, growth: float, shift: float) -> Derivative:
    """With no basis risk, as no file shows a basis's moves. A rolled future has no premium left."""
    left = each.days - days if each.days > days else np.inf
    contango = each.contango * left / each.days if np.isfinite(left) else 0.0
    later = replace(
        each, days=left, price=each.price * growth, contango=contango, basis=BasisRisk()
    )
    if isinstance(later, Option):
        return replace(later, volatility=later.volatility * np.exp(shift))
    return later


def repriced(instruments: np.ndarray) -> np.ndarray:
    """With each option's premium and delta found afresh from its terms."""
    lines = [line for line, each in enumerate(instruments) if isinstance(each, Option)]
    if not lines:
        return instruments
    terms, result = terms_of(instruments[lines].tolist()), instruments.copy()
    for line, premium, delta in zip(lines, values(terms), greeks(terms).delta, strict=True):
        result[line] = replace(result[line], premium=premium, delta=delta)
    return result
