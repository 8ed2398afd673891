"""A book's change in risk since an earlier model in the store."""

from pathlib import Path

from factormodel.config.settings import Settings
from factormodel.data.dates import DateLike
from factormodel.model.data import ModelData
from factormodel.portfolio.holdings import Holdings, HoldingsLike
from factormodel.questions.compare import Comparison, compare
from factormodel.storage.book_history import recorded_holdings
from factormodel.storage.store import load_previous, read_model


def compare_with_stored(
    model: ModelData,
    holdings: Holdings,
    settings: Settings,
    store: Path,
    since: DateLike | None = None,
    earlier_holdings: HoldingsLike | None = None,
) -> Comparison:
    """By default against the model before this one, and the holdings that `run` recorded with it."""
    earlier = read_model(store, since) if since else load_previous(store, model.as_of)
    if earlier_holdings is None:
        earlier_holdings = recorded_holdings(store, holdings.name, earlier.as_of)
    return compare(earlier, model, holdings, earlier_holdings, settings=settings)
