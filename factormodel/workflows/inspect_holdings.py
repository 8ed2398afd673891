"""What `factormodel inspect` finds out about a holdings file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from factormodel.config.settings import Settings
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.loading import load_books
from factormodel.questions.reconciliation import Reconciliation, reconcile
from factormodel.storage.store import snapshots
from factormodel.workflows.inputs import open_stored


@dataclass(frozen=True, eq=False)
class InspectedBooks:
    """`matched_to` is a sentence on the model that the names were matched to, if any."""

    books: list[Holdings]
    reconciliations: list[Reconciliation]
    matched_to: str

    def to_dict(self) -> dict[str, Any]:
        pairs = zip(self.books, self.reconciliations, strict=True)
        books = [book.to_dict() | {"reconciliation": found.to_dict()} for book, found in pairs]
        return {"books": books, "matched_to": self.matched_to}


def inspect_holdings(path: Path, settings: Settings, needs_model: bool) -> InspectedBooks:
    """The names are matched to the stored model, if there is one."""
    store, model = settings.inputs.store, None
    matched_to = f"{store} has no model, so names are not matched: pass --store for that."
    if needs_model or snapshots(store):
        model, settings = open_stored(settings)
        matched_to = f"Names are matched to the model of {model.as_of:%Y-%m-%d} in {store}."
    books = load_books(path, settings=settings)
    return InspectedBooks(books, [reconcile(model, book, settings) for book in books], matched_to)
