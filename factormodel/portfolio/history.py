"""A book's holdings on several dates."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from factormodel.config.settings import Settings
from factormodel.data.holdings.books import book_grids
from factormodel.data.holdings.dated import grids_by_date
from factormodel.model.data import ModelData
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.loading import books_in
from factormodel.support.errors import InputError


@dataclass(frozen=True, eq=False)
class History:
    """`books` are by date, oldest first, and `source` says where they came from.

    `stored_model` gives the model of one of those dates, or None if there is none.
    """

    name: str
    books: Mapping[pd.Timestamp, Holdings]
    source: str
    stored_model: Callable[[pd.Timestamp], ModelData | None] | None = None

    @property
    def held_name(self) -> str:
        """Its name in a backtest, beside the book that is carried back."""
        return f"{self.name} as held"

    def latest(self, end: pd.Timestamp | None = None) -> Holdings:
        days = [day for day in self.books if end is None or day <= end]
        if not days:
            raise InputError(
                f"{self.source}: the first holdings are of {min(self.books):%Y-%m-%d}. Give a later end."
            )
        return replace(self.books[days[-1]], name=self.name)


def load_histories(
    source: pd.DataFrame | str | os.PathLike[str], settings: Settings
) -> list[History]:
    """The books of a table, a file or a folder of files, in which a column gives each line's date.

    In a folder, files without a Portfolio column are one book, named after the folder.
    """
    table = source if isinstance(source, pd.DataFrame) else Path(source)
    grids = book_grids(table, settings)
    lone_name = table.resolve().name if isinstance(table, Path) and table.is_dir() else grids[0][0]
    found: dict[str, dict[pd.Timestamp, Holdings]] = {}
    for _, grid in grids:
        for day, part in grids_by_date(grid, settings).items():
            for book in books_in(part, lone_name, None, settings):
                if earlier := found.setdefault(book.name, {}).get(day):
                    raise InputError(
                        f"{earlier.source} and {book.source} both have holdings of {day:%Y-%m-%d}. "
                        "Keep one."
                    )
                found[book.name][day] = book
    label = str(table) if isinstance(table, Path) else grids[0][1].label
    return [History(name, dict(sorted(books.items())), label) for name, books in found.items()]
