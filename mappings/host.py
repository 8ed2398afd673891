"""The host model: a vendor's, or our own variances of its factors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.numerics.weighting import WARM_UP, Array, Memory, lagged

_TILTS = np.linspace(-0.8, 0.8, 17)
"""The asymmetries that are tried. At 1, a rise would not count at all."""
_LARGEST_SQUARE = 5.0**2
"""No day counts as more than five deviations, so that one crash does not choose the tilt."""
_PRIOR = 10.0
"""Deviance charged for a tilt of one, so that a short history stays near symmetric."""


@dataclass(frozen=True, eq=False)
class HostModel:
    """A vendor's model of one date, in annual fractions; specific risk is a volatility."""

    covariance: pd.DataFrame
    exposures: pd.DataFrame
    specific_risk: pd.Series
    inputs: dict[str, str]


def host_variance(returns: Array, asymmetry: Array, memory: Memory) -> Array:
    """A fall's square has the weight 1 + asymmetry, and a rise's 1 - asymmetry."""
    return memory.variance(returns**2 * (1 - asymmetry * np.sign(returns)))


def fit_asymmetry(returns: Array, memory: Memory) -> Array:
    """Each factor's likeliest tilt. Equities and credit have a strong one; rates and gold hardly any."""
    squares = returns[WARM_UP:] ** 2
    # The variance is linear in the tilt, so the two ends give all those between.
    low, high = (lagged(host_variance(returns, tilt, memory))[WARM_UP:] for tilt in _TILTS[[0, -1]])
    deviances = []
    for tilt, share in zip(_TILTS, np.linspace(0, 1, len(_TILTS)), strict=True):
        variance = low + share * (high - low)
        fit = np.minimum(squares / variance, _LARGEST_SQUARE) + np.log(variance)
        deviances.append(np.nansum(fit, axis=0) + _PRIOR * tilt**2)
    return _TILTS[np.argmin(deviances, axis=0)]
