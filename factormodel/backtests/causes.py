"""What caused each recent breach: the factor and the position that lost most."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from factormodel.backtests.forecasts import Plan
from factormodel.backtests.happened import Passed, returns_of
from factormodel.backtests.held import Stake
from factormodel.backtests.result import RECENT_DAYS
from factormodel.estimation.pipeline import estimate_model
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel

CRYPTO, SPECIFIC, BEYOND_DELTA = "Crypto", "Specific", "Gamma, vega and decay"


class Cause(NamedTuple):
    """Losses are fractions of the net asset value. `move` is the return of the position's asset."""

    driver: str
    driver_loss: float
    position: str
    position_loss: float
    move: float
    cause: str


@dataclass(frozen=True, eq=False)
class Inquest:
    """Looks back with the exposures of the test's last day: the `model`, estimated if not given."""

    plan: Plan
    model: ModelData | None

    def causes(self, breaches: pd.DataFrame) -> pd.DataFrame:
        """Those of the `breaches` that are recent, with the columns of `Cause`."""
        recent = breaches[breaches["date"].isin(self._returns.index[-RECENT_DAYS:])]
        keys = list(zip(recent["portfolio"], recent["origin"], recent["date"], strict=True))
        found = {key: self._cause(*key) for key in set(keys)}
        causes = pd.DataFrame([found[key] for key in keys], recent.index, list(Cause._fields))
        return recent.assign(deviations=recent["loss"] / recent["volatility"]).join(causes)

    @cached_property
    def _returns(self) -> pd.DataFrame:
        returns = returns_of(self.plan.market, self.plan.settings)
        return returns.reindex(columns=self.plan.weights.columns)

    @cached_property
    def _submodel(self) -> Submodel:
        model = self.model or estimate_model(self.plan.market, None, self.plan.settings)
        return Submodel(model, self.plan.weights.columns)

    def _cause(self, name: str, origin: pd.Timestamp, end: pd.Timestamp) -> Cause:
        stake = dict(self.plan.stakes(origin))[name]
        passed = Passed.within(self._returns, origin, end)
        positions, deltas = _positions(stake, passed)
        drivers = self._drivers(deltas, passed)
        if stake.carried:
            drivers[BEYOND_DELTA] = positions["loss"].sum() - drivers.sum()
        driver, position = str(drivers.idxmax()), positions["loss"].idxmax()
        loss, move = positions.loc[position]
        words = (
            f"{_DRIVERS.get(driver, driver)} cost {drivers[driver]:.2%}. The largest loss was "
            f"{loss:.2%}, on {position}, as the price {'fell' if move < 0 else 'rose'} {abs(move):.1%}."
        )
        return Cause(driver, drivers[driver], str(position), loss, move, words)

    def _drivers(self, deltas: pd.Series, passed: Passed) -> pd.Series:
        """The loss of those weights by host factor, crypto's own factors, and the rest."""
        daily, sub = passed.daily.fillna(0.0).to_numpy(), self._submodel
        growth = np.vstack([np.ones(daily.shape[1]), np.cumprod(1 + daily, axis=0)[:-1]])
        amounts = deltas.to_numpy() * growth
        by_factor = -(amounts @ sub.exposures * sub.net_factor_returns(passed.daily.index)).sum(0)
        host = sub.model.exposures.columns[: sub.host_count]
        drivers = pd.Series(by_factor[: sub.host_count], host.astype(object), dtype=float)
        drivers[CRYPTO] = by_factor[sub.crypto_factors].sum()
        drivers[SPECIFIC] = -(amounts * daily).sum() - drivers.sum()
        return drivers


_DRIVERS = {CRYPTO: "Crypto's own moves", SPECIFIC: "Moves specific to the holdings"}


def _positions(stake: Stake, passed: Passed) -> tuple[pd.DataFrame, pd.Series]:
    """Each position's `loss` and `move`; and the weights of assets, with contracts at delta.

    The contracts on one asset are one position, as the legs of a spread mean little apart.
    """
    moves = (1 + passed.daily).prod() - 1
    deltas = pd.Series(stake.weights, moves.index, copy=True)
    table = pd.DataFrame({"loss": -deltas * moves, "move": moves})[deltas != 0]
    if carried := stake.carried:
        contracts, instruments = carried.contracts, carried.on(passed.origin)
        losses = -contracts.exposures * carried.gains(instruments, passed)
        sizes = contracts.exposures * [each.delta for each in instruments]
        for asset in dict.fromkeys(contracts.assets):
            is_on = contracts.assets == asset
            table.loc[f"contracts on {asset}"] = [losses[is_on].sum(), carried.move(asset, passed)]
            for part, share in carried.mix(asset).items():
                deltas[part] += share * sizes[is_on].sum()
    return table, deltas
