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
    factors = {name.upper(): at for at, name in enumerate(model.exposures.columns)}
    by_factor = {
        factors[name.upper()]: size for name, size in shocks.items() if name.upper() in factors
    }
    by_asset = {}
    for name, size in shocks.items():
        if name.upper() not in factors:
            found = model.resolver.find(name)
            if found is None:
                raise InputError(
                    f"{model.resolver.why_unknown(name)} Shock an asset, or one of the factors: "
                    f"{listing(model.exposures.columns[::-1], 20)}."
                )
            if found == CASH or size < -1:
                raise InputError(
                    f"{name} cannot move by {size:.0%}. Give a return such as -0.4 for an asset with risk."
                )
            by_asset[found] = size
    submodel = Submodel(
        model, assets.append(pd.Index(list(by_asset), dtype=assets.dtype)).unique()
    ).settled
    places, count = submodel.assets.get_indexer(list(by_asset)), len(submodel.factor_covariance)
    whole = np.vstack([np.eye(count)[: submodel.host_count], to_whole_crypto_factors(model)])
    if not follow:
        moves = np.zeros(count)
        moves[list(by_factor)] = list(by_factor.values())
        # A crypto factor's shock is its whole move, which includes what the host's shocks pass on.
        moves[list(by_factor)] -= (whole @ moves - moves)[list(by_factor)]
        returns = submodel.exposures @ moves
        traits = model.assets.reindex(submodel.assets)
        for name, size in by_asset.items():
            copies = traits["treatment"].isin([Treatment.COPY, Treatment.PROXY]) & (
                traits["follows"] == name
            )
            returns[copies] = size * traits.loc[copies, "crypto_beta"]
        returns[places] = list(by_asset.values())
    else:
        own = np.zeros((len(shocks), len(submodel.assets)))
        own[len(by_factor) + np.arange(len(places)), places] = 1.0
        loadings = np.vstack([whole[list(by_factor)], submodel.exposures[places]])
        returns = _expected(
            submodel,
            loadings,
            own[: len(loadings)],
            np.array([*by_factor.values(), *by_asset.values()]),
            listing(shocks),
        )[0]
    return np.maximum(returns[: len(assets)], -1.0)


def reverse(submodel: Submodel, weights: Array, loss: float) -> tuple[Array, float]:
    """The likeliest returns, none below -100%, that lose `loss`; and their distance in daily deviations."""
    if not submodel.covariance_times(weights) @ weights > 0 or (
        (weights >= 0).all() and loss >= weights[~submodel.is_cash].sum()
    ):
        raise UnavailableError(
            f"No market move loses {loss:.1%} of this book. Ask for a smaller loss."
        )
    own, targets = weights[None, :], np.array([-loss])
    while True:
        returns, distance = _expected(submodel, own @ submodel.exposures, own, targets, "the loss")
        worst = int(returns.argmin())
        if returns[worst] > -1 - 1e-6:
            return returns, distance
        own, targets = np.vstack([own, np.arange(len(weights)) == worst]), np.append(targets, -1.0)


def _expected(
    submodel: Submodel, loadings: Array, own: Array, targets: Array, what: str
) -> tuple[Array, float]:
    """The mean of the assets given some linear combinations of factors and specific returns."""
    with_assets = (
        loadings @ submodel.factor_covariance @ submodel.exposures.T
        + own * submodel.specific_variance
    )
    among = (
        loadings @ submodel.factor_covariance @ loadings.T
        + own * submodel.specific_variance @ own.T
    )
    size = np.sqrt(np.diag(among))
    multipliers = np.linalg.pinv(among / np.outer(size, size), rcond=1e-9) @ (targets / size) / size
    if not np.allclose(among @ multipliers, targets, atol=1e-4):
        raise UnavailableError(
            f"The model has no move that gives {what}: they contradict one another."
        )
    return multipliers @ with_assets, float(np.sqrt(multipliers @ targets))
