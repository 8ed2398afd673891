"""Futures and options as priced on one date. Each holds all that revaluing it takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from factormodel.data.contracts.terms import Contract, Form
from factormodel.mappings.calendars import CALENDAR_DAYS_A_YEAR
from factormodel.numerics.options.pricing import greeks, revalued, values
from factormodel.numerics.options.terms import Options
from factormodel.numerics.weighting import Array
from factormodel.portfolio.instruments import Move

INDEX_DAYS = 30.0
"""The life of the options that an index of implied volatility stands for."""

_SHORTEST_LIFE = 7.0
"""Days. An option with less left is taken to move as one with this much, the least that was measured."""

_GAP_CLOSES = 30.0
"""Over so many days before expiry, a venue's own premium is traded away."""

_ROLLED_LIFE = 30.0
"""Days that a future has left once it has been replaced: the front month."""

_CRASH, _CRASH_MULTIPLE = 0.5, 2.0
"""An incident that halves a price doubles its implied volatility, about as real crashes have."""


class Source(StrEnum):
    """Where an option's volatility came from, in order of preference."""

    COLUMN = "its column"
    PRICE = "its price"
    INDEX = "the index"
    FORECAST = "the model's forecast"


class BasisRisk(NamedTuple):
    """Deviations of a day's change in the annual `rate` of a basis, and in a venue's own `gap`."""

    rate: float = 0.0
    gap: float = 0.0


@dataclass(frozen=True)
class Derivative:
    """`underlying` is the model's name for it, and `price` what one unit of it is taken to cost.

    That is in the report's currency, and NaN for a future that has a notional but no price. `days`
    are calendar days to `expiry`, and infinite for a perpetual. `unit` is the exposure, in money, of
    one unit of quantity; NaN if unknown. `contango` is the log of `price` over the spot price, which
    closes evenly by expiry.
    """

    contract: Contract
    underlying: str
    venue: str
    expiry: date | None
    days: float
    price: float
    unit: float
    basis: BasisRisk
    contango: float = 0.0

    @property
    def last_day(self) -> float:
        """After so many calendar days, it no longer follows its underlying."""
        return self.days

    @property
    def market(self) -> str:
        """Contracts on one underlying with the same `market` share a forward."""
        return f"{self.venue.casefold()} {self.expiry or self.contract.name}"

    def forward_growth(self, move: Move) -> Array:
        """A basis is a rate times the remaining life, plus the venue's own premium."""
        left = self._life_left(move.calendar_days)
        years = left / CALENDAR_DAYS_A_YEAR if np.isfinite(left) else 0.0
        change = self.basis.rate * years * move.basis_rate
        change = change + self.basis.gap * min(left / _GAP_CLOSES, 1.0) * move.basis_gap
        return (1 + move.returns) * np.exp(change) * self._convergence(move.calendar_days)

    def _convergence(self, days_passed: float) -> float:
        """The share of today's forward that is left by then, if the spot price stands still."""
        return float(np.exp(-self.contango * min(days_passed / self.days, 1.0)))

    def _life_left(self, days_passed: float) -> float:
        return max(self.days - days_passed, 0.0)


@dataclass(frozen=True)
class Future(Derivative):
    """Dated or perpetual. In money an inverse one is linear too: only its margin, a coin, is not.

    `carry` is what a long position pays in a year, as a share of its notional: a perpetual's
    funding, or a dated future's basis as a rate. It is a cost, and no part of the gains,
    unless the future `hedges_options`: their gains have it, and the two must cancel.
    """

    carry: float = np.nan
    is_rolled: bool = True
    hedges_options: bool = False

    @property
    def delta(self) -> float:
        return 1.0

    @property
    def last_day(self) -> float:
        return np.inf if self.is_rolled else self.days

    def gains(self, move: Move) -> Array:
        unmoved = 1.0 if self.hedges_options else self._convergence(move.calendar_days)
        return self.forward_growth(move) - unmoved

    def _life_left(self, days_passed: float) -> float:
        if self.is_rolled and days_passed >= self.days:
            return _ROLLED_LIFE
        return super()._life_left(days_passed)


@dataclass(frozen=True, kw_only=True)
class Option(Derivative):
    """`price` is the forward of a European option on a coin, whose `rate` and `payout` are zero.

    `premium` is its value by the formula, for one unit of the underlying. Gains are measured from
    that, so a file's own market value moves the net asset value and not the risk.
    """

    strike: float
    is_american: bool
    volatility: float
    source: Source
    rate: float
    payout: float
    premium: float
    delta: float

    def gains(self, move: Move) -> Array:
        return option_gains([self], move)[0]


def terms_of(options: Sequence[Option]) -> Options:
    def column(name: str) -> np.ndarray:
        return np.array([getattr(option, name) for option in options], dtype=float)

    return Options(
        is_call=np.array([option.contract.form is Form.CALL for option in options], dtype=bool),
        is_american=column("is_american").astype(bool),
        price=column("price"),
        strike=column("strike"),
        years=column("days") / CALENDAR_DAYS_A_YEAR,
        volatility=column("volatility"),
        rate=column("rate"),
        payout=column("payout"),
    )


def repriced(instruments: np.ndarray, scale: Array | float = 1.0) -> np.ndarray:
    """With each option's premium and delta found afresh, at its volatility times `scale`."""
    lines = [line for line, each in enumerate(instruments) if isinstance(each, Option)]
    if not lines:
        return instruments
    terms, result = terms_of(instruments[lines].tolist()), instruments.copy()
    terms = replace(terms, volatility=terms.volatility * scale)
    figures = (lines, terms.volatility, values(terms), greeks(terms).delta)
    for line, volatility, premium, delta in zip(*figures, strict=True):
        result[line] = replace(result[line], volatility=volatility, premium=premium, delta=delta)
    return result


def term_multiple(days: Array | float) -> Array:
    """How far an option's volatility moves, over the 30-day one's: short expiries move more."""
    return np.sqrt(INDEX_DAYS / np.maximum(days, _SHORTEST_LIFE))


def crash_volatility(fall: Array | float) -> Array:
    """The log change in a 30-day implied volatility when an incident moves the price by so much."""
    return np.log(_CRASH_MULTIPLE) * np.minimum(np.abs(fall) / _CRASH, 1.0)


def option_gains(options: Sequence[Option], move: Move) -> Array:
    """A row for each of some options that share an underlying, an expiry and a venue."""
    first, terms = options[0], terms_of(options)
    left = max(first.days - move.calendar_days, 0.0)
    growth = first.forward_growth(move)
    volatility_growth = np.exp(term_multiple(left) * move.volatility) + np.zeros_like(growth)
    aged = replace(terms, years=np.full(len(terms), left / CALENDAR_DAYS_A_YEAR))
    gains = revalued(aged, growth, volatility_growth)
    gains -= np.array([option.premium for option in options])[:, None]
    gains /= terms.price[:, None]
    return gains


def jump_gains(terms: Options, returns: Array, volatility: Array, points: Array) -> Array:
    """Each option's gain if its own entries of the changes happen at once, as `Positions.gains` says."""
    multiple = term_multiple(terms.years * CALENDAR_DAYS_A_YEAR)
    moved = replace(
        terms,
        price=terms.price * np.maximum(1 + returns, 0.0),
        volatility=np.maximum(terms.volatility * np.exp(multiple * volatility) + points, 0.0),
    )
    return (values(moved) - values(terms)) / terms.price
