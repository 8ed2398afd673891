"""Past days rescaled to today's volatilities: the raw material of filtered simulation.

A backtest does this for every day. So the tables here have a row for each series, zero where it has
no value, and are changed in place: that is several times quicker than working round NaN.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import qr

from factormodel.estimation.dynamics import Filtered
from factormodel.numerics.weighting import Array, ratio

_LARGEST_SHOCK = 12.0
"""Deviations of today's volatility; see `Shocks.rescaled`."""

_DAYS_A_FACTOR = 5
"""With fewer days than this for each factor, what an asset seems to share with them is noise."""

_SMALLEST_EIGENVALUE = 1e-6
"""Keeps the inverse root finite when two factors have moved as one."""


@dataclass(frozen=True)
class Shocks:
    """A column for each scenario day. `known` is one or zero, and `counts` has its rows' sums."""

    values: Array
    known: Array
    counts: Array
    returns: Array
    extreme: np.ndarray
    """The rows that may have a shock beyond `_LARGEST_SHOCK`. Only they have `returns`."""

    @classmethod
    def of(cls, series: Filtered, rows: np.ndarray) -> Self:
        values = np.ascontiguousarray(series.shocks[rows].T)
        known = (~np.isnan(values)).astype(float)
        np.nan_to_num(values, copy=False)
        extreme = np.flatnonzero((np.abs(values) > _LARGEST_SHOCK).any(axis=1))
        returns = np.nan_to_num(series.returns[np.ix_(rows, extreme)].T)
        return cls(values, known, known.sum(axis=1), returns, extreme)

    def on(self, days: slice) -> Self:
        known = self.known[:, days]
        values, returns = self.values[:, days], self.returns[:, days]
        return type(self)(values, known, known.sum(axis=1), returns, self.extreme)

    def rescaled(self, variance: Array) -> Array:
        """Times today's volatility, about a mean of zero.

        A peg that breaks is a shock of hundreds of deviations. Scaled up to the volatility after the
        break it would be absurd, so no scenario exceeds both twelve deviations and its actual size.
        """
        volatility = np.sqrt(np.nan_to_num(variance))[:, None]
        scenarios = self.values * volatility
        bound = np.maximum(_LARGEST_SHOCK * volatility[self.extreme], np.abs(self.returns))
        scenarios[self.extreme] = np.clip(scenarios[self.extreme], -bound, bound)
        centre(scenarios, self.known, self.counts)
        return scenarios


def centre(scenarios: Array, known: Array, counts: Array) -> None:
    """Give each row a mean of zero over its known days, in place."""
    scenarios -= (scenarios.sum(axis=1) / np.maximum(counts, 1))[:, None]
    scenarios *= known


def mean_squares(scenarios: Array, counts: Array) -> Array:
    return np.einsum("it,it->i", scenarios, scenarios) / np.maximum(counts, 1)


def factor_scenarios(shocks: Shocks, variance: Array, covariance: Array, mapping: Array) -> Array:
    """Scenarios of the host's factors and of u, the part of the crypto factors beyond them.

    Each factor keeps the size and the fat tails of its own shocks, and they are turned together so
    that their correlation is today's and not the window's average.
    """
    scenarios = shocks.rescaled(variance)
    size = np.sqrt(mean_squares(scenarios, shocks.counts))
    return with_todays_correlation(scenarios.T, size, covariance, mapping).T


def with_todays_correlation(
    scenarios: Array, size: Array, covariance: Array, mapping: Array
) -> Array:
    """From scenarios with the crypto factors whole, to ones in the model's terms and correlation.

    Both have a row for each day.
    """
    host_count = mapping.shape[1]
    net_to_whole = np.eye(len(covariance))
    net_to_whole[host_count:, :host_count] = mapping
    whole_covariance = net_to_whole @ covariance @ net_to_whole.T
    variances = np.diag(whole_covariance)
    todays_correlation = whole_covariance / np.sqrt(np.outer(variances, variances))

    products = scenarios.T @ scenarios / len(scenarios)
    to_standard = ratio(1.0, np.sqrt(np.diag(products)), 0.0)
    past_correlation = products * np.outer(to_standard, to_standard)
    to_uncorrelated = to_standard[:, None] * _power(past_correlation, -0.5)
    turn = to_uncorrelated @ _power(todays_correlation, 0.5) * size
    turn[:, host_count:] -= turn[:, :host_count] @ mapping.T  # From whole to net.
    return (turn.T @ scenarios.T).T


def specific_scenarios(shocks: Shocks, variance: Array, factors: Array) -> Array:
    """Specific scenarios that share nothing with the factors'.

    Residuals under today's exposures still hold the difference from past ones, which would bring
    back the old betas: MSTR was not always a Bitcoin holding. What assets' residuals share with
    one another stays. None is left calmer than its forecast.
    """
    scenarios, counts = shocks.rescaled(variance), shocks.counts
    wanted_variance = np.maximum(mean_squares(scenarios, counts), variance)

    # Take out the projection on the factors, scaled up for the days that a series lacks.
    basis = qr(factors.T, mode="economic", check_finite=False)[0]
    can_tell = counts > _DAYS_A_FACTOR * len(factors)
    scale = can_tell * len(basis) / np.maximum(counts, 1)
    scenarios -= (scenarios @ basis * scale[:, None]) @ basis.T
    scenarios *= shocks.known

    # Then restore the mean of zero and the variance.
    centre(scenarios, shocks.known, counts)
    scenarios *= np.sqrt(ratio(wanted_variance, mean_squares(scenarios, counts), 0.0))[:, None]
    return scenarios


def _power(matrix: Array, exponent: float) -> Array:
    """The symmetric root, which of all roots changes each series least."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(eigenvalues, _SMALLEST_EIGENVALUE) ** exponent) @ vectors.T
