"""The past, through today's book."""

import numpy as np
import pandas as pd

from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array, overlapping
from factormodel.support.errors import UnavailableError

OWN, EXPOSURES, BOTH = "own returns", "exposures", "own returns and exposures"


def replay(
    model: ModelData, assets: pd.Index, start: pd.Timestamp, end: pd.Timestamp
) -> tuple[Array, np.ndarray]:
    """Each asset's return from the close of `start` to that of `end`, and where it came from.

    Coins' own returns are on calendar days, so a move that reversed within a weekend is seen.
    """
    known = model.factor_returns.dropna(how="all").index
    if not known[0] - pd.Timedelta(days=4) <= start < end <= model.as_of:
        raise UnavailableError(
            f"The model's history runs from {known[0]:%Y-%m-%d} to {model.as_of:%Y-%m-%d}, and a "
            f"replay from {start:%Y-%m-%d} to {end:%Y-%m-%d} must lie within it, the start first."
        )
    submodel = Submodel(model, assets).settled
    days = model.returns.index[(model.returns.index > start) & (model.returns.index <= end)]
    implied = np.maximum(submodel.net_factor_returns(days) @ submodel.exposures.T, -1.0)
    growth, sources = np.prod(1 + implied, axis=0), np.full(len(assets), EXPOSURES, dtype=object)
    sources[submodel.is_cash] = OWN
    coins = model.diagnostics.coin_returns
    for table, chosen in (
        (model.returns, assets.isin(model.returns.columns)),
        (coins, assets.isin(coins.columns)),
    ):
        history = table[assets[chosen]]
        # The day before a series' first return is the day of its first price.
        first = history.index[np.maximum(history.notna().to_numpy().argmax(axis=0) - 1, 0)]
        window = history.loc[(history.index > start) & (history.index <= end)]
        before = days.to_numpy()[:, None] <= first.to_numpy()
        has_own = window.notna().any().to_numpy() | (
            history.loc[:start].notna().any().to_numpy() & window.empty
        )
        mixed = np.prod(1 + implied[:, chosen] * before, axis=0) * (1 + window).prod().to_numpy()
        places = np.flatnonzero(chosen)[has_own]
        growth[places], sources[places] = (
            mixed[has_own],
            np.where(before.any(axis=0), BOTH, OWN)[has_own],
        )
    return growth - 1, sources


def worst_window(
    model: ModelData, assets: pd.Index, weights: Array, length: int
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The run of `length` model days, since the coins began, on which today's weights lost most."""
    submodel = Submodel(model, assets).settled
    days = model.factor_returns.iloc[:, submodel.host_count].dropna().index
    factors, chosen = submodel.net_factor_returns(days), assets.isin(model.returns.columns)
    own, implied = (
        model.returns.loc[days, assets[chosen]].to_numpy(),
        factors @ submodel.exposures[chosen].T,
    )
    daily = np.maximum(np.where(np.isnan(own), implied, own)[1:], -0.9999)
    gains = np.expm1(overlapping(np.log1p(daily), length)) @ weights[chosen]
    gains += overlapping(factors[1:] @ (weights[~chosen] @ submodel.exposures[~chosen]), length)
    first = int(gains.argmin())
    return days[first], days[first + length]
