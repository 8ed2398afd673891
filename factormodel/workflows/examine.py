"""The monthly job's steps, apart from showing their results."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from factormodel.backtests.current_books import backtest_books
from factormodel.backtests.result import Backtest
from factormodel.config.job import Parallel
from factormodel.config.settings import Settings
from factormodel.data.market import Market
from factormodel.data.prices.loading import load_market, unused_file_options
from factormodel.model.data import ModelData
from factormodel.portfolio.book import Book, open_book, priced
from factormodel.portfolio.holdings import Holdings
from factormodel.questions.changes import Change, changes_from
from factormodel.questions.compare import Comparison, compare
from factormodel.questions.limits import breaches, limit_table
from factormodel.questions.liquidity import exit_table
from factormodel.questions.stress import stressed
from factormodel.questions.whatif import SWEEP, WhatIf, changed, implied_returns, swept
from factormodel.reports.book_results import BookResults
from factormodel.risk.review import review
from factormodel.storage import book_history
from factormodel.storage.store import load_previous, save_model, stored_twin
from factormodel.studies.tails import held_tails
from factormodel.support.errors import InputError, UnavailableError
from factormodel.support.parallel import run_tasks
from factormodel.support.progress import Progress, counted, silent
from factormodel.support.treatments import Treatment

_NEEDS_PRICES = "it needs the price history, and only a stored model was given."
_Part = TypeVar("_Part")


def read_market(settings: Settings, progress: Progress = silent) -> Market:
    inputs = settings.inputs
    if inputs.crypto is None:
        raise InputError(
            "No coin prices are named. Pass --crypto PATH, or set crypto under [inputs] in "
            "factormodel.toml. `factormodel demo` shows a working set of files."
        )
    progress("Reading prices")
    market = load_market(inputs.crypto, inputs.factors, inputs.assets, settings=settings)
    for pattern in unused_file_options(settings, market):
        progress(f'Warning: [data.files."{pattern}"] matches none of the input files\' names.')
    return market


def examine(
    model: ModelData,
    books: list[Holdings],
    benchmark: Holdings | None,
    settings: Settings,
    market: Market | None = None,
    store: Path | None = None,
    progress: Progress = silent,
) -> list[BookResults]:
    """Each book's results. The `store` is only read, for last month's model and holdings."""
    books = [priced(model, holdings) for holdings in books]
    against = open_book(model, benchmark, settings) if benchmark else None
    opened = [open_book(model, holdings, settings) for holdings in books]
    # Limits can still refuse the input, so they come before the long work.
    limits = [limit_table(model, book, against, settings) for book in opened]
    tested = _backtests(market, model, opened, settings, progress)
    items = [
        _Case(
            holdings,
            book,
            limit,
            tested[book.name],
            _attempt(since_last, model, holdings, settings, store),
        )
        for holdings, book, limit in zip(books, opened, limits, strict=True)
    ]
    # Either the books are spread over the workers or, for one book, its coins are.
    inner = settings if len(books) == 1 else settings.model_copy(update={"parallel": Parallel()})
    tasks = run_tasks(_examine_one, (model, against, inner, market), items, settings.parallel)
    results = []
    for found in counted(tasks, len(items), "Risk, stress and coin tails of each book", progress):
        inputs = {
            each.source: each.digest for each in (found.holdings, benchmark) if each and each.digest
        }
        history = book_history.history(store, found.review.total)
        results.append(replace(found, inputs={**model.inputs, **inputs}, history=history))
    return results


@dataclass(frozen=True, eq=False)
class _Case:
    """One book, with the parts that need the store or the other books, which a worker has not."""

    holdings: Holdings
    book: Book
    limits: pd.DataFrame
    backtest: Backtest | str
    change: Comparison | str


def _examine_one(
    shared: tuple[ModelData, Book | None, Settings, Market | None], case: _Case
) -> BookResults:
    (model, against, settings, market), book = shared, case.book
    (trial, lead), funding = _trial(model, settings), settings.report.funding
    tried = _attempt(changed, model, book, trial, funding, against, True, settings)
    return BookResults(
        holdings=case.holdings,
        review=review(model, book, against, settings),
        inputs={},
        limits=case.limits,
        stress=stressed(model, book, settings),
        what_if=tried
        if isinstance(tried, str)
        else _with_breaches(model, tried, against, settings),
        sweep=_attempt(swept, model, book, lead, SWEEP, funding, True, settings),
        break_even=implied_returns(model, book, settings),
        liquidity=_attempt(exit_table, model, book, settings),
        change=case.change,
        history=pd.DataFrame(),
        tails=held_tails(market, model, book, settings) if market else _NEEDS_PRICES,
        backtest=case.backtest,
    )


def _with_breaches(
    model: ModelData, tried: WhatIf, benchmark: Book | None, settings: Settings
) -> WhatIf:
    limits = limit_table(model, open_book(model, tried.holdings, settings), benchmark, settings)
    found = (f"After this change, {words}" for words in breaches(limits))
    return replace(tried, notes=(*tried.notes, *found))


def since_last(
    model: ModelData, holdings: Holdings, settings: Settings, store: Path | None
) -> Comparison:
    if store is None:
        raise UnavailableError("It needs a store with an earlier model.")
    earlier = load_previous(store, model.as_of)
    before = book_history.recorded_holdings(store, holdings.name, earlier.as_of)
    change = compare(earlier, model, holdings, before, settings=settings)
    cure = "If the holdings file's name changes from month to month, set book under [report]."
    return change if before else replace(change, notes=(*change.notes, cure))


def _attempt(work: Callable[..., _Part], *arguments: Any) -> _Part | str:
    """A part of the workbook that cannot be had leaves its reason, and the others go on."""
    try:
        return work(*arguments)
    except InputError as error:
        return str(error)[0].lower() + str(error)[1:] if str(error)[1].islower() else str(error)


def _trial(model: ModelData, settings: Settings) -> tuple[list[Change], str]:
    """The workbook's what-if, and the asset whose allocation it sweeps."""
    if given := settings.report.what_if:
        return changes_from(given, None, (), None), next(iter(given))
    lead = model.resolver.find("BTC") or str(
        model.assets.index[model.assets["treatment"] == Treatment.COHORT][0]
    )
    return [Change("add", lead, 0.03)], lead


def _backtests(
    market: Market | None,
    model: ModelData,
    books: list[Book],
    settings: Settings,
    progress: Progress,
) -> dict[str, Backtest | str]:
    """All books in one pass or, if one of them cannot be tested, each by itself."""
    if market is None or not settings.backtest.years:
        reason = _NEEDS_PRICES if market is None else "years is 0 under [backtest] in the settings."
        return {book.name: reason for book in books}
    result = _attempt(backtest_books, market, model, books, settings, progress)
    if not isinstance(result, str):
        return dict(result)
    if len(books) == 1:
        return {books[0].name: result}
    return {
        book.name: _backtests(market, model, [book], settings, progress)[book.name]
        for book in books
    }


def keep(model: ModelData, store: Path, overwrite: bool) -> str:
    """Store the model, unless the same estimates are there, and say which it was."""
    if not overwrite and (twin := stored_twin(model, store)):
        kept = f"{store} already holds the model of {model.as_of:%Y-%m-%d}"
        if (twin.settings.events, twin.settings.risk) == (
            model.settings.events,
            model.settings.risk,
        ):
            return kept
        return f"{kept}, with other risk or event settings; --replace would store these"
    return f"Stored the model in {save_model(model, store, overwrite)}"
