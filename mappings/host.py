"""The host model: a vendor's, or our own variances of its factors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.numerics.weighting import WARM_UP, Array, Memory, lagged
from factormodel.support.display import NUMBER, Shown, as_html

_TILTS = np.linspace(-0.8, 0.8, 17)
"""The asymmetries that are tried. At 1, a rise would not count at all."""
_LARGEST_SQUARE = 5.0**2
"""No day counts as more than five deviations, so that one crash does not choose the tilt."""
_PRIOR = 10.0
"""Deviance charged for a tilt of one, so that a short history stays near symmetric."""


@dataclass(frozen=True, eq=False)
class HostModel:
    """A vendor's model of one date, from `load_host_model`, converted to annual fractions."""

    covariance: pd.DataFrame
    """The covariance of the vendor's factors."""
    exposures: pd.DataFrame
    """Betas: a row for each asset and a column for each factor."""
    specific_risk: pd.Series
    """Each asset's specific volatility."""
    inputs: dict[str, str]
    """The SHA-256 of each file that was read."""

    def __repr__(self) -> str:
        return f"HostModel({len(self.exposures):,} assets, {len(self.covariance):,} factors)"

    def _repr_html_(self) -> str:
        volatility = pd.DataFrame(
            {"volatility": np.diag(self.covariance) ** 0.5}, self.covariance.index
        )
        tables = [Shown("Factors, annual", volatility), Shown("Exposures", self.exposures, NUMBER)]
        return as_html("A vendor's model", tables=tables)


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
