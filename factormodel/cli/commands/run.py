"""`factormodel run`."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, cast

from typer import Option

from factormodel.cli import flags as flag
from factormodel.cli.output import enforce, print_json, say, warn

if TYPE_CHECKING:
    from factormodel.config.risk import Method
    from factormodel.workflows.monthly import MonthlyRun

NoCache = Annotated[
    bool, Option("--no-cache", help="Use nothing that earlier runs computed, and keep nothing.")
]


@contextmanager
def _collecting_rarely() -> Iterator[None]:
    """Each full collection visits all that the libraries import. Reading files sets off dozens, and
    leaving the interpreter several more."""
    atexit.register(gc.freeze)
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_collecting_rarely()
def run(
    crypto: flag.Crypto = None,
    factors: flag.Factors = None,
    assets: flag.Assets = None,
    implied: flag.Implied = None,
    holdings: flag.HoldingsOption = None,
    benchmark: flag.Benchmark = None,
    history: flag.History = None,
    nav: flag.Nav = None,
    as_of: flag.AsOf = None,
    store: flag.Store = None,
    out: flag.Out = None,
    confidence: flag.Confidence = None,
    horizon: flag.Horizon = None,
    method: flag.Method = None,
    allow_uncovered: flag.Uncovered = False,
    replace: flag.Replace = False,
    no_cache: NoCache = False,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """The monthly job: estimate and store the model, and write the workbook."""
    from factormodel.workflows import monthly

    result = monthly.run(
        config,
        crypto=crypto,
        factors=factors,
        assets=assets,
        implied=implied,
        holdings=holdings,
        benchmark=benchmark,
        history=history,
        nav=nav,
        as_of=as_of,
        store=store,
        out=out,
        confidence=confidence,
        horizon=horizon,
        method=cast("Method | None", method),
        allow_uncovered=allow_uncovered,
        replace=replace,
        no_cache=no_cache,
        jobs=jobs,
        scheduler=scheduler,
        progress=say,
    )
    show_run(result, json)


def show_run(result: "MonthlyRun", json: bool) -> None:
    from factormodel.reports import terminal
    from factormodel.reports.sheets import books, summary

    warn(result.notes)
    if json:
        print_json(result)
    elif len(result.books) == 1:
        terminal.show(summary.for_terminal(result.books[0]))
    else:
        terminal.show_sheets([books.results_sheet(result.books)])
    enforce(result.limits)
