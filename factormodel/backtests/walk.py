"""Walks the product's own estimation and risk code through the past."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from factormodel.backtests.cached import forecast_months
from factormodel.backtests.causes import Inquest
from factormodel.backtests.contracts import Split, split
from factormodel.backtests.forecasts import Forecast, Level, Plan, Skipped, forecast_month
from factormodel.backtests.histories import held_books, histories_among
from factormodel.backtests.portfolios import loaded, weighted
from factormodel.backtests.proxy_risk import without_specific_risk
from factormodel.backtests.result import Backtest, Scope
from factormodel.backtests.schedule import (
    days_between_origins,
    last_day,
    months_to_test,
    weekly_origins,
)
from factormodel.config.layering import lay_over, override
from factormodel.config.loading import SettingsLike
from factormodel.config.risk import RiskOptions
from factormodel.config.settings import Settings
from factormodel.data.dates import DateLike
from factormodel.data.market import Market
from factormodel.estimation.pipeline import estimate_model
from factormodel.estimation.timeline import has_monthly_factors
from factormodel.model.data import ModelData
from factormodel.portfolio.history import History
from factormodel.portfolio.holdings import Holdings, HoldingsLike
from factormodel.support.cache import current_cache
from factormodel.support.errors import UnavailableError, check_confidence, listing
from factormodel.support.notes import SIMULATED, Note, NoteKind
from factormodel.support.parallel import run_tasks
from factormodel.support.progress import Progress, counted, silent

_FEWEST_TAIL_PATHS = 50
"""Beyond the highest VaR. With fewer, the simulation's own error would add breaches."""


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
    """Forecast the market VaR and ES of `portfolios`, by name, for every day from `start` to `end`.

    The structure is re-estimated before each month, volatilities follow each day, and each forecast
    is for the calendar days that it really spans. Each period starts from the given weights. By
    default the test covers the last three years, at 97.5% and 99%.

    Periods of a `horizon` of several days start every day (over 21 days, every few), and the tests
    allow for their overlap. With `overlap=False` each starts where the last one ended.

    Futures and options are priced on `end`, and each period starts with the same exposures,
    moneyness and time to expiry. The result's notes say what no history can test in them.

    A file or table with holdings of several dates is tested twice: as "NAME as held", with each
    date's quantities kept until the next, and as NAME, its last holdings carried back.
    """
    chosen = lay_over(market.settings, settings)
    books, histories = histories_among(portfolios, end, chosen)
    terms = (horizon, start, end, confidence, overlap)
    return walk(market, books, chosen, progress, *terms, histories=histories)


def walk(
    market: Market,
    portfolios: Mapping[str, HoldingsLike],
    chosen: Settings,
    progress: Progress,
    horizon: int,
    start: DateLike | None = None,
    end: DateLike | None = None,
    confidence: float | Sequence[float] | None = None,
    overlap: bool = True,
    model: ModelData | None = None,
    histories: Sequence[History] = (),
) -> Backtest:
    """`backtest`, for a caller that may already have the `model` of the `end`.

    The `histories` are tested as they were held.
    """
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
    books = loaded(portfolios, chosen)
    splits = _with_contracts(market, end, model, books, chosen)
    linear = books | {name: each.linear for name, each in splits.items()}
    weights, risks, of_funds = weighted(known, linear, chosen)
    scopes = {
        name: each.scope(name, weights.loc[name], risks[name], chosen)
        for name, each in splits.items()
    }
    notes += [*of_funds, *dict.fromkeys(note for each in scopes.values() for note in each.notes)]
    carried = {name: each.carried for name, each in splits.items() if len(each.carried.contracts)}
    months = months_to_test(known, start, last, chosen, step)
    held = held_books(known, histories, months[0].origins[0], model, chosen)
    scopes |= {name: book.scope for name, book in held.items()}
    notes += [note for book in held.values() for note in book.scope.notes]
    assets = dict.fromkeys([*weights, *(name for book in held.values() for name in book.assets)])
    weights = weights.reindex(columns=list(assets), fill_value=0.0)
    trend_days = weekly_origins(months, step)
    plan = Plan(known, weights, carried, levels, chosen, later_options, held, trend_days)
    if cache := current_cache():
        tasks = forecast_months(plan, months, cache)
    else:
        tasks = run_tasks(forecast_month, plan, months, chosen.parallel)
    rows = [
        row for month in counted(tasks, len(months), "Backtest months", progress) for row in month
    ]

    if chosen.data.simulated:
        notes.append(SIMULATED)
    notes += _left_out([row for row in rows if isinstance(row, Skipped)])
    made = [row for row in rows if isinstance(row, Forecast)]
    forecasts = pd.DataFrame(made, columns=list(Forecast._fields))
    trend = pd.DataFrame([row for row in rows if isinstance(row, Level)], columns=[*Level._fields])
    risks |= {name: book.specific_risk for name, book in held.items()}
    for name, own in forecasts.groupby("portfolio"):
        if risk := risks[name]:
            scopes[name] = without_specific_risk(scopes.get(name, Scope()), risk, own)
    return Backtest(
        forecasts,
        chosen.risk.horizon,
        tuple(notes),
        _seed=chosen.risk.seed,
        _caveat=caveat,
        _scopes=scopes,
        _trend=trend,
        _explain=Inquest(plan, model).causes,
    )


def _with_contracts(
    market: Market,
    end: DateLike | None,
    model: ModelData | None,
    books: Mapping[str, Holdings],
    settings: Settings,
) -> dict[str, Split]:
    """They are priced on the last day with prices, though late factors may end the test sooner."""
    names = [name for name, book in books.items() if book.positions.is_contract.any()]
    if not names:
        return {}
    if model is None:
        model = estimate_model(market if end is None else market.until(end), None, settings)
    return {name: split(model, books[name], settings) for name in names}


def _other_horizon(tested: int, reported: int) -> str:
    """Keeps a verdict from being read as one on the headline figures, when it is not."""
    if reported in (1, tested):
        return ""
    return f"This tests {tested}-day forecasts, not the {reported}-day figures that are reported."


def _with_fewer_paths(settings: Settings, confidence: float) -> RiskOptions:
    """Overlapping forecasts are many, and the errors of their simulations average out."""
    enough = max(settings.backtest.paths, round(_FEWEST_TAIL_PATHS / (1 - confidence)))
    return settings.risk.model_copy(update={"paths": min(enough, settings.risk.paths)})


def _left_out(skipped: list[Skipped]) -> Iterator[Note]:
    table = pd.DataFrame(skipped, columns=list(Skipped._fields))
    for (name, reason), rows in table.groupby(["portfolio", "reason"], sort=False):
        span = f"{rows['date'].min():%Y-%m-%d} to {rows['date'].max():%Y-%m-%d}"
        words = f"{name}: {len(rows)} periods from {span} are left out. {reason}"
        yield Note(words, NoteKind.PERIODS_LEFT_OUT, name)
