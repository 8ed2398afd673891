"""The coins' factor structure, coins = B f + specific. It is re-estimated once a month."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.config.model import Model
from factormodel.crypto import universe
from factormodel.crypto.components import Components, principal_components
from factormodel.crypto.dispersion import Moves, range_scale
from factormodel.numerics.weighting import (
    HALF_LIVES_KEPT,
    OUTLIER,
    TINY_VARIANCE,
    Array,
    correlation,
    decay,
    lagged,
    regress,
    standardise,
    weighted_mean,
)
from factormodel.support.treatments import Treatment

_BETA_PRIOR_DAYS = 60
"""After this many days, a young coin's own beta counts as much as the cohort's."""

_LARGEST_RETURN = 2 * OUTLIER
"""In deviations. Loadings must see a real crash, so returns are clipped more loosely than shocks."""


@dataclass(frozen=True)
class Cohort:
    name: str
    members: np.ndarray
    factors: np.ndarray
    components: Components


@dataclass(frozen=True)
class CoinStructure:
    """Loadings of the modelled coins on the cohorts' components and the anchors' own returns.

    An anchor is a coin whose specific return is a factor, so that copies, young coins and funds
    share it. `anchors` maps such a coin's row to that factor's column. `parents` is the row of the
    coin that each coin follows, or its own.
    """

    universe: pd.DataFrame
    coins: pd.Index
    factors: pd.Index
    loadings: Array
    correlation: Array
    cohorts: list[Cohort]
    anchors: dict[int, int]
    followed: list[str]
    parents: np.ndarray
    range_scale: Array

    def split(self, returns: Array) -> tuple[Array, Array]:
        """Factor and specific returns that add up to the coins' `returns` through the loadings."""
        factors = _factor_returns(returns, self.cohorts, self.anchors, self.loadings)
        specific = returns - np.nan_to_num(factors) @ self.loadings.T
        # An anchor's own move is a factor. What remains is rounding, which scaling would magnify.
        specific[:, list(self.anchors)] *= 0.0
        return factors, specific

    def treated_as(self, treatment: Treatment) -> np.ndarray:
        return self.universe["treatment"].reindex(self.coins).to_numpy() == treatment


def fit_coins(table: pd.DataFrame, moves: Moves, options: Model) -> CoinStructure:
    """Fit the coins' factors and loadings. `moves` has a column for each modelled row of `table`."""
    rows = table[~table["treatment"].isin(universe.NOT_MODELLED)]
    coins, memory = rows.index, options.coin_memory

    # 1. The window's returns and shocks. Jumps are part of a coin's risk, but one of them should
    # not set its loadings, so both are clipped.
    window = slice(-int(HALF_LIVES_KEPT * options.coin_structure_half_life), None)
    returns, variance = moves.returns[window], memory.variance(moves.returns**2)
    shocks = np.clip(standardise(moves.returns, variance), -OUTLIER, OUTLIER)[window]
    bound = np.nan_to_num(_LARGEST_RETURN * np.sqrt(lagged(variance)), nan=np.inf)[window]
    clipped = np.clip(returns, -bound, bound)
    weights = decay(len(shocks), options.coin_structure_half_life)
    usual_volatility = np.sqrt(np.maximum(weighted_mean(clipped**2, weights), TINY_VARIANCE))

    # 2. Each cohort's principal components.
    cohorts, names = _fit_cohorts(rows, shocks, usual_volatility, weights, options.max_components)

    # 3. The cohorts' coins regressed on them. Each day is weighted down by the market's variance
    # then, since turbulent days would otherwise outweigh all the others.
    market = cohorts[0].components.returns(returns[:, cohorts[0].members])[:, :1]
    precision = np.nan_to_num(1 / memory.variance(market**2)[:, 0])
    followed = _followed_coins(rows, options)
    loadings, anchors = _fit_loadings(
        returns, clipped, weights * precision, cohorts, coins.get_indexer(followed)
    )
    names += [f"{coins[row]} specific" for row in anchors]

    # 4. A copy or a young coin takes its parent's loadings, times a beta.
    parents = coins.get_indexer(rows["follows"].where(rows["follows"] != "", coins))
    betas = _follower_betas(rows, returns, weights, coins.get_loc(followed[0]))
    followers = parents != np.arange(len(coins))
    loadings[followers] = betas[followers, None] * loadings[parents[followers]]

    # 5. The factors' shocks, for their correlation.
    factors = _factor_returns(returns, cohorts, anchors, loadings)
    factor_shocks = np.clip(standardise(factors, memory.variance(factors**2)), -OUTLIER, OUTLIER)
    return CoinStructure(
        universe=table,
        coins=coins,
        factors=pd.Index(names),
        loadings=loadings,
        correlation=correlation(factor_shocks, weights),
        cohorts=cohorts,
        anchors=anchors,
        followed=followed,
        parents=parents,
        range_scale=range_scale(moves),
    )


def _fit_cohorts(
    rows: pd.DataFrame, shocks: Array, volatility: Array, weights: Array, most: int
) -> tuple[list[Cohort], list[str]]:
    """Cohorts, the lead coin's first, and the names of their factors."""
    lead = rows.at[universe.lead_coin(rows), "cohort"]
    cohorts, names = [], list[str]()
    for name in [lead, *sorted(set(rows["cohort"]) - {"", lead})]:
        members = np.flatnonzero(rows["cohort"] == name)
        components = principal_components(shocks[:, members], volatility[members], weights, most)
        count = components.vectors.shape[1]
        cohorts.append(Cohort(name, members, len(names) + np.arange(count), components))
        names += [f"{name} market", *(f"{name} PC{number + 1}" for number in range(1, count))]
    return cohorts, names


def _followed_coins(rows: pd.DataFrame, options: Model) -> list[str]:
    """The lead coin, the other anchors and the originals of copies."""
    members = rows.index[rows["treatment"] == Treatment.COHORT]
    wanted = [universe.lead_coin(rows), *options.anchors, *sorted(set(rows["follows"]))]
    return [coin for coin in dict.fromkeys(wanted) if coin in members]


def _fit_loadings(
    returns: Array, clipped: Array, weights: Array, cohorts: list[Cohort], followed: np.ndarray
) -> tuple[Array, dict[int, int]]:
    """Cohort coins on their own cohort's components and on the anchors' specific returns."""
    factors = np.nan_to_num(
        np.hstack([c.components.returns(returns[:, c.members]) for c in cohorts])
    )
    first_anchor = factors.shape[1]
    loadings = np.zeros((returns.shape[1], first_anchor + len(followed)))
    anchors: dict[int, int] = {}

    def fit(rows: np.ndarray, cohort: Cohort, targets: Array) -> None:
        columns = np.concatenate([cohort.factors, np.arange(first_anchor, factors.shape[1])])
        loadings[np.ix_(rows, columns)] = regress(targets[:, rows], factors[:, columns], weights)

    for row in followed:
        fit(np.array([row]), next(cohort for cohort in cohorts if row in cohort.members), returns)
        own = np.nan_to_num(returns[:, row] - factors @ loadings[row, : factors.shape[1]])
        # In a tiny cohort the factors so far may already be this coin.
        if weights @ own**2 > 1e-8 * (weights @ np.nan_to_num(returns[:, row]) ** 2):
            anchors[int(row)] = factors.shape[1]
            loadings[row, factors.shape[1]] = 1.0
            factors = np.column_stack([factors, own])
    for cohort in cohorts:
        fit(np.setdiff1d(cohort.members, followed), cohort, clipped)
    return loadings[:, : factors.shape[1]], anchors


def _follower_betas(rows: pd.DataFrame, returns: Array, weights: Array, lead: int) -> Array:
    """One for a copy. Others' betas to the lead coin, a young coin's shrunk to the cohort's."""
    known = ~np.isnan(returns[:, lead])
    own = regress(returns[known], returns[known][:, [lead]], weights[known])[:, 0]
    treatment, days = rows["treatment"].to_numpy(), rows["days"].to_numpy()
    prior = np.median(own[treatment == Treatment.COHORT])
    shrunk = prior + (own - prior) * days / (days + _BETA_PRIOR_DAYS)
    return np.select(
        [treatment == Treatment.COPY, treatment == Treatment.YOUNG], [1.0, shrunk], own
    )


def _factor_returns(
    returns: Array, cohorts: list[Cohort], anchors: dict[int, int], loadings: Array
) -> Array:
    factors = np.zeros((len(returns), loadings.shape[1]))
    for cohort in cohorts:
        factors[:, cohort.factors] = cohort.components.returns(returns[:, cohort.members])
    for row, column in anchors.items():
        explained = np.nan_to_num(factors[:, :column]) @ loadings[row, :column]
        factors[:, column] = returns[:, row] - explained
    return factors
