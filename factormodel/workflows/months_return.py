"""The month's return for the monthly report, on the best holdings that are known for its start."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import pandas as pd

from factormodel.backtests.happened import returns_of
from factormodel.config.settings import Settings
from factormodel.data.market import Market
from factormodel.model.data import ModelData
from factormodel.portfolio.history import History
from factormodel.portfolio.holdings import Holdings
from factormodel.questions.happened.attribution import attribute
from factormodel.questions.happened.period import period_of
from factormodel.questions.happened.result import Attribution, HoldingsUsed
from factormodel.support.errors import InputError
from factormodel.support.notes import NotComputed, as_clause
from factormodel.workflows.past_books import past_books

_NEAR = pd.Timedelta(days=7)
"""Holdings from within this of a month ago start the month, as runs do not fall a month apart."""


def months_return(
    model: ModelData,
    holdings: Holdings,
    benchmark: Holdings | None,
    settings: Settings,
    store: Path | None,
    *,
    past: Mapping[str, History] | None = None,
    market: Market | None = None,
) -> Attribution | NotComputed:
    """The month up to the model's date, of which `holdings` are the closing ones.

    Closing weights flatter the winners. So the holdings recorded at the start are used, or else the
    closing quantities at the start's prices. `past` is from `past_books`, and a job with several
    books must give it. The `market` has the returns of holdings that died during the month.
    """
    try:
        period, used = period_of(model, None, None), HoldingsUsed.ROLLED_BACK
        if past is None:
            past = past_books([holdings.name], model.as_of, settings, store)
        books = past[holdings.name].books if holdings.name in past else {}
        if near := [day for day in books if abs(day - period.start) <= _NEAR]:
            day = min(reversed(near), key=lambda day: _distance(model, day, period.start))
            period, used = period_of(model, day, None), HoldingsUsed.RECORDED
            holdings = replace(books[day], name=holdings.name)
        of_market = cache(partial(returns_of, market, settings)) if market else None
        folder = store if store and store.is_dir() else None
        return attribute(model, holdings, benchmark, period, settings, folder, used, of_market)
    except InputError as error:
        return NotComputed(as_clause(str(error)))


def _distance(model: ModelData, day: pd.Timestamp, start: pd.Timestamp) -> pd.Timedelta:
    """Holdings of a weekend or a holiday are those of the close before it."""
    return abs(model.returns.index.asof(day) - start)
