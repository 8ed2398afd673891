"""Asks of each book every question that its workbook answers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from factormodel.backtests.current_books import backtest_books, trend_of
from factormodel.backtests.result import Backtest
from factormodel.config.job import Parallel
from factormodel.config.settings import Settings
from factormodel.data.market import Market
from factormodel.model.data import ModelData
from factormodel.portfolio.book import Book, open_benchmark, open_book
from factormodel.portfolio.extension import extended
from factormodel.portfolio.history import History
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.understood import contracts_understood
from factormodel.portfolio.valuation import valued_by_model
from factormodel.questions.break_even import implied_returns
from factormodel.questions.changes import Change, changes_from
from factormodel.questions.compare import Comparison
from factormodel.questions.drawdowns import book_drawdowns
from factormodel.questions.happened.result import Attribution
from factormodel.questions.limits import breaches, limit_table
from factormodel.questions.liquidity import exit_table
from factormodel.questions.reconciliation import reconcile
from factormodel.questions.stress import stressed
from factormodel.questions.sweep import swept_around
from factormodel.questions.whatif import WhatIf, changed
from factormodel.reports.book_results import BookResults
from factormodel.risk.review import review
from factormodel.storage.book_history import risk_history
from factormodel.studies.tails import held_tails
from factormodel.support.errors import InputError, UnavailableError
from factormodel.support.notes import NotComputed, NoteKind, as_clause, of_kind
from factormodel.support.parallel import run_tasks
from factormodel.support.progress import Progress, counted, silent
from factormodel.support.treatments import Treatment
from factormodel.workflows.change import compare_with_stored
from factormodel.workflows.months_return import months_return
from factormodel.workflows.past_books import past_books

_NEEDS_PRICES = NotComputed("it needs the price history, and only a stored model was given.")
_NO_PAST = NotComputed(
    "no earlier holdings are known. Each run records them, or give a dated file as --history."
)
_DEFAULT_TRIAL = 0.03
"""The committee's usual question: what if we held three points more Bitcoin?"""

_Part = TypeVar("_Part")


def examine(
    model: ModelData,
    books: list[Holdings],
    benchmark: Holdings | None,
    settings: Settings,
    market: Market | None = None,
    store: Path | None = None,
    progress: Progress = silent,
) -> list[BookResults]:
    """The `store` is only read, for last month's model and holdings."""
    shocked = [name for scenario in settings.scenarios.values() for name in scenario.shocks]
    model = extended(model, settings, [*books, benchmark], [*settings.report.what_if, *shocked])
    books = [valued_by_model(model, holdings, settings) for holdings in books]
    against = open_benchmark(model, benchmark, settings)
    opened = [open_book(model, holdings, settings) for holdings in books]
    # Limits can still refuse the input, so they come before the long work.
    limits = [limit_table(model, book, against, settings) for book in opened]
    past = past_books([book.name for book in opened], model.as_of, settings, store)
    backtests = _backtests(market, model, opened, past, settings, progress)
    cases = [
        _Case(
            holdings,
            book,
            limit,
            _attempt(_since_last, model, holdings, settings, store),
            months_return(model, holdings, benchmark, settings, store, past=past, market=market),
        )
        for holdings, book, limit in zip(books, opened, limits, strict=True)
    ]
    # Either the books are spread over the workers or, for one book, its coins are.
    inner = settings if len(books) == 1 else settings.model_copy(update={"parallel": Parallel()})
    tasks = run_tasks(_examine_one, (model, against, inner, market), cases, settings.parallel)
    results = []
    for found in counted(tasks, len(cases), "Risk, stress and coin tails of each book", progress):
        files = [each for each in (found.holdings, benchmark) if each and each.digest]
        inputs = {**model.inputs, **{each.source: each.digest for each in files}}
        history = risk_history(store, found.review.total)
        name = found.holdings.name
        held = backtests.get(past[name].held_name, backtests[name]) if name in past else _NO_PAST
        trend = trend_of(backtests[name], found.review, market)
        found = replace(found, backtest=backtests[name], held=held, trend=trend)
        results.append(replace(found, inputs=inputs, history=history))
    return results


@dataclass(frozen=True, eq=False)
class _Case:
    """One book, with the parts that need the store or the other books, which a worker has not."""

    holdings: Holdings
    book: Book
    limits: pd.DataFrame
    change: Comparison | NotComputed
    attribution: Attribution | NotComputed


def _examine_one(
    shared: tuple[ModelData, Book | None, Settings, Market | None], case: _Case
) -> BookResults:
    model, benchmark, settings, market = shared
    book, trial = case.book, _trial_changes(model, settings)
    swept_asset, funding = str(trial[0].lines), settings.report.funding
    return BookResults(
        holdings=case.holdings,
        review=review(model, book, benchmark, settings),
        inputs={},
        limits=case.limits,
        stress=stressed(model, book, settings),
        what_if=_attempt(_try_changes, model, book, trial, benchmark, settings),
        sweep=_attempt(swept_around, model, book, swept_asset, funding, True, settings),
        break_even=implied_returns(model, book, settings),
        liquidity=_attempt(exit_table, model, book, settings),
        change=case.change,
        attribution=case.attribution,
        drawdowns=_attempt(book_drawdowns, model, book, settings),
        history=pd.DataFrame(),
        trend=pd.DataFrame(),
        tails=held_tails(market, model, book, settings) if market else _NEEDS_PRICES,
        backtest=_NEEDS_PRICES,
        held=_NO_PAST,
        reconciliation=reconcile(model, case.holdings, settings),
        contracts=contracts_understood(book.positions, model.as_of.date()),
    )


def _attempt(work: Callable[..., _Part], *arguments: Any) -> _Part | NotComputed:
    """A part of the workbook that cannot be had leaves its reason, and the others go on."""
    try:
        return work(*arguments)
    except InputError as error:
        return NotComputed(as_clause(str(error)))


def _trial_changes(model: ModelData, settings: Settings) -> list[Change]:
    if settings.report.what_if:
        return changes_from(set=settings.report.what_if)
    cohort = model.assets.index[model.assets["treatment"] == Treatment.COHORT]
    lead = model.resolver.find("BTC") or str(cohort[0])
    return changes_from(add={lead: _DEFAULT_TRIAL})


def _try_changes(
    model: ModelData, book: Book, changes: list[Change], benchmark: Book | None, settings: Settings
) -> WhatIf:
    """The what-if, with a note for each limit that the changed book would breach."""
    tried = changed(model, book, changes, settings.report.funding, benchmark, True, settings)
    limits = limit_table(model, tried.after.book, benchmark, settings)
    found = (f"After this change, {words}" for words in breaches(limits))
    return replace(tried, notes=(*tried.notes, *found))


def _since_last(
    model: ModelData, holdings: Holdings, settings: Settings, store: Path | None
) -> Comparison:
    if store is None:
        raise UnavailableError("It needs a store with an earlier model.")
    change = compare_with_stored(model, holdings, settings, store)
    if not of_kind(change.notes, NoteKind.EARLIER_HOLDINGS_UNKNOWN):
        return change
    cure = "If the holdings file's name changes from month to month, set book under [report]."
    return replace(change, notes=(*change.notes, cure))


def _backtests(
    market: Market | None,
    model: ModelData,
    books: list[Book],
    past: dict[str, History],
    settings: Settings,
    progress: Progress,
) -> dict[str, Backtest | NotComputed]:
    """All books in one pass or, if one of them cannot be tested, each by itself."""
    names = [book.name for book in books]
    if market is None:
        return dict.fromkeys(names, _NEEDS_PRICES)
    if not settings.backtest.years:
        return dict.fromkeys(names, NotComputed("years is 0 under [backtest] in the settings."))
    histories = [past[name] for name in names if name in past]
    together = _attempt(backtest_books, market, model, books, settings, progress, histories)
    if not isinstance(together, NotComputed):
        return dict(together)
    if len(books) == 1:
        return {names[0]: together}
    alone = (_backtests(market, model, [book], past, settings, progress) for book in books)
    return {name: result for found in alone for name, result in found.items()}
