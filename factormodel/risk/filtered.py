"""Filtered historical simulation: past days' shocks, at today's volatilities."""

from dataclasses import dataclass
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from factormodel.config.risk import RiskOptions
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array, Memory, ratio
from factormodel.risk.scenarios import Scenarios, draw_days
from factormodel.support.tickers import CASH

_LARGE_BOOK = 200
"""From this many assets, a day's scenarios are made once for the whole model and kept."""

_CHUNK_CELLS = 200_000
"""Paths are simulated a few at a time, so that their tables stay in the processor's cache."""
_FEWEST_PATHS_A_CHUNK = 16

_LARGEST_UPDATE = 25.0
"""A shock raises a path's variance as one of five deviations would, at most. Fat tails compounded
without this bound give a few paths an astronomic gain, which then is a short position's whole ES."""

_whole_model_days: WeakKeyDictionary[ModelData, tuple[Array, Array]] = WeakKeyDictionary()


def filtered(submodel: Submodel, options: RiskOptions) -> Scenarios:
    """Over one day, each past day is a scenario. Over several, days are drawn to make paths."""
    if options.horizon > 1:
        return _paths(submodel, options)
    factors = submodel.model.factor_scenarios.to_numpy()
    if len(submodel.assets) < _LARGE_BOOK or submodel.crypto_variance != 1:
        return Scenarios(_one_day(submodel), factors, submodel.exposures)
    returns, sums = _one_day_of_every_asset(submodel.model)
    cash_column = returns.shape[1] - 1
    picked = np.where(submodel.is_cash, cash_column, submodel.history_columns)
    return Scenarios(returns, factors, submodel.exposures, picked=picked, column_sums=sums)


def _one_day(submodel: Submodel) -> Array:
    """return = exposures @ factors + specific, and no asset loses more than everything."""
    returns = submodel.model.factor_scenarios.to_numpy() @ submodel.exposures.T
    returns += submodel.specific_scenarios
    return np.maximum(returns, -1.0, out=returns)


def _one_day_of_every_asset(model: ModelData) -> tuple[Array, Array]:
    """The returns, with cash last, and their sums. Kept for as long as the model lives."""
    if model not in _whole_model_days:
        names = model.specific_scenarios.columns.append(pd.Index([CASH]))
        returns = np.ascontiguousarray(_one_day(Submodel(model, names)))
        _whole_model_days[model] = returns, returns.sum(axis=0)
    return _whole_model_days[model]


@dataclass(frozen=True)
class _PathVolatility:
    """Variances along paths, as multiples of today's. Each mixes a short and a long memory.

    `squares` has each past day's squared shock, with a mean of one. `speeds` has a row for each
    memory: the share of the way that it moves toward a new day's square.
    """

    squares: Array
    speeds: Array
    short_weight: Array

    @classmethod
    def of(cls, scenarios: Array, is_crypto: np.ndarray, other: Memory, model: ModelData) -> Self:
        """Columns that are crypto have the coins' memory, and the rest the `other`."""
        coin = model.settings.model.coin_memory
        # The coins' half-lives count calendar days, and a step of a path is a trading day.
        coin_half_lives = np.array([[coin.short], [coin.long]]) / model.clock.typical_span
        half_lives = np.where(is_crypto, coin_half_lives, [[other.short], [other.long]])
        squares = ratio(scenarios**2, (scenarios**2).mean(axis=0), 1.0)
        squares = np.minimum(squares, _LARGEST_UPDATE)
        return cls(
            squares=squares / squares.mean(axis=0),
            speeds=1 - 0.5 ** (1 / half_lives),
            short_weight=np.where(is_crypto, coin.short_weight, other.short_weight),
        )

    def start(self, paths: int) -> Array:
        """The two memories of each path and column, all at today's variance."""
        return np.ones((2, paths, self.squares.shape[1]))

    def step(self, memories: Array, drawn: np.ndarray) -> Array:
        """This day's volatility over today's. The `memories` then take the day in, in place."""
        short, long = memories
        variance = self.short_weight * short + (1 - self.short_weight) * long
        memories += self.speeds[:, None, :] * (variance * self.squares[drawn] - memories)
        return np.sqrt(variance)


def _paths(submodel: Submodel, options: RiskOptions) -> Scenarios:
    """Compound drawn days into paths, along which the volatilities move.

    Only the first day has the noise of closing times: see `Submodel.settled`.
    """
    model, settled = submodel.model, submodel.settled
    factors, estimation = model.factor_scenarios.to_numpy(), model.settings.model
    is_crypto_factor = np.arange(factors.shape[1]) >= submodel.host_count
    common = _PathVolatility.of(factors, is_crypto_factor, estimation.host_memory, model)
    own = _PathVolatility.of(
        submodel.specific_scenarios, submodel.is_coin, estimation.listed_memory, model
    )
    asset_count = len(submodel.assets)
    draws = draw_days(len(factors), asset_count, options)

    growth = np.ones((options.paths, asset_count))
    summed = np.zeros((options.paths, asset_count))
    factor_sums = np.zeros((options.paths, factors.shape[1]))
    size = max(_CHUNK_CELLS // (asset_count + factors.shape[1]), _FEWEST_PATHS_A_CHUNK)
    for first in range(0, options.paths, size):
        chunk = slice(first, first + size)
        paths = len(growth[chunk])
        common_memories, own_memories = common.start(paths), own.start(paths)
        for day, drawn in enumerate(draws[:, chunk]):
            that_day = settled if day > 0 else submodel
            factor_returns = factors[drawn] * common.step(common_memories, drawn)
            specific = that_day.specific_scenarios[drawn] * own.step(own_memories, drawn)
            returns = factor_returns @ that_day.exposures.T + specific
            growth[chunk] *= np.maximum(1 + returns, 0.0)
            summed[chunk] += returns
            factor_sums[chunk] += factor_returns

    # In place, since each of these tables may be over a gigabyte.
    compounded = np.subtract(growth, 1.0, out=growth)
    compounding = np.subtract(compounded, summed, out=summed)
    mean_exposures = settled.exposures + (submodel.exposures - settled.exposures) / options.horizon
    return Scenarios(compounded, factor_sums, mean_exposures, compounding)
