"""The tables that say how a model was built: coverage, eigenvalues, dispersion and the mapping."""

import numpy as np
import pandas as pd

from factormodel.crypto import dispersion
from factormodel.data.cleaning_log import CleaningLog
from factormodel.estimation.structure import Structure, coin_moves
from factormodel.estimation.timeline import Timeline, first_days, last_days
from factormodel.mappings.calendars import returns_between
from factormodel.model.data import ModelData
from factormodel.model.diagnostics import Diagnostics
from factormodel.support.treatments import PEGGED, Treatment

_VOLUME_DAYS = pd.Timedelta(days=60)
_REASONS = {
    Treatment.LISTED: "Regressed on the host's factors",
    Treatment.DELISTED: "No recent price",
    Treatment.TOO_SHORT: "Too few recent daily returns to estimate its exposures",
    Treatment.FROZEN: "Its price has not moved for months, so its risk is unknown",
}
_PRICE_DAYS = 10
"""A close from further back than this is too old to value a quantity at."""
_ROUNDING = 1e-3
"""A low that is further above its day's close than this is wrong."""


def describe(
    model: ModelData, structure: Structure, timeline: Timeline, cleaning: CleaningLog
) -> Diagnostics:
    market = timeline.market
    volume = market.volume.loc[model.as_of - _VOLUME_DAYS :].median().dropna()
    stability = [selection.stability for selection in structure.link.selections]
    return Diagnostics(
        coverage=_coverage(structure, timeline, model),
        eigenvalues=_eigenvalues(structure),
        dispersion=_dispersion(structure, timeline, model),
        prices=_prices(timeline),
        volume=volume.to_frame("volume"),
        coin_returns=returns_between(market.coins[structure.coins.coins], market.coins.index),
        mapping_fit=_mapping_fit(structure, model),
        mapping_stability=pd.DataFrame(stability, structure.coins.factors, structure.host),
        quality=cleaning.table(),
        peg_lows=_peg_lows(structure, timeline),
    )


def _coverage(structure: Structure, timeline: Timeline, model: ModelData) -> pd.DataFrame:
    coins = structure.coins.universe.drop(columns=["follows", "cohort"])
    assets = structure.assets.assign(reason=structure.assets["treatment"].map(_REASONS))
    assets["reason"] = assets["reason"].astype(object)
    for name in assets.index[(assets["treatment"] == Treatment.DELISTED) & assets["last"].notna()]:
        assets.at[name, "reason"] += f": the last is of {assets.at[name, 'last']:%Y-%m-%d}"
    for name, statistic in zip(structure.listed, structure.exposures.t_statistics, strict=True):
        if follows := model.assets.at[name, "follows"]:
            beta, part = (model.assets.at[name, key] for key in ("crypto_beta", "crypto_part"))
            assets.at[name, "reason"] = (
                f"Regressed on the host's factors and on {follows}: crypto beta {beta:.2f}, "
                f"t-statistic {statistic:.1f}; {part:.0%} of its risk counts as crypto"
            )
    known = timeline.factors
    factors = pd.DataFrame(
        {
            "treatment": Treatment.FACTOR,
            "reason": "A host factor, which can be held like an asset",
            "first": first_days(known),
            "last": last_days(known),
            "days": known.count(),
        },
        structure.host,
    )
    factors.loc[structure.host.isin(structure.levels), ["treatment", "reason"]] = (
        Treatment.LEVEL,
        "A level: it enters as its change over 100",
    )
    groups = {"coin": coins, "listed": assets, "factor": factors}
    table = pd.concat([rows.assign(kind=kind) for kind, rows in groups.items() if len(rows)])
    table["covered"] = table.index.isin(model.assets.index)
    table["volatility"] = model.volatilities()
    return table[["kind", "treatment", "covered", "volatility", "first", "last", "days", "reason"]]


def _prices(timeline: Timeline) -> pd.DataFrame:
    market = timeline.market
    tables = [market.coins, market.assets, market.levels.drop(columns=list(market.changes))]
    return pd.concat(
        [table.tail(_PRICE_DAYS).ffill().iloc[-1] for table in tables if not table.empty]
    ).to_frame("price")


def _peg_lows(structure: Structure, timeline: Timeline) -> pd.DataFrame | None:
    market, traits = timeline.market, structure.traits
    tables = []
    for coin in traits.index[traits["treatment"].isin(PEGGED)].intersection(market.low.columns):
        days = pd.DataFrame({"coin": coin, "low": market.low[coin], "close": market.coins[coin]})
        is_credible = (days["low"] > 0) & (days["low"] <= days["close"] * (1 + _ROUNDING))
        tables.append(days.assign(low=days[["low", "close"]].min(axis=1))[is_credible])
    return pd.concat(tables) if tables else None


def _eigenvalues(structure: Structure) -> pd.DataFrame:
    rows = [
        {
            "cohort": cohort.name,
            "component": number + 1,
            "eigenvalue": eigenvalue,
            "noise_edge": cohort.components.noise_edge,
            "share": eigenvalue / len(cohort.members),
            "kept": number < len(cohort.factors),
        }
        for cohort in structure.coins.cohorts
        for number, eigenvalue in enumerate(cohort.components.eigenvalues)
    ]
    return pd.DataFrame(rows)


def _dispersion(structure: Structure, timeline: Timeline, model: ModelData) -> pd.DataFrame:
    coins, options = structure.coins, model.settings.model
    moves = coin_moves(timeline.market, coins.coins)
    variances = dispersion.side_by_side(
        moves, coins.range_scale, options.coin_memory, options.range_weight
    )
    table = np.sqrt(timeline.coin_days_a_year * pd.DataFrame(variances, coins.coins))
    carry = {
        coin: dispersion.carry_volatility(given, options.return_per_risk) or np.nan
        for coin, given in options.carry.items()
    }
    implied = {coin: given.implied_volatility for coin, given in options.carry.items()}
    return table.assign(
        carry=pd.Series(carry, dtype=float),
        implied=pd.Series(implied, dtype=float),
        model=model.volatilities(),
    )


def _mapping_fit(structure: Structure, model: ModelData) -> pd.DataFrame:
    link = structure.link
    crypto = structure.coins.factors
    unexplained = np.diag(model.factor_covariance.loc[crypto, crypto])
    return pd.DataFrame(
        {
            "volatility": np.sqrt(unexplained / np.diag(link.unexplained)),
            "explained": 1 - np.diag(link.unexplained),
            "r_squared": [selection.r_squared for selection in link.selections],
            "kept": np.count_nonzero(link.coefficients, axis=1),
        },
        structure.coins.factors,
    )
