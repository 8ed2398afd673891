"""What a reader must know of how a book's derivatives were carried over the horizon."""

from collections.abc import Iterable

import numpy as np

from factormodel.data.contracts.expiries import Unstated
from factormodel.model.data import ModelData
from factormodel.model.implied import daily_moves
from factormodel.portfolio.book import Book
from factormodel.portfolio.derivatives import Derivative, Future
from factormodel.portfolio.instruments import Linear
from factormodel.support.errors import listing


def contract_notes(model: ModelData, book: Book, calendar_days: float) -> list[str]:
    positions = book.positions
    if not positions.is_derivative.any():
        return []
    is_held = book.weights != 0
    held = positions.instruments[positions.is_contract & is_held]
    underlyings = dict.fromkeys(each.underlying for each in held if each.contract.is_option)
    notes = [daily_moves(model, asset).note for asset in underlyings]

    ending = [each for each in held if each.days <= calendar_days]
    rolled = [each for each in ending if isinstance(each, Future) and each.is_rolled]
    if rolled:
        notes.append(
            f"{_names(rolled)} expires within the horizon, and is taken to be rolled. To let it "
            "lapse, set roll_futures = false under [derivatives]."
        )
    if paid := [each for each in ending if not (isinstance(each, Future) and each.is_rolled)]:
        notes.append(
            f"{_names(paid)} expires within the horizon. It is paid in cash on that day and not "
            "replaced, so it hedges nothing afterwards."
        )
    if hedges := [each for each in paid if isinstance(each, Future) and each.hedges_options]:
        notes.append(
            f"{_names(hedges)} is not rolled, as it is taken for the hedge of the options that "
            "expire with it."
        )
    if undated := [each for each in held if isinstance(each.contract.expiry, Unstated)]:
        notes.append(f"{_names(undated)} has no Expiry, and is taken to have a month left.")
    if len(bare := _hedges_without_terms(book)):
        notes.append(
            f"The future on {listing(bare)} has no expiry, and so no basis risk against what it "
            "hedges. Give it its contract's name, or a column Expiry."
        )
    return list(dict.fromkeys(filter(None, notes)))


def _names(contracts: Iterable[Derivative]) -> str:
    return listing(dict.fromkeys(each.contract.name for each in contracts), 3)


def _hedges_without_terms(book: Book) -> list[str]:
    """The assets on which a future that has only a notional offsets a spot holding."""
    instruments = book.positions.instruments
    bare, spot = (
        book.by_asset(book.weights * (instruments == kind)) for kind in (Linear.FUTURE, Linear.SPOT)
    )
    return book.assets[np.sign(bare) * np.sign(spot) < 0].tolist()
