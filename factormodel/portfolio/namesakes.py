"""Signs that a line is not the asset that its ticker matched: another price, or another currency."""

import re

import numpy as np
import pandas as pd

from factormodel.data.holdings.headings import Role, meaning_of
from factormodel.data.holdings.kinds import Kind, is_description_heading, is_exchange_heading
from factormodel.data.namesakes import currencies_of
from factormodel.data.numbers import parse_number
from factormodel.model.resolver import Resolver
from factormodel.numerics.weighting import Array
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.instruments import Linear
from factormodel.portfolio.matching import Matches
from factormodel.support.currencies import CODES
from factormodel.support.errors import InputError, listing
from factormodel.support.tickers import CASH, NO_COMPANYS, STYLE_FACTORS, coin_ticker, stock_name

_DOUBTFUL = 2.0
"""A coin's price in the file that is this many times off the model's gets a warning."""

_ABROAD = re.compile(
    r"(?i)london|\blse\b|xetra|euronext|borsa|b[oö]rse|bolsa|\b(asx|tsx|jse|six)\b|tokyo|toronto"
    r"|hong kong|swiss|omx|shanghai|korea|taiwan"
)

_OF_A_COIN = re.compile(r"(?i)coin|token|protocol|network|chain|crypto|staked|wrapped|swap")

_WRONG = 5.0
"""This far off, a quantity is not valued as the coin."""


def refuse_other_prices(
    holdings: Holdings, resolver: Resolver, matches: Matches, prices: Array
) -> None:
    """For a book of quantities, whose own prices may show that ten thousand BTC are a fund's shares."""
    labels = holdings.positions.labels
    heading = next((name for name in labels if Role.PRICE in meaning_of(str(name)).ranks), None)
    if heading is None:
        return
    for line, cell in enumerate(map(str, labels[heading])):
        asset = matches.assets[line]
        own = np.array([parse_number(cell, mark) or np.nan for mark in ".,"])
        is_checked = resolver.is_a_coin(asset) and np.isfinite(own).any()
        if is_checked and not (_times_off(own, prices[line]) < _WRONG).any():
            raise InputError(
                f"{holdings.source}: {matches.written[line]} has a price of {cell}, and the coin "
                f"one of {prices[line]:,.6g}. If it is a stock or a fund, name it "
                f"{stock_name(asset)}; if it is the coin, remove the price or give market values."
            )


def doubts(
    holdings: Holdings, resolver: Resolver, matches: Matches, closes: pd.Series
) -> list[str]:
    """Warnings on a valued book. `closes` are the model's last."""
    notes = []
    if names := _at_other_prices(holdings, resolver, matches, closes):
        notes.append(
            f"{holdings.source}: the value over the quantity of {listing(names)} is far from the "
            f"coin's price. If it is a stock or a fund, write it like {stock_name(names[0])}."
        )
    if names := _under_other_names(holdings, resolver, matches):
        notes.append(
            f"{holdings.source}: {listing(names)} is taken for the coin, though its description does "
            f"not name it. Write {names[0]}-USD for the coin, or {stock_name(names[0])} for a stock."
        )
    for factor in sorted(STYLE_FACTORS.intersection(matches.assets)):
        if resolver.find_plainly(stock_name(factor)):
            notes.append(
                f"{holdings.source}: {factor} is taken for the factor. Write {stock_name(factor)} "
                "for the stock."
            )
    if names := _listed_elsewhere(holdings, resolver, matches):
        notes.append(
            f"{holdings.source}: {listing(names)} trades in another market than the model's asset "
            "of that name. Check that they are the same, and see asset_currencies under [data]."
        )
    return notes


def _at_other_prices(
    holdings: Holdings, resolver: Resolver, matches: Matches, closes: pd.Series
) -> list[str]:
    positions = holdings.positions
    lines = np.flatnonzero(np.nan_to_num(positions.quantities * positions.values) != 0)
    if not holdings.nav or resolver.currency != "USD":
        return []
    return list(
        dict.fromkeys(
            matches.written[line]
            for line in lines
            if resolver.is_a_coin(asset := matches.assets[line])
            and positions.instruments[line] is Linear.SPOT
            and _times_off(
                holdings.nav * positions.values[line] / positions.quantities[line],
                closes.get(asset, np.nan),
            )
            > _DOUBTFUL
        )
    )


def _under_other_names(holdings: Holdings, resolver: Resolver, matches: Matches) -> list[str]:
    """DASH beside DoorDash, in a book that holds stocks too, with no other sign of what it is."""
    labels, is_coin = holdings.positions.labels, list(map(resolver.is_a_coin, matches.assets))
    heading = next((name for name in labels if is_description_heading(str(name))), None)
    if heading is None or all(
        coin or asset == CASH for coin, asset in zip(is_coin, matches.assets, strict=True)
    ):
        return []
    found: dict[str, None] = {}
    for line in np.flatnonzero(is_coin & (matches.kinds == Kind.UNKNOWN)):
        coin, text = matches.assets[line], str(labels[heading].iloc[line])
        words = [text, *re.findall(r"\w+", text)]
        names_it = any(word.upper().startswith(coin) or coin_ticker(word) == coin for word in words)
        is_shared = matches.written[line] == coin and coin not in NO_COMPANYS
        if text and is_shared and not (names_it or _OF_A_COIN.search(text)):
            found[coin] = None
    return list(found)


def _listed_elsewhere(holdings: Holdings, resolver: Resolver, matches: Matches) -> list[str]:
    """MRK is Merck in New York, and another Merck in Frankfurt."""
    found: dict[str, None] = {}
    for heading, cells in holdings.positions.labels.items():
        is_of_currencies = meaning_of(str(heading)).ranks.get(Role.CURRENCY, 0) > 0
        if not (is_of_currencies or is_exchange_heading(str(heading))):
            continue
        for asset, cell in dict.fromkeys(zip(matches.assets, map(str, cells), strict=True)):
            own = currencies_of([asset], resolver.coins, resolver.data)[0]
            is_abroad = (cell in CODES and cell != own) or (own == "USD" and _ABROAD.search(cell))
            is_listed = asset not in (None, CASH) and asset not in resolver.foreign_cash
            if (
                is_abroad
                and is_listed
                and not (asset in resolver.coins or resolver.proxy_for(asset))
            ):
                found[asset] = None
    return list(found)


def _times_off(own: Array | float, price: float) -> Array:
    with np.errstate(all="ignore"):
        return np.exp(np.abs(np.log(np.abs(own) / price)))
