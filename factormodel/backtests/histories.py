"""Makes a book's dated holdings ready for a backtest."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import pandas as pd

from factormodel.backtests.contracts import split, with_later_indices
from factormodel.backtests.happened import returns_of
from factormodel.backtests.held import HeldBook, Spell
from factormodel.backtests.portfolios import weighted
from factormodel.backtests.result import Scope
from factormodel.config.settings import Settings
from factormodel.data.dates import DateLike, to_day
from factormodel.data.market import Market
from factormodel.estimation.pipeline import estimate_model
from factormodel.model.data import ModelData
from factormodel.portfolio.history import History, load_histories
from factormodel.portfolio.holdings import Holdings, HoldingsLike
from factormodel.portfolio.loading import load_holdings
from factormodel.support.errors import InputError, SeveralDatesError

_LONGEST_SPELL = pd.Timedelta(days=100)
"""A quarter and a little. Older holdings no longer say what was held."""

_STALE = f"The last holdings on record were over {_LONGEST_SPELL.days} days old."


def histories_among(
    portfolios: Mapping[str, HoldingsLike], end: DateLike | None, settings: Settings
) -> tuple[dict[str, Holdings], list[History]]:
    """Each portfolio's holdings, by `end` if it has several dates; and the histories of those."""
    if not isinstance(portfolios, Mapping) or not portfolios:
        raise InputError('Give the portfolios by name, like {"ours": {"BTC": 1.0}}.')
    books, histories = {}, []
    for name, source in portfolios.items():
        try:
            books[name] = load_holdings(source, settings=settings)
        except SeveralDatesError:
            history, *others = load_histories(source, settings)
            if others:
                raise InputError(
                    f"{history.source} has {len(others) + 1} books. Give each under its own name."
                ) from None
            histories.append(replace(history, name=name))
            books[name] = history.latest(None if end is None else to_day(end, "The end"))
    return books, histories


def held_books(
    market: Market,
    histories: Sequence[History],
    first: pd.Timestamp,
    model: ModelData | None,
    settings: Settings,
) -> dict[str, HeldBook]:
    """From the close of `first` to the market's end. `model` is that of the end, if it is at hand."""
    if not histories:
        return {}
    returns = returns_of(market, settings)
    last_model = cache(lambda: model or estimate_model(market, None, settings))
    return {
        history.held_name: _held(
            history, returns, first, partial(_spell, market, history, last_model, settings)
        )
        for history in histories
    }


def _held(
    history: History,
    returns: pd.DataFrame,
    first: pd.Timestamp,
    spell_of: Callable[[pd.Timestamp, pd.DataFrame], tuple[Spell, list[str]]],
) -> HeldBook:
    # Holdings of a weekend or a holiday are taken as those of the close before it.
    closes = returns.index
    dates = {closes.asof(day): day for day in history.books if closes[0] <= day < closes[-1]}
    spells, notes, used = [], [], []
    for start, following in zip(dates, [*list(dates)[1:], closes[-1]], strict=False):
        days = returns[(closes >= start) & (closes < following)]
        if following <= first or days.empty:
            continue
        is_stale = days.index > start + _LONGEST_SPELL
        try:
            spell, remarks = spell_of(dates[start], days[~is_stale])
        except InputError as error:
            spell, remarks = _untested(days[~is_stale], str(error)), []
        spells += [spell, *([_untested(days[is_stale], _STALE)] if is_stale.any() else [])]
        notes += remarks
        used.append(dates[start])
    return HeldBook(spells, Scope(tuple(dict.fromkeys([_account(history, used), *notes]))))


def _untested(days: pd.DataFrame, obstacle: str) -> Spell:
    return Spell(days[[]], pd.Series(dtype=float), obstacle=obstacle)


def _account(history: History, used: list[pd.Timestamp]) -> str:
    start = f"{history.held_name}: {history.source} has"
    if not used:
        return f"{start} no holdings from before the last day of the test."
    dates = f"{used[0]:%Y-%m-%d}"
    if len(used) > 1:
        dates = f"{len(used)} dates, from {dates} to {used[-1]:%Y-%m-%d}"
    return (
        f"{start} holdings of {dates}. Each date's quantities are kept until the next, so trades "
        "in between are not seen."
    )


def _spell(
    market: Market,
    history: History,
    last_model: Callable[[], ModelData],
    settings: Settings,
    date: pd.Timestamp,
    returns: pd.DataFrame,
) -> tuple[Spell, list[str]]:
    """The holdings of `date` over the days of `returns`, and what a reader should know of them."""
    holdings, then = history.books[date], market.until(date)
    parts, carried, notes = None, None, []
    if holdings.positions.is_contract.any():
        model = history.stored_model(date) if history.stored_model else None
        model = model or estimate_model(then, None, settings)
        parts = split(model, holdings, settings, (returns.index[-1] - date).days)
        holdings = parts.linear
        notes.append(
            f"{history.held_name}: contracts age, and are settled in cash at expiry unless they are "
            "rolled. Their basis is left out of both forecasts and losses."
        )
    table, risks, of_funds = weighted(then, {history.name: holdings}, settings)
    weights = table.iloc[0]
    if parts and (obstacle := parts.obstacle(weights, risks[history.name], settings)):
        return _untested(returns, obstacle), notes
    if parts and len(parts.carried.contracts):
        carried = parts.carried
        carried = with_later_indices(carried, last_model()) if carried.indices else carried
        if carried.without_index:
            notes.append(
                f"{history.held_name}: options without a volatility index are tested on price "
                "moves alone."
            )
    own_returns = returns.reindex(columns=weights.index)
    spell = Spell(own_returns, weights, carried, specific_risk=risks[history.name])
    return spell, [*notes, *of_funds]
