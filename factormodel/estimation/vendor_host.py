"""A vendor's factor covariance and assets, in place of our own estimates of them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.estimation.added_assets import with_assets
from factormodel.estimation.rehosting import rehost
from factormodel.mappings.host import HostModel
from factormodel.model.data import ModelData
from factormodel.model.submodel import whole_crypto_covariance
from factormodel.model.traits import non_crypto_traits
from factormodel.numerics.evidence import ramp
from factormodel.numerics.weighting import ratio
from factormodel.support.errors import InputError, listing
from factormodel.support.treatments import CALLED_LINKED, Treatment

_MOST_CRYPTO = 0.95
"""The share of a vendor's specific variance that we may put down to crypto."""

_WORTH_A_CHANGE = (CALLED_LINKED / 2, CALLED_LINKED)
"""The crypto part of a stock's risk over which its link comes in. Below, the vendor's word stands."""


def with_vendor(model: ModelData, host: HostModel) -> ModelData:
    """The vendor's covariance and assets, as they are. The mapping keeps its standardised form."""
    host_factors, crypto_factors = model.mapping.columns, model.mapping.index
    our_volatility = np.sqrt(np.diag(model.factor_covariance.loc[host_factors, host_factors]))
    crypto_volatility = np.sqrt(np.diag(whole_crypto_covariance(model)))
    through_crypto = model.exposures[crypto_factors] @ model.mapping
    model = rehost(
        model,
        host_covariance=host.covariance.loc[host_factors, host_factors],
        standard_mapping=model.mapping.to_numpy() * our_volatility / crypto_volatility[:, None],
        host_shocks=model.factor_scenarios[host_factors].to_numpy() / our_volatility,
        direct_exposures=model.exposures[host_factors] - through_crypto,
    )
    return _with_vendor_assets(model, host) if len(host.exposures) else model


def _with_vendor_assets(model: ModelData, host: HostModel) -> ModelData:
    """An asset that our own prices link to crypto keeps the vendor's volatility, but part of the
    vendor's specific variance becomes an exposure to the crypto factors."""
    names = host.exposures.index
    if len(clash := names.intersection(model.assets.index[model.assets["is_coin"]])):
        raise InputError(
            f"{listing(clash)} is both a coin and one of the vendor's assets. Give the asset another "
            "name with asset_names under [data]."
        )
    if len(both := names.intersection(model.mapping.columns)):
        note = (
            f"{listing(both)} is a factor and one of the vendor's assets; held, it is the factor."
        )
        model = replace(model, notes=(*model.notes, note))
        names = names.difference(both, sort=False)

    crypto_factors = model.mapping.index
    belief = ramp(
        model.assets["crypto_part"].reindex(names, fill_value=0.0).to_numpy(), *_WORTH_A_CHANGE
    )
    loadings = model.exposures[crypto_factors].reindex(names, fill_value=0.0).to_numpy()
    loadings = loadings * belief[:, None]
    covariance = model.factor_covariance.loc[crypto_factors, crypto_factors].to_numpy()
    crypto_variance = ((loadings @ covariance) * loadings).sum(axis=1)
    vendor_variance = host.specific_risk[names] ** 2
    room = _MOST_CRYPTO * vendor_variance.to_numpy()
    share_kept = np.minimum(ratio(room, crypto_variance, 0.0), 1.0)
    crypto_exposures = pd.DataFrame(loadings * np.sqrt(share_kept)[:, None], names, crypto_factors)

    linked = names[crypto_variance > 0]
    traits = non_crypto_traits(names, Treatment.VENDOR)
    traits.loc[linked] = model.assets.loc[linked, traits.columns]
    traits[["crypto_beta", "crypto_part"]] *= belief[:, None]
    # The vendor's specific risk does not fade to a level of ours.
    traits["usual_residual"] = np.sqrt(1 - traits["timing"])
    reasons = pd.Series("The vendor's exposures and specific risk", names)
    reasons[linked] += ", part of which its prices show to be crypto"
    exposures = host.exposures.loc[names, model.mapping.columns].join(crypto_exposures)
    wider = with_assets(
        model,
        exposures=exposures.reindex(columns=model.exposures.columns, fill_value=0.0),
        specific_risk=np.sqrt(vendor_variance - share_kept * crypto_variance),
        traits=traits,
        reasons=reasons,
        treatment=Treatment.VENDOR,
    )
    return replace(wider, inputs={**model.inputs, **host.inputs})
