"""Coins' variances under a fixed structure. They follow each new day."""

from dataclasses import dataclass

import numpy as np

from factormodel.config.model import Model
from factormodel.crypto.dispersion import Moves, daily_variances, squared, with_carry
from factormodel.crypto.structure import CoinStructure
from factormodel.numerics.weighting import Array, running_mean
from factormodel.support.treatments import Treatment

_DAYS_TO_TRUST = 60
"""A new coin's own variance takes over from the prior evenly, and wholly after this many days."""

_CAUTIOUS_QUANTILE = 0.75
"""That prior is the cohort's upper quartile: new coins are among the wilder ones."""

_PEG_VARIANCE = 1e-8
"""A stablecoin or a copy's basis moves at least a basis point a day, whatever its prices say."""

_NEW_PEG_VARIANCE = 0.002**2
"""Until it has a history, it is taken to move twenty basis points a day."""

_BROKEN_PEG_VARIANCE = 0.05**2
"""A broken peg without a history is taken to move like a small coin."""

_BROKEN_PEG_HALF_LIFE = 2.0
"""Years of calm say nothing once a peg goes: only the last few days do."""


@dataclass(frozen=True)
class CoinForecast:
    """Annual variances; row t is the forecast made at the close of day t.

    A coin's exposures are its loadings times its `stretch`, which brings the variance that the
    factors imply into line with the coin's own dispersion.
    """

    factor_variance: Array
    specific_variance: Array
    stretch: Array


def forecast_coins(
    structure: CoinStructure, moves: Moves, days_a_year: float, options: Model
) -> CoinForecast:
    memory = options.coin_memory
    factors, specific = structure.split(moves.returns)
    factor_variance = memory.variance(squared(factors))
    specific_variance = memory.variance(squared(specific))
    _pool_cohorts(structure, specific_variance, options.specific_shrinkage)
    _guard_short_histories(structure, moves.returns, specific_variance, options)

    # The factors imply one variance for a coin, and its own returns and ranges show another.
    systematic = _systematic_variance(structure, factor_variance)
    implied = systematic + specific_variance
    evidence = daily_variances(
        moves, structure.range_scale, options.dispersion, options.range_weight
    )
    own = memory.variance(evidence)
    wanted = np.sqrt(own * implied) if options.dispersion == "blend" else own
    members = structure.treated_as(Treatment.COHORT)
    stretch = np.where(members, np.sqrt(wanted / implied), 1.0)
    specific_variance = specific_variance * stretch**2
    stretch = stretch[:, structure.parents]  # A coin that follows another is stretched with it.
    if options.carry:
        volatility = np.sqrt(days_a_year * (systematic * stretch**2 + specific_variance))
        blended = with_carry(volatility, structure.coins, options.carry, options.return_per_risk)
        tilt = blended / volatility
        specific_variance = specific_variance * tilt**2
        named = structure.coins.isin(list(options.carry))
        stretch = stretch * np.where(named, tilt, tilt[:, structure.parents])
    return CoinForecast(days_a_year * factor_variance, days_a_year * specific_variance, stretch)


def _systematic_variance(structure: CoinStructure, factor_variance: Array) -> Array:
    volatility = np.sqrt(np.nan_to_num(factor_variance))
    covariances = volatility[:, :, None] * structure.correlation * volatility[:, None, :]
    pairs = structure.loadings[:, :, None] * structure.loadings[:, None, :]
    by_coin = pairs.reshape(len(pairs), -1) @ covariances.reshape(len(volatility), -1).T
    # Each coin's days lie together in memory, as in the tables that this is added to.
    return by_coin.T


def _pool_cohorts(structure: CoinStructure, variance: Array, shrinkage: float) -> None:
    """Pull each cohort's specific variances toward their middle, in place."""
    followed = structure.coins.get_indexer(structure.followed)
    for cohort in structure.cohorts:
        rows = np.setdiff1d(cohort.members, followed)
        if len(rows) > len(cohort.factors):
            # Each component was fitted to these same coins, and absorbed some of their noise.
            own = variance[:, rows] * len(rows) / (len(rows) - len(cohort.factors))
            middle = _row_quantile(own, 0.5)
            variance[:, rows] = (1 - shrinkage) * own + shrinkage * middle[:, None]


def _guard_short_histories(
    structure: CoinStructure, returns: Array, variance: Array, options: Model
) -> None:
    """Give young coins, copies and stablecoins a prior and a floor, in place."""
    days = np.cumsum(~np.isnan(returns), axis=0)

    def with_prior(rows: np.ndarray, prior: Array | float) -> Array:
        trust = np.minimum(days[:, rows] / _DAYS_TO_TRUST, 1.0)
        return trust * np.nan_to_num(variance[:, rows]) + (1 - trust) * prior

    pegged = structure.treated_as(Treatment.STABLECOIN) | structure.treated_as(Treatment.COPY)
    variance[:, pegged] = np.maximum(with_prior(pegged, _NEW_PEG_VARIANCE), _PEG_VARIANCE)
    young = structure.treated_as(Treatment.YOUNG)
    if young.any():
        lead = returns[:, [structure.coins.get_loc(structure.followed[0])]]
        members = returns[:, structure.treated_as(Treatment.COHORT)]
        apart = options.coin_memory.variance((members - lead) ** 2)
        # No new coin is taken to be calmer, beside the lead coin, than the lead coin is itself.
        floor = options.coin_memory.variance(lead**2)
        cautious = np.fmax(_row_quantile(apart, _CAUTIOUS_QUANTILE)[:, None], floor)
        typical = _row_quantile(apart, 0.5)[:, None]
        variance[:, young] = np.fmax(with_prior(young, cautious), typical)
    broken = structure.treated_as(Treatment.BROKEN_PEG)
    lately = running_mean(returns[:, broken] ** 2, _BROKEN_PEG_HALF_LIFE)
    variance[:, broken] = np.fmax(with_prior(broken, _BROKEN_PEG_VARIANCE), lately)


def _row_quantile(values: Array, level: float) -> Array:
    """A quantile of each row's known values, NaN for a row without any."""
    known = (~np.isnan(values)).sum(axis=1)
    position = np.maximum(np.ceil(level * (known - 1)), 0).astype(int)
    return np.take_along_axis(np.sort(values, axis=1), position[:, None], axis=1)[:, 0]
