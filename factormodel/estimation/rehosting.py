"""Puts another covariance of the host's factors in place of the one that we estimated."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.estimation.added_assets import with_diagnostics
from factormodel.estimation.scenarios import with_todays_correlation
from factormodel.mappings.link import limited_link
from factormodel.model.data import ModelData
from factormodel.model.submodel import to_whole_crypto_factors, whole_crypto_covariance
from factormodel.numerics.weighting import Array


def rehost(
    model: ModelData,
    host_covariance: pd.DataFrame,
    standard_mapping: Array,
    host_shocks: Array,
    direct_exposures: pd.DataFrame,
) -> ModelData:
    """The whole crypto factors keep their covariance, and are mapped onto the new host anew.

    `host_covariance` is annual. `standard_mapping` is the mapping between factors of unit variance.
    `host_shocks` are the host's daily scenarios for each unit of annual volatility.
    `direct_exposures` are assets' exposures to the host other than through the crypto factors.
    """
    crypto_factors, host_factors = model.mapping.index, host_covariance.columns
    crypto_volatility, crypto_correlation = _split(whole_crypto_covariance(model))
    host_volatility, host_correlation = _split(host_covariance.to_numpy())
    link = limited_link(standard_mapping, crypto_correlation, host_correlation, [])
    mapping, net_covariance = link.at(crypto_volatility, host_volatility)

    factors = host_factors.append(crypto_factors)
    covariance = host_covariance.reindex(factors, columns=factors, fill_value=0.0)
    covariance.loc[crypto_factors, crypto_factors] = net_covariance

    whole_crypto = model.factor_scenarios.to_numpy() @ to_whole_crypto_factors(model).T
    whole = np.hstack([host_shocks * host_volatility, whole_crypto])
    sizes = np.sqrt((whole**2).mean(axis=0))
    scenarios = with_todays_correlation(whole, sizes, covariance.to_numpy(), mapping)

    shared = model.shared_factors
    every = factors.append(shared)
    covariance = covariance.reindex(every, columns=every, fill_value=0.0)
    covariance.loc[shared, shared] = model.factor_covariance.loc[shared, shared]
    scenarios = np.hstack([scenarios, model.factor_scenarios[shared].to_numpy()])

    on_host = direct_exposures + model.exposures[crypto_factors].to_numpy() @ mapping
    usual = model.usual_factors
    hosted = replace(
        model,
        exposures=on_host.join(model.exposures[crypto_factors.append(shared)]),
        factor_covariance=covariance,
        mapping=pd.DataFrame(mapping, crypto_factors, host_factors),
        factor_scenarios=pd.DataFrame(scenarios, model.factor_scenarios.index, every),
        # The new host's covariance is taken as it is, for every horizon.
        usual_factors=None if usual is None else usual[crypto_factors],
    )
    return with_diagnostics(
        hosted,
        coverage=model.coverage.assign(volatility=hosted.volatilities()),
        mapping_fit=model.diagnostics.mapping_fit.assign(explained=1 - np.diag(link.unexplained)),
    )


def _split(covariance: Array) -> tuple[Array, Array]:
    """Volatilities and correlations."""
    volatility = np.sqrt(np.diag(covariance))
    return volatility, covariance / np.outer(volatility, volatility)
