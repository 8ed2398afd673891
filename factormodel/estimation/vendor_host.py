"""A vendor's factor covariance and assets, in place of our own estimates of them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.estimation.added_assets import with_assets
from factormodel.estimation.rehosting import rehost
from factormodel.mappings.host import HostModel
from factormodel.model.data import ModelData
from factormodel.model.traits import plain_traits
from factormodel.numerics.weighting import ratio
from factormodel.support.errors import InputError, listing

_MOST_CRYPTO = 0.95
"""The share of a vendor's specific variance that we may put down to crypto."""


def with_vendor(model: ModelData, host: HostModel) -> ModelData:
    """The vendor's covariance and assets, as they are. The mapping keeps its standardised form."""
    names, hosts = model.mapping.columns, model.mapping.shape[1]
    old = np.sqrt(np.diag(model.factor_covariance))[:hosts]
    standard = (
        model.mapping.to_numpy() * old / np.sqrt(np.diag(model._crypto_covariance()))[:, None]
    )
    direct = model.exposures.iloc[:, :hosts] - model.exposures.iloc[:, hosts:] @ model.mapping
    shocks = model.factor_scenarios.to_numpy()[:, :hosts] / old
    model = rehost(model, host.covariance.loc[names, names], standard, shocks, direct)
    return _with_vendor_assets(model, host) if len(host.exposures) else model


def _with_vendor_assets(model: ModelData, host: HostModel) -> ModelData:
    """An asset that our own prices link to crypto keeps the vendor's volatility, but shares part of
    its specific return with the coins."""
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
        model, names = (
            replace(model, notes=(*model.notes, note)),
            names.difference(both, sort=False),
        )
    crypto, hosts = model.mapping.index, model.mapping.shape[1]
    loadings = model.exposures[crypto].reindex(names, fill_value=0.0).to_numpy()
    variance = ((loadings @ model.factor_covariance.to_numpy()[hosts:, hosts:]) * loadings).sum(
        axis=1
    )
    given = host.specific_risk[names] ** 2
    share = np.minimum(ratio(_MOST_CRYPTO * given.to_numpy(), variance, 0.0), 1.0)
    exposures = host.exposures.loc[names, model.mapping.columns]
    exposures = exposures.join(pd.DataFrame(loadings * np.sqrt(share)[:, None], names, crypto))
    traits = plain_traits(names, "vendor")
    linked = names[variance > 0]
    traits.loc[linked] = model.assets.loc[linked, traits.columns]
    reasons = pd.Series("The vendor's exposures and specific risk", names)
    reasons[linked] += ", part of which its prices show to be crypto"
    wider = with_assets(
        model, exposures, np.sqrt(given - share * variance), traits, reasons, "vendor"
    )
    return replace(wider, inputs={**model.inputs, **host.inputs})
