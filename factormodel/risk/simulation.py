"""Scenarios over a horizon: filtered, historical and bootstrapped."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from factormodel.config.risk import RiskOptions
from factormodel.mappings.calendars import single_days
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array, Memory, overlapping, ratio
from factormodel.risk.outcomes import Outcomes, Scenarios, WithoutHistory
from factormodel.support.errors import InputError, UnavailableError
from factormodel.support.tickers import CASH

_MOST_CELLS = 200_000_000
_LARGE_BOOK = 200
"""From this many assets, a day's scenarios are made once for the whole model and kept."""

_BLOCK_CELLS = 200_000
_LARGEST_UPDATE = 25.0
"""A shock raises a path's variance as one of five deviations would, at most. Fat tails compounded
without this bound give a few paths an astronomic gain, which then is a short position's whole ES."""


@dataclass
class _Volatility:
    """Variances along paths, relative to today's, following the model's two half-lives."""

    squares: Array
    speeds: Array
    short_weight: Array

    @classmethod
    def of(
        cls, scenarios: Array, is_crypto: np.ndarray, other: Memory, submodel: Submodel
    ) -> "_Volatility":
        coin, span = submodel.model.settings.model.coin_memory, submodel.model.clock.typical_span
        squares = np.minimum(ratio(scenarios**2, (scenarios**2).mean(axis=0), 1.0), _LARGEST_UPDATE)
        half_lives = np.where(
            is_crypto, [[coin.short / span], [coin.long / span]], [[other.short], [other.long]]
        )
        weight = np.where(is_crypto, coin.short_weight, other.short_weight)
        return cls(squares / squares.mean(axis=0), 1 - 0.5 ** (1 / half_lives), weight)

    def step(self, state: Array, drawn: np.ndarray) -> Array:
        """The multiple of today's volatility for this day; `state` then takes the day in."""
        variance = self.short_weight * state[0] + (1 - self.short_weight) * state[1]
        state += self.speeds[:, None, :] * (variance * self.squares[drawn] - state)
        return np.sqrt(variance)


def filtered(submodel: Submodel, options: RiskOptions) -> Scenarios:
    """Past shocks at today's volatilities; over several days, paths whose volatilities move."""
    factors = submodel.model.factor_scenarios.to_numpy()
    if options.horizon == 1:
        if len(submodel.assets) < _LARGE_BOOK or submodel.crypto_variance != 1:
            return Scenarios(_one_day(submodel), factors, submodel.exposures)
        memo = vars(submodel.model)
        if "one_day" not in memo:
            names = submodel.model.specific_scenarios.columns.append(pd.Index([CASH]))
            returns = np.ascontiguousarray(_one_day(Submodel(submodel.model, names)))
            memo["one_day"] = returns, returns.sum(axis=0)
        returns, sums = memo["one_day"]
        # Cash is column -1, the last.
        return Scenarios(
            returns, factors, submodel.exposures, columns=submodel.history_columns, sums=sums
        )
    specific = submodel.specific_scenarios
    later = submodel.settled.specific_scenarios
    memories = submodel.model.settings.model
    common = _Volatility.of(
        factors, np.arange(factors.shape[1]) >= submodel.host_count, memories.host_memory, submodel
    )
    own = _Volatility.of(specific, submodel.is_coin, memories.listed_memory, submodel)
    draws = _draws(len(factors), len(submodel.assets), options)
    growth, summed = (
        np.ones((options.paths, later.shape[1])),
        np.zeros((options.paths, later.shape[1])),
    )
    factor_sums = np.zeros((options.paths, factors.shape[1]))
    size = max(_BLOCK_CELLS // (later.shape[1] + factors.shape[1]), 16)
    for block in (slice(start, start + size) for start in range(0, options.paths, size)):
        common_state, own_state = (np.ones((2, *a[block].shape)) for a in (factor_sums, growth))
        for day, drawn in enumerate(draws[:, block]):
            moves = factors[drawn] * common.step(common_state, drawn)
            residuals = (later if day else specific)[drawn] * own.step(own_state, drawn)
            returns = moves @ (submodel.settled if day else submodel).exposures.T + residuals
            growth[block] *= np.maximum(1 + returns, 0.0)
            summed[block] += returns
            factor_sums[block] += moves
    growth -= 1
    exposures = (
        submodel.settled.exposures
        + (submodel.exposures - submodel.settled.exposures) / options.horizon
    )
    return Scenarios(growth, factor_sums, exposures, np.subtract(growth, summed, out=summed))


def _one_day(submodel: Submodel) -> Array:
    returns = submodel.model.factor_scenarios.to_numpy() @ submodel.exposures.T
    returns += submodel.specific_scenarios
    return np.maximum(returns, -1.0, out=returns)


def over_horizon(
    simulate: Callable[[Submodel, RiskOptions], Scenarios],
    submodel: Submodel,
    options: RiskOptions,
    days: int,
) -> Outcomes:
    """Simulate the assets that have a history; a vendor's, which have none, stay in factor form."""
    own = (submodel.is_cash) | (submodel.history_columns >= 0)
    if own.all():
        return simulate(submodel, options)
    scenarios = simulate(replace(submodel, assets=submodel.assets[own]), options)
    # A Student-t(5) over one day; the sum of many days is nearer normal.
    freedom = 4 + days
    scales = freedom / np.random.default_rng(options.seed).chisquare(
        freedom, len(scenarios.factors)
    )
    variance = days * submodel.specific_variance * ~own
    return WithoutHistory(
        scenarios, own, submodel.exposures * ~own[:, None], variance, scales / scales.mean()
    )


def historical(submodel: Submodel, options: RiskOptions) -> Scenarios:
    """Every run of consecutive days in the window, as it happened."""
    returns, factors, exposures = _daily_past(submodel)
    if options.horizon > len(returns) // 4:
        raise UnavailableError(
            f"{len(returns)} days of history hold too few periods of {options.horizon} days for "
            "historical simulation. Use the filtered method."
        )
    runs = np.lib.stride_tricks.sliding_window_view(1 + returns, options.horizon, axis=0)
    compounded = runs.prod(axis=-1) - 1
    gain = compounded - overlapping(returns, options.horizon) if options.horizon > 1 else None
    return Scenarios(compounded, overlapping(factors, options.horizon), exposures, gain)


def bootstrap(submodel: Submodel, options: RiskOptions) -> Scenarios:
    """Past days as they happened, drawn with replacement."""
    returns, factors, exposures = _daily_past(submodel)
    if options.horizon == 1:
        # Draws of single days tend to the days themselves.
        return Scenarios(returns, factors, exposures)
    growth, summed, factor_sums = np.ones(1), np.zeros(1), np.zeros(1)
    for drawn in _draws(len(returns), len(submodel.assets), options):
        growth = growth * (1 + returns[drawn])
        summed, factor_sums = summed + returns[drawn], factor_sums + factors[drawn]
    return Scenarios(growth - 1, factor_sums, exposures, growth - 1 - summed)


def _daily_past(submodel: Submodel) -> tuple[Array, Array, Array]:
    if submodel.model.diagnostics.monthly_factors is not None:
        raise UnavailableError(
            "The factors are monthly, so there are no past days to replay. Use the filtered method."
        )
    return past_days(submodel)


def past_days(submodel: Submodel) -> tuple[Array, Array, Array]:
    """Assets' and factors' returns on the scenario days, and the exposures that join them.

    Before an asset existed, it has its exposures times the factors, plus a specific scenario.
    """
    model, plain = submodel.model, Submodel(submodel.model, submodel.assets)
    days = model.factor_scenarios.index
    factors = plain.net_factor_returns(days)
    own = single_days(model.returns.reindex(columns=submodel.assets)).loc[days].to_numpy()
    implied = np.maximum(factors @ plain.exposures.T + plain.specific_scenarios, -1.0)
    return np.where(np.isnan(own), implied, own), factors, plain.exposures


def _draws(days: int, assets: int, options: RiskOptions) -> np.ndarray:
    """A day of history for each step of each path; the same whatever the book holds."""
    if options.paths * max(assets, options.horizon) > _MOST_CELLS:
        raise InputError(
            f"{options.paths:,} paths of {assets:,} assets over {options.horizon} days would not "
            "fit in memory. Lower paths under [risk] in the settings, or use the normal method."
        )
    random = np.random.default_rng(options.seed)
    evenly = np.resize(random.permutation(days).astype(np.int32), options.paths)
    return np.array([random.permutation(evenly) for _ in range(options.horizon)])
