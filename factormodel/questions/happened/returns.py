"""What assets really returned over a period, and what stands in for those without prices."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from factormodel.model.data import ModelData
from factormodel.model.diagnostics import ESTIMATED_DAYS
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array
from factormodel.questions.happened.period import Period
from factormodel.support.errors import UnavailableError, listing
from factormodel.support.tickers import CASH


class Priced(StrEnum):
    """Where an asset's return came from."""

    OWN = "own prices"
    PARTLY = "own prices, incomplete"
    NONE = "no prices"
    COIN = "its coin"
    PROXY = "its proxy"
    EXPOSURES = "its exposures"


_WARNINGS = {
    Priced.PARTLY: "No price at the period's start or end for {}: the return is that between the "
    "nearest closes before those, or since the first.",
    Priced.NONE: "No return in this period for {}: it is counted as zero.",
    Priced.COIN: "Prices do not cover the period for {}: the coin's return stands in for them.",
    Priced.PROXY: "No prices for {}: the return is that of the proxy's parts.",
    Priced.EXPOSURES: "No prices for {}: the return is what the exposures imply, and lacks its "
    "specific part.",
}


class Past(NamedTuple):
    """`is_trading` is false before an asset's first price and after its last."""

    daily: Array
    priced: Priced
    is_trading: np.ndarray | bool = True


@dataclass(frozen=True, eq=False)
class RealReturns:
    """Simple returns in the report's currency, one for each of the period's days.

    A model keeps no returns of what has died. `of_market` gives those, if the prices are at hand.
    """

    model: ModelData
    period: Period
    of_market: Callable[[], pd.DataFrame] | None = None
    _found: dict[str, Past] = field(default_factory=dict)

    def of(self, asset: str) -> Past:
        if asset not in self._found:
            self._found[asset] = self._look_up(asset)
        return self._found[asset]

    def growth(self, assets: pd.Index) -> Array:
        """What one unit has become at each close (rows), the start's included."""
        daily = np.column_stack([self.of(asset).daily for asset in assets.tolist()])
        return np.vstack([np.ones(len(assets)), np.cumprod(np.maximum(1 + daily, 0.0), axis=0)])

    def is_trading(self, assets: pd.Index) -> np.ndarray:
        """For each day (rows) and asset. On other days an asset stands still, and follows no factor."""
        table = np.empty((len(self.period.closes) - 1, len(assets)), dtype=bool)
        for column, asset in enumerate(assets.tolist()):
            table[:, column] = self.of(asset).is_trading
        return table

    def notes(self, assets: pd.Index) -> list[str]:
        priced = {asset: self.of(asset).priced for asset in assets.tolist()}
        found = {kind: [a for a, own in priced.items() if own is kind] for kind in _WARNINGS}
        return [_WARNINGS[kind].format(listing(names)) for kind, names in found.items() if names]

    def _look_up(self, asset: str) -> Past:
        model, closes = self.model, self.period.closes
        if asset == CASH:
            return Past(np.zeros(len(closes) - 1), Priced.OWN)
        if asset in model.resolver.trackers:
            return self._of_tracker(asset)
        if asset not in self._covered:
            return self._of_the_dead(asset)
        if proxy := model.resolver.proxy_for(asset):
            return self._of_mix(dict(proxy.mix))
        if asset in self._columns:
            return self._of_prices(self._without_estimates(asset))
        alone = Submodel(model, pd.Index([asset])).settled
        return Past(alone.net_factor_returns(closes[1:]) @ alone.exposures[0], Priced.EXPOSURES)

    def _of_prices(self, returns: Array) -> Past:
        """A day without a price has no return, and its move falls into the next day that has one."""
        is_known, (first, last) = ~np.isnan(returns), self._end_rows
        if last > first and is_known[first : last + 1].all():
            return Past(returns[first + 1 : last + 1], Priced.OWN)
        daily = np.where(is_known[first + 1 : last + 1], returns[first + 1 : last + 1], 0.0)
        if not is_known[first + 1 : last + 1].any():
            return Past(daily, Priced.NONE, False)
        starts_here = is_known[first + 1] and not is_known[: first + 1].any()
        is_whole = is_known[last] and (is_known[first] or starts_here)
        days, known = np.arange(first + 1, last + 1), np.flatnonzero(is_known[: last + 1])
        is_trading = (days >= known[0]) & (days <= known[-1])
        return Past(daily, Priced.OWN if is_whole else Priced.PARTLY, is_trading)

    def _without_estimates(self, asset: str) -> Array:
        """The model has estimates for a late factor's last days."""
        returns = self._columns[asset]
        if asset in self._last_real_days:
            is_real = self.model.returns.index <= self._last_real_days[asset]
            return np.where(is_real, returns, np.nan)
        return returns

    @cached_property
    def _last_real_days(self) -> dict[str, pd.Timestamp]:
        coverage = self.model.diagnostics.coverage
        if ESTIMATED_DAYS not in coverage:
            return {}
        return dict(coverage.loc[coverage[ESTIMATED_DAYS] > 0, "last"])

    @cached_property
    def _end_rows(self) -> list[int]:
        days = self.model.returns.index
        return days.searchsorted([self.period.start, self.period.end]).tolist()

    @cached_property
    def _covered(self) -> set[str]:
        return set(self.model.assets.index.tolist())

    @cached_property
    def _columns(self) -> dict[str, Array]:
        """A large book cannot wait for pandas to fetch them one by one."""
        returns = self.model.returns
        return dict(zip(returns.columns.tolist(), returns.to_numpy().T, strict=True))

    def _of_mix(self, mix: dict[str, float]) -> Past:
        resolver = self.model.resolver
        parts = {name: self.of(resolver.require(name)) for name in mix}
        daily = np.sum([mix[name] * part.daily for name, part in parts.items()], axis=0)
        is_empty = all(part.priced is Priced.NONE for part in parts.values())
        return Past(daily, Priced.NONE if is_empty else Priced.PROXY)

    def _of_tracker(self, asset: str) -> Past:
        """From its calendar days, since its other history has a drawn basis."""
        diagnostics, closes = self.model.diagnostics, self.period.closes
        by_day = diagnostics.coin_returns[asset].loc[closes[0] : closes[-1]]
        by_day = by_day[by_day.index > closes[0]]
        growth = np.ones(len(closes) - 1)
        np.multiply.at(growth, closes.searchsorted(by_day.index) - 1, 1 + by_day.fillna(0.0))
        if by_day.isna().all():
            return Past(growth - 1, Priced.NONE)
        first, last = diagnostics.coverage.reindex([asset])[["first", "last"]].iloc[0]
        is_own = pd.notna(first) and first <= closes[0] and last >= closes[-1]
        is_a_fund = bool(self.model.resolver.trackers[asset].spellings)
        return Past(growth - 1, Priced.COIN if is_a_fund and not is_own else Priced.OWN)

    def _of_the_dead(self, asset: str) -> Past:
        if self.of_market and asset in (returns := self.of_market()):
            return self._of_prices(returns[asset].reindex(self.model.returns.index).to_numpy())
        raise UnavailableError(
            f"The model of {self.model.as_of:%Y-%m-%d} no longer covers {asset}, and so has none of "
            "its returns. Use a model from when it had prices, or give it a stand-in under [proxies]."
        )
