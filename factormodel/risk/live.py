"""What a workbook's formulas need in order to follow the engine through trades.

Every loss is the book's own, as the engine has it, plus so much for each unit traded. So the lines
that cannot be traded, contracts among them, stay fully revalued.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array
from factormodel.portfolio.venues import at_stake
from factormodel.risk.engine import Engine
from factormodel.risk.incidents import EventSource, event_sources, revalued_at
from factormodel.risk.live_draws import covariance_times
from factormodel.risk.live_lines import Tradable, tradable
from factormodel.risk.live_outcomes import OutcomeTable, outcome_table
from factormodel.risk.mean_day import MeanDay
from factormodel.risk.review import Review
from factormodel.support.threads import numpy_single_threaded

EVENT_LOSSES = np.linspace(0, 1, 21)
"""The market-wide event's losses at which the fixed lines are revalued."""

_SHARE_OF_TAIL = 0.05
"""A venue's failure that is rarer than this share of the tail adds little to it through its hedges."""


class Linear(NamedTuple):
    """A figure that is `start` for the book, and moves `by_name` for each unit traded."""

    title: str
    start: float
    by_name: Array


class OtherEvent(NamedTuple):
    probability: float
    loss: Linear
    spread: Linear


class FixedLines(NamedTuple):
    """In the market-wide event they lose `losses`, at each of `EVENT_LOSSES`, with `slope` at its own."""

    losses: Array
    slope: float
    is_exposed: bool


@dataclass(frozen=True, eq=False)
class Workings:
    """`assets` has each name's `weight`, crypto `beta`, and covariance `with_book` and `with_active`.

    Covariances are annual. The outcomes hold for as long as none of the `conditions` is negative.
    """

    lines: Tradable
    assets: pd.DataFrame
    covariance: Array
    outcomes: OutcomeTable
    other_events: list[OtherEvent]
    fixed: FixedLines
    conditions: list[Linear]


@numpy_single_threaded
def work_out(review: Review) -> Workings:
    model, options = review.model, review.settings.risk
    lines = tradable(model, review.book, options)
    book, directions = lines.book, lines.directions
    engine, beta = Engine(model, book, options), book.traits["crypto_beta"].to_numpy(dtype=float)
    market, others = _sources(review, lines)

    day = engine.daily_losses(book, None).outcomes
    covariances = model.clock.days_a_year * covariance_times(day, directions)
    assets = pd.DataFrame({"weight": lines.weights, "beta": directions @ beta}, lines.names)
    assets["with_book"] = covariances @ book.weights
    assets["with_active"] = assets["with_book"] - _with_benchmark(review, lines.names)

    def linear(title: str, by_line: Array) -> Linear:
        return Linear(title, float(by_line @ book.weights), directions @ by_line)

    return Workings(
        lines=lines,
        assets=assets,
        covariance=covariances @ directions.T,
        outcomes=outcome_table(engine, lines, market, others),
        other_events=[
            OtherEvent(
                each.event.probability, linear(each.name, each.loss), linear(each.name, each.spread)
            )
            for each in others
        ],
        fixed=_fixed_lines(lines, beta, review.settings.events.market.loss),
        conditions=_conditions(review, lines),
    )


def _sources(review: Review, lines: Tradable) -> tuple[EventSource | None, list[EventSource]]:
    """The market-wide event, even if it has no chance until a reader gives it one, and the others."""
    events = review.settings.events

    def at(probability: float) -> list[EventSource]:
        market = events.market.model_copy(update={"probability": probability})
        return event_sources(review.model, lines.book, events.model_copy(update={"market": market}))

    others, every = at(0.0), at(0.1)
    return every[0] if len(every) > len(others) else None, others


def _with_benchmark(review: Review, names: pd.Index) -> Array:
    if not (tracking := review.market.tracking):
        return np.zeros(len(names))
    weights = tracking.positions["benchmark"]
    assets = names.append(weights.index[weights != 0]).unique()
    day = MeanDay(Submodel(review.model, assets), review.market.horizon)
    daily = day.covariance_times(weights.reindex(assets, fill_value=0.0).to_numpy())
    return review.model.clock.days_a_year * daily[: len(names)]


def _fixed_lines(lines: Tradable, beta: Array, loss: float) -> FixedLines:
    is_exposed = lines.is_fixed & (beta != 0)
    positions, beta = lines.book.positions.take(is_exposed), beta[is_exposed]

    def revalued(fall: float) -> tuple[Array, Array]:
        return revalued_at(positions, np.minimum(beta * fall, 1.0))

    return FixedLines(
        losses=np.array([revalued(each)[0] @ positions.exposures for each in EVENT_LOSSES]),
        slope=float((beta * revalued(loss)[1]) @ positions.exposures),
        is_exposed=bool(is_exposed.any()),
    )


def _conditions(review: Review, lines: Tradable) -> list[Linear]:
    """Where a custodian's failure is not linear in the weights.

    It takes from a long and not from a short, and it ends contracts only while they are a hedge.
    """
    book, risk, found = lines.book, review.total, []
    all_long = replace(book.positions, exposures=np.abs(book.weights))
    is_at_risk = np.zeros(len(book.weights), dtype=bool)
    for venue, incident in review.settings.events.custodians.items():
        value, derivatives = at_stake(all_long, venue)
        is_at_risk |= (value != 0) & (incident.probability > 0)
        chance = 1 - (1 - incident.probability) ** risk.horizon
        is_sold = book.weights < 0
        can_run_on = is_sold | ~np.isin(np.arange(len(is_sold)), book.positions.options)
        if (derivatives & can_run_on).any() and chance > _SHARE_OF_TAIL * (1 - risk.confidence):
            found.append(_stays_a_hedge(review, lines, venue, derivatives))
    for name, direction in zip(lines.names, lines.directions, strict=True):
        if len(there := np.flatnonzero(is_at_risk & (direction != 0))):
            size = book.weights[there[0]] / direction[there[0]]
            side = 1.0 if size >= 0 else -1.0
            title = f"{name} keeps its side at its custodian"
            found.append(Linear(title, side * size, side * (lines.names == name)))
    return found


def _stays_a_hedge(review: Review, lines: Tradable, venue: str, chosen: np.ndarray) -> Linear:
    """What the chosen contracts add to the book's variance, which must keep its sign."""
    book = lines.book
    contracts = book.asset_weights(book.weights * chosen)
    covariances = Submodel(review.model, book.assets).covariance_times(contracts)
    added = float((2 * book.asset_weights() - contracts) @ covariances)
    by_name = 2 * book.asset_weights(lines.directions) @ covariances
    scale = (1.0 if added > 0 else -1.0) / (np.abs(by_name).max() or 1.0)
    title = f"The contracts at {venue} stay a hedge, or stay outright"
    return Linear(title, scale * added, scale * by_name)
