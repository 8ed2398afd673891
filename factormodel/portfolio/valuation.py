"""Gives a book of quantities its values and exposures."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.config.settings import Settings
from factormodel.data.holdings.net_assets import LEAST_NET_OVER_GROSS
from factormodel.model.data import ModelData
from factormodel.model.resolver import Resolver
from factormodel.numerics.weighting import Array
from factormodel.portfolio.exchange import exchange_rate, to_report_currency
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.instruments import Linear
from factormodel.portfolio.matching import match_lines
from factormodel.portfolio.namesakes import refuse_other_prices
from factormodel.portfolio.uncovered import why_uncovered
from factormodel.support.errors import InputError, UnavailableError, listing
from factormodel.support.tickers import CASH

_NOTE = (
    "Quantities are valued at the files' closes, which is wrong if those are adjusted for a "
    "later split or dividend."
)


def valued_by_model(model: ModelData, holdings: Holdings, settings: Settings) -> Holdings:
    # How prices are quoted is the model's affair, whatever the question's settings say.
    chosen = settings.model_copy(update={"data": model.settings.data})
    return valued(holdings, model.resolver, model.diagnostics.prices, chosen)


def valued(
    holdings: Holdings, resolver: Resolver, prices: pd.DataFrame, settings: Settings
) -> Holdings:
    """`prices` has closes by asset in its column `price`. A book with values is left as it is."""
    positions = holdings.positions
    if positions.are_valued:
        return holdings
    if not (positions.instruments == Linear.SPOT).all():
        raise InputError(
            f"{holdings.source}: only spot holdings can be valued from their quantities. Give every "
            "line its value and its exposure."
        )
    matches = match_lines(resolver, holdings)
    if not matches.is_known.all():
        raise InputError(
            f"{holdings.source}: {why_uncovered(resolver, matches)} A quantity cannot be valued "
            "without a price. Correct the name, add its prices, or give market values."
        )
    try:
        each = _unit_prices(pd.Index(matches.assets), resolver, prices["price"], settings)
    except UnavailableError as error:
        raise InputError(f"{holdings.source} is given in quantities. {error}") from None
    if np.isnan(each).any():
        unpriced = listing(dict.fromkeys(positions.assets[np.isnan(each)]))
        raise InputError(
            f"{holdings.source}: there is no price to value {unpriced}, and a proxy gives none. Add "
            "its prices, or give market values."
        )
    refuse_other_prices(holdings, resolver, matches, each)
    money = positions.quantities * each
    if not holdings.nav and money.sum() <= LEAST_NET_OVER_GROSS * np.abs(money).sum():
        raise InputError(
            f"{holdings.source}: the positions are worth {money.sum():,.0f} in all. Add the "
            "cash, or pass --nav."
        )
    nav = holdings.nav or float(money.sum())
    priced = holdings.with_positions(replace(positions, values=money / nav, exposures=money / nav))
    return replace(priced, nav=nav, notes=(*holdings.notes, _NOTE, *_rates_used(settings)))


def _unit_prices(
    assets: pd.Index, resolver: Resolver, closes: pd.Series, settings: Settings
) -> Array:
    """In the report's currency."""
    held = assets.unique()
    listed = held[held.isin(closes.index) & ~held.isin([CASH, *resolver.foreign_cash])]
    converted = closes[~closes.index.duplicated()][listed] * to_report_currency(
        listed, resolver.coins, closes, settings
    )
    cash = {
        code: exchange_rate(code, closes, settings)
        for code in held
        if code in resolver.foreign_cash
    }
    return assets.map({**converted, **cash, CASH: 1.0}).to_numpy(dtype=float)


def _rates_used(settings: Settings) -> list[str]:
    """A rate in the settings does not follow the market, so every result shows it."""
    rates = [f"{code} {rate:g}" for code, rate in settings.holdings.dollars_per.items()]
    return (
        [f"Exchange rates in dollars are those of the settings: {listing(rates)}."] if rates else []
    )
