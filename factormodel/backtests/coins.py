"""Backtests of the per-coin methods, so that a user sees which to believe for which coin."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from factormodel.backtests.result import Backtest
from factormodel.backtests.schedule import default_span
from factormodel.config.layering import lay_over
from factormodel.config.loading import SettingsLike
from factormodel.config.settings import Settings
from factormodel.crypto import universe
from factormodel.crypto.dispersion import daily_returns
from factormodel.crypto.series import log_losses
from factormodel.data.dates import DateLike, to_day
from factormodel.data.market import Market, known_coins
from factormodel.support.errors import InputError, UnavailableError, check_confidence
from factormodel.support.notes import NotComputed
from factormodel.support.parallel import run_tasks
from factormodel.support.progress import Progress, counted, silent
from factormodel.support.treatments import Treatment

_VECTOR_REFIT = 182
"""Days between fits of the joint vector, which takes a second or so and moves slowly."""


def backtest_coins(
    market: Market,
    coins: str | Sequence[str],
    start: DateLike | None = None,
    end: DateLike | None = None,
    confidence: float | Sequence[float] | None = None,
    *,
    methods: Sequence[str] | None = None,
    settings: SettingsLike = None,
    progress: Progress = silent,
) -> Backtest:
    """One-day forecasts of the log loss of each of the `coins`, refitted daily from `start` to `end`.

    `methods` are those of `rolling_tails`, by default all of them.
    Two or more coins also get Vectors-at-Risk and that paper's three baselines, refitted every six
    months. By default the test covers the last three years, at 97.5% and 99%.
    """
    chosen = lay_over(market.settings, settings)
    known = market if end is None else market.until(to_day(end, "The end"))
    if known.coins.empty:
        raise InputError(f"The prices start on {market.coins.index[0]:%Y-%m-%d}. Give a later end.")
    # Uncleaned, since judging a spike takes the days after it, which no forecast may see.
    names = known_coins(known, [coins] if isinstance(coins, str) else coins)
    wanted = chosen.backtest.confidence if confidence is None else confidence
    levels = list(dict.fromkeys(check_confidence(level) for level in np.atleast_1d(wanted)))
    first = known.coins.index[-1] - default_span(chosen)
    first = first if start is None else to_day(start, "The start")
    status = universe.classify(known.coins, daily_returns(known.coins), chosen.model)["treatment"]
    tables, notes, tested = [], ["Losses are daily log losses of each coin alone."], []
    usable = ~status.isin([Treatment.STABLECOIN, Treatment.FROZEN])
    no_losses = pd.Series(index=known.coins.index[:0], dtype=float)
    items = [log_losses(known.coins[coin]) if usable[coin] else no_losses for coin in names]
    tasks = run_tasks(
        _one_coin, (first, methods, levels, chosen.tails.window), items, chosen.parallel
    )
    for coin, table in zip(
        names, counted(tasks, len(names), "Backtesting coins", progress), strict=True
    ):
        if isinstance(table, NotComputed):
            notes.append(f"{coin} is not testable. {table.reason}")
            continue
        tested.append(coin)
        tables.append(table.assign(portfolio=coin))
        if failed := table.loc[table["fallback"], "date"].nunique():
            notes.append(f"{coin}: on {failed} days a GARCH fit failed, and an EWMA stood in.")
    if not tables:
        raise UnavailableError(" ".join(notes[1:]))
    if len(tested) > 1 and methods is None:
        progress("Backtesting the joint vector")
        begin = min(table["date"].min() for table in tables)
        try:
            tables += _joint(-np.log(known.coins[tested]).diff().dropna(), begin, levels, chosen)
        except UnavailableError as error:
            notes.append(f"Vectors-at-Risk are not testable. {error}")
    return Backtest(pd.concat(tables, ignore_index=True), 1, tuple(notes), chosen.risk.seed)


def _one_coin(
    shared: tuple[pd.Timestamp, Sequence[str] | None, list[float], int], losses: pd.Series
) -> pd.DataFrame | NotComputed:
    from factormodel.crypto.tails.rolling import FORECASTERS, rolling_tails

    first, methods, levels, window = shared
    if not (count := int((losses.index >= first).sum())):
        return NotComputed("It is pegged or constant, or has no prices in the period.")
    try:
        return rolling_tails(losses, methods or list(FORECASTERS), levels, window, last=count)
    except UnavailableError as error:
        return NotComputed(str(error))


def _joint(
    losses: pd.DataFrame, first: pd.Timestamp, levels: list[float], settings: Settings
) -> list[pd.DataFrame]:
    from factormodel.crypto.tails.vectors import MIN_DAYS, vectors_at_levels

    tables = []
    for row in range(max(losses.index.searchsorted(first), MIN_DAYS), len(losses), _VECTOR_REFIT):
        past = losses.iloc[:row].tail(settings.tails.vector_days)
        coming = losses.iloc[row : row + _VECTOR_REFIT].rename_axis(
            index="date", columns="portfolio"
        )
        days = coming.unstack().rename("loss").reset_index()
        for joint in vectors_at_levels(past, levels, seed=settings.risk.seed):
            figures = {"vector-at-risk": (joint.var, joint.cvar)}
            for method in joint.baselines.index.unique("method"):
                figures[method] = (
                    joint.baselines.loc[method, "var"],
                    joint.baselines.loc[method, "es"],
                )
            for method, (var, es) in figures.items():
                coin = days["portfolio"]
                tables.append(
                    days.assign(
                        method=method,
                        confidence=joint.confidence,
                        var=coin.map(var),
                        es=coin.map(es),
                        fallback=False,
                    )
                )
    return tables
