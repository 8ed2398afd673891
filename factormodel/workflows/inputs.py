"""What a command starts from: its settings, and the market, model and books that they name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from factormodel.config.layering import lay_over, override, written_sections
from factormodel.config.loading import FILE_NAME, SettingsLike, load_settings
from factormodel.config.settings import Settings
from factormodel.data.dates import DateLike, to_day
from factormodel.data.market import Market
from factormodel.model.data import ModelData
from factormodel.portfolio.holdings import Holdings, HoldingsLike
from factormodel.portfolio.loading import load_books, load_holdings
from factormodel.questions.settings import under_settings
from factormodel.storage.store import read_model
from factormodel.support.errors import InputError, listing
from factormodel.support.parallel import check_scheduler
from factormodel.support.progress import Progress

Warn = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Subject:
    """What a question is asked of: one book under one stored model."""

    model: ModelData
    settings: Settings
    holdings: Holdings
    benchmark: Holdings | None


def job_settings(
    source: SettingsLike = None, as_of: DateLike | None = None, *, warn: Warn, **inputs: Any
) -> Settings:
    """The settings of a command, with `inputs` and `as_of` in place of those under [inputs].

    Without a `source` they are those of factormodel.toml, if it is in the current folder. A mapping
    is laid over that file; another file, or a `Settings` object, is used instead of it.
    """
    if source is None or isinstance(source, Mapping):
        local = Path(FILE_NAME) if Path(FILE_NAME).exists() else None
        settings = lay_over(load_settings(local), source)
    else:
        settings = load_settings(source)
    if inputs.get("holdings") and not inputs.get("nav"):
        settings = for_holdings(settings, Path(inputs["holdings"]), warn)
    day = None if as_of is None else to_day(as_of, "--as-of").date()
    return override(settings, "inputs", as_of=day, **inputs)


def for_holdings(settings: Settings, path: Path | None, warn: Warn) -> Settings:
    """Without their net asset value, if they give it for another book than the one at `path`."""
    inputs = settings.inputs
    if not (inputs.nav and inputs.holdings):
        return settings
    if path is not None and inputs.holdings.resolve() == path.resolve():
        return settings
    other = path or "the holdings given"
    warn(f"nav in the settings is that of {inputs.holdings}, and is not used for {other}.")
    return settings.model_copy(update={"inputs": inputs.model_copy(update={"nav": None})})


def with_workers(settings: Settings, jobs: int | None, scheduler: str | None) -> Settings:
    settings = override(settings, "parallel", jobs=jobs, scheduler=scheduler)
    check_scheduler(settings.parallel)
    return settings


def open_stored(given: Settings) -> tuple[ModelData, Settings]:
    """The stored model that a command's settings name, and those settings laid over the model's."""
    model = read_model(given.inputs.store, given.inputs.as_of)
    return under_settings(model, written_sections(given) | {"inputs": given.inputs})


def read_market(settings: Settings, progress: Progress, warn: Warn, **tables: Any) -> Market:
    """`tables` are a caller's own sources, which take the place of the settings' paths."""
    # Imported here, so that a question to a stored model does not wait for the price readers.
    from factormodel.data.prices.loading import load_market, unused_file_options

    roles = ("crypto", "factors", "assets", "implied")
    sources = {role: getattr(settings.inputs, role) for role in roles} | tables
    if sources["crypto"] is None:
        raise InputError(
            "No coin prices are named. Pass --crypto PATH, or set crypto under [inputs] in "
            "factormodel.toml. `factormodel demo` shows a working set of files."
        )
    progress("Reading prices")
    market = load_market(**sources, settings=settings)
    for pattern in unused_file_options(settings, market):
        warn(f'[data.files."{pattern}"] matches none of the input files\' names.')
    return market


def holdings_path(settings: Settings, how: str = "Name the holdings file") -> Path:
    if settings.inputs.holdings is None:
        raise InputError(f"Nothing is given for holdings. {how}, or set holdings under [inputs].")
    return settings.inputs.holdings


def read_books(settings: Settings, source: HoldingsLike | None = None) -> list[Holdings]:
    """From `source`, by default the settings' holdings. A lone book takes the name under [report]."""
    source = holdings_path(settings) if source is None else source
    books = load_books(source, nav=settings.inputs.nav, settings=settings)
    if settings.report.book and len(books) == 1:
        return [replace(books[0], name=settings.report.book)]
    return books


def read_one_book(settings: Settings, name: str | None = None) -> Holdings:
    """`name` chooses among the books of a folder, or of a file with a Portfolio column."""
    books, source = {book.name: book for book in read_books(settings)}, settings.inputs.holdings
    if name is None and len(books) > 1:
        raise InputError(
            f"{source} has {len(books)} books, and this command takes one: {listing(books)}. "
            "Give it a file of its own or, where the command has that flag, choose with --book."
        )
    if name is not None and name not in books:
        raise InputError(f"{source} has no book {name!r}. It has {listing(books)}.")
    return books[name] if name is not None else next(iter(books.values()))


def read_benchmark(settings: Settings) -> Holdings | None:
    path = settings.inputs.benchmark
    return load_holdings(path, settings=settings) if path else None
