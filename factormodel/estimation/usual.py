"""The usual volatilities to which today's fade, and the noise that does not add up over days."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.config.model import Model
from factormodel.estimation.dynamics import Dynamics, Filtered
from factormodel.estimation.structure import Structure
from factormodel.numerics.weighting import (
    WEEK,
    Array,
    decay,
    lasting_share,
    multi_day_variance,
    ratio,
    weighted_mean,
)
from factormodel.support.treatments import Treatment

_HALF_LIVES_KEPT = 5
_QUARTER = 63
"""Days within which a peg's premium is taken to have come back, if it ever does."""

_DAYS_TO_TRUST = 120
"""A new series' own usual level takes over from today's evenly, and wholly after this many days."""

_LEAST_LASTING = 0.004
"""Whatever a peg's prices say, a year adds at least one day's variance."""

_LEAST_SCALE = 0.05
"""A series that once stood still is not expected to do so again."""


@dataclass(frozen=True, eq=False)
class Usual:
    """`factors` has each factor's usual volatility over today's. `traits` has the columns `timing`,
    `usual_residual` and `usual_loading`, for the coins and then the listed assets."""

    factors: Array
    traits: pd.DataFrame


def usual_levels(structure: Structure, dynamics: Dynamics, today: int, options: Model) -> Usual:
    """Measured on weeks, in which most noise cancels and stale prices catch up."""
    half_life, coins = options.usual_half_life, structure.coins
    past = slice(max(today + 1 - int(_HALF_LIVES_KEPT * half_life), 0), today + 1)
    weights = decay(past.stop - past.start, half_life)
    residuals, now = dynamics.specific.returns[past], dynamics.specific.variance[today]
    coin_count = len(coins.coins)

    # A coin's residual keeps the priors and the pooling of its forecasts, by taking their mean.
    variance = weighted_mean(dynamics.specific.variance[past, :coin_count], weights)
    lasting = np.ones(coin_count)
    pegs = coins.treated_as(Treatment.STABLECOIN) | coins.treated_as(Treatment.COPY)
    premiums = residuals[:, np.flatnonzero(pegs)]
    lasting[pegs] = _lasting_premium(premiums, WEEK, weights)
    variance[pegs] *= _lasting_premium(premiums, _QUARTER, weights)
    coin_scale = np.sqrt(ratio(variance, now[:coin_count], 1.0))
    coin_scale[coins.treated_as(Treatment.BROKEN_PEG)] = 1.0  # Its past says nothing.

    timing = structure.exposures.timing
    listed_scale = _scale(residuals[:, coin_count:], now[coin_count:], 1 - timing, weights)

    stretch = weighted_mean(dynamics.stretch[past], weights) / dynamics.stretch[today]
    followed = stretch[coins.coins.get_indexer(coins.followed)]
    main_coin = np.abs(structure.exposures.coins).argmax(axis=1)
    traits = {
        "timing": np.append(1 - lasting, timing),
        "usual_residual": np.append(coin_scale, listed_scale),
        "usual_loading": np.append(stretch, followed[main_coin]),
    }
    factors = dynamics.factors
    return Usual(
        factors=_scale(_at_true_size(factors, past), factors.variance[today], 1.0, weights),
        traits=pd.DataFrame(traits, coins.coins.append(structure.listed)),
    )


def _scale(returns: Array, now: Array, lasting: Array | float, weights: Array) -> Array:
    """The usual volatility over today's. A short history stays near what lasts of today's."""
    share = ratio(multi_day_variance(returns, WEEK, weights), now)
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
