"""Which lines of a book, and which names, are funds of the table."""

from collections.abc import Iterable
from itertools import compress
from typing import NamedTuple

import numpy as np

from factormodel.data.fund_table import Entry, FundTable
from factormodel.data.holdings.kinds import Kind
from factormodel.model.resolver import Resolver
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.label_proxies import by_label
from factormodel.portfolio.line_markets import LineMarkets
from factormodel.portfolio.matching import kinds_of_lines
from factormodel.support.errors import InputError
from factormodel.support.listings import Listing, Place, listing_of
from factormodel.support.spellings import stock_ticker
from factormodel.support.tickers import is_well_known_coin

_ALSO_TOKENS = frozenset(["ETHW", "MSOL", "SBTC", "SETH"])
"""Small coins have these tickers too, so a line that is typed as crypto, or spelled sBTC, is no fund."""

_SURELY_LISTED = (Kind.STOCK, Kind.FUND)


class Held(NamedTuple):
    """A fund, under the `name` of its prices if it has any."""

    name: str
    entry: Entry


def funds_of_lines(
    resolver: Resolver, table: FundTable, holdings: Holdings, may_refuse: bool
) -> dict[int, Held]:
    """By line. One that the table cannot cover, and nothing else does, is refused or passed over."""
    positions = holdings.positions
    names = positions.assets
    listed = _in_the_table(names.tolist(), table)
    lines = np.flatnonzero([name in listed for name in names]) if listed else np.arange(0)
    if all(_is_bare_coin(resolver, name) for name in listed):
        # Most books end here. A part of a book shows every sign of a fund that the whole does.
        if not listed or (positions.labels.empty and not len(positions.nonlinear)):
            return {}
        few = positions.take(np.isin(np.arange(len(names)), lines))
        if not np.isin(kinds_of_lines(few), _SURELY_LISTED).any():
            return {}

    kinds, found = kinds_of_lines(positions), {}
    markets = LineMarkets(positions, resolver.currency)
    for line, rule in zip(lines.tolist(), by_label(resolver, positions, lines), strict=True):
        written = names[line]
        if not _may_be_a_fund(resolver, written, kinds[line]):
            continue
        if rule and not _known_as(resolver, written):
            continue
        place = markets.place(line)
        try:
            if held := _held(resolver, table, written, place):
                found[line] = held
        except InputError as error:
            if may_refuse:
                raise InputError(f"{where(holdings, line)}: {error}") from None
    return found


def funds_named(
    resolver: Resolver, table: FundTable, names: Iterable[str], may_refuse: bool
) -> list[Held]:
    found = []
    for name in names:
        if listing_of(name).ticker in table.entries and _may_be_a_fund(
            resolver, name, Kind.UNKNOWN
        ):
            try:
                found.append(_held(resolver, table, name, None))
            except InputError:
                if may_refuse:
                    raise
    return [held for held in found if held]


def where(holdings: Holdings, line: int) -> str:
    account = holdings.account
    return f"{holdings.source}, line {account.lines[line]}" if account else holdings.source


def _in_the_table(names: list[str], table: FundTable) -> set[str]:
    """Most names are their own tickers, and a large book cannot wait for each to be parsed."""
    texts = list(map(str, names))
    is_plain = np.fromiter(map(str.isalnum, texts), bool, len(texts))
    tickers = list(map(str.upper, texts))
    for place in np.flatnonzero(~is_plain):
        tickers[place] = listing_of(texts[place]).ticker
    return set(compress(names, map(table.entries.__contains__, tickers)))


def _is_bare_coin(resolver: Resolver, written: str) -> bool:
    ticker, place = listing_of(written)
    is_a_coins = is_well_known_coin(ticker) or resolver.is_a_coin(ticker)
    return is_a_coins and place is None and not stock_ticker(written)


def _may_be_a_fund(resolver: Resolver, written: str, kind: int) -> bool:
    if _is_bare_coin(resolver, written):
        return kind in _SURELY_LISTED
    is_spelled_as_a_token = written[:1].islower() and written[1:].isupper()
    if written.upper() in _ALSO_TOKENS and (kind == Kind.COIN or is_spelled_as_a_token):
        return False
    return kind not in (Kind.BOND, Kind.OPTION)


def _known_as(resolver: Resolver, written: str) -> str | None:
    """The stock or fund that the name finds without the table."""
    found = resolver.find(written)
    if resolver.is_a_coin(found):
        found = resolver.find_security(written)
    tracker = resolver.trackers.get(found or "")
    return None if tracker and not tracker.is_priced else found


def _held(resolver: Resolver, table: FundTable, written: str, place: Place | None) -> Held | None:
    """None for what the table has nothing to say of. `place` is what the line's labels show."""
    listing, known = listing_of(written), _known_as(resolver, written)
    if known and resolver.proxy_for(known):
        return None
    # A book's currency or country may be its owner's, so it counts only if that market has the fund.
    is_shown = place is Place.US or table.find(Listing(listing.ticker, place))
    if listing.place is None and is_shown:
        listing = Listing(listing.ticker, place)
    entry = table.find(listing)
    if entry is None:
        if listing.place is None and not known:
            raise InputError(_which(written, table.entries[listing.ticker]))
        return None

    name = resolver.find_listing(listing) or known
    if name and not _may_be_its(resolver, table, name, entry):
        name = None
    if not entry.coin or resolver.find_plainly(entry.coin) not in resolver.coins:
        if name or entry.holds == "stock":
            return None
        cure = f"the prices of {entry.coin}" if entry.coin else "its own prices"
        raise InputError(
            f"{written} is {entry.why_not_followed}. Add {cure}, or give it a stand-in under [proxies]."
        )
    left_out = (each for each in resolver.reasons if _may_be_its(resolver, table, each, entry))
    return Held(name or next(left_out, table.name(entry)), entry)


def _may_be_its(resolver: Resolver, table: FundTable, name: str, entry: Entry) -> bool:
    """Whether prices under `name` may be this fund's. A bare ticker is the American one if there is
    a choice, unless its prices are in another currency."""
    ticker, place = listing_of(resolver.ticker_of(name))
    if ticker != entry.listing.ticker or _is_bare_coin(resolver, name):
        return False
    if place is not None:
        return table.find(Listing(ticker, place)) == entry
    is_foreign = resolver.data.asset_currencies.get(name, "USD") != "USD"
    return table.find(Listing(ticker)) is not None or is_foreign != (
        entry.listing.place is Place.US
    )


def _which(written: str, entries: Iterable[Entry]) -> str:
    choices = " or ".join(f"{entry.listing} for {entry.words}" for entry in entries)
    return (
        f"{written} means different things by market, and nothing shows which is meant. Write "
        f"{choices}; or add a column Exchange."
    )
