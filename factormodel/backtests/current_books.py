"""The monthly job's backtest: today's books, held through the past."""

from dataclasses import replace

import pandas as pd

from factormodel.backtests.result import Backtest
from factormodel.backtests.walk import backtest
from factormodel.config.settings import Settings
from factormodel.data.market import Market
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.portfolio.book import Book
from factormodel.support.errors import listing
from factormodel.support.progress import Progress

_NEW_MONTHS = 18
"""Half a year to estimate from, then the year of forecasts that a verdict needs."""

_SMALL = 0.05
"""Of the book's volatility: far less than a backtest of a few years can detect."""


def backtest_books(
    market: Market, model: ModelData, books: list[Book], settings: Settings, progress: Progress
) -> dict[str, Backtest]:
    """A small holding of a new asset would cut the test to that asset's life, so it is left out,
    and the result says so."""
    weights = {book.name: pd.Series(book.by_asset(book.weights), book.assets) for book in books}
    omitted = {name: _small_and_new(model, held) for name, held in weights.items()}
    result = backtest(
        market.until(model.as_of),
        {name: held.drop(omitted[name]) for name, held in weights.items()},
        end=model.as_of,
        settings=settings.model_copy(update={"model": model.settings.model}),
        progress=progress,
    )
    return {name: _noted(result.of(name), held[omitted[name]]) for name, held in weights.items()}


def _small_and_new(model: ModelData, weights: pd.Series) -> list[str]:
    """All the new assets or none: even moving as one, they must be a small part of the risk."""
    earlier = model.returns.loc[: model.as_of - pd.DateOffset(months=_NEW_MONTHS)]
    priced = earlier.columns[earlier.isna().all()].difference(list(model.settings.proxies))
    new = weights[weights.index.isin(priced) & (weights != 0)]
    if new.empty:
        return []
    held = weights.to_numpy()
    variance = (
        model.clock.days_a_year * held @ Submodel(model, weights.index).covariance_times(held)
    )
    most = new.abs() @ model.volatilities()[new.index]
    return list(new.index) if most**2 < _SMALL**2 * variance else []


def _noted(result: Backtest, omitted: pd.Series) -> Backtest:
    if omitted.empty:
        return result
    caveat = (
        f"Tested without {listing(omitted.index)} ({omitted.abs().sum():.2%} of net asset value), "
        f"with under {_NEW_MONTHS} months of prices."
    )
    return replace(result, notes=(caveat, *result.notes), _caveat=caveat)
