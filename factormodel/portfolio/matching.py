"""Matches a book's lines to known assets, by what each line is and not by its ticker alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.data.grid import heading_key
from factormodel.data.holdings.cash import cash_name, is_like_cash
from factormodel.data.holdings.kinds import (
    SECURITIES,
    Kind,
    is_description_heading,
    is_type_heading,
    kinds_of,
)
from factormodel.data.holdings.text_rows import is_like_a_ticker
from factormodel.model.resolver import Resolver
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.instruments import Instrument, Unpriced
from factormodel.portfolio.label_proxies import by_label
from factormodel.portfolio.line_markets import LineMarkets
from factormodel.portfolio.positions import Positions
from factormodel.support.currencies import CODES
from factormodel.support.errors import InputError, listing
from factormodel.support.listings import Listing, listing_of
from factormodel.support.spellings import held_coin, held_currency, stock_key
from factormodel.support.tickers import (
    CASH,
    NO_COMPANYS,
    STYLE_FACTORS,
    is_well_known_coin,
    stock_name,
)

_ACCOUNT_TYPES = ("type", "instrumenttype", "producttype", "positiontype")
"""Under these headings, Cash may only mean that a stock was not bought on margin or by swap."""


@dataclass(frozen=True, eq=False)
class Matches:
    """For each line: its `asset`, or None; its `kind`; and the name that it was `sought` under.

    That is its own, unless it shares a ticker with something that it is not: `DASH Equity`.
    """

    assets: np.ndarray
    sought: np.ndarray
    kinds: np.ndarray
    is_coin: np.ndarray
    positions: Positions
    notes: list[str]
    unread: dict[int, str]
    """By line, why a future or an option could not be read as one."""

    @property
    def written(self) -> np.ndarray:
        return self.positions.assets

    @property
    def is_known(self) -> np.ndarray:
        return pd.notna(self.assets)


def match_lines(resolver: Resolver, holdings: Holdings) -> Matches:
    positions = holdings.positions
    written = positions.assets
    assets, sought = resolver.find_all(written), written.copy()
    kinds = kinds_of_lines(positions)

    coins = resolver.real_coins
    first_found, is_coin = assets.copy(), _where(assets, coins.__contains__)
    may_be_mistaken = np.where(is_coin, kinds != Kind.COIN, kinds == Kind.COIN)
    may_be_mistaken |= np.isin(kinds, (Kind.BOND, Kind.OPTION)) | pd.isna(assets)
    if not STYLE_FACTORS.isdisjoint(assets.tolist()):
        may_be_mistaken |= _where(assets, STYLE_FACTORS.__contains__)
    for line in np.flatnonzero(may_be_mistaken & (kinds != Kind.UNKNOWN)):
        sought[line], assets[line] = _by_kind(resolver, written[line], assets[line], kinds[line])
    _by_market(resolver, positions, assets, kinds)
    is_priced = np.isin(
        np.arange(len(written)), np.setdiff1d(positions.nonlinear, positions.unpriced)
    )
    notes = _settle_shared_tickers(
        resolver, holdings, written, assets, is_coin & (kinds == Kind.UNKNOWN) & ~is_priced
    )

    if len(unknown := np.flatnonzero(pd.isna(assets) & (kinds != Kind.OPTION))):
        assets[unknown] = by_label(resolver, positions, unknown)
        notes += _on_label_proxies(positions, assets, unknown[pd.notna(assets[unknown])])
        unknown = unknown[pd.isna(assets[unknown])]
        assets[unknown] = _as_cash(resolver, positions, unknown, kinds)
        if len(as_cash := written[unknown[pd.notna(assets[unknown])]]):
            notes.append(
                f"{holdings.source}: {listing(dict.fromkeys(as_cash))} has no prices, and is taken "
                "as cash, as its name or type suggests."
            )
    of_funds = (each.note for name, each in resolver.trackers.items() if name in assets)
    notes += [note for note in of_funds if note and note not in holdings.notes]
    reasons = holdings.account.unread if holdings.account else {}
    unread = {line: why.removeprefix(f"{holdings.source}, ") for line, why in reasons.items()}
    is_changed = assets != first_found
    is_coin[is_changed] = _where(assets[is_changed], coins.__contains__)
    return Matches(assets, sought, kinds, is_coin, positions, notes, unread)


def kinds_of_lines(positions: Positions) -> np.ndarray:
    """The `Kind` of each line's asset."""
    kinds = kinds_of(positions.labels, positions.assets)
    kinds[positions.nonlinear] = list(
        map(_underlyings_kind, positions.instruments[positions.nonlinear])
    )
    return kinds


def _by_market(
    resolver: Resolver, positions: Positions, assets: np.ndarray, kinds: np.ndarray
) -> None:
    """A fund's bare ticker is of the market that its line shows. In place."""
    if not resolver.fund_tickers:
        return
    markets = LineMarkets(positions, resolver.currency)
    for line, written in enumerate(positions.assets):
        listing, found = listing_of(written), assets[line]
        if listing.place or listing.ticker not in resolver.fund_tickers:
            continue
        is_settled = resolver.is_a_coin(found) or (found and resolver.proxy_for(found))
        if is_settled or kinds[line] in (Kind.BOND, Kind.OPTION):
            continue
        place = markets.place(line)
        tracker = resolver.trackers.get(found)
        if fund := resolver.find_listing(Listing(listing.ticker, place)):
            assets[line] = fund if place or not found else found
        elif tracker and not tracker.is_priced and listing not in tracker.spellings:
            assets[line] = None  # Another line's SETH US Equity does not say what this SETH is.


def _underlyings_kind(instrument: Instrument | Unpriced) -> Kind:
    """A contract's labels describe the contract, and not the asset under it."""
    if not isinstance(instrument, Unpriced) or instrument.contract.on_a_coin is None:
        return Kind.UNKNOWN
    return Kind.COIN if instrument.contract.on_a_coin else Kind.FUND


def _on_label_proxies(positions: Positions, assets: np.ndarray, lines: np.ndarray) -> list[str]:
    """A rule also takes a misspelt ticker, so every result says what it took."""
    if not len(lines):
        return []
    names, gross = dict.fromkeys(positions.assets[lines]), np.abs(positions.exposures[lines]).sum()
    notes = [
        f"{listing(names, 4)} ({gross:.2%} of net asset value) has no prices, and follows a proxy "
        "for its label."
    ]
    sides = (
        pd.Series(np.sign(positions.exposures[lines])).groupby(assets[lines]).agg(["min", "max"])
    )
    if len(netted := sides.index[(sides["min"] < 0) & (sides["max"] > 0)]):
        notes.append(
            f"Long and short lines cancel within {listing(netted)}, so their risk is understated. "
            "Give them prices, or proxies of their own with a specific_risk."
        )
    return notes


def _where(assets: np.ndarray, test: Callable[[str], bool]) -> np.ndarray:
    return np.fromiter(map(test, assets.tolist()), dtype=bool, count=len(assets))


def _by_kind(resolver: Resolver, name: str, found: str | None, kind: int) -> tuple[str, str | None]:
    """The name to seek and what it finds, for a line whose ticker alone `found` something else."""
    if found == CASH or found in resolver.foreign_cash:
        return name, found
    if kind == Kind.OPTION or kind == Kind.BOND:
        # A bond or an option may go by its issuer's ticker, and is not that stock.
        is_its_own = found and kind == Kind.BOND and resolver.proxy_for(found)
        is_of_another = is_like_a_ticker(name) or resolver.is_a_coin(found)
        if is_its_own or not is_of_another or name[:1].isdigit():
            return name, found
        own_name = f"{name} {Kind(kind).name.title()}"
        return (own_name if found else name), resolver.find(own_name)
    if kind in SECURITIES:
        # A coin's issuer or its owner may be a company, and a stablecoin may count as fixed income.
        is_no_companys = found in NO_COMPANYS or name.upper() != found
        if kind < Kind.COIN and resolver.is_a_coin(found) and is_no_companys:
            return name, found
        if found in STYLE_FACTORS:
            return stock_name(name), resolver.find_plainly(stock_name(name))
        return (stock_name(found) if found else name), resolver.find_security(found or name)
    if kind == Kind.COIN and found and not resolver.proxy_for(found):
        is_a_namesake = is_well_known_coin(held_coin(name)) and stock_key(name) == held_coin(name)
        if is_a_namesake and name.upper() == held_coin(name):
            return f"{name}-USD", resolver.find(f"{name}-USD")
    return name, found


def _settle_shared_tickers(
    resolver: Resolver,
    holdings: Holdings,
    written: np.ndarray,
    assets: np.ndarray,
    is_unsure: np.ndarray,
) -> list[str]:
    """A bare `DASH` is the coin beside `DASH Equity`. Alone in a file, it may be either."""
    notes: list[str] = []
    if resolver.coins_with_namesakes.isdisjoint(assets[is_unsure].tolist()):
        return notes
    for name, coin in dict.fromkeys(zip(written[is_unsure], assets[is_unsure], strict=True)):
        stock = resolver.find_security(coin) if name.strip().upper() == coin else None
        if stock is None or stock in resolver.data.asset_names.values() or stock in assets:
            continue
        if stock in resolver.trackers and not resolver.trackers[stock].is_priced:
            continue
        words = f"{name} is both a coin and a stock or a fund in the model"
        choice = f"Write {coin}-USD for the coin or {stock} for the other"
        if holdings.account and stock == stock_name(coin) and not resolver.proxy_for(stock):
            line = holdings.account.lines[int(np.flatnonzero(is_unsure & (written == name))[0])]
            raise InputError(
                f"{holdings.source}, line {line}: {words}, and the line does not show which. "
                f"{choice}, or add a column Type with Crypto or Equity."
            )
        notes.append(f"{words}, and is taken for the coin. {choice}.")
    return notes


def _as_cash(
    resolver: Resolver, positions: Positions, lines: np.ndarray, kinds: np.ndarray
) -> list[str | None]:
    """For each of those lines, the cash that it is, or None."""
    names, labels = positions.assets[lines], positions.labels.iloc[lines].astype(str)
    is_cash = _where(names, is_like_cash)
    texts, codes = list(names), [resolver.currency] * len(lines)
    for heading, cells in labels.items():
        key = heading_key(str(heading))
        if is_description_heading(str(heading)) or (
            is_type_heading(str(heading)) and key not in _ACCOUNT_TYPES
        ):
            is_cash |= _where(cells.to_numpy(), is_like_cash)
        if is_description_heading(str(heading)):
            texts = [f"{text} {cell}" for text, cell in zip(texts, cells, strict=True)]
        if key.endswith(("currency", "ccy")) and not key.startswith(("base", "report")):
            codes = [
                cell if cell in CODES else code for cell, code in zip(cells, codes, strict=True)
            ]
    is_cash &= ~np.isin(kinds[lines], (Kind.LIKE_A_STOCK, Kind.COIN, Kind.FUTURE, Kind.BOND))
    is_cash &= _where(names, lambda name: not is_well_known_coin(held_coin(name)))
    return [
        resolver.find(cash_name(held_currency(name) or text, code)) if cash else None
        for name, text, code, cash in zip(names, texts, codes, is_cash, strict=True)
    ]
