"""Past days rescaled to today's volatilities: the raw material of filtered simulation."""

import numpy as np

from factormodel.estimation.dynamics import Filtered
from factormodel.numerics.weighting import Array, known_mean, ratio

_LARGEST_SHOCK = 12.0
"""Deviations of today's volatility; see `rescale`."""

_DAYS_A_FACTOR = 5
"""With fewer days than this for each factor, what an asset seems to share with them is noise."""

_SMALLEST_EIGENVALUE = 1e-6
"""Keeps the inverse root finite when two factors have moved as one."""


def rescale(series: Filtered, rows: np.ndarray, today: int) -> Array:
    """Shocks times today's volatility, about a mean of zero; NaN where a series had none.

    A peg that breaks is a shock of hundreds of deviations. Scaled up to the volatility after the
    break it would be absurd, so no scenario exceeds both twelve deviations and its actual size.
    """
    volatility = np.sqrt(series.variance[today])
    bound = np.maximum(_LARGEST_SHOCK * volatility, np.abs(series.returns[rows]))
    scenarios = np.clip(series.shocks[rows] * volatility, -bound, bound)
    return scenarios - known_mean(scenarios)


def factor_scenarios(
    series: Filtered, rows: np.ndarray, today: int, covariance: Array, mapping: Array
) -> Array:
    """Scenarios of the host's factors and of u, the part of the crypto factors beyond them.

    Each factor keeps the size and the fat tails of its own shocks, and they are turned together so
    that their correlation is today's and not the window's average.
    """
    scenarios = np.nan_to_num(rescale(series, rows, today))
    known = np.count_nonzero(~np.isnan(series.shocks[rows]), axis=0)
    size = np.sqrt(ratio((scenarios**2).sum(axis=0), known, 0.0))
    return with_todays_correlation(scenarios, size, covariance, mapping)


def with_todays_correlation(
    scenarios: Array, size: Array, covariance: Array, mapping: Array
) -> Array:
    """From scenarios with the crypto factors whole, to ones in the model's terms and correlation."""
    host_count = mapping.shape[1]
    net_to_whole = np.eye(len(covariance))
    net_to_whole[host_count:, :host_count] = mapping
    whole_covariance = net_to_whole @ covariance @ net_to_whole.T
    variances = np.diag(whole_covariance)
    todays_correlation = whole_covariance / np.sqrt(np.outer(variances, variances))

    standard = ratio(scenarios, np.sqrt((scenarios**2).mean(axis=0)), 0.0)
    past_correlation = standard.T @ standard / len(standard)
    uncorrelated = standard @ _power(past_correlation, -0.5)
    turned = uncorrelated @ _power(todays_correlation, 0.5) * size
    turned[:, host_count:] -= turned[:, :host_count] @ mapping.T  # From whole to net.
    return turned


def specific_scenarios(series: Filtered, rows: np.ndarray, today: int, factors: Array) -> Array:
    """Specific scenarios that share nothing with the factors'.

    Residuals under today's exposures still hold the difference from past ones, which would bring
    back the old betas: MSTR was not always a Bitcoin holding. What assets' residuals share with
    one another stays. None is left calmer than its forecast.
    """
    scenarios = rescale(series, rows, today)
    known = ~np.isnan(scenarios)
    scenarios, days_known = np.nan_to_num(scenarios, copy=False), known.sum(axis=0)
    own_variance = ratio((scenarios**2).sum(axis=0), days_known, 0.0)
    wanted_variance = np.maximum(own_variance, series.variance[today])

    # Take out the projection on the factors, scaled up for the days that a series lacks.
    basis = np.linalg.qr(factors).Q
    shared = basis @ (basis.T @ scenarios) * ratio(len(rows), days_known, 0.0)
    can_tell = known & (days_known > _DAYS_A_FACTOR * factors.shape[1])
    np.subtract(scenarios, shared, out=scenarios, where=can_tell)

    # Then restore the mean of zero and the variance.
    np.subtract(
        scenarios, ratio(scenarios.sum(axis=0), days_known, 0.0), out=scenarios, where=known
    )
    scenarios *= np.sqrt(ratio(wanted_variance * days_known, (scenarios**2).sum(axis=0), 0.0))
    return np.where(known, scenarios, np.nan)


def _power(matrix: Array, exponent: float) -> Array:
    """The symmetric root, which of all roots changes each series least."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(eigenvalues, _SMALLEST_EIGENVALUE) ** exponent) @ vectors.T
