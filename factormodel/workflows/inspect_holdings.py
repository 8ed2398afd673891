"""What `factormodel inspect` finds out about a holdings file."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.portfolio.extension import extended
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.loading import load_books
from factormodel.portfolio.understood import contracts_understood
from factormodel.portfolio.valuation import valued_by_model
from factormodel.questions.reconciliation import Reconciliation, reconcile
from factormodel.storage.store import snapshots
from factormodel.support.errors import InputError
from factormodel.support.json_values import json_values
from factormodel.workflows.inputs import open_stored


@dataclass(frozen=True, eq=False)
class InspectedBooks:
    """`matched_to` is a sentence on the model that the names were matched to, if any."""

    books: list[Holdings]
    reconciliations: list[Reconciliation]
    contracts: list[pd.DataFrame]
    matched_to: str

    def to_dict(self) -> dict[str, Any]:
        parts = zip(self.books, self.reconciliations, self.contracts, strict=True)
        books = [
            book.to_dict() | json_values({"reconciliation": found, "contracts": terms})
            for book, found, terms in parts
        ]
        return {"books": books, "matched_to": self.matched_to}


def inspect_holdings(path: Path, settings: Settings, needs_model: bool) -> InspectedBooks:
    """The names are matched to the stored model, if there is one."""
    store, model = settings.inputs.store, None
    matched_to = f"{store} has no model, so names are not matched: pass --store for that."
    if needs_model or snapshots(store):
        model, settings = open_stored(settings)
        matched_to = f"Names are matched to the model of {model.as_of:%Y-%m-%d} in {store}."
    books = load_books(path, settings=settings)
    today = model.as_of.date() if model else settings.inputs.as_of or date.today()
    contracts = [contracts_of(model, book, settings, today) for book in books]
    if model is None and any(map(len, contracts)):
        matched_to += (
            f" A contract's name that lacks its month or its decade is read as of {today}."
        )
    found = [reconcile(model, book, settings) for book in books]
    return InspectedBooks(books, found, contracts, matched_to)


def contracts_of(
    model: ModelData | None, book: Holdings, settings: Settings, today: date
) -> pd.DataFrame:
    """As the model prices them, or as they were read. The reconciliation tells of any refusal."""
    if model is not None and len(book.positions.unpriced):
        with suppress(InputError):
            book = valued_by_model(extended(model, settings, [book]), book, settings)
    return contracts_understood(book.positions, today).drop(columns="driven_by")
