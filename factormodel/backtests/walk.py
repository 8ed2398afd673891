"""Walks the product's own estimation and risk code through the past."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from factormodel.backtests.result import Backtest
from factormodel.config.loading import SettingsLike, load_settings, override
from factormodel.config.settings import Settings
from factormodel.crypto.universe import LONG_WEEKEND_DAYS
from factormodel.data.dates import DateLike, to_day
from factormodel.data.market import Market
from factormodel.data.quality import clean
from factormodel.estimation.assembly import assemble
from factormodel.estimation.currency import converted, currency_exposures, in_currency
from factormodel.estimation.dynamics import Dynamics, follow
from factormodel.estimation.structure import Structure, fit_structure
from factormodel.estimation.timeline import (
    Timeline,
    align,
    choose_day,
    has_monthly_factors,
    model_days,
)
from factormodel.model.data import ModelData
from factormodel.portfolio.book import Book, open_book
from factormodel.portfolio.holdings import Holdings, HoldingsLike, load_holdings, valued
from factormodel.risk.engine import Engine
from factormodel.support.errors import (
    InputError,
    UnavailableError,
    check_confidence,
    listing,
    suggestion,
)
from factormodel.support.parallel import run_tasks
from factormodel.support.progress import Progress, counted, silent
from factormodel.support.tickers import CASH, coin_ticker, currency_of, is_cash

_COLUMNS = ["date", "portfolio", "confidence", "var", "es", "loss", "volatility", "origin"]


@dataclass(frozen=True, eq=False)
class Month:
    """The periods that share one structure. Each is forecast at its origin's close, up to its end."""

    origins: pd.DatetimeIndex
    ends: pd.DatetimeIndex


@dataclass(frozen=True, eq=False)
class Plan:
    """`weights` has a row for each portfolio and a column for each asset."""

    market: Market
    weights: pd.DataFrame
    levels: list[float]
    settings: Settings


def backtest(
    market: Market,
    portfolios: Mapping[str, HoldingsLike],
    start: DateLike | None = None,
    end: DateLike | None = None,
    confidence: float | Sequence[float] | None = None,
    *,
    horizon: int = 1,
    settings: SettingsLike = None,
    progress: Progress = silent,
) -> Backtest:
    """Forecast each portfolio's market VaR and ES for every day from `start` to `end`.

    The structure is re-estimated before each month, volatilities follow each day, and each forecast
    is for the calendar days that it really spans. Weights are restored every period; periods longer
    than a day do not overlap. By default the test covers the last three years, at 97.5% and 99%.
    """
    chosen = market.settings if settings is None else load_settings(settings)
    chosen = override(chosen, "risk", horizon=horizon)
    wanted = chosen.backtest.confidence if confidence is None else confidence
    levels = list(dict.fromkeys(check_confidence(level) for level in np.atleast_1d(wanted)))
    if has_monthly_factors(market):
        raise UnavailableError("A backtest needs daily factor returns, and these are monthly.")
    last, notes = _last_day(market, end)
    if chosen.proxies:
        notes.append(f"Any holding of {listing(chosen.proxies)} is tested as its proxy.")
    if market.host is not None:
        notes.append(
            "The vendor's tables are of one date, so the host is estimated from its returns here."
        )
    known = market.until(last)
    plan = Plan(known, _weights(known, portfolios, chosen), levels, chosen)
    months = _months(known, start, last, chosen)
    tasks = run_tasks(forecast_month, plan, months, chosen.parallel)
    results = list(counted(tasks, len(months), "Backtest months", progress))
    forecasts = pd.DataFrame([row for rows, _ in results for row in rows], columns=_COLUMNS)
    skipped = pd.DataFrame(
        [row for _, rows in results for row in rows], columns=["date", "portfolio", "reason"]
    )
    notes += ["These data are simulated, not a real market."] * chosen.data.simulated
    for (name, reason), rows in skipped.groupby(["portfolio", "reason"], sort=False):
        span = f"{rows['date'].min():%Y-%m-%d} to {rows['date'].max():%Y-%m-%d}"
        notes.append(f"{name}: {len(rows)} periods from {span} are left out. {reason}")
    return Backtest(forecasts, horizon, tuple(notes), chosen.risk.seed)


def forecast_month(plan: Plan, month: Month) -> tuple[list[tuple], list[tuple]]:
    """Rows of forecasts, and of the periods that had none."""
    market, options, data = plan.market, plan.settings.model, plan.settings.data
    try:
        known = market.until(month.origins[0])
        choose_day(known, month.origins[0])
        structure = fit_structure(align(clean(known, data)[0]), options)
    except InputError as error:
        reason = "The data were too short for a model." if "returns" in str(error) else str(error)
        return [], [(end, name, reason) for end in month.ends for name in plan.weights.index]
    whole, found = clean(market.until(month.ends[-1]), data)
    timeline = align(whole)
    happened = converted(timeline.history, timeline.factors, data).reindex(
        columns=plan.weights.columns
    )
    rows, skipped, lines = list[tuple](), list[tuple](), None
    for origin, end, dynamics in zip(
        month.origins,
        month.ends,
        _dynamics(plan, month, structure, timeline, found.revised),
        strict=True,
    ):
        model = in_currency(assemble(structure, dynamics, origin, plan.settings))
        moves = happened.loc[origin:end].to_numpy()[1:]
        returns = np.where(np.isnan(moves[-1]), np.nan, np.nanprod(1 + moves, axis=0) - 1)
        covered = [name for name in plan.weights if name == CASH or name in model.assets.index]
        lines = lines or open_book(model, dict.fromkeys(covered, 0.0), plan.settings)
        made, missed = _forecast(plan, model, lines, end, returns)
        rows, skipped = rows + made, skipped + missed
    return rows, skipped


def _dynamics(
    plan: Plan, month: Month, structure: Structure, whole: Timeline, revised: list[pd.Timestamp]
) -> Iterator[Dynamics]:
    """No row of the dynamics depends on a later day, so one pass serves many origins: all those
    between which no cleaning `revised` an earlier price."""
    ahead = [sum(day > origin for day in revised) for origin in month.origins]
    for count, origins in pd.Series(month.origins).groupby(ahead, sort=False):
        timeline = (
            align(clean(plan.market.until(origins.max()), plan.settings.data)[0])
            if count
            else whole
        )
        yield from [follow(structure, timeline, plan.settings.model)] * len(origins)


def _forecast(
    plan: Plan, model: ModelData, lines: Book, end: pd.Timestamp, returns: np.ndarray
) -> tuple[list[tuple], list[tuple]]:
    """All portfolios share one simulation, of the assets that the model covers."""
    assets = plan.weights.columns
    covered = assets.isin(lines.assets)
    returns = np.where(assets == CASH, 0.0, returns)
    rows, skipped, options = [], [], plan.settings.risk
    span = min((end - model.as_of).days, 10 * options.horizon)
    engine = Engine(model, lines.assets, options, span)
    for name, weights in zip(plan.weights.index, plan.weights.to_numpy(), strict=True):
        held = weights != 0
        if (unknown := held & (~covered | np.isnan(returns))).any():
            skipped.append(
                (end, name, f"{assets[unknown][0]} had no price, or too short a history.")
            )
            continue
        loss = -float(weights[held] @ returns[held])
        try:
            losses = engine.losses(lines.with_weights(weights[covered]), None)
            tails = [engine.tail(losses, level) for level in plan.levels]
        except UnavailableError:
            skipped.append((end, name, "There were too few scenarios for the confidence."))
            continue
        volatility = engine.period_volatility(weights[covered])
        for level, (var, es, _) in zip(plan.levels, tails, strict=True):
            rows.append((end, name, level, var.value, es.value, loss, volatility, model.as_of))
    return rows, skipped


def _last_day(market: Market, end: DateLike | None) -> tuple[pd.Timestamp, list[str]]:
    """The last day with prices, on or before `end`."""
    wanted = market.coins.index[-1] if end is None else to_day(end, "The end")
    if wanted <= market.coins.index[0]:
        raise InputError(f"The prices start on {market.coins.index[0]:%Y-%m-%d}. Give a later end.")
    last = choose_day(market.until(wanted), None)[0]
    late = end is not None and (wanted - last).days > LONG_WEEKEND_DAYS
    return last, [f"The backtest ends with the data, on {last:%Y-%m-%d}."] * late


def _months(
    market: Market, start: DateLike | None, last: pd.Timestamp, settings: Settings
) -> list[Month]:
    if start is None:
        first = last - pd.DateOffset(years=settings.backtest.years or 3) + pd.offsets.MonthBegin()
    else:
        first = to_day(start, "The start")
    days = model_days(market)
    days = days[days >= market.coins.index[0]]
    edges = days[max(days.searchsorted(first) - 1, 0) :: settings.risk.horizon]
    if len(edges) < 2:
        raise InputError(
            f"No whole period lies between {first:%Y-%m-%d} and {last:%Y-%m-%d}. Give an earlier "
            "start or a shorter horizon."
        )
    origins, ends = edges[:-1], edges[1:]
    months = days[days.get_indexer(origins) + 1].to_period("M")
    return [Month(origins[months == month], ends[months == month]) for month in months.unique()]


def _weights(
    market: Market, portfolios: Mapping[str, HoldingsLike], settings: Settings
) -> pd.DataFrame:
    """Weights under the market's names, which also has the coins that died on the way.

    A proxy is held as its mix.
    """
    if not isinstance(portfolios, Mapping) or not portfolios:
        raise InputError('Give the portfolios by name, like {"ours": {"BTC": 1.0}}.')
    currencies = currency_exposures(market.factors.columns, settings.data).index
    listed = {name.upper(): name for name in [*market.assets, *market.factors, *currencies]}
    latest = pd.concat(
        [
            table.ffill().iloc[-1]
            for table in (market.coins, market.assets, market.levels)
            if not table.empty
        ]
    )

    def find(name: str, holdings: Holdings) -> str:
        if is_cash(name, settings.data.currency):
            return CASH
        coin, key = coin_ticker(name), currency_of(name) or name.strip().upper()
        if found := listed.get(key, coin if coin in market.coins else ""):
            return found
        raise InputError(
            f"{holdings.source}: {name} has no prices.{suggestion(name, [*market.coins, *listed])} "
            "Correct the name, or add its prices."
        )

    inexact = {name.upper() for name, proxy in settings.proxies.items() if proxy.specific_risk}
    rows, mixes = {}, {name.upper(): proxy.mix for name, proxy in settings.proxies.items()}
    for name, source in portfolios.items():
        holdings = load_holdings(source, settings=settings)
        holdings = valued(holdings, partial(find, holdings=holdings), latest, settings.data)
        for asset in holdings.lines["asset"]:
            if asset.strip().upper() in inexact:
                raise UnavailableError(
                    f"{asset} is a proxy with a specific risk, which has no history to test against."
                )
        parts = [
            (find(part, holdings), share * weight)
            for asset, weight in zip(holdings.lines["asset"], holdings.lines["weight"], strict=True)
            for part, share in mixes.get(asset.strip().upper(), {asset: 1.0}).items()
        ]
        rows[name] = pd.DataFrame(parts).groupby(0, sort=False)[1].sum()
    return (
        pd.DataFrame(rows)
        .T.reindex(columns=list(dict.fromkeys([CASH, *pd.concat(rows.values()).index])))
        .fillna(0.0)
    )
