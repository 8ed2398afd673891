"""Walks the product's own estimation and risk code through the past."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from factormodel.backtests.portfolios import portfolio_weights
from factormodel.backtests.result import Backtest
from factormodel.backtests.schedule import Month, days_between_origins, last_day, months_to_test
from factormodel.config.layering import lay_over, override
from factormodel.config.loading import SettingsLike
from factormodel.config.risk import RiskOptions
from factormodel.config.settings import Settings
from factormodel.data.dates import DateLike
from factormodel.data.market import Market
from factormodel.data.quality import clean
from factormodel.estimation.assembly import assemble
from factormodel.estimation.currency import converted, in_currency
from factormodel.estimation.dynamics import Dynamics, track_volatilities
from factormodel.estimation.shared import fit_shared
from factormodel.estimation.structure import Structure, fit_structure
from factormodel.estimation.timeline import (
    Timeline,
    align,
    choose_day,
    has_monthly_factors,
    late_factors,
)
from factormodel.estimation.usual import with_usual_levels
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book, open_book
from factormodel.portfolio.holdings import HoldingsLike
from factormodel.risk.engine import LONGEST_SPAN, Engine
from factormodel.support.errors import (
    InputError,
    ShortHistoryError,
    UnavailableError,
    check_confidence,
    listing,
)
from factormodel.support.notes import SIMULATED, Note, NoteKind
from factormodel.support.parallel import run_tasks
from factormodel.support.progress import Progress, counted, silent
from factormodel.support.tickers import CASH

_FEWEST_TAIL_PATHS = 50
"""Beyond the highest VaR. With fewer, the simulation's own error would add breaches."""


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


@dataclass(frozen=True, eq=False)
class Plan:
    """`weights` has a row for each portfolio and a column for each asset. A month's first forecast
    has the `settings`' own options, and the rest have `later_options`."""

    market: Market
    weights: pd.DataFrame
    levels: list[float]
    settings: Settings
    later_options: RiskOptions


def backtest(
    market: Market,
    portfolios: Mapping[str, HoldingsLike],
    start: DateLike | None = None,
    end: DateLike | None = None,
    confidence: float | Sequence[float] | None = None,
    *,
    horizon: int = 1,
    overlap: bool = True,
    settings: SettingsLike = None,
    progress: Progress = silent,
) -> Backtest:
    """Forecast each portfolio's market VaR and ES for every day from `start` to `end`.

    The structure is re-estimated before each month, volatilities follow each day, and each forecast
    is for the calendar days that it really spans. Each period starts from the given weights. By
    default the test covers the last three years, at 97.5% and 99%.

    Periods of a `horizon` of several days start every day (over 21 days, every few), and the tests
    allow for their overlap. With `overlap=False` each starts where the last one ended.
    """
    chosen = lay_over(market.settings, settings)
    caveat = _other_horizon(horizon, chosen.risk.horizon)
    chosen = override(chosen, "risk", horizon=horizon)
    wanted = chosen.backtest.confidence if confidence is None else confidence
    levels = list(dict.fromkeys(check_confidence(level) for level in np.atleast_1d(wanted)))
    if has_monthly_factors(market):
        raise UnavailableError("A backtest needs daily factor returns, and these are monthly.")
    last, notes = last_day(market, end, chosen.model.max_factor_delay)
    if chosen.proxies:
        notes.append(f"Any holding of {listing(chosen.proxies)} is tested as its proxy.")
    if market.host is not None:
        notes.append(
            "The vendor's tables are of one date, so the host is estimated from its returns here."
        )
    known = market.until(last)
    step = days_between_origins(chosen.risk.horizon, overlap)
    later_options = chosen.risk
    if step < chosen.risk.horizon:
        later_options = _with_fewer_paths(chosen, max(levels))
    plan = Plan(known, portfolio_weights(known, portfolios, chosen), levels, chosen, later_options)
    months = months_to_test(known, start, last, chosen, step)
    tasks = run_tasks(forecast_month, plan, months, chosen.parallel)
    rows = [
        row for month in counted(tasks, len(months), "Backtest months", progress) for row in month
    ]

    if chosen.data.simulated:
        notes.append(SIMULATED)
    notes += _left_out([row for row in rows if isinstance(row, Skipped)])
    made = [row for row in rows if isinstance(row, Forecast)]
    forecasts = pd.DataFrame(made, columns=list(Forecast._fields))
    return Backtest(forecasts, chosen.risk.horizon, tuple(notes), chosen.risk.seed, caveat)


def _other_horizon(tested: int, reported: int) -> str:
    """Keeps a verdict from being read as one on the headline figures, when it is not."""
    if reported in (1, tested):
        return ""
    return f"This tests {tested}-day forecasts, not the {reported}-day figures that are reported."


def _with_fewer_paths(settings: Settings, confidence: float) -> RiskOptions:
    """Overlapping forecasts are many, and the errors of their simulations average out."""
    enough = max(settings.backtest.paths, round(_FEWEST_TAIL_PATHS / (1 - confidence)))
    return settings.risk.model_copy(update={"paths": min(enough, settings.risk.paths)})


def forecast_month(plan: Plan, month: Month) -> list[Forecast | Skipped]:
    """One structure, from the data before the month, serves all its periods."""
    market, data = plan.market, plan.settings.data
    try:
        known = market.until(month.origins[0])
        if len(late := late_factors(known, month.origins[0])):
            raise InputError(f"{listing(late.index[late == late.min()])} had no recent data.")
        # Only to refuse data that are too short or have ended.
        choose_day(known, month.origins[0], max_delay=0)
        structure = fit_structure(align(clean(known, data)[0]), plan.settings.model)
    except InputError as error:
        too_short = isinstance(error, ShortHistoryError)
        reason = "The data were too short for a model." if too_short else str(error)
        return [Skipped(end, name, reason) for end in month.ends for name in plan.weights.index]

    whole_month, cleaning = clean(market.until(month.ends[-1]), data)
    timeline = align(whole_month)
    happened = converted(timeline.history, timeline.factors, timeline.coins.columns, data).reindex(
        columns=plan.weights.columns
    )
    each_dynamics = _dynamics(plan, month, structure, timeline, cleaning.revised)
    rows: list[Forecast | Skipped] = []
    lines, shared = None, None
    for origin, end, dynamics in zip(month.origins, month.ends, each_dynamics, strict=True):
        shared = shared or fit_shared(structure, dynamics, origin, plan.settings.model)
        model = assemble(structure, shared, dynamics, origin, plan.settings)
        if plan.settings.risk.horizon > 1:
            model = with_usual_levels(model, structure, dynamics)
        model = in_currency(model)
        if lines is None:
            covered = [name for name in plan.weights if name == CASH or name in model.assets.index]
            lines = open_book(model, dict.fromkeys(covered, 0.0), plan.settings)
        options = plan.settings.risk if origin == month.origins[0] else plan.later_options
        rows += _forecast(plan, model, lines, options, end, _period_returns(happened, origin, end))
    return rows


def _period_returns(daily: pd.DataFrame, origin: pd.Timestamp, end: pd.Timestamp) -> Array:
    """From close to close; unknown for an asset that has no price at the end."""
    after_origin = daily.loc[origin:end].to_numpy()[1:]
    compounded = np.nanprod(1 + after_origin, axis=0) - 1
    return np.where(np.isnan(after_origin[-1]), np.nan, compounded)


def _dynamics(
    plan: Plan, month: Month, structure: Structure, whole: Timeline, revised: list[pd.Timestamp]
) -> Iterator[Dynamics]:
    """The dynamics for each origin, as they were known at its close.

    No row of them depends on a later day, so one pass over the `whole` month serves every origin,
    unless cleaning on a later day `revised` an earlier price. Origins before such a day get a pass
    of their own.
    """
    revisions_ahead = [sum(day > origin for day in revised) for origin in month.origins]
    for ahead, origins in pd.Series(month.origins).groupby(revisions_ahead, sort=False):
        timeline = whole
        if ahead:
            timeline = align(clean(plan.market.until(origins.max()), plan.settings.data)[0])
        yield from [track_volatilities(structure, timeline, plan.settings.model)] * len(origins)


def _forecast(
    plan: Plan,
    model: ModelData,
    lines: Book,
    options: RiskOptions,
    end: pd.Timestamp,
    returns: Array,
) -> Iterator[Forecast | Skipped]:
    """All portfolios share one simulation, of the `lines`: the assets that the model covers."""
    assets = plan.weights.columns
    is_covered = assets.isin(lines.assets)
    returns = np.where(assets == CASH, 0.0, returns)
    calendar_days = min((end - model.as_of).days, LONGEST_SPAN * options.horizon)
    engine = Engine(model, lines, options, calendar_days)
    for name, weights in zip(plan.weights.index, plan.weights.to_numpy(), strict=True):
        is_held = weights != 0
        if len(unknown := assets[is_held & (~is_covered | np.isnan(returns))]):
            yield Skipped(end, name, f"{unknown[0]} had no price, or too short a history.")
            continue
        book = lines.with_weights(weights[is_covered])
        try:
            losses = engine.losses(book, None)
            tails = [engine.tail(losses, level) for level in plan.levels]
        except UnavailableError:
            yield Skipped(end, name, "There were too few scenarios for the confidence.")
            continue
        loss = -float(weights[is_held] @ returns[is_held])
        volatility = engine.period_volatility(book)
        for level, (var, es, _) in zip(plan.levels, tails, strict=True):
            yield Forecast(end, name, level, var.value, es.value, loss, volatility, model.as_of)


def _left_out(skipped: list[Skipped]) -> Iterator[Note]:
    table = pd.DataFrame(skipped, columns=list(Skipped._fields))
    for (name, reason), rows in table.groupby(["portfolio", "reason"], sort=False):
        span = f"{rows['date'].min():%Y-%m-%d} to {rows['date'].max():%Y-%m-%d}"
        words = f"{name}: {len(rows)} periods from {span} are left out. {reason}"
        yield Note(words, NoteKind.PERIODS_LEFT_OUT, name)
