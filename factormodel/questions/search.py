"""Finds what could be traded from a few letters of its name."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from factormodel.config.settings import Settings
from factormodel.data.contracts.expiries import MONTH_LETTERS, last_cme_day
from factormodel.data.contracts.names import contract_named
from factormodel.data.fund_table import fund_table
from factormodel.model.data import ModelData
from factormodel.portfolio.book import Book
from factormodel.portfolio.venues import venues_of
from factormodel.support.errors import InputError
from factormodel.support.tickers import CASH
from factormodel.support.treatments import Treatment

_MOST_FOUND = 12
_MICRO_FUTURES = {"BTC": "MBT", "ETH": "MET"}
_MONTHS_LISTED = 3


class Found(NamedTuple):
    """`name` is as a what-if takes it, and `kind` says what it is."""

    name: str
    kind: str


def tradable(model: ModelData, book: Book, settings: Settings) -> dict[str, str]:
    """The kind of each name: the book's own first, then the model's, usual hedges, and funds."""
    kinds: dict[str, str] = {}
    for name, kind in (*_held(book), *_modelled(model), *hedges(model), *_funds(model, settings)):
        kinds.setdefault(name, kind)
    kinds.pop(CASH, None)
    return kinds


def search(text: str, kinds: dict[str, str], model: ModelData, settings: Settings) -> list[Found]:
    """Best first. Another spelling of an asset, or any contract's full name, is found too."""
    text, sought = text.strip(), text.strip().upper()
    if not text:
        return []
    exact = [name for name in (text, model.resolver.find(text)) if name in kinds]
    starting = [name for name in kinds if name.upper().startswith(sought)]
    others = [name for name, kind in kinds.items() if sought in f"{name} {kind}".upper()]
    found = [Found(name, kinds[name]) for name in dict.fromkeys([*exact, *starting, *others])]
    if not exact and sought not in (name.upper() for name in starting):
        with suppress(InputError):  # The name may be only half typed.
            if contract := contract_named(text.partition("@")[0], settings):
                form = "option" if contract.is_option else "future"
                found.insert(0, Found(text, f"{form} on {contract.underlying}"))
    return found[:_MOST_FOUND]


def hedges(model: ModelData) -> Iterator[Found]:
    """The perpetuals and the next CME futures on Bitcoin and Ether, if the model has those."""
    this_month = model.as_of.to_period("M")
    months = [this_month + ahead for ahead in range(_MONTHS_LISTED + 1)]
    months = [each for each in months if last_cme_day(each.year, each.month) > model.as_of.date()]
    for coin, root in _MICRO_FUTURES.items():
        if coin in model.resolver.coins:
            yield Found(f"{coin}-PERPETUAL", f"perpetual future on {coin}")
            for month in months[:_MONTHS_LISTED]:
                code = f"{root}{MONTH_LETTERS[month.month - 1]}{month.year % 100}"
                yield Found(code, f"CME micro future on {coin}, {month.strftime('%B %Y')}")


def _held(book: Book) -> Iterator[Found]:
    """A position at several custodians can also be traded at one of them."""
    venues: dict[str, dict[str, None]] = {}
    for name, venue in zip(book.positions.names, venues_of(book.labels), strict=True):
        venues.setdefault(name, {})[venue] = None
    for name, places in venues.items():
        yield Found(name, "held")
        if len(places) > 1:
            yield from (Found(f"{name}@{place}", "held there") for place in places if place)


def _modelled(model: ModelData) -> Iterator[Found]:
    coins = set(model.resolver.coins)
    for name, treatment in model.assets["treatment"].items():
        if treatment != Treatment.LEVEL:
            is_plain_coin = name in coins and treatment != Treatment.STABLECOIN
            yield Found(str(name), "coin" if is_plain_coin else str(treatment))


def _funds(model: ModelData, settings: Settings) -> Iterator[Found]:
    table = fund_table(settings.funds)
    for entries in table.entries.values():
        for entry in entries:
            if entry.coin in model.resolver.coins:
                yield Found(table.name(entry), entry.words)
