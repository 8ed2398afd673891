"""Past days rescaled to today's volatilities: the raw material of filtered simulation."""

import numpy as np

from factormodel.estimation.dynamics import Filtered
from factormodel.numerics.weighting import Array, ratio

_LARGEST_SHOCK = 12.0


def rescale(series: Filtered, rows: np.ndarray, today: int) -> Array:
    """Shocks times today's volatility, about a mean of zero; NaN where a series had none.

    A peg that breaks is a shock of hundreds of deviations. Scaled up to the volatility after the
    break it would be absurd, so no scenario exceeds both twelve deviations and its actual size.
    """
    volatility = np.sqrt(series.variance[today])
    bound = np.maximum(_LARGEST_SHOCK * volatility, np.abs(series.returns[rows]))
    scenarios = np.clip(series.shocks[rows] * volatility, -bound, bound)
    known = ~np.isnan(scenarios)
    return scenarios - ratio(np.where(known, scenarios, 0.0).sum(axis=0), known.sum(axis=0), 0.0)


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
    hosts = mapping.shape[1]
    to_total = np.eye(len(covariance))
    to_total[hosts:, :hosts] = mapping
    wanted = to_total @ covariance @ to_total.T
    wanted /= np.sqrt(np.outer(np.diag(wanted), np.diag(wanted)))
    standard = ratio(scenarios, np.sqrt((scenarios**2).mean(axis=0)), 0.0)
    seen = standard.T @ standard / len(standard)
    total = standard @ _power(seen, -0.5) @ _power(wanted, 0.5) * size
    total[:, hosts:] -= total[:, :hosts] @ mapping.T
    return total


def specific_scenarios(series: Filtered, rows: np.ndarray, today: int, factors: Array) -> Array:
    """Specific scenarios that share nothing with the factors'.

    Residuals under today's exposures still hold the difference from past ones, which would bring
    back the old betas: MSTR was not always a Bitcoin holding. What assets' residuals share with
    one another stays. None is left calmer than its forecast.
    """
    scenarios = rescale(series, rows, today)
    known = ~np.isnan(scenarios)
    scenarios, count = np.nan_to_num(scenarios, copy=False), known.sum(axis=0)
    wanted = np.maximum(ratio((scenarios**2).sum(axis=0), count, 0.0), series.variance[today])
    basis = np.linalg.qr(factors)[0]
    shared = basis @ (basis.T @ scenarios) * ratio(len(rows), count, 0.0)
    scenarios -= shared * (known & (count > 5 * factors.shape[1]))
    scenarios -= known * ratio(scenarios.sum(axis=0), count, 0.0)
    scenarios *= np.sqrt(ratio(wanted * count, (scenarios**2).sum(axis=0), 0.0))
    return np.where(known, scenarios, np.nan)


def _power(matrix: Array, exponent: float) -> Array:
    """The symmetric root, which of all roots changes each series least."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(eigenvalues, 1e-6) ** exponent) @ vectors.T
