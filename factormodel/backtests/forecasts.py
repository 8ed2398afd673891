"""One month of a backtest: each portfolio's forecasts, beside the losses that followed."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from factormodel.backtests.carried import Carried, with_instruments
from factormodel.backtests.happened import Passed
from factormodel.backtests.held import HeldBook, Stake
from factormodel.backtests.periods import Period, Timelines, periods_of, structure_before
from factormodel.backtests.schedule import Month
from factormodel.backtests.unit_losses import UnitLosses
from factormodel.config.risk import RiskOptions
from factormodel.config.settings import Settings
from factormodel.data.market import Market
from factormodel.estimation.implied import with_implied
from factormodel.estimation.structure import Structure
from factormodel.portfolio.book import Book, open_book
from factormodel.risk.engine import Engine
from factormodel.support.errors import InputError, ShortHistoryError, UnavailableError, listing
from factormodel.support.tickers import CASH

_UNKNOWN = "{} had no price, or too short a history."
_TOO_FEW = "There were too few scenarios for the confidence."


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
    timelines: Timelines = field(default_factory=Timelines)

    def stakes(self, origin: pd.Timestamp) -> Iterator[tuple[str, Stake]]:
        """What each portfolio holds at that close. A held book may have no holdings on record."""
        for name, weights in self._rows:
            yield name, Stake(weights, self.carried.get(name))
        for name, book in self.held.items():
            if stake := book.on(origin, self.weights.columns):
                yield name, stake

    def only(self, names: Collection[str]) -> "Plan":
        """For some of the portfolios, with all the assets."""
        held = {name: book for name, book in self.held.items() if name in names}
        return replace(self, weights=self.weights[self.weights.index.isin(names)], held=held)

    @cached_property
    def _rows(self) -> list[tuple[str, np.ndarray]]:
        return list(zip(self.weights.index, self.weights.to_numpy(), strict=True))

    @property
    def needs_indices(self) -> bool:
        later = (spell.carried for book in self.held.values() for spell in book.spells)
        return any(each and each.indices for each in (*self.carried.values(), *later))


def forecast_month(plan: Plan, month: Month) -> list[Row]:
    return forecast_with(plan, month, structure_or_reason(plan, month))


def structure_or_reason(plan: Plan, month: Month) -> Structure | str:
    """Or why the month can have none."""
    try:
        return structure_before(plan.market, month, plan.settings, plan.timelines)
    except ShortHistoryError:
        return "The data were too short for a model."
    except InputError as error:
        return str(error)


def forecast_with(plan: Plan, month: Month, structure: Structure | str) -> list[Row]:
    if isinstance(structure, str):
        days = zip(month.origins, month.ends, strict=True)
        return [Skipped(end, name, structure) for day, end in days for name, _ in plan.stakes(day)]

    rows: list[Row] = []
    opened, needs_indices = dict[str, Book](), plan.needs_indices
    for period, lines in periods_with_lines(plan, month, structure):
        model = period.model
        if needs_indices:
            period = replace(period, model=with_implied(model, plan.market))
        options = plan.settings.risk if model.as_of == month.origins[0] else plan.later_options
        rows += _forecast(plan, period, lines, opened, options)
    return rows


def periods_with_lines(
    plan: Plan, month: Month, structure: Structure, narrow: bool = False
) -> Iterator[tuple[Period, Book]]:
    """Each with a book that has a line for each of the plan's assets that the month's model covers."""
    lines, assets, settings = None, plan.weights.columns, plan.settings
    for period in periods_of(
        plan.market, month, structure, assets, settings, plan.timelines, narrow
    ):
        model = period.model
        if lines is None:
            covered = [name for name in plan.weights if name == CASH or name in model.assets.index]
            lines = open_book(model, dict.fromkeys(covered, 0.0), plan.settings)
        yield period, lines


def forecast_from_units(
    plan: Plan,
    origin: pd.Timestamp,
    end: pd.Timestamp,
    units: UnitLosses,
    stakes: Mapping[str, Stake],
) -> Iterator[Row]:
    """What `_forecast` gives for portfolios without contracts, but with no need of the model."""
    for name, (weights, _, obstacle) in stakes.items():
        is_held = weights != 0
        if (is_unknown := is_held & np.isnan(units.returns)).any():
            obstacle = _UNKNOWN.format(plan.weights.columns[is_unknown][0])
        if obstacle:
            yield Skipped(end, name, obstacle)
            continue
        loss = -float(weights[is_held] @ units.returns[is_held])
        try:
            tails, volatility = units.tails(weights, plan.levels), units.volatility(weights)
        except UnavailableError:
            yield Skipped(end, name, _TOO_FEW)
        else:
            for level, (var, es) in zip(plan.levels, tails, strict=True):
                yield Forecast(end, name, level, var, es, loss, volatility, origin)
        if origin in plan.trend_days and name not in plan.held:
            yield Level(origin, name, *units.level(weights))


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
            obstacle = _UNKNOWN.format(unknown[0])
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
        yield Skipped(end, name, _TOO_FEW)
        return
    volatility = engine.period_volatility(book)
    for level, (var, es, _) in zip(levels, tails, strict=True):
        yield Forecast(end, name, level, var.value, es.value, loss, volatility, engine.model.as_of)
