"""What `factormodel backtest` does with books."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from factormodel.backtests.result import Backtest
from factormodel.backtests.walk import walk
from factormodel.config.settings import Settings
from factormodel.data.dates import DateLike, to_day
from factormodel.portfolio.history import History, load_histories
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.loading import load_books
from factormodel.support.errors import InputError, SeveralDatesError, listing
from factormodel.support.progress import Progress
from factormodel.workflows.inputs import Warn, for_holdings, holdings_path, read_market
from factormodel.workflows.past_books import past_books


def backtest_files(
    settings: Settings,
    files: list[Path] | None,
    start: DateLike | None,
    end: DateLike | None,
    confidence: Sequence[float] | None,
    horizon: int,
    overlap: bool,
    held: bool,
    progress: Progress,
    warn: Warn,
) -> Backtest:
    """With `held`, also the books' past as the store and the settings' history have it."""
    paths = files or [holdings_path(settings, "Name a holdings file")]
    found = [each for path in paths for each in _read(settings, path, warn)]
    # Books that share a name are known by their files instead.
    names = [each.name for each in found]
    named = {each.name if names.count(each.name) == 1 else each.source: each for each in found}
    last = None if end is None else to_day(end, "--end")
    books = {
        name: each.latest(last) if isinstance(each, History) else each
        for name, each in named.items()
    }
    histories = {name: each for name, each in named.items() if isinstance(each, History)}
    market = read_market(settings, progress, warn)
    if held:
        histories = _recorded(settings, list(books), last or market.coins.index[-1]) | histories
    past = [replace(history, name=name) for name, history in histories.items()]
    terms = (horizon, start, end, confidence, overlap)
    return walk(market, books, market.settings, progress, *terms, histories=past)


def _read(settings: Settings, path: Path, warn: Warn) -> list[Holdings] | list[History]:
    nav = for_holdings(settings, path, warn).inputs.nav
    try:
        return load_books(path, nav=nav, settings=settings)
    except SeveralDatesError:
        return load_histories(path, settings)


def _recorded(settings: Settings, names: list[str], end: DateLike) -> dict[str, History]:
    """A lone book is recorded under the name that [report] gives it."""
    kept_as = [settings.report.book] if settings.report.book and len(names) == 1 else names
    past = past_books(kept_as, to_day(end), settings, settings.inputs.store)
    if not past:
        raise InputError(
            f"{settings.inputs.store} has no earlier holdings of {listing(kept_as)}. `run` records "
            "them each month; or test a file with a column Date."
        )
    return {name: past[kept] for name, kept in zip(names, kept_as, strict=True) if kept in past}
