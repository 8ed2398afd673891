"""The monthly job: estimate the model, examine each book, store both, and write the workbooks."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from factormodel.config.layering import with_risk_options
from factormodel.config.loading import SettingsLike
from factormodel.config.risk import Method
from factormodel.config.settings import Settings
from factormodel.data.dates import DateLike
from factormodel.data.prices.loading import IndexSource, Source
from factormodel.portfolio.holdings import Holdings, HoldingsLike
from factormodel.portfolio.loading import load_holdings
from factormodel.questions.limits import breaches_by_book
from factormodel.reports import committee
from factormodel.reports.book_results import BookResults
from factormodel.risk.result import Risk
from factormodel.risk_model import RiskModel
from factormodel.storage.book_history import check_history
from factormodel.storage.store import check_previous, check_store, stored_twin
from factormodel.support.cache import using
from factormodel.support.display import Shown, as_html
from factormodel.support.errors import InputError, listing
from factormodel.support.files import checked_workbook_path
from factormodel.support.progress import Progress, silent
from factormodel.workflows.caching import open_cache, save_cache
from factormodel.workflows.examine import examine
from factormodel.workflows.inputs import (
    for_holdings,
    holdings_path,
    job_settings,
    read_books,
    read_market,
    with_workers,
)
from factormodel.workflows.keeping import keep_all
from factormodel.workflows.update import estimate_aloud


@dataclass(frozen=True, eq=False, repr=False)
class MonthlyRun:
    """What `run` did. `books` serves the package, and may change."""

    model: RiskModel
    """The model that it estimated."""
    workbooks: list[Path]
    """The workbooks that it wrote. With several books, the first compares them."""
    notes: tuple[str, ...]
    """Every warning of the run."""
    books: list[BookResults]

    @property
    def risks(self) -> dict[str, Risk]:
        """Each book's risk, with events, by the book's name."""
        return {book.holdings.name: book.review.total for book in self.books}

    @property
    def limits(self) -> dict[str, pd.DataFrame]:
        """Each book's table of limits, as `check_limits` gives it."""
        return {book.holdings.name: book.limits for book in self.books}

    @property
    def breaches(self) -> list[str]:
        """A sentence for each limit that is breached; empty if all are kept."""
        return breaches_by_book(self.limits)

    def to_dict(self) -> dict[str, Any]:
        """The result as `factormodel run --json` prints it."""
        books = [book.to_dict() for book in self.books]
        result = books[0] if len(books) == 1 else {"books": books}
        return result | {"workbook": str(self.workbooks[0])}

    def __repr__(self) -> str:
        return (
            f"MonthlyRun({listing(self.risks)} as of {self.model.as_of:%Y-%m-%d}, "
            f"limits breached: {len(self.breaches)}, workbook: {self.workbooks[0]})"
        )

    def _repr_html_(self) -> str:
        rows = {
            name: {"volatility": risk.volatility, "var": risk.var, "es": risk.es}
            for name, risk in self.risks.items()
        }
        books = Shown(
            "Risk, with events", pd.DataFrame.from_dict(rows, "index").rename_axis("book")
        )
        figures = {"Workbook": str(self.workbooks[0]), "Limits breached": len(self.breaches)}
        title = f"Monthly run as of {self.model.as_of:%Y-%m-%d}"
        return as_html(title, figures, [books], [*self.breaches, *self.notes])


def run(
    settings: SettingsLike = None,
    *,
    crypto: Source | None = None,
    factors: Source | None = None,
    assets: Source | None = None,
    implied: IndexSource | None = None,
    holdings: HoldingsLike | None = None,
    benchmark: HoldingsLike | None = None,
    history: str | os.PathLike[str] | None = None,
    nav: float | None = None,
    as_of: DateLike | None = None,
    store: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    confidence: float | None = None,
    horizon: int | None = None,
    method: Method | None = None,
    allow_uncovered: bool = False,
    replace: bool = False,
    no_cache: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> MonthlyRun:
    """Do what `factormodel run` does. The keywords are its flags, and override the settings.

    Without `settings`, factormodel.toml is read if it is in the current folder; a mapping is laid
    over that file by section. Prices and holdings may be tables as well as paths. `progress` is
    called with a line of text at each step: `print` will do.

    Bad input raises `InputError` before the store or a workbook is touched. A breached limit raises
    nothing: look at the result's `breaches`. If a file cannot be put in place once the model is
    stored, an `OSError` says what was done, what was not, and where the finished workbook is. Workers
    that are lost for good raise a `RuntimeError`, and nothing is stored.
    """
    paths, tables = _paths_and_tables(
        crypto=crypto,
        factors=factors,
        assets=assets,
        implied=implied,
        holdings=holdings,
        benchmark=benchmark,
    )
    notes: list[str] = []

    # A new model is saved with `stored`. `this_run` adds the options that hold for one run only.
    stored = job_settings(
        settings, as_of, warn=notes.append, history=history, nav=nav, store=store, out=out, **paths
    )
    if "holdings" in tables and not nav:
        stored = for_holdings(stored, None, notes.append)
    this_run = with_risk_options(stored, confidence, horizon, method, allow_uncovered)
    this_run = with_workers(this_run, jobs, scheduler)

    books, against = _read_holdings(
        stored, tables.pop("holdings", None), tables.pop("benchmark", None)
    )
    workbooks = _check_outputs(stored, books)
    cache = None if no_cache else open_cache(stored)
    with using(cache):
        market = read_market(stored, progress, notes.append, **tables)
        model, folder = estimate_aloud(market, progress), stored.inputs.store
        notes += _check_stored(model, books, folder, replace)
        results = examine(model, books, against, this_run, market, folder, progress)
    contents = zip(workbooks, committee.workbooks(results), strict=True)
    notes += keep_all(model, results, contents, folder, replace, progress)
    notes += save_cache(cache, folder)
    notes += [note for book in results for note in book.notes]
    return MonthlyRun(model, workbooks, tuple(dict.fromkeys(notes)), results)


def _paths_and_tables(**sources: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that can stand under [inputs] in the settings, and those that are in memory."""
    given = {name: source for name, source in sources.items() if source is not None}
    paths = {
        name: source for name, source in given.items() if isinstance(source, str | os.PathLike)
    }
    return paths, {name: source for name, source in given.items() if name not in paths}


def _read_holdings(
    settings: Settings, holdings: HoldingsLike | None, benchmark: HoldingsLike | None
) -> tuple[list[Holdings], Holdings | None]:
    if holdings is None:
        holdings = holdings_path(settings, "Pass --holdings FILE")
    if benchmark is None:
        benchmark = settings.inputs.benchmark
    books = read_books(settings, holdings)
    return books, None if benchmark is None else load_holdings(benchmark, settings=settings)


def _check_outputs(settings: Settings, books: list[Holdings]) -> list[Path]:
    """The workbooks' paths. Says before the long work if anything could not be written."""
    inputs = settings.inputs
    out = checked_workbook_path(inputs.out or Path("report.xlsx"))
    check_store(inputs.store)
    committee.read_logo(settings.report.logo)
    return committee.workbook_paths(out, [book.name for book in books])


def _check_stored(model: RiskModel, books: list[Holdings], store: Path, replace: bool) -> list[str]:
    """Another model of the same date, or a record that cannot be read, stops the job here.

    Last month's model is needed for one sheet only, so its loss is returned as a warning.
    """
    if not replace:
        stored_twin(model, store)
    for book in books:
        check_history(store, book.name, model.as_of, replace)
    try:
        check_previous(store, model.as_of)
    except InputError as error:
        return [f"The change in risk since the last model is left out. {error}"]
    return []
