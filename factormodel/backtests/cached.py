"""A backtest that does only what no earlier run has done.

Three things are kept of each month. Each saves more work than the next, and holds in fewer cases:

- a portfolio's forecasts, while its weights stay as they were;
- the `UnitLosses` of each day, for any weights on assets that were held before;
- the `Structure`, for any book.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from factormodel.backtests import unit_losses
from factormodel.backtests.forecasts import (
    Forecast,
    Level,
    Plan,
    Row,
    Skipped,
    forecast_from_units,
    forecast_with,
    periods_with_lines,
    structure_or_reason,
)
from factormodel.backtests.held import Stake
from factormodel.backtests.schedule import Month
from factormodel.backtests.unit_losses import UnitLosses
from factormodel.data.fingerprints import Fingerprints
from factormodel.estimation.structure import STRUCTURE_CLASSES, Structure
from factormodel.support.cache import Cache, entry_name
from factormodel.support.parallel import run_tasks

_NO_BEARING = {
    *("inputs", "fetch", "parallel", "cache", "report"),
    *("limits", "scenarios", "tails", "events"),
}
"""Sections of the settings that no forecast reads. Any other, and any new one, is in every key."""

_MOST_FOR_UNIT_LOSSES = 0.5
"""Of the cache's size. They are large, and must not crowd out the rest."""

Stakes = dict[str, dict[pd.Timestamp, Stake]]
"""By portfolio and origin."""


class _Entries(NamedTuple):
    """The names of a month's. Portfolios with contracts have no `forecasts`, as they are priced anew."""

    structure: str
    units: str
    forecasts: dict[str, str]


class _Task(NamedTuple):
    """Wants the unit losses of the `assets` or, without any, the forecasts of the `portfolios`."""

    month: Month
    structure: Structure | None
    portfolios: list[str]
    assets: list[str]


class _Done(NamedTuple):
    structure: Structure | str
    rows: list[Row]
    units: list[UnitLosses]


@dataclass(frozen=True, eq=False)
class _Progress:
    """A month's `rows` so far, and the `stakes` of the portfolios that have none yet."""

    month: Month
    entries: _Entries
    rows: list[Row]
    stakes: Stakes


def forecast_months(plan: Plan, months: list[Month], cache: Cache) -> Iterator[list[Row]]:
    """The rows that `forecast_month` gives for each month."""
    prints = Fingerprints(plan.market, plan.settings.data, cache)
    most_assets = _most_assets(plan, months, cache)
    begun = [_begin(plan, month, prints, cache) for month in months]
    tasks = [_use_units(plan, each, most_assets, cache) for each in begun]
    done = run_tasks(_work, plan, [task for task in tasks if task], plan.settings.parallel)
    places = {name: place for place, name in enumerate([*plan.weights.index, *plan.held])}
    for progress, task in zip(begun, tasks, strict=True):
        if task:
            _finish(plan, progress, task, next(done), cache)
        yield sorted(progress.rows, key=lambda row: (row.date, places[row.portfolio]))
    next(done, None)  # Lets the workers go.


def _most_assets(plan: Plan, months: list[Month], cache: Cache) -> int:
    """How many assets' unit losses may be kept."""
    if not unit_losses.are_enough(plan.settings.risk):
        return 0
    cells = _MOST_FOR_UNIT_LOSSES * cache.most_bytes / 8 / sum(len(each.ends) for each in months)
    # A day has assets x (scenarios + 2 assets) cells.
    scenarios = plan.settings.model.scenario_days
    return int((np.sqrt(scenarios**2 + 8 * cells) - scenarios) / 4)


def _begin(plan: Plan, month: Month, prints: Fingerprints, cache: Cache) -> _Progress:
    """With the forecasts that are in the cache."""
    stakes: Stakes = {}
    for origin in month.origins:
        for name, stake in plan.stakes(origin):
            stakes.setdefault(name, {})[origin] = stake
    entries = _entries(plan, month, stakes, prints)
    cache.retain(entries.structure)
    cache.retain(entries.units)
    rows = []
    for name, entry in entries.forecasts.items():
        if (found := cache.get(entry, (Forecast, Skipped, Level))) is not None:
            rows += [row._replace(portfolio=name) for row in found]
            del stakes[name]
    return _Progress(month, entries, rows, stakes)


def _entries(plan: Plan, month: Month, stakes: Stakes, prints: Fingerprints) -> _Entries:
    settings, first = plan.settings, month.origins[0]
    of_model = settings.model_dump_json(include={"data", "model"})
    structure = entry_name("structure", prints.until(first), first, of_model)
    of_risk = settings.model_dump_json(exclude=_NO_BEARING)
    days = (month.origins, month.ends, month.origins.isin(plan.trend_days))
    units = entry_name("units", prints.until(month.ends[-1]), days, of_risk)
    terms = (units, plan.levels, plan.later_options.model_dump_json())
    forecasts = {
        name: entry_name("forecasts", terms, name in plan.held, *_held(plan, by_day))
        for name, by_day in stakes.items()
        if not any(stake.carried for stake in by_day.values())
    }
    return _Entries(structure, units, forecasts)


def _held(plan: Plan, stakes: dict[pd.Timestamp, Stake]) -> tuple[object, ...]:
    """Without the assets that only other portfolios hold."""
    weights = np.array([stake.weights for stake in stakes.values()])
    is_held, obstacles = weights.any(axis=0), [stake.obstacle for stake in stakes.values()]
    days = pd.DatetimeIndex(list(stakes))
    return days, list(plan.weights.columns[is_held]), weights[:, is_held].tolist(), obstacles


def _use_units(plan: Plan, progress: _Progress, most_assets: int, cache: Cache) -> _Task | None:
    """Finish the month from its unit losses if they serve, or else say what is to be worked out."""
    entries, names, assets = progress.entries, list(progress.stakes), list(plan.weights.columns)
    if not names:
        return None
    wanted = []
    if len(assets) <= most_assets and all(name in entries.forecasts for name in names):
        earlier, units = cache.get(entries.units, [UnitLosses]) or ([], [])
        if units and set(assets) <= set(earlier):
            _add(progress, _from_units(plan, progress, earlier, units), cache)
            return None
        # Books that take turns in one store must not drive each other's assets out.
        wanted = list(dict.fromkeys([*assets, *earlier]))[:most_assets]
    return _Task(progress.month, cache.get(entries.structure, STRUCTURE_CLASSES), names, wanted)


def _work(plan: Plan, task: _Task) -> _Done:
    month = task.month
    structure = task.structure or structure_or_reason(plan, month)
    if isinstance(structure, str) or not task.assets:
        return _Done(structure, forecast_with(plan.only(task.portfolios), month, structure), [])
    wider = replace(plan, weights=plan.weights.reindex(columns=task.assets, fill_value=0.0))
    units = [
        UnitLosses.of(period, lines, plan.settings.risk, period.model.as_of in plan.trend_days)
        for period, lines in periods_with_lines(wider, month, structure, narrow=True)
    ]
    return _Done(structure, [], units)


def _finish(plan: Plan, progress: _Progress, task: _Task, done: _Done, cache: Cache) -> None:
    if task.structure is None and isinstance(done.structure, Structure):
        cache.put(progress.entries.structure, done.structure)
    rows = done.rows
    if done.units:
        cache.put(progress.entries.units, (task.assets, done.units))
        rows = _from_units(plan, progress, task.assets, done.units)
    _add(progress, rows, cache)


def _from_units(
    plan: Plan, progress: _Progress, assets: list[str], units: list[UnitLosses]
) -> list[Row]:
    month, places = progress.month, pd.Index(assets).get_indexer(plan.weights.columns)
    rows: list[Row] = []
    for origin, end, of_all in zip(month.origins, month.ends, units, strict=True):
        stakes = {name: each[origin] for name, each in progress.stakes.items() if origin in each}
        rows += forecast_from_units(plan, origin, end, of_all.take(places), stakes)
    return rows


def _add(progress: _Progress, rows: list[Row], cache: Cache) -> None:
    progress.rows.extend(rows)
    for name, entry in progress.entries.forecasts.items():
        if name in progress.stakes:
            cache.put(entry, [row for row in rows if row.portfolio == name])
