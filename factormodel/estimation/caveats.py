"""What the user should know about a model: settings that missed, gaps, and doubtful data."""

import numpy as np
import pandas as pd

from factormodel.config.model import Model
from factormodel.crypto import dispersion
from factormodel.crypto.structure import CoinStructure
from factormodel.estimation.structure import Structure
from factormodel.estimation.timeline import Timeline
from factormodel.mappings import lasso
from factormodel.mappings.calendars import TRADING_DAYS_A_YEAR
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import WEEK, ratio
from factormodel.support.errors import listing
from factormodel.support.notes import SIMULATED
from factormodel.support.treatments import Treatment

_RECENT = pd.Timedelta(days=31)
_NEAR_COPY = 0.95
"""The correlation from which a new stock is likely to be hedged with an older one."""
_DAYS_TO_COMPARE = 400
_SIGNIFICANT = 5
"""Standard errors by which a coin must agree better with the lead coin's wrong day."""


def model_warnings(model: ModelData, structure: Structure, timeline: Timeline) -> list[str]:
    options, coins = model.settings.model, structure.coins
    has_host = len(structure.host) > 0
    notes = []
    if model.settings.data.simulated:
        notes.append(SIMULATED)
    if absent := sorted(_coins_named(options) - set(coins.coins)):
        notes.append(f"The settings name {listing(absent)}, which the model does not cover.")
    if len(gapped := _with_gaps(timeline).intersection(model.assets.index)):
        notes.append(f"{listing(gapped)}: prices are missing for days on end in the past year.")
    if len(late := _a_day_apart(timeline, coins)):
        notes.append(
            f"{listing(late)} seems dated a day apart from {coins.followed[0]}. Set shift for the "
            "file that is wrong."
        )
    if options.dispersion in ("parkinson", "high-low"):
        without = coins.coins[np.isnan(coins.range_scale) & coins.treated_as(Treatment.COHORT)]
        if len(without):
            notes.append(f"{listing(without)}: no highs and lows, so the dispersion is the RMS.")
    if has_host and len(model.factor_scenarios) < lasso.MIN_DAYS:
        notes.append(
            f"Coins and factors share under {lasso.MIN_DAYS} days, too few to map one onto the "
            "other: the covariance treats them as unrelated."
        )
    if has_host and timeline.days_a_year > timeline.coin_days_a_year:
        notes.append("The factors have weekends and the coins do not: check the coins' dates.")
    for one, other in structure.exposures.twins:
        notes.append(
            f"The factors {structure.host[one]} and {structure.host[other]} are near-copies, so "
            "they share each stock's exposure unless its prices tell them apart. List one in "
            "exclude under [data]."
        )
    if pairs := _new_near_copies(structure, timeline):
        notes.append(
            f"Under a year of prices makes exposures noisy, which overstates the risk of {listing(pairs)}. "
            "To hedge one with the other, make the older a proxy for the newer."
        )
    return notes + _recent_quality_issues(model)


def _new_near_copies(structure: Structure, timeline: Timeline) -> list[str]:
    """New stocks and funds that move as an older one does. A coin's funds have no such noise."""
    returns = timeline.assets[structure.listed[structure.exposures.crypto_part < 1]]
    returns = returns.tail(TRADING_DAYS_A_YEAR)
    is_new = returns.iloc[:WEEK].isna().all()
    old, pairs = returns.loc[:, ~is_new].fillna(0.0), []
    for name in returns.columns[is_new] if old.shape[1] else []:
        own = returns[name].dropna()
        others = old.loc[own.index].to_numpy()
        sizes = np.linalg.norm(others, axis=0) * np.linalg.norm(own)
        correlations = ratio(own.to_numpy() @ others, sizes, 0.0)
        if correlations.max() > _NEAR_COPY:
            pairs.append(f"{name} against {old.columns[correlations.argmax()]}")
    return pairs


def _coins_named(options: Model) -> set[str]:
    """By the user: the default anchors may be absent without anyone having made a mistake."""
    return {
        *options.carry,
        *(set(options.anchors) - set(Model().anchors)),
        *options.stablecoins,
        *options.copies,
        *options.copies.values(),
        *(coin for members in options.cohorts.values() for coin in members),
    }


def _with_gaps(timeline: Timeline) -> pd.Index:
    """The series with a move in the past year that spans a gap, and so was not used."""
    every_move = timeline.history.tail(TRADING_DAYS_A_YEAR)
    used = pd.concat([timeline.coins, timeline.assets, timeline.factors], axis=1)
    return every_move.columns[every_move.count() > used.tail(TRADING_DAYS_A_YEAR).count()]


def _a_day_apart(timeline: Timeline, coins: CoinStructure) -> pd.Index:
    """Coins that move with the lead coin's day before, or day after, and not with its same day."""
    closes = timeline.market.coins[coins.coins].tail(_DAYS_TO_COMPARE)
    signs = np.nan_to_num(np.sign(dispersion.daily_returns(closes)))
    lead = signs[:, coins.coins.get_loc(coins.followed[0])]
    before, same, after = (np.roll(lead, lag) @ signs / len(signs) for lag in (1, 0, -1))
    margin = _SIGNIFICANT / np.sqrt(len(signs))
    return coins.coins[np.maximum(before, after) > np.maximum(same, 0) + margin]


def _recent_quality_issues(model: ModelData) -> list[str]:
    """Those of the past month, which are the ones that move today's figures."""
    quality = model.diagnostics.quality
    if quality.empty:
        return []
    is_modelled = quality["name"].isin(model.assets.index)
    recent = quality[is_modelled & (quality["last"] > model.as_of - _RECENT)]
    return [
        f"{issue}, in the past month: {listing(rows['name'].unique())}. See the data quality table."
        for issue, rows in recent.groupby("issue")
    ]
