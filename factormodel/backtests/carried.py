"""Today's contracts on a past day: what they were, what drove them, and what they then gained."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from factormodel.backtests.happened import Passed
from factormodel.config.model import Proxy
from factormodel.estimation.added_assets import with_diagnostics
from factormodel.estimation.proxies import with_proxies
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book, open_book
from factormodel.portfolio.derivatives import Option, option_gains, repriced
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.instruments import Move
from factormodel.portfolio.positions import Positions

_NO_COVERAGE = pd.DataFrame(columns=["kind", "treatment", "reason", "days", "covered"]).astype(
    {"covered": bool}
)
"""A backtest's models have no such table, and a proxy adds its row to one."""


@dataclass(frozen=True, eq=False)
class Carried:
    """`contracts` are as they were priced, but have no basis, since no file gives its history.

    Each is on a series of the market, or on one of the `mixes` of those. For the options'
    underlyings, `indices` has the volatility index over its level on the pricing date. Where there is
    none, implied volatility is held still.
    """

    contracts: Positions
    mixes: Mapping[str, Proxy]
    indices: Mapping[str, pd.Series]

    @cached_property
    def series(self) -> list[str]:
        """Those of the market that the contracts follow."""
        names = [*self.contracts.assets, *self._underlyings]
        return list(dict.fromkeys(part for name in names for part in self.mix(name)))

    @cached_property
    def without_index(self) -> list[str]:
        return [name for name in dict.fromkeys(self._underlyings) if name not in self.indices]

    def lacking_index(self, period: Passed) -> list[str]:
        """The underlyings whose index does not show the period's change."""
        ends = period.origin, period.end
        return [
            name for name, index in self.indices.items() if not all(day in index for day in ends)
        ]

    def with_mixes(self, model: ModelData) -> ModelData:
        if self.mixes and model.diagnostics.coverage.empty:
            model = with_diagnostics(model, coverage=_NO_COVERAGE)
        return with_proxies(model, self.mixes)

    def model_for(self, model: ModelData) -> ModelData:
        """A past day's, in which what has no real change of implied volatility is forecast none."""
        return held_still(self.with_mixes(model), self.without_index)

    def on(self, day: pd.Timestamp) -> np.ndarray:
        """The instruments, with each option's volatility as its index stood on that day."""
        if not self.indices:
            return self.contracts.instruments
        levels = {name: index[day] for name, index in self.indices.items()}
        scale = np.array([levels.get(name, 1.0) for name in self._underlyings])
        return repriced(self.contracts.instruments, scale)

    def aged(self, since: Passed, nav: float) -> "Carried":
        """The same quantities at the end of that time, when the net asset value has grown to `nav`.

        They are nearer their expiry, and those that have reached it are gone.
        """
        contracts, days = self.contracts, since.calendar_days
        moves = {asset: self.move(asset, since) for asset in set(contracts.assets)}
        growth = np.array([1 + moves[asset] for asset in contracts.assets])
        instruments = [
            replace(each, days=each.days - days, price=each.price * grown)
            for each, grown in zip(contracts.instruments, growth, strict=True)
        ]
        later = replace(
            contracts,
            instruments=np.array(instruments, dtype=object),
            exposures=contracts.exposures * growth / nav,
        ).take(np.array([each.days > 0 for each in instruments]) & (growth > 0))
        later = replace(later, instruments=repriced(later.instruments))
        left = {each.underlying for each in later.instruments[later.options]}
        indices = {name: index for name, index in self.indices.items() if name in left}
        return Carried(later, self.mixes, indices)

    def lines_in(self, model: ModelData, weights: pd.Series) -> Book:
        """The contracts, followed by these `weights` of assets. Only exposures count, not values."""
        assets = np.append(self.contracts.assets, weights.index.to_numpy(dtype=object))
        exposures = np.append(self.contracts.exposures, weights)
        plain = Positions.spot(assets, exposures, pd.DataFrame(index=range(len(assets))))
        book = open_book(model, Holdings.of(plain), model.settings)
        return with_instruments(book, self.contracts.instruments)

    def gains(self, instruments: np.ndarray, period: Passed) -> Array:
        """What each of the `instruments` really gained over the period, for a unit of exposure."""
        groups = defaultdict(list)
        for line, (asset, each) in enumerate(zip(self.contracts.assets, instruments, strict=True)):
            groups[asset, each.underlying, each.days, type(each)].append(line)
        gains = np.empty(len(instruments))
        for (asset, underlying, days, kind), lines in groups.items():
            returns = np.array([self.move(asset, period, days)])
            move = Move(returns, period.calendar_days, self._change(underlying, period))
            if kind is Option:
                gains[lines] = option_gains(instruments[lines].tolist(), move)[:, 0]
            else:
                gains[lines] = instruments[lines[0]].gains(move)[0]
        return gains

    def move(self, asset: str, period: Passed, days: float = np.inf) -> float:
        """The return to the period's end or, for what expires in `days`, to the next close."""
        daily, mix = period.daily, self.mix(asset)
        returns = daily.to_numpy()[:, daily.columns.get_indexer(list(mix))]
        if days < period.calendar_days:
            passed = (daily.index - period.origin).days
            returns = returns[: passed.searchsorted(days) + 1]
        growth = 1 + np.nan_to_num(returns) @ np.array(list(mix.values()))
        return float(np.maximum(growth, 0.0).prod() - 1)

    @cached_property
    def _underlyings(self) -> list[str]:
        return [each.underlying for each in self.contracts.instruments[self.contracts.options]]

    def mix(self, name: str) -> Mapping[str, float]:
        return self.mixes[name].mix if name in self.mixes else {name: 1.0}

    def _change(self, underlying: str, period: Passed) -> float:
        if (index := self.indices.get(underlying)) is None:
            return 0.0
        return float(np.log(index.asof(period.end) / index.asof(period.origin)))


def with_instruments(book: Book, first: np.ndarray) -> Book:
    """The book with these instruments on its first lines."""
    instruments = np.append(first, book.positions.instruments[len(first) :])
    return replace(book, positions=replace(book.positions, instruments=instruments))


def held_still(model: ModelData, assets: Iterable[str]) -> ModelData:
    """The model with an index that never moves for each of the assets."""
    if not (names := list(assets)):
        return model
    levels, changes = model.implied, model.implied_scenarios
    if levels is None or changes is None:
        levels = changes = pd.DataFrame(index=model.factor_scenarios.index)
    return replace(
        model,
        implied=levels.assign(**dict.fromkeys(names, np.nan)),
        implied_scenarios=changes.assign(**dict.fromkeys(names, 0.0)),
    )
