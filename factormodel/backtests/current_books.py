"""The monthly job's backtest: today's books carried back, and the books that were really held."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.backtests.result import Backtest
from factormodel.backtests.walk import walk
from factormodel.config.layering import lay_over
from factormodel.config.settings import Settings
from factormodel.data.market import Market
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.portfolio.book import Book
from factormodel.portfolio.history import History
from factormodel.portfolio.holdings import Holdings
from factormodel.risk.engine import Engine
from factormodel.risk.review import Review
from factormodel.support.errors import listing
from factormodel.support.notes import NotComputed, Note, NoteKind
from factormodel.support.progress import Progress

_NEW_MONTHS = 18
"""Half a year to estimate from, then the year of forecasts that a verdict needs."""

_SMALL = 0.05
"""Of the book's volatility: far less than a backtest of a few years can detect."""


def backtest_books(
    market: Market,
    model: ModelData,
    books: list[Book],
    settings: Settings,
    progress: Progress,
    histories: Sequence[History] = (),
) -> dict[str, Backtest]:
    """By the books' names, and by the `held_name` of each of the `histories`.

    A small holding of a new asset would cut the test to that asset's life, so it is left out, and
    the result says so.
    """
    omitted = {book.name: _small_and_new(model, book) for book in books}
    tested = {
        book.name: Holdings.of(
            book.on_assets(~book.assets.isin(omitted[book.name].index)).positions
        )
        for book in books
    }
    result = walk(
        market.until(model.as_of),
        tested,
        lay_over(market.settings, settings.model_copy(update={"model": model.settings.model})),
        progress,
        settings.backtest.horizon,
        end=model.as_of,
        model=model,
        histories=histories,
    )
    if settings.risk.horizon not in (1, result.horizon):
        cure = (
            f"To test the {settings.risk.horizon}-day figures instead, set horizon = "
            f"{settings.risk.horizon} under [backtest] in the settings."
        )
        result = replace(result, notes=(cure, *result.notes))
    held = {each.held_name: result.of(each.held_name) for each in histories}
    return held | {name: _noted(result.of(name), weights) for name, weights in omitted.items()}


def trend_of(tested: Backtest | NotComputed, review: Review, market: Market | None) -> pd.DataFrame:
    """The book's weekly `volatility` and `crypto_share` in the backtest, up to today's own.

    Today's are added only if they are made as the others were: a backtest has no vendor's model,
    and no basis of a contract, so they would show a step that never happened.
    """
    columns = ["date", "volatility", "crypto_share"]
    if isinstance(tested, NotComputed) or market is None or tested.trend.empty:
        return pd.DataFrame(columns=columns)
    trend, model, book = tested.trend[columns], review.model, review.book
    if market.host is not None or book.positions.is_contract.any():
        return trend.reset_index(drop=True)
    today = review.market
    if today.horizon > 1:
        one_day = review.settings.risk.model_copy(update={"horizon": 1, "method": "normal"})
        today = Engine(model, book, one_day).risk(book, None)
    last = [model.as_of, today.volatility, today.crypto.at["total", "volatility"]]
    return pd.concat([trend, pd.DataFrame([last], columns=columns)], ignore_index=True)


def _small_and_new(model: ModelData, book: Book) -> pd.Series:
    """The sizes of all the new assets or of none: even moving as one, they must be a small risk."""
    weights = book.asset_weights()
    # Options count at their notionals, since a hedged one has risk but no delta.
    is_option = np.isin(np.arange(len(book.weights)), book.positions.options)
    sizes = np.abs(book.asset_weights(book.weights * ~is_option))
    sizes += book.by_asset(np.abs(book.weights) * is_option)
    earlier = model.returns.loc[: model.as_of - pd.DateOffset(months=_NEW_MONTHS)]
    young = earlier.columns[earlier.isna().all()].difference(list(model.settings.proxies))
    new = pd.Series(sizes, book.assets)[book.assets.isin(young) & (sizes != 0)]
    if new.empty:
        return new
    daily_variance = weights @ Submodel(model, book.assets).covariance_times(weights)
    as_one = new @ model.volatilities()[new.index]
    is_small = as_one**2 < _SMALL**2 * model.clock.days_a_year * daily_variance
    return new if is_small else new[:0]


def _noted(result: Backtest, omitted: pd.Series) -> Backtest:
    if omitted.empty:
        return result
    caveat = (
        f"Tested without {listing(omitted.index)} ({omitted.sum():.2%} of net asset value), "
        f"with under {_NEW_MONTHS} months of prices."
    )
    return replace(result, notes=(Note(caveat, NoteKind.HOLDINGS_LEFT_OUT), *result.notes))
