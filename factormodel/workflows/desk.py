"""What stays open between an analyst's questions: the store's models, and the books."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import pandas as pd

from factormodel.config.layering import override, with_risk_options
from factormodel.config.settings import Settings
from factormodel.data.holdings.books import sent_grid
from factormodel.model.data import ModelData
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.loading import books_in
from factormodel.storage.store import snapshots
from factormodel.support.errors import InputError, listing
from factormodel.workflows.inputs import Subject, open_stored, read_benchmark, read_books

_MODELS_KEPT = 3
_SUBJECTS_KEPT = 8
_MOST_SENT_BOOKS = 50


@dataclass(frozen=True, eq=False)
class DeskBook:
    """A book `was_sent` as a file's content, rather than named at the start.

    `file` is what a command would name, and `has_others` is true if that holds other books too.
    """

    holdings: Holdings
    file: str
    has_others: bool
    was_sent: bool


class Desk:
    """Reads the settings' holdings once, and the store's models as they are asked for.

    It writes nothing, and a book that is sent to it is kept only in memory.
    """

    def __init__(
        self, given: Settings, config: Path | None = None, allow_uncovered: bool = False
    ) -> None:
        """`config` is the file that the settings were `given` in, if the command named one."""
        self.given, self.config, self.allow_uncovered = given, config, allow_uncovered
        self._stored = lru_cache(_MODELS_KEPT)(self._read)
        self._subject = lru_cache(_SUBJECTS_KEPT)(self._new_subject)
        model, self.settings = open_stored(given)
        self.first_date, self.days_a_year = model.as_of, round(model.clock.days_a_year)
        self.benchmark = read_benchmark(self.settings)
        books = read_books(self.settings) if given.inputs.holdings else []
        file = str(given.inputs.holdings)
        self.books = {book.name: DeskBook(book, file, len(books) > 1, False) for book in books}

    @property
    def dates(self) -> list[pd.Timestamp]:
        """Of the stored models, the newest first."""
        return sorted(snapshots(self.given.inputs.store), reverse=True)

    def book(self, name: str) -> DeskBook:
        if not self.books:
            raise InputError("No book is open. Drop a holdings file on the page.")
        if name not in self.books:
            raise InputError(
                f"{name} is not open. Choose {listing(self.books)}, or drop its file on the page again."
            )
        return self.books[name]

    def subject(self, book: str, as_of: pd.Timestamp, confidence: float, horizon: int) -> Subject:
        """The same object for the same terms, so that what is worked out for it can be kept."""
        # A model that is replaced gets a new folder or a new time, and is then read again.
        folder = snapshots(self.given.inputs.store).get(as_of)
        stamp = (folder.name, folder.stat().st_mtime_ns) if folder else None
        return self._subject(self.book(book), as_of, stamp, confidence, horizon)

    def take(self, content: bytes, file_name: str) -> list[str]:
        """Open the books in a file's content, and return their names."""
        name, grid = sent_grid(content, file_name, self.settings)
        found, books, names = books_in(grid, name, None, self.settings), dict(self.books), []
        for book in found:
            is_taken = book.name in books and not books[book.name].was_sent
            key = f"{book.name} (dropped)" if is_taken else book.name
            books.pop(key, None)
            books[key] = DeskBook(book, file_name, len(found) > 1, True)
            names.append(key)
        earlier = [key for key, book in books.items() if book.was_sent and key not in names]
        for key in earlier[:-_MOST_SENT_BOOKS]:
            del books[key]
        self.books = books
        return names

    def read_model(self, as_of: pd.Timestamp) -> tuple[ModelData, Settings]:
        """A stored model and its settings, without keeping them."""
        return open_stored(override(self.given, "inputs", as_of=as_of.date()))

    def _read(self, as_of: pd.Timestamp, stamp: object) -> tuple[ModelData, Settings]:
        return self.read_model(as_of)

    def _new_subject(
        self, book: DeskBook, as_of: pd.Timestamp, stamp: object, confidence: float, horizon: int
    ) -> Subject:
        model, settings = self._stored(as_of, stamp)
        settings = with_risk_options(settings, confidence, horizon, None, self.allow_uncovered)
        return Subject(model, settings, book.holdings, self.benchmark)
