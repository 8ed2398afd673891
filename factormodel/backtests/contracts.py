"""Makes books with futures and options ready for a backtest, and says what it cannot test in them."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from factormodel.backtests.carried import Carried
from factormodel.backtests.proxy_risk import LEAST_TESTED
from factormodel.backtests.result import Scope
from factormodel.config.layering import override
from factormodel.config.model import Proxy
from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.model.implied import index_level, index_name
from factormodel.model.resolver import Resolver
from factormodel.portfolio.book import Book, open_book
from factormodel.portfolio.derivatives import BasisRisk, Future
from factormodel.portfolio.extension import extended
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.positions import Position, Positions
from factormodel.portfolio.valuation import valued_by_model
from factormodel.risk.engine import LONGEST_SPAN, Engine
from factormodel.support.errors import UnavailableError, listing
from factormodel.support.tickers import CASH

_MOSTLY_BASIS = "Most of the book's risk is in a basis, whose history no file gives."
_OTHER_HOUR = "The book's hedges are marked at its funds' close, when no file gives a coin's price."

_MIXED = " by its parts"
"""Ends the name of the row that stands for a proxy or a fund."""


@dataclass(frozen=True, eq=False)
class Split:
    """A `book` as its `model` priced it, in two parts: `linear` weights, and `carried` contracts."""

    model: ModelData
    book: Book
    warnings: list[str]
    linear: Holdings
    carried: Carried

    def scope(
        self, name: str, weights: pd.Series, specific_risk: float, settings: Settings
    ) -> Scope:
        """`weights` are the linear part's, as the backtest holds them: without its `specific_risk`."""
        carried = self.carried
        words = (
            f"{name}: the contracts are carried back as they stood on {self.model.as_of:%Y-%m-%d}, so "
            "each period starts with the same exposures, moneyness and time to expiry. No file gives "
            "the history of a basis, so that is left out of both forecasts and losses."
        )
        if carried.indices:
            words += " The options' volatilities follow their underlying's index."
        caveat = ""
        if carried.without_index:
            names = [each.removesuffix(_MIXED) for each in carried.without_index]
            caveat = (
                f"The options on {listing(names)} are tested on price moves alone, as no volatility "
                "index up to the last day shows how their implied volatility moved."
            )
        notes = [words, *([f"{name}: {caveat}"] if caveat else []), *self.warnings]
        if obstacle := self.obstacle(weights, specific_risk, settings):
            return Scope(tuple(notes), obstacle, is_testable=False)
        return Scope(tuple(notes), caveat)

    def obstacle(self, weights: pd.Series, specific_risk: float, settings: Settings) -> str:
        """Why a verdict would be on far less risk than is reported, or far more, if it would."""
        model = self.carried.with_mixes(self.model)
        weights = weights[(weights != 0) | (weights.index == CASH)]
        whole, tested = (
            Engine(model, book, settings.risk).period_volatility(book)
            for book in (self.book, self.carried.lines_in(model, weights))
        )
        of_proxies = specific_risk**2 * settings.risk.horizon / model.clock.days_a_year
        if tested**2 + of_proxies < LEAST_TESTED * whole**2:
            return _MOSTLY_BASIS
        return _OTHER_HOUR if whole**2 < LEAST_TESTED * tested**2 else ""


def split(model: ModelData, holdings: Holdings, settings: Settings, days_held: int = 0) -> Split:
    """A future that outlasts every period has, without its basis, just its underlying's return.

    The last period starts after `days_held` calendar days.
    """
    strict = override(settings, "risk", allow_uncovered=False)
    model = extended(model, strict, [holdings])
    priced = valued_by_model(model, holdings, strict)
    book = open_book(model, priced, strict)
    positions, longest = book.positions, days_held + LONGEST_SPAN * settings.risk.horizon
    is_plain = [
        isinstance(each, Future) and each.last_day > longest for each in positions.instruments
    ]
    folded = positions.take(np.array(is_plain))
    is_carried = positions.is_contract & ~np.array(is_plain) & (positions.exposures != 0)
    carried = _carried(model, positions.take(is_carried))

    # At no weight, so that a series without prices is refused as any holding is.
    added = dict.fromkeys([CASH, *carried.series], 0.0)
    for asset, exposure in zip(folded.assets, folded.exposures, strict=True):
        for part, share in _parts(model.resolver, asset).items():
            added[part] = added.get(part, 0.0) + share * exposure
    linear = positions.take(~positions.is_contract)
    for asset, weight in added.items():
        linear = linear.with_line(Position(asset, value=weight, exposure=weight))
    warnings = [note for note in priced.notes if note not in holdings.notes]
    return Split(model, book, warnings, Holdings.of(linear, source=holdings.source), carried)


def _carried(model: ModelData, contracts: Positions) -> Carried:
    names, mixes = {}, {}
    underlyings = dict.fromkeys(each.underlying for each in contracts.instruments)
    for name in dict.fromkeys([*contracts.assets, *underlyings]):
        mix = _parts(model.resolver, name)
        if list(mix.values()) == [1.0]:
            (names[name],) = mix
        else:
            names[name] = name + _MIXED
            mixes[names[name]] = Proxy(mix=mix)
    # Implied volatility moves with a fund's coin, whatever its multiple and its currency.
    moved_by = {}
    for name in underlyings:
        risky = set(_parts(model.resolver, name)) - set(model.resolver.foreign_cash)
        moved_by[name] = risky.pop() if len(risky) == 1 else names[name]
    instruments = [
        replace(each, underlying=moved_by[each.underlying], basis=BasisRisk(), contango=0.0)
        for each in contracts.instruments
    ]
    contracts = replace(
        contracts,
        assets=np.array([names[asset] for asset in contracts.assets], dtype=object),
        instruments=np.array(instruments, dtype=object),
    )
    used = {*contracts.assets, *moved_by.values()}
    carried = Carried(contracts, {name: mixes[name] for name in mixes if name in used}, {})
    wider = carried.with_mixes(model)
    found = {name: _index(wider, name) for name in carried.without_index}
    return replace(
        carried, indices={name: each for name, each in found.items() if each is not None}
    )


def _parts(resolver: Resolver, asset: str) -> dict[str, float]:
    """The series that a proxy or a fund of the table is made of; otherwise the asset itself."""
    proxy = resolver.trackers.get(asset) or resolver.proxy_for(asset)
    if proxy is None:
        return {asset: 1.0}
    if proxy.specific_risk:
        raise UnavailableError(
            f"{asset} is a proxy with a specific risk, which has no history to test against."
        )
    parts: dict[str, float] = defaultdict(float)
    for written, share in proxy.mix.items():
        for part, inner in _parts(resolver, resolver.require(written)).items():
            parts[part] += share * inner
    return {part: share for part, share in parts.items() if share}


def _index(model: ModelData, asset: str) -> pd.Series | None:
    """The volatility index that the asset takes its level from, over its latest value."""
    level = index_level(model, asset)
    if level is None or model.implied is None:
        return None
    closes = model.implied.rename(columns=index_name)[level.source].dropna()
    return (closes / closes.iloc[-1]).rename(level.source)


def with_later_indices(carried: Carried, later: ModelData) -> Carried:
    """With each volatility index continued past the pricing date, by a `later` model's."""
    if later.implied is None:
        return carried
    closes, indices = later.implied.rename(columns=index_name), dict(carried.indices)
    for name, index in carried.indices.items():
        if index.name in closes and index.index[-1] in (whole := closes[index.name].dropna()):
            indices[name] = whole / whole[index.index[-1]]
    return replace(carried, indices=indices)
