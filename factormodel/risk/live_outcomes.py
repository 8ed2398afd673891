"""The engine's distribution of losses as a table small enough for a sheet, and linear in trades.

A row is one scenario in one state of events. Where there are too many scenarios, those that may fall
in the tail after some trade are kept more often, and count for less: importance sampling.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from factormodel.numerics.weighting import Array
from factormodel.risk.compounding import compounded_losses
from factormodel.risk.contributions import BookLosses
from factormodel.risk.engine import Engine
from factormodel.risk.incidents import EventSource
from factormodel.risk.live_draws import Draws
from factormodel.risk.live_lines import Tradable
from factormodel.risk.states import CompoundedStates, states_of_a_day

_MOST_CALM_ROWS = 4000
_EVENT_ROWS_OF_A_DAY, _EVENT_ROWS_OF_A_PERIOD = 200, 600
"""For the market-wide event, and again for the others. Over months they fill most of the tail."""
_PROBE = 0.1
"""The size of the trades whose tails decide which scenarios matter."""
_EDGE_OF_TAIL = 0.93
"""A little short of the least confidence that a reader may ask of a sample."""
_LEAST_IMPORTANCE = 0.1
"""Every scenario has some chance, so that a trade which no probe foresaw is still unbiased."""
_GOLDEN_RATIO = (np.sqrt(5) - 1) / 2
_SURE = 1 - 1e-9


class Rows(NamedTuple):
    """The book loses `loss`, and `by_name` more for a unit of each name (rows) that is bought.

    `kept` is the chance that such a scenario was kept. `shock` is the standard normal in the size of
    the event, and `at_stake` what a unit of each name is worth when it strikes.
    """

    chance: Array
    kept: Array
    loss: Array
    shock: Array
    by_name: Array
    at_stake: Array

    @property
    def sampling_variance(self) -> Array:
        """What each row adds to the variance of a chance that is estimated from the sample."""
        return self.chance**2 * (1 - self.kept)

    @classmethod
    def joined(cls, parts: list[Self], names: int) -> Self:
        empty = [np.zeros(0)] * 4 + [np.zeros((names, 0))] * 2
        return cls(*(np.concatenate(each, axis=-1) for each in zip(empty, *parts, strict=True)))


@dataclass(frozen=True, eq=False)
class OutcomeTable:
    """Without any event, with only `other` events, and `struck` by the market-wide one.

    The chances of `calm` sum to one, as do those of `struck`. Those of `other` are given that there
    is no market-wide event, and leave the chance `no_other`.
    """

    calm: Rows
    other: Rows
    struck: Rows
    no_other: float
    is_complete: bool
    """Whether `calm` has each of the engine's scenarios."""


def outcome_table(
    engine: Engine, lines: Tradable, market: EventSource | None, others: list[EventSource]
) -> OutcomeTable:
    book, options = lines.book, engine.options
    calm = engine.losses(book, None)
    sampler = _Sampler.of(Draws(calm.outcomes, lines.directions, options.seed), lines, engine)

    def under(sources: list[EventSource]) -> BookLosses:
        if sources and options.horizon > 1:
            return compounded_losses(
                book, calm.outcomes, sources, options.horizon, options.confidence
            )
        return BookLosses(book, calm.outcomes, states_of_a_day(sources, book, 1.0))

    sure = [replace(market, event=replace(market.event, probability=_SURE))] if market else []
    spared, struck = under(others), under([*sure, *others])
    count = _EVENT_ROWS_OF_A_DAY if options.horizon == 1 else _EVENT_ROWS_OF_A_PERIOD
    quiet = sampler.rows(calm, 0, _MOST_CALM_ROWS)
    return OutcomeTable(
        calm=quiet,
        other=sampler.across_states(spared, count, first=1),
        struck=sampler.across_states(struck, count, first=0),
        no_other=float(spared.states.probability[0]),
        is_complete=sampler.draws.are_the_engines and bool((quiet.kept == 1).all()),
    )


@dataclass(frozen=True, eq=False)
class _Sampler:
    """`unit_losses` has each name's (rows) market loss in each scenario."""

    draws: Draws
    lines: Tradable
    unit_losses: Array
    importance: Array

    @classmethod
    def of(cls, draws: Draws, lines: Tradable, engine: Engine) -> Self:
        units, own = draws.losses(lines.directions), draws.losses(lines.book.weights[None, :])[0]
        return cls(draws, lines, units, _importance(own, units, lines, engine.options.confidence))

    def across_states(self, losses: BookLosses, count: int, first: int) -> Rows:
        """Rare states get more than their share of the rows, and the rarest none."""
        chances = losses.states.probability[first:]
        counts = np.round(count * np.sqrt(chances) / (np.sqrt(chances).sum() or 1.0)).astype(int)
        parts = []
        for place in map(int, np.flatnonzero(counts)):
            rows = self.rows(losses, first + place, counts[place])
            share = chances[place] * chances.sum() / chances[counts > 0].sum()
            parts.append(rows._replace(chance=share * rows.chance))
        return Rows.joined(parts, len(self.lines.names))

    def rows(self, losses: BookLosses, state: int, count: int) -> Rows:
        """About `count` scenarios of one state, with chances that sum to one."""
        mean, spread = self._book_in(losses, state)
        picked, kept = _evenly_spaced(self.importance, np.argsort(mean, kind="stable"), count)
        chance = (1 / kept) / (1 / kept).sum()
        shock = _normal_scores(chance)

        states, units = losses.states, self.unit_losses[:, picked]

        def by_name(table: Array) -> Array:
            return (self.lines.directions @ table[state])[:, None]

        unit_spread, at_stake = by_name(states.spread), np.ones_like(units)
        if isinstance(states, CompoundedStates):
            unit_spread, at_stake = unit_spread - by_name(states.spread_of_gain) * units, 1 - units
        return Rows(
            chance=chance,
            kept=kept,
            loss=mean[picked] + shock * spread[picked],
            shock=shock,
            by_name=by_name(states.market_kept) * units
            + by_name(states.loss)
            + shock * unit_spread,
            at_stake=at_stake,
        )

    def _book_in(self, losses: BookLosses, state: int) -> tuple[Array, Array]:
        """In each scenario, the book's mean loss and its multiple of the event's standard normal."""
        states, weights = losses.states, self.lines.book.weights
        mean = self.draws.losses(states.market_kept[[state]] * weights)[0]
        mean = mean + states.loss[state] @ weights
        spread = np.full(len(mean), states.spread[state] @ weights)
        if isinstance(states, CompoundedStates):
            spread -= self.draws.losses(states.spread_of_gain[[state]] * weights)[0]
        for part in losses.revaluation.parts(state) if losses.revaluation else ():
            mean += self.draws.repeated(part.losses(weights))
            spread += self.draws.repeated(part.spreads(weights))
        return mean, spread


def _importance(own: Array, units: Array, lines: Tradable, confidence: float) -> Array:
    """High for the scenarios that lie far in the book's tail, now or after a trade.

    Each trade in what is held counts in full, since it may turn a hedged book's tail around. The
    many coins that could be bought count as one.
    """

    def depth(losses: Array) -> Array:
        near, far = np.quantile(losses, [_EDGE_OF_TAIL, max(confidence, 0.99)])
        beyond = (losses - near) / max(far - near, 1e-12)
        return np.where(beyond > 0, 1 + 2 * beyond, 0.0)

    deepest, squares = depth(own), np.zeros(len(own))
    for part in (lines.book.crypto_parts, lines.book.traits["is_coin"].to_numpy()):
        sold = lines.directions @ part * lines.weights
        deepest = np.maximum(deepest, depth(own - sold @ units))
    for place, unit in enumerate(units):
        for size in (_PROBE, -_PROBE):
            traded = depth(own + size * unit)
            squares += traded**2
            if place < lines.held:
                deepest = np.maximum(deepest, traded)
    return _LEAST_IMPORTANCE + deepest + np.sqrt(squares / (2 * len(units)))


def _evenly_spaced(importance: Array, order: np.ndarray, count: int) -> tuple[np.ndarray, Array]:
    """A systematic sample along the `order`, and the chance that each of its members had."""
    if count >= len(order):
        return np.arange(len(order)), np.ones(len(order))
    chances = importance[order] * count / importance.sum()
    # What the sure ones cannot use goes to the others.
    while chances.max() > 1:
        is_sure = chances >= 1
        chances = np.where(
            is_sure, 1.0, chances * (count - is_sure.sum()) / chances[~is_sure].sum()
        )
    places = np.searchsorted(np.cumsum(chances), np.arange(count) + 0.5)
    return order[places], chances[places]


def _normal_scores(chances: Array) -> Array:
    """A standard normal over rows with these chances, unrelated to their order."""
    order = np.argsort(np.arange(len(chances)) * _GOLDEN_RATIO % 1)
    scores = np.empty(len(chances))
    scores[order] = ndtri(np.cumsum(chances[order]) - chances[order] / 2)
    return scores - scores @ chances
