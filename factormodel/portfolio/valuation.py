"""Gives a book of quantities its values and exposures."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.config.data import Data
from factormodel.data.holdings.amounts import LEAST_NET_OVER_GROSS
from factormodel.model.data import ModelData
from factormodel.model.resolver import Resolver
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.instruments import Linear
from factormodel.support.errors import InputError, listing
from factormodel.support.tickers import CASH

_NOTE = (
    "Quantities are valued at the files' closes, which is wrong if those are adjusted for a "
    "later split or dividend."
)


def valued_by_model(model: ModelData, holdings: Holdings) -> Holdings:
    return valued(holdings, model.resolver, model.diagnostics.prices, model.settings.data)


def valued(holdings: Holdings, resolver: Resolver, prices: pd.DataFrame, data: Data) -> Holdings:
    """`prices` has dollars by asset in its column `price`. A book with values is left as it is."""
    positions = holdings.positions
    if positions.are_valued:
        return holdings
    if not (positions.instruments == Linear.SPOT).all():
        raise InputError(
            f"{holdings.source}: only spot holdings can be valued from their quantities. Give every "
            "line its value and its exposure."
        )
    assets = pd.Series(resolver.find_all(positions.assets))
    each = assets.map({**prices["price"], CASH: 1.0}).to_numpy(dtype=float)
    money = positions.quantities * each
    not_in_dollars = data.currency != "USD" or assets.isin(data.asset_currencies).any()
    if np.isnan(money).any() or not_in_dollars:
        unpriced = listing(positions.assets[np.isnan(money)]) or "a book in another currency"
        raise InputError(
            f"{holdings.source}: there is no dollar price to value {unpriced}. Check the name, or "
            "give market values."
        )
    if not holdings.nav and money.sum() <= LEAST_NET_OVER_GROSS * np.abs(money).sum():
        raise InputError(
            f"{holdings.source}: the positions are worth {money.sum():,.0f} in all. Add the "
            "cash, or pass --nav."
        )
    nav = holdings.nav or float(money.sum())
    priced = holdings.with_positions(replace(positions, values=money / nav, exposures=money / nav))
    return replace(priced, nav=nav, notes=(*holdings.notes, _NOTE))
