"""The portfolios of a backtest, as weights of the market's own series."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from factormodel.backtests.proxy_risk import specific_risk
from factormodel.config.settings import Settings
from factormodel.data.fund_table import Entry, fund_table
from factormodel.data.market import Market
from factormodel.estimation.currency import currency_exposures
from factormodel.estimation.fund_prices import YOUNG_DAYS, fund_mix
from factormodel.mappings.basis import contradicts
from factormodel.model.resolver import Resolver
from factormodel.model.trackers import Tracker
from factormodel.portfolio.fund_lines import funds_of_lines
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
    unpriced = [name for name in priced.users_proxies if priced.find_plainly(name) is None]
    proxies = priced.through_funds(priced.users_proxies, fund_table(settings.funds))
    return replace(priced, names=[*priced.names, *unpriced], proxies=proxies)


def loaded(portfolios: Mapping[str, HoldingsLike], settings: Settings) -> dict[str, Holdings]:
    return {name: load_holdings(each, settings=settings) for name, each in portfolios.items()}


class Weighted(NamedTuple):
    """`weights` has a row for each portfolio, and a column for cash and each asset.

    A proxy is held as its mix, and `specific_risks` has what that leaves out of each portfolio. There
    is a note on each fund that is held as its coin.
    """

    weights: pd.DataFrame
    specific_risks: dict[str, float]
    notes: list[str]


def weighted(
    market: Market, portfolios: Mapping[str, HoldingsLike], settings: Settings
) -> Weighted:
    books = loaded(portfolios, settings)
    resolver = _with_funds(market_resolver(market, settings), market, books.values(), settings)
    closes = [table for table in (market.coins, market.assets, market.levels) if not table.empty]
    prices = pd.concat([table.ffill().iloc[-1] for table in closes]).to_frame("price")
    held = {
        name: _weights(valued(holdings, resolver, prices, settings), resolver)
        for name, holdings in books.items()
    }
    risks = {name: specific_risk(weights, resolver) for name, weights in held.items()}
    rows = {name: _of_series(weights, resolver) for name, weights in held.items()}
    assets = list(dict.fromkeys([CASH, *pd.concat(rows.values()).index]))
    notes = [tracker.note for tracker in resolver.trackers.values()]
    return Weighted(pd.DataFrame(rows).T.reindex(columns=assets).fillna(0.0), risks, notes)


def _with_funds(
    resolver: Resolver, market: Market, books: Iterable[Holdings], settings: Settings
) -> Resolver:
    """Knows as trackers the funds that a model would take from the table, and not from their prices."""
    table, trackers = fund_table(settings.funds), {}
    for book in books:
        for name, entry in funds_of_lines(resolver, table, book, may_refuse=True).values():
            is_priced = name in resolver.names
            if is_priced and not _follows_the_table(market, name, entry, settings):
                continue
            mix = fund_mix(resolver, entry.coin, entry.multiple, entry.hedged)
            note = (
                f"{name} is tested as {entry.multiple:g} times {entry.coin}, by the table of funds, "
                "so its basis is not tested."
            )
            trackers[name] = Tracker(
                mix=mix,
                first_mix=mix,
                spellings=table.spellings(entry),
                note=note,
                is_priced=is_priced,
            )
    names = list(dict.fromkeys([*resolver.names, *trackers]))
    return replace(resolver, names=names, proxies={**resolver.proxies, **trackers})


def _follows_the_table(market: Market, name: str, entry: Entry, settings: Settings) -> bool:
    if name not in market.assets:
        return False
    closes = market.assets[name].dropna()
    if len(closes) > YOUNG_DAYS and entry.coin in settings.model.anchors:
        return False
    coin = market.coins[entry.coin].reindex(closes.index).pct_change(fill_method=None)
    excess = closes.pct_change() / entry.multiple - coin
    return not contradicts(excess.tail(YOUNG_DAYS), coin)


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
    return pd.Series(positions.exposures).groupby(matches.assets, sort=False).sum()


def _of_series(weights: pd.Series, resolver: Resolver) -> pd.Series:
    """With the funds of the table and the proxies replaced by what they are made of."""
    weights = weights.copy()
    for name, tracker in resolver.trackers.items():
        if name in weights.index:
            parts = weights.pop(name) * pd.Series(tracker.mix)
            weights = pd.concat([weights, parts]).groupby(level=0, sort=False).sum()
    through = resolver.look_through(weights.index)
    return pd.Series(weights.to_numpy() @ through.shares, through.parts)[through.is_used]
