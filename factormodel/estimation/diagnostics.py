"""The tables that say how a model was built: coverage, eigenvalues, dispersion and the mapping."""

import numpy as np
import pandas as pd

from factormodel.crypto import dispersion, universe
from factormodel.crypto.structure import CoinStructure
from factormodel.estimation import structure as parts
from factormodel.estimation.structure import Structure
from factormodel.estimation.timeline import Timeline, last_days
from factormodel.mappings import lasso
from factormodel.mappings.calendars import returns_between
from factormodel.model.data import ModelData
from factormodel.support.errors import listing

_VOLUME_DAYS = pd.Timedelta(days=60)
_RECENT = pd.Timedelta(days=31)
_REASONS = {
    parts.LISTED: "Regressed on the host's factors",
    parts.DELISTED: "No recent price",
    parts.TOO_SHORT: "Too few recent daily returns to estimate its exposures",
    universe.FROZEN: "Its price has not moved for months, so its risk is unknown",
}


def describe(
    structure: Structure, timeline: Timeline, model: ModelData
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    tables = {
        "coverage": _coverage(structure, timeline, model),
        "eigenvalues": _eigenvalues(structure),
        "dispersion": _dispersion(structure, timeline, model),
        "prices": _prices(timeline),
        "volume": timeline.market.volume.loc[model.as_of - _VOLUME_DAYS :]
        .median()
        .dropna()
        .to_frame("volume"),
        "coin_returns": returns_between(
            timeline.market.coins[structure.coins.coins], timeline.market.coins.index
        ),
        "mapping_fit": _mapping_fit(structure, model),
        "mapping_stability": pd.DataFrame(
            [selection.stability for selection in structure.link.selections],
            structure.coins.factors,
            structure.host,
        ),
    }
    return tables, _warnings(structure, timeline, model)


def quality_warnings(quality: pd.DataFrame, model: ModelData) -> list[str]:
    """The findings of the past month, which are those that move today's figures."""
    if quality.empty:
        return []
    recent = quality[
        quality["name"].isin(model.assets.index) & (quality["last"] > model.as_of - _RECENT)
    ]
    return [
        f"{issue}, in the past month: {listing(rows['name'].unique())}. See the data quality table."
        for issue, rows in recent.groupby("issue")
    ]


def _coverage(structure: Structure, timeline: Timeline, model: ModelData) -> pd.DataFrame:
    coins = structure.coins.universe.drop(columns=["follows", "cohort"])
    assets = structure.assets.assign(reason=structure.assets["treatment"].map(_REASONS))
    assets["reason"] = assets["reason"].astype(object)
    for name in assets.index[(assets["treatment"] == parts.DELISTED) & assets["last"].notna()]:
        assets.at[name, "reason"] += f": the last is of {assets.at[name, 'last']:%Y-%m-%d}"
    for name, statistic in zip(structure.listed, structure.exposures.t_statistics, strict=True):
        if assets.at[name, "treatment"] == parts.LINKED:
            follows, beta = model.assets.loc[name, ["follows", "crypto_beta"]]
            assets.at[name, "reason"] = (
                f"Regressed on the host's factors and on {follows}: crypto beta {beta:.2f}, "
                f"t-statistic {statistic:.1f}"
            )
    known = timeline.factors
    factors = pd.DataFrame(
        {
            "treatment": parts.FACTOR,
            "reason": "A host factor, which can be held like an asset",
            "first": last_days(known.iloc[::-1]),
            "last": last_days(known),
            "days": known.count(),
        },
        structure.host,
    )
    factors.loc[structure.host.isin(structure.levels), ["treatment", "reason"]] = (
        parts.LEVEL,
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
        [table.tail(10).ffill().iloc[-1] for table in tables if not table.empty]
    ).to_frame("price")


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
    moves = parts.coin_moves(timeline.market, coins.coins)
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
    unexplained = np.diag(model.factor_covariance)[len(structure.host) :]
    return pd.DataFrame(
        {
            "volatility": np.sqrt(unexplained / np.diag(link.unexplained)),
            "explained": 1 - np.diag(link.unexplained),
            "r_squared": [selection.r_squared for selection in link.selections],
            "kept": np.count_nonzero(link.coefficients, axis=1),
        },
        structure.coins.factors,
    )


def _warnings(structure: Structure, timeline: Timeline, model: ModelData) -> list[str]:
    options, coins = model.settings.model, structure.coins
    named = {
        *options.carry,
        *(set(options.anchors) - {"BTC", "ETH"}),
        *options.stablecoins,
        *options.copies,
        *options.copies.values(),
        *(coin for members in options.cohorts.values() for coin in members),
    }
    notes = ["These data are simulated, not a real market."] * model.settings.data.simulated
    if absent := sorted(named - set(coins.coins)):
        notes.append(f"The settings name {listing(absent)}, which the model does not cover.")
    year = timeline.history.tail(252)
    gapped = (
        year.count()
        > pd.concat([timeline.coins, timeline.assets, timeline.factors], axis=1).tail(252).count()
    )
    if len(names := year.columns[gapped].intersection(model.assets.index)):
        notes.append(f"{listing(names)}: prices are missing for days on end in the past year.")
    if len(late := _a_day_late(timeline, coins)):
        notes.append(
            f"{listing(late)} seems dated a day apart from {coins.followed[0]}. Set shift for the "
            "file that is wrong."
        )
    if options.dispersion in ("parkinson", "high-low"):
        without = coins.coins[np.isnan(coins.range_scale) & coins.treated_as(universe.COHORT)]
        if len(without):
            notes.append(f"{listing(without)}: no highs and lows, so the dispersion is the RMS.")
    if len(structure.host) and len(model.factor_scenarios) < lasso.MIN_DAYS:
        notes.append(
            f"Coins and factors share under {lasso.MIN_DAYS} days, too few to map one onto the "
            "other: the covariance treats them as unrelated."
        )
    if len(structure.host) and timeline.days_a_year > timeline.coin_days_a_year:
        notes.append("The factors have weekends and the coins do not: check the coins' dates.")
    return notes


def _a_day_late(timeline: Timeline, coins: CoinStructure) -> pd.Index:
    """Coins that move with the lead coin's day before, or day after, and not with its same day."""
    signs = np.nan_to_num(
        np.sign(dispersion.daily_returns(timeline.market.coins[coins.coins].tail(400)))
    )
    lead = signs[:, coins.coins.get_loc(coins.followed[0])]
    before, same, after = (np.roll(lead, lag) @ signs / len(signs) for lag in (1, 0, -1))
    return coins.coins[np.maximum(before, after) > np.maximum(same, 0) + 5 / np.sqrt(len(signs))]
