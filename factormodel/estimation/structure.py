"""What is re-estimated once a month: the universe, loadings, correlations and the mapping."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from factormodel.config.model import Model
from factormodel.crypto import universe
from factormodel.crypto.components import Components
from factormodel.crypto.dispersion import Moves, daily_returns, measure_moves
from factormodel.crypto.structure import Cohort, CoinStructure, fit_coins
from factormodel.data.market import Market
from factormodel.estimation.screening import refuse_short_factors, screen_assets
from factormodel.estimation.timeline import Timeline
from factormodel.mappings import listed
from factormodel.mappings.calendars import Clock, fit_clock, spans
from factormodel.mappings.equity import equity_column
from factormodel.mappings.host import fit_asymmetry, host_variance
from factormodel.mappings.lasso import Selection
from factormodel.mappings.link import Link, fit_link
from factormodel.model.traits import NON_CRYPTO
from factormodel.numerics.weighting import OUTLIER, Array, correlation, decay, standardise
from factormodel.support.errors import ShortHistoryError
from factormodel.support.treatments import CALLED_LINKED, Treatment


@dataclass(frozen=True, eq=False)
class Structure:
    """All of the model but its volatilities, which change every day."""

    coins: CoinStructure
    host: pd.Index
    """The names of the host's factors."""
    levels: frozenset[str]
    """Those of them, such as a yield, that enter as changes and cannot be held."""
    host_correlation: Array
    asymmetry: Array
    """For each host factor, how much more a fall than a rise raises its variance."""
    link: Link
    """The mapping of the crypto factors onto the host's."""
    clock: Clock
    assets: pd.DataFrame
    """A row for every stock or fund in the files, with its treatment."""
    listed: pd.Index
    """The names of those that are modelled."""
    exposures: listed.ListedExposures
    """Their betas to the host's factors and to coins."""

    @cached_property
    def traits(self) -> pd.DataFrame:
        """Of each modelled coin, listed asset and host factor, as `model/traits.py` describes."""
        coins = self.coins.universe.loc[self.coins.coins]
        betas, of_host = self.exposures.coins, np.zeros(len(self.host))
        main_coin = np.array(self.coins.followed)[np.abs(betas).argmax(axis=1)]
        ones, zeros = np.ones(len(coins)), np.zeros(len(coins))
        is_pegged = coins["treatment"].to_numpy() == Treatment.STABLECOIN
        treatments = [
            *coins["treatment"].tolist(),
            *self.assets["treatment"][self.listed].tolist(),
            *np.where(self.host.isin(self.levels), Treatment.LEVEL, Treatment.FACTOR).tolist(),
        ]
        follows = coins["follows"].tolist() + np.where(betas.any(axis=1), main_coin, "").tolist()
        columns = {
            "treatment": treatments,
            **NON_CRYPTO,
            "follows": follows + [""] * len(self.host),
            "crypto_beta": np.concatenate([ones - is_pegged, betas.sum(axis=1), of_host]),
            "crypto_part": np.concatenate([ones, self.exposures.crypto_part, of_host]),
            "is_coin": np.arange(len(treatments)) < len(coins),
            "timing": np.concatenate([zeros, self.exposures.timing, of_host]),
        }
        return pd.DataFrame(columns, self.coins.coins.append([self.listed, self.host]))


STRUCTURE_CLASSES = (
    *(Structure, CoinStructure, Cohort, Components, Treatment),
    *(Link, Selection, Clock, listed.ListedExposures),
)
"""All that a structure is made of, for reading one from the cache."""


def fit_structure(timeline: Timeline, options: Model) -> Structure:
    """Fit the loadings, the correlations and the mapping.

    A *shock*, here and throughout, is a return over the volatility forecast the day before.
    """
    # 1. The coins alone, on their own calendar: principal components and loadings.
    coin_table = _classify_coins(timeline, options)
    modelled = coin_table.index[~coin_table["treatment"].isin(universe.NOT_MODELLED)]
    moves = coin_moves(timeline.market, modelled)
    coins = fit_coins(coin_table, moves, options)

    # 2. The host alone: the correlation of its factors.
    refuse_short_factors(timeline.factors)
    host = timeline.factors.to_numpy()
    asymmetry = np.zeros(host.shape[1])
    if options.host_asymmetry:
        asymmetry = fit_asymmetry(host, options.host_memory)
    host_shocks = standardise(host, host_variance(host, asymmetry, options.host_memory))
    weights = decay(len(host), options.host_structure_half_life)
    host_correlation = correlation(np.clip(host_shocks, -OUTLIER, OUTLIER), weights)

    # 3. The crypto factors mapped onto the host's, by cross-validated LASSO.
    crypto_shocks, clock = _crypto_shocks(coins, moves, timeline, options)
    equity = equity_column(timeline.factors.columns, timeline.market.changes, options.equity_factor)
    equity_of = {int(cohort.factors[0]): equity for cohort in coins.cohorts}
    link = fit_link(
        crypto_shocks, host_shocks, coins.correlation, host_correlation, options, equity_of
    )

    # 4. Stocks and funds, regressed on the host's factors and on coins.
    assets = screen_assets(timeline)
    names = assets.index[assets["treatment"] == Treatment.LISTED]
    exposures = listed.fit_listed(
        timeline.assets[names].to_numpy(),
        host,
        timeline.coins[coins.followed].to_numpy(),
        options.host_structure_half_life,
    )
    is_linked = exposures.crypto_part >= CALLED_LINKED
    assets.loc[names[is_linked], "treatment"] = Treatment.CRYPTO_LINKED
    return Structure(
        coins=coins,
        host=timeline.factors.columns,
        levels=timeline.market.changes,
        host_correlation=host_correlation,
        asymmetry=asymmetry,
        link=link,
        clock=clock,
        assets=assets,
        listed=names,
        exposures=exposures,
    )


def coin_moves(market: Market, coins: pd.Index) -> Moves:
    return measure_moves(market.coins[coins], market.high, market.low)


def on_days(values: Array, timeline: Timeline) -> Array:
    """Rows on the coins' dates, taken as they stood on each model day."""
    rows = timeline.market.coins.index.searchsorted(timeline.days, side="right") - 1
    return np.where((rows >= 0)[:, None], values[rows], np.nan)


def _classify_coins(timeline: Timeline, options: Model) -> pd.DataFrame:
    closes = timeline.market.coins
    table = universe.classify(closes, daily_returns(closes), options)
    if not (table["treatment"] == Treatment.COHORT).any():
        raise ShortHistoryError(
            f"No live coin, other than stablecoins, has {universe.MIN_DAYS} daily returns up to "
            f"{timeline.days[-1]:%Y-%m-%d}. Give a later date, or add a coin with more history, such "
            "as Bitcoin."
        )
    return table


def _crypto_shocks(
    coins: CoinStructure, moves: Moves, timeline: Timeline, options: Model
) -> tuple[Array, Clock]:
    """The crypto factors' shocks on the model's days, and the clock that weighs a weekend."""
    on_coin_days, _ = coins.split(moves.returns)
    on_model_days, _ = coins.split(timeline.coins[coins.coins].to_numpy())
    coin_day_variance = options.coin_memory.variance(on_coin_days**2)
    shocks = standardise(on_model_days, on_days(coin_day_variance, timeline))

    # Those are in units of one coin day's volatility, so a Monday's are still too large.
    market_shocks = shocks[:, 0]
    clock = fit_clock(timeline.days, market_shocks, timeline.days_a_year)
    coin_days_a_typical_day = timeline.coin_days_a_year / clock.days_a_year
    variance_in_coin_days = coin_days_a_typical_day * clock.variance_factor(spans(timeline.days))
    return shocks / np.sqrt(variance_in_coin_days)[:, None], clock
