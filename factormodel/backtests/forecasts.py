"""One month of a backtest: each portfolio's forecasts, beside the losses that followed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from factormodel.backtests.carried import Carried, with_instruments
from factormodel.backtests.happened import Passed
from factormodel.backtests.held import HeldBook, Stake
from factormodel.backtests.periods import Period, periods_of, structure_before
from factormodel.backtests.schedule import Month
from factormodel.config.risk import RiskOptions
from factormodel.config.settings import Settings
from factormodel.data.market import Market
from factormodel.estimation.implied import with_implied
from factormodel.portfolio.book import Book, open_book
from factormodel.risk.engine import Engine
from factormodel.support.errors import InputError, ShortHistoryError, UnavailableError, listing
from factormodel.support.tickers import CASH


class Forecast(NamedTuple):
    """A row of `Backtest.forecasts`: made at the close of `origin`, for the period to `date`."""

    date: pd.Timestamp
    portfolio: str
    confidence: float
    var: float
    es: float
    loss: float
    volatility: float
    origin: pd.Timestamp


class Skipped(NamedTuple):
    date: pd.Timestamp
    portfolio: str
    reason: str


class Level(NamedTuple):
    """A portfolio's annual market volatility at a close, and crypto's share of it."""

    date: pd.Timestamp
    portfolio: str
    volatility: float
    crypto_share: float


Row = Forecast | Skipped | Level


@dataclass(frozen=True, eq=False)
class Plan:
    """`weights` has a row for each portfolio and a column for each asset, and `carried` has the
    contracts that some hold besides. A month's first forecast has the `settings`' own options, and
    the rest have `later_options`. `held` are the books that change through time, and a `Level` is
    taken of the others on the `trend_days`."""

    market: Market
    weights: pd.DataFrame
    carried: Mapping[str, Carried]
    levels: list[float]
    settings: Settings
    later_options: RiskOptions
    held: Mapping[str, HeldBook] = field(default_factory=dict)
    trend_days: frozenset[pd.Timestamp] = frozenset()

    def stakes(self, origin: pd.Timestamp) -> Iterator[tuple[str, Stake]]:
        """What each portfolio holds at that close. A held book may have no holdings on record."""
        for name, weights in zip(self.weights.index, self.weights.to_numpy(), strict=True):
            yield name, Stake(weights, self.carried.get(name))
        for name, book in self.held.items():
            if stake := book.on(origin, self.weights.columns):
                yield name, stake

    @property
    def needs_indices(self) -> bool:
        later = (spell.carried for book in self.held.values() for spell in book.spells)
        return any(each and each.indices for each in (*self.carried.values(), *later))


def forecast_month(plan: Plan, month: Month) -> list[Row]:
    try:
        structure = structure_before(plan.market, month, plan.settings)
    except InputError as error:
        too_short = isinstance(error, ShortHistoryError)
        reason = "The data were too short for a model." if too_short else str(error)
        periods = zip(month.origins, month.ends, strict=True)
        return [Skipped(end, name, reason) for day, end in periods for name, _ in plan.stakes(day)]

    rows: list[Row] = []
    lines, opened = None, dict[str, Book]()
    needs_indices = plan.needs_indices
    for period in periods_of(plan.market, month, structure, plan.weights.columns, plan.settings):
        model = period.model
        if needs_indices:
            period = replace(period, model=with_implied(model, plan.market))
        if lines is None:
            covered = [name for name in plan.weights if name == CASH or name in model.assets.index]
            lines = open_book(model, dict.fromkeys(covered, 0.0), plan.settings)
        options = plan.settings.risk if model.as_of == month.origins[0] else plan.later_options
        rows += _forecast(plan, period, lines, opened, options)
    return rows


def _forecast(
    plan: Plan, period: Period, lines: Book, opened: dict[str, Book], options: RiskOptions
) -> Iterator[Row]:
    """Portfolios of weights share one simulation, of the `lines`: the assets that the model covers.

    One with contracts has its own. Unless its lines change from day to day, they are kept for the
    month among those `opened`.
    """
    assets, origin, end = plan.weights.columns, period.model.as_of, period.end
    passed = Passed(origin, end, period.daily)
    is_covered = assets.isin(lines.assets)
    returns = np.where(assets == CASH, 0.0, period.returns())
    shared = period.engine(lines, options)
    for name, (weights, carried, obstacle) in plan.stakes(origin):
        is_held = weights != 0
        is_needed = is_held | assets.isin(carried.series) if carried else is_held
        if len(unknown := assets[is_needed & (~is_covered | np.isnan(returns))]):
            obstacle = f"{unknown[0]} had no price, or too short a history."
        elif carried and (lacking := carried.lacking_index(passed)):
            obstacle = f"The volatility index for {listing(lacking)} had no value."
        if obstacle:
            yield Skipped(end, name, obstacle)
            continue
        loss = -float(weights[is_held] @ returns[is_held])
        if carried is None:
            engine, book = shared, lines.with_weights(weights[is_covered])
        else:
            own = replace(period, model=carried.model_for(period.model))
            if name not in opened or name in plan.held:
                opened[name] = carried.lines_in(own.model, pd.Series(weights, assets)[is_held])
            instruments = carried.on(origin)
            book = with_instruments(opened[name], instruments)
            loss -= float(carried.contracts.exposures @ carried.gains(instruments, passed))
            engine = own.engine(book, options)
        yield from _measured(engine, book, plan.levels, end, name, loss)
        if origin in plan.trend_days and name not in plan.held:
            yield _level(engine, book, name)


def _level(engine: Engine, book: Book, name: str) -> Level:
    """Of a typical day, as a weekend's would make the trend jump."""
    one_day = engine.options.model_copy(update={"horizon": 1})
    volatility = Engine(engine.model, engine.simulated_book, one_day).volatility(book, None)
    of_crypto = float(book.weights * volatility.marginals @ book.crypto_parts)
    share = of_crypto / volatility.total if volatility.total > 0 else np.nan
    return Level(engine.model.as_of, name, volatility.total, share)


def _measured(
    engine: Engine, book: Book, levels: list[float], end: pd.Timestamp, name: str, loss: float
) -> Iterator[Forecast | Skipped]:
    try:
        losses = engine.losses(book, None)
        tails = [engine.tail(losses, level) for level in levels]
    except UnavailableError:
        yield Skipped(end, name, "There were too few scenarios for the confidence.")
        return
    volatility = engine.period_volatility(book)
    for level, (var, es, _) in zip(levels, tails, strict=True):
        yield Forecast(end, name, level, var.value, es.value, loss, volatility, engine.model.as_of)
