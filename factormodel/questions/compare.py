"""Why a book's risk changed between two dates."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from factormodel.config.layering import override
from factormodel.config.loading import SettingsLike
from factormodel.config.risk import Events
from factormodel.config.settings import Settings
from factormodel.estimation.proxies import with_proxies
from factormodel.model.data import ModelData
from factormodel.model.implied import index_level
from factormodel.portfolio.book import Book, open_book
from factormodel.portfolio.extension import extended
from factormodel.portfolio.holdings import Holdings, HoldingsLike
from factormodel.portfolio.loading import load_holdings
from factormodel.portfolio.matching import match_lines
from factormodel.portfolio.positions import Position, Positions
from factormodel.portfolio.valuation import valued_by_model
from factormodel.questions.intermediate_models import intermediate_models
from factormodel.questions.ledger import NEGLIGIBLE
from factormodel.questions.settings import under_settings
from factormodel.risk.engine import Engine
from factormodel.support.display import Shown, as_html
from factormodel.support.errors import InputError, listing
from factormodel.support.json_values import json_values
from factormodel.support.notes import Note, NoteKind, of_kind
from factormodel.support.tickers import CASH

_UNKNOWN_HOLDINGS = Note(
    "The earlier holdings are not known, so today's are used on both dates.",
    NoteKind.EARLIER_HOLDINGS_UNKNOWN,
)
_METHOD_CHANGED = Note(
    "The method changed between these two models, so part of the change in risk is not the market's. "
    "To compare like with like, estimate the older one again with `factormodel update --as-of DATE "
    "--replace`, best in a copy of the store.",
    NoteKind.METHOD_CHANGED,
)
_REPRICED = (
    "Each date's contracts are priced on that date. So trades also include what has expired, and the "
    "change in the options' moneyness, implied volatility and time to expiry."
)
_AT_DELTA = "A contract's weight is its notional times its delta."
_NOT_REPRICED = (
    "The contracts have today's moneyness, implied volatility and time to expiry on both dates, so "
    "no step shows the change in those."
)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Why a book's risk changed between two dates, in fractions of net asset value."""

    start: pd.Timestamp
    """The earlier model's date."""
    end: pd.Timestamp
    """The later model's date."""
    steps: pd.DataFrame
    """The columns are `volatility`, `var` and `es`, with events. The rows are `before`; then
    `trades`, `exposures`, `volatilities`, `correlations` and `events`, which add up to the change;
    then `after`."""
    weights: pd.DataFrame
    """The weight `before` and `after` of each position that moved, the largest move first, with
    options at delta."""
    entered: tuple[str, ...]
    """The coins that only the later model has."""
    left: tuple[str, ...]
    """The coins that only the earlier model has."""
    notes: tuple[str, ...]
    """Warnings and assumptions, a sentence each."""

    def to_dict(self) -> dict[str, Any]:
        """The result as `factormodel compare --json` prints it."""
        return json_values(vars(self))

    def __repr__(self) -> str:
        before, after = self.steps.loc[["before", "after"], "es"]
        return f"Comparison({self.start:%Y-%m-%d} to {self.end:%Y-%m-%d}: ES {before:.2%} to {after:.2%})"

    def _repr_html_(self) -> str:
        tables = [
            Shown("Steps, with events", self.steps),
            Shown("Weights that moved", self.weights),
        ]
        title = f"Change in risk from {self.start:%Y-%m-%d} to {self.end:%Y-%m-%d}"
        return as_html(title, None, tables, self.notes)


def compare(
    earlier: ModelData,
    later: ModelData,
    holdings: HoldingsLike,
    earlier_holdings: HoldingsLike | None = None,
    *,
    settings: SettingsLike = None,
) -> Comparison:
    """Split the change in a book's risk from the `earlier` model to the `later`, one cause at a time.

    Trades include the drift of weights with prices. Correlations include the mapping onto the host,
    the shared factors and the newer window of scenarios. Without `earlier_holdings` the book is the
    same on both dates.

    Each book's contracts are priced by its own date's model, so a change in an option's implied
    volatility or remaining life counts under trades. How far implied volatility may move in a day
    counts under volatilities.
    """
    later, chosen = under_settings(later, settings)
    later, today, warnings = _priced(later, holdings, chosen)
    if earlier.as_of > later.as_of:
        raise InputError(
            f"The earlier model, of {earlier.as_of:%Y-%m-%d}, is the later one. Swap the dates."
        )
    earlier = _with_later_proxies(earlier, later)
    # Each book gets its own funds alone, so that `before` and `after` are what `risk` gives.
    as_it_was = earlier
    earlier = extended(earlier, override(chosen, "risk", allow_uncovered=True), [today])
    shared = _covered(today, earlier)
    if earlier_holdings is None:
        as_it_was, then = earlier, shared
    else:
        as_it_was, then, of_then = _priced(as_it_was, earlier_holdings, chosen)
        warnings += [f"On {earlier.as_of:%Y-%m-%d}: {note}" for note in of_then]
    notes: list[str] = [_UNKNOWN_HOLDINGS] if earlier_holdings is None else []
    if earlier.method_version != later.method_version:
        notes.append(_METHOD_CHANGED)
    if len(shared.lines) < len(today.lines):
        notes.append("Positions that the earlier model did not cover count as trades.")
    old_book, new_book = open_book(as_it_was, then, chosen), open_book(later, today, chosen)
    if any(book.positions.is_contract.any() for book in (old_book, new_book)):
        notes += [_NOT_REPRICED if earlier_holdings is None else _REPRICED, _AT_DELTA]
        notes += [*_other_indices(earlier, later, new_book), *warnings]

    def figures(
        model: ModelData, book: Book, events: Events = earlier.settings.events
    ) -> pd.Series:
        return pd.Series(Engine(model, book, chosen.risk).totals(book, events))

    # Today's book, as far as both models cover it, under each model from the earlier to the later.
    old_model, new_exposures, new_volatilities, new_model = (
        figures(model, open_book(model, shared, chosen))
        for model in (earlier, *intermediate_models(earlier, later), later)
    )
    before, with_old_events = figures(as_it_was, old_book), figures(later, new_book)
    after = figures(later, new_book, chosen.events)
    steps = {
        "before": before,
        "trades": (old_model - before) + (with_old_events - new_model),
        "exposures": new_exposures - old_model,
        "volatilities": new_volatilities - new_exposures,
        "correlations": new_model - new_volatilities,
        "events": after - with_old_events,
        "after": after,
    }
    old_coins, new_coins = _coins(earlier), _coins(later)
    return Comparison(
        start=earlier.as_of,
        end=later.as_of,
        steps=pd.DataFrame(steps).T.rename_axis("step"),
        weights=_moved(old_book, new_book),
        entered=tuple(sorted(new_coins - old_coins)),
        left=tuple(sorted(old_coins - new_coins)),
        notes=tuple(notes),
    )


def _priced(
    model: ModelData, source: HoldingsLike, settings: Settings
) -> tuple[ModelData, Holdings, list[str]]:
    """The model with the book's funds, the book as it values it, and the warnings from that."""
    read = load_holdings(source, settings=settings)
    model = extended(model, settings, [read])
    valued = valued_by_model(model, read, settings)
    return model, valued, [note for note in valued.notes if note not in read.notes]


def _coins(model: ModelData) -> set[str]:
    return set(model.resolver.coins) - set(model.resolver.trackers)


def _other_indices(earlier: ModelData, later: ModelData, book: Book) -> list[str]:
    options = book.positions.instruments[book.positions.options]
    changed = [
        asset
        for asset in dict.fromkeys(each.underlying for each in options)
        if asset in earlier.assets.index
        and (index_level(earlier, asset) is None) != (index_level(later, asset) is None)
    ]
    words = (
        f"Only one of the two models has a volatility index for {listing(changed)}. What that "
        "changes is not the market's doing, and counts under correlations."
    )
    return [words] if changed else []


def _with_later_proxies(earlier: ModelData, later: ModelData) -> ModelData:
    """A holding that has only now got a proxy is not a trade, if the earlier model can follow it."""
    resolver = earlier.resolver
    # The rows that a question added have no note, and each model gets its own.
    given = {note.subject for note in of_kind(later.notes, NoteKind.PROXY)}
    usable = {
        name: proxy
        for name, proxy in later.resolver.users_proxies.items()
        if (later.resolver.find_plainly(name) or name) in given
        and resolver.find_plainly(name) is None
        and resolver.can_expand(name, proxy)
    }
    return with_proxies(earlier, usable)


def _moved(before: Book, after: Book) -> pd.DataFrame:
    books = {"before": before, "after": after}
    table = pd.DataFrame(
        {
            key: pd.Series(book.by_name(book.delta_weights), book.names)
            for key, book in books.items()
        }
    ).fillna(0.0)
    sizes = (table["after"] - table["before"]).abs().sort_values(ascending=False, kind="stable")
    return table.loc[sizes.index[sizes > NEGLIGIBLE]].rename_axis("asset")


def _covered(holdings: Holdings, model: ModelData) -> Holdings:
    """The lines that the model knows or, if there are none, an empty line of cash."""
    positions = holdings.positions
    is_known = match_lines(model.resolver, holdings).is_known
    if is_known.any():
        return holdings.with_positions(positions.take(is_known))
    return holdings.with_positions(Positions.of([Position(CASH, value=0.0, exposure=0.0)]))
