"""The portfolios of a backtest, as weights of the market's own series."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from factormodel.config.settings import Settings
from factormodel.data.market import Market
from factormodel.estimation.currency import currency_exposures
from factormodel.model.resolver import Resolver
from factormodel.portfolio.holdings import Holdings, HoldingsLike
from factormodel.portfolio.loading import load_holdings
from factormodel.portfolio.matching import match_lines
from factormodel.portfolio.uncovered import why_uncovered
from factormodel.portfolio.valuation import valued
from factormodel.support.errors import InputError, UnavailableError, listing
from factormodel.support.tickers import CASH


def market_resolver(market: Market, settings: Settings) -> Resolver:
    """Unlike a model's, it also knows the coins that died on the way."""
    currency = settings.data.currency
    foreign_cash = currency_exposures(market.factors.columns, settings.data).index.drop(currency)
    priced = Resolver(
        names=[*market.coins, *market.assets, *market.factors, *foreign_cash],
        coins=frozenset(market.coins),
        currency=currency,
        proxies=settings.proxies,
        as_of=market.coins.index[-1],
        foreign_cash=frozenset(foreign_cash),
        data=settings.data,
    )
    unpriced = [name for name in settings.proxies if priced.find_plainly(name) is None]
    return replace(priced, names=[*priced.names, *unpriced])


def portfolio_weights(
    market: Market, portfolios: Mapping[str, HoldingsLike], settings: Settings
) -> pd.DataFrame:
    """A row for each portfolio, and a column for cash and each asset. A proxy is held as its mix."""
    if not isinstance(portfolios, Mapping) or not portfolios:
        raise InputError('Give the portfolios by name, like {"ours": {"BTC": 1.0}}.')
    resolver = market_resolver(market, settings)
    closes = [table for table in (market.coins, market.assets, market.levels) if not table.empty]
    prices = pd.concat([table.ffill().iloc[-1] for table in closes]).to_frame("price")
    rows = {}
    for name, source in portfolios.items():
        holdings = valued(load_holdings(source, settings=settings), resolver, prices, settings)
        rows[name] = _weights(holdings, resolver)
    assets = list(dict.fromkeys([CASH, *pd.concat(rows.values()).index]))
    return pd.DataFrame(rows).T.reindex(columns=assets).fillna(0.0)


def _weights(holdings: Holdings, resolver: Resolver) -> pd.Series:
    positions = holdings.positions
    if len(positions.nonlinear):
        raise UnavailableError(
            f"A backtest holds weights of assets, and cannot carry back the instruments on "
            f"{listing(positions.assets[positions.nonlinear])}."
        )
    matches = match_lines(resolver, holdings)
    if not matches.is_known.all():
        raise InputError(
            f"{holdings.source}: {why_uncovered(resolver, matches)} Correct the name, or add its prices."
        )
    weights = pd.Series(positions.exposures).groupby(matches.assets, sort=False).sum()
    for asset in weights.index:
        if (proxy := resolver.proxy_for(asset)) and proxy.specific_risk:
            raise UnavailableError(
                f"{asset} is a proxy with a specific risk, which has no history to test against."
            )
    through = resolver.look_through(weights.index)
    return pd.Series(weights.to_numpy() @ through.shares, through.parts)[through.is_used]
