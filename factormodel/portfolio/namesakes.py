"""Signs that a line is not the asset that its ticker matched: another price, or another currency."""

import numpy as np
import pandas as pd

from factormodel.data.holdings.headings import Role, meaning_of
from factormodel.data.numbers import parse_number
from factormodel.model.resolver import Resolver
from factormodel.numerics.weighting import Array
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.instruments import Linear
from factormodel.portfolio.matching import Matches
from factormodel.support.currencies import CODES
from factormodel.support.errors import InputError, listing
from factormodel.support.tickers import CASH, stock_name

_DOUBTFUL = 2.0
"""A coin's price in the file that is this many times off the model's gets a warning."""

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
    if names := _in_other_currencies(holdings, resolver, matches):
        notes.append(
            f"{holdings.source}: {listing(names)} trades in another currency than the model's asset "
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


def _in_other_currencies(holdings: Holdings, resolver: Resolver, matches: Matches) -> list[str]:
    """MRK is Merck in New York, and another Merck in Frankfurt."""
    labels = holdings.positions.labels
    headings = [name for name in labels if meaning_of(str(name)).ranks.get(Role.CURRENCY, 0) > 0]
    if not headings:
        return []
    pairs = dict.fromkeys(zip(matches.assets, labels[headings[-1]], strict=True))
    return [
        asset
        for asset, code in pairs
        if asset not in (None, CASH, *resolver.foreign_cash)
        and code in CODES
        and code != resolver.data.asset_currencies.get(asset, "USD")
        and not (asset in resolver.coins or resolver.proxy_for(asset))
    ]


def _times_off(own: Array | float, price: float) -> Array:
    with np.errstate(all="ignore"):
        return np.exp(np.abs(np.log(np.abs(own) / price)))
