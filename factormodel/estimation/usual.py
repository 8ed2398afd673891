"""The usual volatilities to which today's fade, and the noise that does not add up over days."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.crypto.dispersion import tamed
from factormodel.crypto.structure import CoinStructure
from factormodel.estimation.dynamics import Dynamics, Filtered
from factormodel.estimation.structure import Structure
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import (
    HALF_LIVES_KEPT,
    WEEK,
    Array,
    decay,
    lasting_share,
    multi_day_variance,
    ratio,
    weighted_mean,
)
from factormodel.support.treatments import Treatment

_QUARTER = 63
"""Days within which a peg's premium is taken to have come back, if it ever does."""

_DAYS_TO_TRUST = 120
"""A new series' own usual level takes over from today's evenly, and wholly after this many days."""

_LEAST_LASTING = 0.004
"""Whatever a peg's prices say, a year adds at least one day's variance."""

_LEAST_SCALE = 0.05
"""A series that once stood still is not expected to do so again."""


def with_usual_levels(model: ModelData, structure: Structure, dynamics: Dynamics) -> ModelData:
    """Give an assembled model its term structure.

    Usual levels are measured on weeks, in which most noise cancels and stale prices catch up.
    """
    half_life, today = model.settings.model.usual_half_life, dynamics.days.get_loc(model.as_of)
    past = slice(max(today + 1 - int(HALF_LIVES_KEPT * half_life), 0), today + 1)
    weights = decay(past.stop - past.start, half_life)
    coins, listed = structure.coins, structure.exposures
    coin_count, count = len(coins.coins), dynamics.specific.returns.shape[1]

    coins_lasting, coins_scale = _of_coins(coins, dynamics.specific, past, weights)
    listed_scale = _scale(
        dynamics.specific.returns[past, coin_count:],
        dynamics.specific.variance[today, coin_count:],
        1 - listed.timing,
        weights,
    )
    stretch = weighted_mean(dynamics.stretch[past], weights) / dynamics.stretch[today]
    main_coin = coins.coins.get_indexer(coins.followed)[np.abs(listed.coins).argmax(axis=1)]
    traits = model.assets.copy()
    traits.loc[traits.index[:count], ["timing", "usual_residual", "usual_loading"]] = (
        np.column_stack(
            [
                np.append(1 - coins_lasting, listed.timing),
                np.append(coins_scale, listed_scale),
                np.append(stretch, stretch[main_coin]),
            ]
        )
    )

    factors = dynamics.factors
    scales = _scale(_at_true_size(factors, past), factors.variance[today], 1.0, weights)
    usual_factors = pd.Series(scales, structure.host.append(coins.factors))
    return replace(model, assets=traits, usual_factors=usual_factors)


def _of_coins(
    coins: CoinStructure, residuals: Filtered, past: slice, weights: Array
) -> tuple[Array, Array]:
    """The share of each coin's residual variance that lasts, and its usual volatility over today's.

    The usual variance is the mean of the forecasts, and so keeps their priors and their pooling.
    """
    forecasts = residuals.variance[past, : len(coins.coins)]
    variance, lasting = weighted_mean(forecasts, weights), np.ones(len(coins.coins))
    pegs = np.flatnonzero(coins.treated_as(Treatment.STABLECOIN) | coins.treated_as(Treatment.COPY))
    lasting[pegs] = _lasting_premium(residuals.returns[past, pegs], WEEK, weights)
    variance[pegs] *= _lasting_premium(residuals.returns[past, pegs], _QUARTER, weights)
    scale = np.sqrt(ratio(variance, forecasts[-1], 1.0))
    scale[coins.treated_as(Treatment.BROKEN_PEG)] = 1.0  # Its calm past says nothing.
    return lasting, scale


def _scale(returns: Array, now: Array, lasting: Array | float, weights: Array) -> Array:
    """The usual volatility over today's. A short history stays near what lasts of today's."""
    share = ratio(multi_day_variance(tamed(returns), WEEK, weights), now)
    return np.maximum(np.sqrt(_with_prior(share, lasting, returns)), _LEAST_SCALE)


def _lasting_premium(premiums: Array, days: int, weights: Array) -> Array:
    """A peg's price strays and comes back. Until its history shows that, all of a move lasts."""
    shown = np.clip(lasting_share(premiums, days, weights), _LEAST_LASTING, 1.0)
    return _with_prior(shown, 1.0, premiums)


def _with_prior(measured: Array, prior: Array | float, returns: Array) -> Array:
    trust = np.minimum((~np.isnan(returns)).sum(axis=0) / _DAYS_TO_TRUST, 1.0)
    return np.where(np.isnan(measured), prior, trust * measured + (1 - trust) * prior)


def _at_true_size(factors: Filtered, past: slice) -> Array:
    """Returns as the shocks have them, so that a late factor's estimates are not too calm."""
    days_before = np.maximum(np.arange(past.start, past.stop) - 1, 0)
    return factors.shocks[past] * np.sqrt(factors.variance[days_before])
