"""The holdings that a book had before today: from a dated file, or from the store's records."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.portfolio.history import History, load_histories
from factormodel.storage.book_history import recorded_dates, recorded_holdings
from factormodel.storage.store import read_model
from factormodel.support.errors import InputError, listing


def past_books(
    names: list[str], before: pd.Timestamp, settings: Settings, store: Path | None
) -> dict[str, History]:
    """For those of the books that have a past. On a date that both have, the file is believed."""
    of_file = _of_file(names, settings)
    histories = {}
    for name in names:
        recorded = recorded_history(store, name, before) if store else None
        sources = [each for each in (recorded, of_file.get(name)) if each]
        books = {day: book for each in sources for day, book in each.books.items() if day < before}
        if books:
            source = " with ".join(each.source for each in reversed(sources))
            histories[name] = replace(
                sources[0], name=name, books=dict(sorted(books.items())), source=source
            )
    return histories


def recorded_history(store: Path, name: str, before: pd.Timestamp | None) -> History | None:
    """What the monthly job recorded of the book; None if nothing."""
    dates = [day for day in recorded_dates(store, name) if before is None or day < before]
    books = {day: book for day in dates if (book := recorded_holdings(store, name, day))}
    return History(name, books, "the store", partial(_stored_model, store)) if books else None


def _stored_model(store: Path, day: pd.Timestamp) -> ModelData | None:
    """A model that is gone can be estimated again from the prices."""
    try:
        model = read_model(store, day)
    except InputError:
        return None
    return model if model.as_of == day else None


def _of_file(names: list[str], settings: Settings) -> dict[str, History]:
    path = settings.inputs.history
    if path is None:
        return {}
    found = {history.name: history for history in load_histories(path, settings)}
    if len(found) == len(names) == 1:
        return dict(zip(names, found.values(), strict=True))
    if not found.keys() & set(names):
        raise InputError(
            f"{path} has past holdings of {listing(found)}, but the books are {listing(names)}. "
            "Give them the same names in a column Portfolio."
        )
    return found
