"""What is re-estimated once a month: the universe, loadings, correlations and the mapping."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from factormodel.config.model import Model
from factormodel.crypto import universe
from factormodel.crypto.dispersion import Moves, daily_returns, measure_moves
from factormodel.crypto.structure import CoinStructure, fit_coins
from factormodel.data.market import Market
from factormodel.estimation.timeline import Timeline, last_days
from factormodel.mappings import listed
from factormodel.mappings.calendars import Clock, fit_clock, spans
from factormodel.mappings.host import fit_asymmetry, host_variance
from factormodel.mappings.link import Link, fit_link
from factormodel.numerics.weighting import OUTLIER, Array, correlation, decay, standardise
from factormodel.support.errors import ShortHistoryError, listing
from factormodel.support.treatments import Treatment


@dataclass(frozen=True, eq=False)
class Structure:
    """`assets` has a row for every listed asset, with its treatment; `listed` names those modelled."""

    coins: CoinStructure
    host: pd.Index
    levels: frozenset[str]
    host_correlation: Array
    asymmetry: Array
    link: Link
    clock: Clock
    assets: pd.DataFrame
    listed: pd.Index
    exposures: listed.ListedExposures

    @cached_property
    def asset_table(self) -> pd.DataFrame:
        """What portfolio risk needs to know of each modelled asset; see `ModelData.assets`."""
        coins = self.coins.universe.loc[self.coins.coins, ["treatment", "follows"]]
        coins["crypto_beta"] = (coins["treatment"] != Treatment.STABLECOIN).astype(float)
        betas = self.exposures.coins
        stocks = self.assets.loc[self.listed, ["treatment"]]
        main = np.array(self.coins.followed)[np.abs(betas).argmax(axis=1)]
        stocks["follows"] = np.where(betas.any(axis=1), main, "")
        stocks["crypto_beta"] = betas.sum(axis=1)
        stocks["timing"] = self.exposures.timing
        factors = pd.DataFrame(
            {
                "treatment": np.where(
                    self.host.isin(self.levels), Treatment.LEVEL, Treatment.FACTOR
                ),
                "follows": "",
            },
            self.host,
        )
        parts = [coins.assign(is_coin=True), stocks.assign(is_coin=False)]
        table = pd.concat([*parts, factors.assign(is_coin=False)])
        return table.fillna({"crypto_beta": 0.0, "timing": 0.0})


def fit_structure(timeline: Timeline, options: Model) -> Structure:
    market, days = timeline.market, timeline.days
    table = universe.classify(market.coins, daily_returns(market.coins), options)
    if not (table["treatment"] == Treatment.COHORT).any():
        raise ShortHistoryError(
            f"No live coin, other than stablecoins, has {universe.MIN_DAYS} daily returns up to "
            f"{days[-1]:%Y-%m-%d}. Give a later date, or add a coin with more history, such as Bitcoin."
        )
    modelled = table.index[~table["treatment"].isin(universe.NOT_MODELLED)]
    moves = coin_moves(market, modelled)
    coins = fit_coins(table, moves, options)

    _refuse_short_factors(timeline.factors)
    host = timeline.factors.to_numpy()
    asymmetry = fit_asymmetry(host, options.host_memory) * options.host_asymmetry
    host_shocks = standardise(host, host_variance(host, asymmetry, options.host_memory))
    weights = decay(len(days), options.host_structure_half_life)
    host_correlation = correlation(np.clip(host_shocks, -OUTLIER, OUTLIER), weights)

    crypto = coins.split(timeline.coins[modelled].to_numpy())[0]
    variance = options.coin_memory.variance(coins.split(moves.returns)[0] ** 2)
    shocks = standardise(crypto, on_days(variance, timeline))
    clock = fit_clock(days, shocks[:, 0], timeline.days_a_year)
    shocks = shocks / np.sqrt(
        clock.variance_factor(spans(days))[:, None] * timeline.coin_days_a_year / clock.days_a_year
    )
    link = fit_link(shocks, host_shocks, coins.correlation, host_correlation, options)

    assets = _screen_assets(timeline)
    names = assets.index[assets["treatment"] == Treatment.LISTED]
    exposures = listed.fit_listed(
        timeline.assets[names].to_numpy(),
        host,
        timeline.coins[coins.followed].to_numpy(),
        options.host_structure_half_life,
    )
    assets.loc[names[exposures.coins.any(axis=1)], "treatment"] = Treatment.CRYPTO_LINKED
    return Structure(
        coins,
        timeline.factors.columns,
        market.changes,
        host_correlation,
        asymmetry,
        link,
        clock,
        assets,
        names,
        exposures,
    )


def coin_moves(market: Market, coins: pd.Index) -> Moves:
    return measure_moves(market.coins[coins], market.high, market.low)


def on_days(values: Array, timeline: Timeline) -> Array:
    """Rows on the coins' dates, taken as they stood on each model day."""
    rows = timeline.market.coins.index.searchsorted(timeline.days, side="right") - 1
    return np.where((rows >= 0)[:, None], values[rows], np.nan)


def _refuse_short_factors(returns: pd.DataFrame) -> None:
    recent = returns.tail(252)
    useless = returns.columns[
        (recent.count() < listed.MIN_DAYS) | (recent.abs().max() == 0) | _sparse(recent)
    ]
    if len(useless):
        raise ShortHistoryError(
            f"The factor {listing(useless)} has under {listed.MIN_DAYS} daily returns in the year "
            f"to {returns.index[-1]:%Y-%m-%d}, misses many days, or never moves. "
            "Give more daily history, or list it "
            "in exclude under [data]."
        )


def _sparse(returns: pd.DataFrame) -> pd.Series:
    """Whether a series misses over a third of the days since its first, as a weekly one does."""
    return 3 * returns.count() < 2 * returns.notna().cummax().sum()


def _screen_assets(timeline: Timeline) -> pd.DataFrame:
    closes, returns = timeline.market.assets, timeline.assets
    table = pd.DataFrame(
        {
            "treatment": Treatment.LISTED,
            "first": last_days(closes.iloc[::-1]),
            "last": last_days(closes),
            "days": returns.count(),
        },
        closes.columns,
    )
    needed = max(listed.MIN_DAYS, 2 * timeline.factors.shape[1])
    table.loc[(returns.tail(504).count() < needed) | _sparse(returns.tail(252)), "treatment"] = (
        Treatment.TOO_SHORT
    )
    table.loc[returns.tail(60).abs().max() == 0, "treatment"] = Treatment.FROZEN
    ended = table["last"] < timeline.days[-1] - pd.Timedelta(days=universe.STALE_DAYS)
    table.loc[ended, "treatment"] = Treatment.DELISTED
    return table
