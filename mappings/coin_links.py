"""Which stocks and funds follow a coin, and how closely. Every step is gradual, so no month flips it.

A coin closes hours after the host, so its beta is the sum of the coefficients of its return and
of the day before's (Dimson, 1979).
"""

from dataclasses import dataclass

import numpy as np

from factormodel.numerics.evidence import fit_with_errors, ramp, t_statistics
from factormodel.numerics.weighting import (
    WEEK,
    Array,
    decay,
    multi_day_variance,
    ratio,
    regress,
    weighted_mean,
)

_DOUBT_TO_BELIEF = (2.0, 5.0)
"""T-statistics: one stock in twenty reaches the first by chance, and none of thousands the second."""

_SLIGHT_TO_MATERIAL = (0.1, 0.2)
"""The coin's part of an asset's volatility. A bond fund's beta of 0.002 may be significant too."""

_EVIDENCE_MEMORY = 3
"""Whether a firm follows a coin changes more slowly than how much: so many times the half-life."""

_PART_TO_WHOLE = (0.6, 0.8)
"""Once coins explain this much of an asset, the rest is its premium to them, and is crypto too."""

_COMPANY_TO_FUND = (0.8, 0.9)
"""The share of weekly variance that coins explain. Miners stay under the first; a fund that holds
the coin passes the second, despite the closing times."""


@dataclass(frozen=True)
class CoinLinks:
    """A row for each asset. `betas` and `late`, the part that comes a day late, are by coin.

    `explained` is the share of an asset's weekly variance that its coins account for, and
    `fund_likeness` runs from zero for a company to one for a fund that only holds a coin.
    """

    betas: Array
    late: Array
    t_statistics: Array
    explained: Array
    fund_likeness: Array

    @property
    def crypto_part(self) -> Array:
        """The share of each asset's risk that counts as crypto."""
        return self.explained + ramp(self.explained, *_PART_TO_WHOLE) * (1 - self.explained)

    def moves(self, coins: Array) -> Array:
        """The part of the assets' returns that comes from the coins."""
        now, change = _now_and_change(coins)
        return now @ self.betas.T + change @ self.late.T


def fit_links(returns: Array, host: Array, coins: Array, half_life: float) -> CoinLinks:
    """Regress on the host and the coins. Each coin in turn enters as far as the evidence supports."""
    weights = decay(len(returns), half_life)
    long_weights = decay(len(returns), _EVIDENCE_MEMORY * half_life)
    now, change = _now_and_change(coins)
    volatility = np.sqrt(weighted_mean(returns**2, weights))
    betas, late = np.zeros((2, returns.shape[1], coins.shape[1]))
    evidence = np.zeros(returns.shape[1])
    for coin in range(coins.shape[1]):
        count = coin + 1
        regressors = np.hstack([now[:, :count], change[:, :count], host])
        targets = np.where(np.isnan(coins[:, :count]).any(axis=1, keepdims=True), np.nan, returns)
        fitted = regress(targets, regressors, weights)
        statistic = t_statistics(targets, regressors, long_weights, coin)
        size = ratio(fitted[:, coin] * np.sqrt(weights @ now[:, coin] ** 2), volatility, 0.0)
        belief = (ramp(statistic, *_DOUBT_TO_BELIEF) * ramp(size, *_SLIGHT_TO_MATERIAL))[:, None]
        betas[:, :count] += belief * (fitted[:, :count] - betas[:, :count])
        late[:, :count] += belief * (fitted[:, count : 2 * count] - late[:, :count])
        evidence = np.where(np.abs(statistic) > np.abs(evidence), statistic, evidence)

    explained = _explained(returns, now @ betas.T, weights)
    return CoinLinks(betas, late, evidence, explained, ramp(explained, *_COMPANY_TO_FUND))


def as_a_fund(
    returns: Array, host: Array, coins: Array, betas: Array, weights: Array
) -> tuple[Array, Array]:
    """One asset's betas to the coins and to the host, if it is a fund.

    A fund holds a whole multiple of one coin and nothing else, unless its prices show otherwise.
    Betas that were fitted freely would give two funds of one coin a risk against each other.
    """
    used = np.flatnonzero(betas)
    now, change = _now_and_change(coins[:, used])
    target = np.where(np.isnan(coins[:, used]).any(axis=1), np.nan, returns)
    fitted, errors = fit_with_errors(target, np.hstack([now, host, change]), weights)
    pure, main = np.zeros(len(fitted)), np.abs(betas[used]).argmax()
    pure[main] = np.round(fitted[: len(used)].sum()) or fitted[main]
    belief = ramp(ratio(fitted - pure, errors, np.inf), *_DOUBT_TO_BELIEF)
    shrunk = pure + belief * (fitted - pure)
    on_coins = np.zeros(len(betas))
    on_coins[used] = shrunk[: len(used)]
    return on_coins, shrunk[len(used) : -len(used)]


def _now_and_change(coins: Array) -> tuple[Array, Array]:
    """With the lag entering as a difference, the coefficient of today's return is the whole beta."""
    now = np.nan_to_num(coins)
    return now, np.vstack([np.zeros_like(now[:1]), now[:-1]]) - now


def _explained(returns: Array, from_coins: Array, weights: Array) -> Array:
    """One less the share of weekly variance that is left once the coins are hedged."""
    whole = multi_day_variance(returns, WEEK, weights)
    left = multi_day_variance(returns - from_coins, WEEK, weights)
    return np.clip(1 - ratio(left, whole, 1.0), 0.0, 1.0)
