"""Exposures of stocks and funds to the host's factors and, where the evidence holds, to coins."""

from dataclasses import dataclass

import numpy as np

from factormodel.mappings.calendars import TRADING_DAYS_A_YEAR
from factormodel.mappings.coin_links import CoinLinks, as_a_fund, fit_links
from factormodel.mappings.twins import Twins, find_twins
from factormodel.numerics.evidence import t_statistics
from factormodel.numerics.weighting import (
    WEEK,
    Array,
    decay,
    lasting_share,
    ratio,
    regress,
    weighted_mean,
)

MIN_DAYS = 60

_TWINS_APART = 4.0
"""The t-statistic that tells near-copies apart: among thousands of stocks, three comes by chance."""
_WINDOW = 3 * TRADING_DAYS_A_YEAR
_MOST_TIMING = 0.95
"""Some of every asset's specific variance is its own, and does not reverse."""
_MOST_LAG = 0.25
"""Six hours of a day: more than lies between any close in the Americas and midnight UTC."""


@dataclass(frozen=True)
class ListedExposures:
    """A row for each asset: `host` by factor and `coins` by anchor coin.

    Coins close hours after the host, so a share `lag` of their daily variance reaches listed assets
    a day late. `timing` is the part of each asset's daily residual variance that this causes; it
    reverses the next day, and is no risk of holding the asset for longer. `crypto_part` is the share
    of its risk that counts as crypto. `twins` has the pairs of host factors, by position, that are
    near-copies.
    """

    host: Array
    coins: Array
    t_statistics: Array
    crypto_part: Array
    timing: Array
    lag: float
    twins: tuple[tuple[int, int], ...] = ()

    def residuals(self, returns: Array, host: Array, coins: Array) -> Array:
        """Specific returns; unknown on days when a coin that the asset follows has no return."""
        explained = np.nan_to_num(host) @ self.host.T + np.nan_to_num(coins) @ self.coins.T
        lacks_its_coin = np.isnan(coins) @ (self.coins != 0).T
        lacks_the_host = np.isnan(host).all(axis=1, keepdims=True)
        return np.where(lacks_its_coin | lacks_the_host, np.nan, returns - explained)


def fit_listed(returns: Array, host: Array, coins: Array, half_life: float) -> ListedExposures:
    """Regress assets' returns on the coins that they follow, and what is left on the host."""
    returns, host, coins = returns[-_WINDOW:], np.nan_to_num(host[-_WINDOW:]), coins[-_WINDOW:]
    weights = decay(len(returns), half_life)
    links = fit_links(returns, host, coins, half_life)

    adjusted, twins = returns - links.moves(coins), find_twins(host, weights)
    if twins.pairs:
        host_betas = _shared_by_twins(adjusted, host, weights, twins)
    else:
        host_betas = regress(adjusted, host, weights)

    coin_betas = links.betas.copy()
    for row in np.flatnonzero(links.fund_likeness):
        on_coins, on_host = as_a_fund(returns[:, row], host, coins, coin_betas[row], weights)
        coin_betas[row] += links.fund_likeness[row] * (on_coins - coin_betas[row])
        host_betas[row] += links.fund_likeness[row] * (on_host - host_betas[row])

    from_coins = np.nan_to_num(coins) @ coin_betas.T
    residuals, lag = returns - from_coins - host @ host_betas.T, _closing_lag(links)
    # The lag is measured roughly, and a fund has little else in its residual to be mistaken for it.
    possible_lags = lag + links.fund_likeness * (_MOST_LAG - lag)
    return ListedExposures(
        host=host_betas,
        coins=coin_betas,
        t_statistics=links.t_statistics,
        crypto_part=links.crypto_part,
        timing=_timing(residuals, from_coins, possible_lags, weights),
        lag=lag,
        twins=twins.pairs,
    )


def _shared_by_twins(returns: Array, host: Array, weights: Array, twins: Twins) -> Array:
    """Betas that near-copies share equally, unless an asset clearly follows their difference."""
    regressors = host @ np.hstack([twins.differences, twins.means])
    is_free = np.zeros((returns.shape[1], host.shape[1]), dtype=bool)
    for column, (first, _) in enumerate(twins.pairs):
        statistics = t_statistics(returns, regressors, weights, column)
        is_free |= np.outer(np.abs(statistics) > _TWINS_APART, twins.families == first)
    betas = np.zeros(is_free.shape)
    for free in np.unique(is_free, axis=0):
        shared = twins.means[:, ~twins.means[free].any(axis=0)]
        basis, alike = (
            np.hstack([np.eye(len(free))[:, free], shared]),
            (is_free == free).all(axis=1),
        )
        betas[alike] = regress(returns[:, alike], host @ basis, weights) @ basis.T
    return betas


def _closing_lag(links: CoinLinks) -> float:
    """The share of a coin's move that comes a day late, pooled over the assets that it explains."""
    total = links.betas.sum(axis=1)
    precision = links.explained * links.t_statistics**2
    shares = np.divide(links.late.sum(axis=1), total, out=np.zeros(len(total)), where=total != 0)
    return float(np.clip(ratio(precision @ shares, precision.sum(), 0.0), 0.0, _MOST_LAG))


def _timing(residuals: Array, from_coins: Array, lags: Array, weights: Array) -> Array:
    """Each asset's share of timing noise."""
    daily = weighted_mean(residuals**2, weights)
    # Believe only as much reversal as both the closing times and the residuals themselves show.
    possible = ratio(2 * lags * weighted_mean(from_coins**2, weights), daily, 0.0)
    shown = np.nan_to_num(1 - lasting_share(residuals, WEEK, weights))
    return np.clip(np.minimum(possible, shown), 0.0, _MOST_TIMING)
