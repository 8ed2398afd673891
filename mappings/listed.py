"""Exposures of stocks and funds to the host's factors and, where the evidence holds, to coins."""

from dataclasses import dataclass

import numpy as np

from factormodel.mappings.calendars import TRADING_DAYS_A_YEAR
from factormodel.mappings.twins import Twins, find_twins
from factormodel.numerics.weighting import Array, decay, overlapping, ratio, regress, weighted_mean

MIN_DAYS = 60
EVIDENCE = 4.0
"""The t-statistic that a link to a coin needs: among thousands of stocks, three comes by chance."""

_MIN_BETA = 0.1
"""A smaller beta to a coin is not worth calling a link, however significant."""
_WINDOW = 3 * TRADING_DAYS_A_YEAR
_WEEK = 5
_MOST_TIMING = 0.9
"""Some of every asset's specific variance is its own, and does not reverse."""
_LARGEST_STATISTIC = 999
"""An exact copy of a coin would have an infinite one."""
_MOST_LAG = 0.25
"""Six hours of a day: more than lies between any close in the Americas and midnight UTC."""


@dataclass(frozen=True)
class ListedExposures:
    """A row for each asset: `host` by factor and `coins` by anchor coin.

    Coins close hours after the host, so a share `lag` of their daily variance reaches listed assets
    a day late. `timing` is the part of each asset's daily residual variance that this causes; it
    reverses the next day, and is no risk of holding the asset for longer. `twins` has the pairs of
    host factors, by position, that are near-copies.
    """

    host: Array
    coins: Array
    t_statistics: Array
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
    """Regress assets' returns on the host's factors, and on each coin's return and its lag.

    The coins are tried in order, and each is kept only for the assets that it explains. A coin's
    beta is the sum of its two coefficients (Dimson, 1979).
    """
    returns, host, coins = returns[-_WINDOW:], np.nan_to_num(host[-_WINDOW:]), coins[-_WINDOW:]
    assets, count = returns.shape[1], host.shape[1]
    weights = decay(len(returns), half_life)
    now = np.nan_to_num(coins)
    before = np.vstack([np.zeros_like(now[:1]), now[:-1]])
    coin_betas, late = np.zeros((assets, now.shape[1])), np.zeros((assets, now.shape[1]))
    t_statistics = np.zeros(assets)
    for coin in range(now.shape[1]):
        columns = list(range(coin + 1))
        # The coefficient of `now` is the sum of both days' once the lag enters as a difference.
        regressors = np.hstack([now[:, columns], (before - now)[:, columns], host])
        targets = np.where(np.isnan(coins[:, columns]).any(axis=1, keepdims=True), np.nan, returns)
        fitted = regress(targets, regressors, weights)
        statistic = _t_statistics(targets, regressors, weights, fitted, coin)
        found = (np.abs(statistic) > EVIDENCE) & (np.abs(fitted[:, coin]) > _MIN_BETA)
        coin_betas[found, : coin + 1] = fitted[found, : coin + 1]
        late[found, : coin + 1] = fitted[found, coin + 1 : 2 * (coin + 1)]
        t_statistics = np.where(found | (coin == 0), statistic, t_statistics)

    adjusted = returns - now @ coin_betas.T - (before - now) @ late.T
    host_betas = regress(adjusted, host, weights) if count else np.zeros((assets, 0))
    twins = find_twins(host, weights)
    if twins.pairs:
        host_betas = _shared_by_twins(adjusted, host, weights, twins)
    residuals = returns - now @ coin_betas.T - host @ host_betas.T
    lag, timing = _timing(residuals, now @ coin_betas.T, coin_betas, late, t_statistics, weights)
    return ListedExposures(host_betas, coin_betas, t_statistics, timing, lag, twins.pairs)


def _shared_by_twins(returns: Array, host: Array, weights: Array, twins: Twins) -> Array:
    """Betas that near-copies share equally, unless an asset clearly follows their difference."""
    regressors = host @ np.hstack([twins.differences, twins.means])
    fitted = regress(returns, regressors, weights)
    is_free = np.zeros((returns.shape[1], host.shape[1]), dtype=bool)
    for column, (first, _) in enumerate(twins.pairs):
        statistics = _t_statistics(returns, regressors, weights, fitted, column)
        is_free |= np.outer(np.abs(statistics) > EVIDENCE, twins.families == first)
    betas = np.zeros(is_free.shape)
    for free in np.unique(is_free, axis=0):
        shared = twins.means[:, ~twins.means[free].any(axis=0)]
        basis, alike = (
            np.hstack([np.eye(len(free))[:, free], shared]),
            (is_free == free).all(axis=1),
        )
        betas[alike] = regress(returns[:, alike], host @ basis, weights) @ basis.T
    return betas


def _t_statistics(
    targets: Array, regressors: Array, weights: Array, fitted: Array, column: int
) -> Array:
    """Heteroskedasticity-robust t-statistics of one regressor, for every target."""
    seen = ~np.isnan(targets)
    own = np.where(seen, regressors[:, [column]], np.nan)
    others = np.delete(regressors, column, axis=1)
    apart = np.nan_to_num(own - others @ regress(own, others, weights).T)
    residuals = np.nan_to_num(targets - regressors @ fitted.T)
    spread = np.sqrt(weights**2 @ (apart * residuals) ** 2)
    days = seen.sum(axis=0)
    freedom = np.sqrt(ratio(np.maximum(days - regressors.shape[1], 0), days, 0.0))
    statistic = freedom * ratio(fitted[:, column] * (weights @ apart**2), spread + 1e-300, 0.0)
    statistic = np.clip(statistic, -_LARGEST_STATISTIC, _LARGEST_STATISTIC)
    return np.where(days >= MIN_DAYS // 2, statistic, 0.0)


def _timing(
    residuals: Array, crypto: Array, betas: Array, late: Array, evidence: Array, weights: Array
) -> tuple[float, Array]:
    """The lag share, pooled over the linked assets, and each one's share of timing noise."""
    total = betas.sum(axis=1)
    precision = np.where(np.abs(total) > _MIN_BETA, evidence**2, 0.0)
    if not precision.any():
        return 0.0, np.zeros(len(betas))
    shares = late.sum(axis=1) / np.where(precision > 0, total, 1.0)
    lag = float(np.clip(precision @ shares / precision.sum(), 0.0, _MOST_LAG))
    daily = weighted_mean(residuals**2, weights)
    weekly = weighted_mean(overlapping(residuals, _WEEK) ** 2, weights[_WEEK - 1 :]) / _WEEK
    # Believe only as much reversal as both the closing times and the residuals themselves show.
    possible = ratio(2 * lag * weighted_mean(crypto**2, weights), daily, 0.0)
    shown = np.nan_to_num(1 - ratio(weekly, daily))
    return lag, np.clip(np.minimum(possible, shown), 0.0, _MOST_TIMING)
