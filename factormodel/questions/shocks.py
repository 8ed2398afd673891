"""Moves that are supposed rather than replayed."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel, to_whole_crypto_factors
from factormodel.numerics.weighting import Array
from factormodel.support.errors import InputError, UnavailableError, listing
from factormodel.support.tickers import CASH
from factormodel.support.treatments import Treatment


def shocked(model: ModelData, assets: pd.Index, shocks: Mapping[str, float], follow: bool) -> Array:
    """Assets' returns when some assets or factors move by given amounts.

    The rest move as the covariance expects, or else only through their exposures to a shocked
    factor and as copies of a shocked coin.
    """
    by_factor, by_asset = _sort_shocks(model, shocks)
    with_shocked = assets.append(pd.Index(list(by_asset), dtype=assets.dtype)).unique()
    submodel = Submodel(model, with_shocked).settled
    places = with_shocked.get_indexer(list(by_asset))
    # A shock to a crypto factor is its whole move, which includes what the host passes on to it.
    host_rows = np.eye(model.exposures.shape[1])[: submodel.host_count]
    to_whole = np.vstack([host_rows, to_whole_crypto_factors(model)])[list(by_factor)]

    if follow:
        loadings = np.vstack([to_whole, submodel.exposures[places]])
        on_specific = np.zeros((len(loadings), len(with_shocked)))
        on_specific[len(by_factor) + np.arange(len(places)), places] = 1.0
        targets = np.array([*by_factor.values(), *by_asset.values()])
        returns, _ = _expected(submodel, loadings, on_specific, targets, listing(shocks))
    else:
        sizes, moves = np.array(list(by_factor.values())), np.zeros(model.exposures.shape[1])
        moves[list(by_factor)] = sizes
        passed_on = to_whole @ moves - sizes
        moves[list(by_factor)] -= passed_on
        returns = submodel.exposures @ moves
        traits = model.assets.reindex(with_shocked)
        is_copy = traits["treatment"].isin([Treatment.COPY, Treatment.PROXY])
        for name, size in by_asset.items():
            copies = is_copy & (traits["follows"] == name)
            returns[copies] = size * traits.loc[copies, "crypto_beta"]
        returns[places] = list(by_asset.values())
    return np.maximum(returns[: len(assets)], -1.0)


def _sort_shocks(
    model: ModelData, shocks: Mapping[str, float]
) -> tuple[dict[int, float], dict[str, float]]:
    """Those to factors, by the factor's number, and those to assets, by the model's name."""
    factors = {name.upper(): number for number, name in enumerate(model.exposures.columns)}
    cure = f"Shock an asset, or one of the factors: {listing(model.exposures.columns[::-1], 20)}."
    by_factor, by_asset = {}, {}
    for name, size in shocks.items():
        if name.upper() in factors:
            by_factor[factors[name.upper()]] = size
            continue
        asset = model.resolver.require(name, cure=cure)
        if asset == CASH or size < -1:
            raise InputError(
                f"{name} cannot move by {size:.0%}. Give a return such as -0.4 for an asset with risk."
            )
        by_asset[asset] = size
    return by_factor, by_asset


def reverse(submodel: Submodel, weights: Array, loss: float) -> tuple[Array, float]:
    """The likeliest returns, none below -100%, that lose `loss`; and their distance in daily deviations."""
    has_risk = submodel.covariance_times(weights) @ weights > 0
    beyond_everything = (weights >= 0).all() and loss >= weights[~submodel.is_cash].sum()
    if not has_risk or beyond_everything:
        raise UnavailableError(
            f"No market move loses {loss:.1%} of this book. Ask for a smaller loss."
        )
    mixes, targets = weights[None, :], np.array([-loss])
    while True:
        returns, distance = _expected(
            submodel, mixes @ submodel.exposures, mixes, targets, "the loss"
        )
        worst = int(returns.argmin())
        if returns[worst] > -1 - 1e-6:
            return returns, distance
        # Hold that asset at a total loss, and let the others make up the rest.
        mixes = np.vstack([mixes, np.arange(len(weights)) == worst])
        targets = np.append(targets, -1.0)


def _expected(
    submodel: Submodel, loadings: Array, on_specific: Array, targets: Array, what: str
) -> tuple[Array, float]:
    """The assets' mean returns given that loadings @ factors + on_specific @ specific = targets,
    and the Mahalanobis distance of that condition."""
    common = loadings @ submodel.factor_covariance
    specific = on_specific * submodel.specific_variance
    with_assets = common @ submodel.exposures.T + specific
    among_conditions = common @ loadings.T + specific @ on_specific.T
    size = np.sqrt(np.diag(among_conditions))
    inverse = np.linalg.pinv(among_conditions / np.outer(size, size), rcond=1e-9)
    multipliers = inverse @ (targets / size) / size
    if not np.allclose(among_conditions @ multipliers, targets, atol=1e-4):
        raise UnavailableError(
            f"The model has no move that gives {what}: they contradict one another."
        )
    return multipliers @ with_assets, float(np.sqrt(multipliers @ targets))
