"""Puts another covariance of the host's factors in place of the one that we estimated."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.estimation.scenarios import recolour
from factormodel.mappings.link import limited_link
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array


def rehost(
    model: ModelData, host: pd.DataFrame, standard: Array, shocks: Array, direct: pd.DataFrame
) -> ModelData:
    """`shocks` are the host's daily scenarios for each unit of annual volatility."""
    crypto_names, old_hosts = model.mapping.index, model.mapping.shape[1]
    whole = model._crypto_covariance()
    size, host_size = np.sqrt(np.diag(whole)), np.sqrt(np.diag(host))
    link = limited_link(
        standard, whole / np.outer(size, size), host.to_numpy() / np.outer(host_size, host_size), []
    )
    mapping, unexplained = link.at(size, host_size)
    order = host.columns.append(crypto_names)
    covariance = host.reindex(order, columns=order, fill_value=0.0)
    covariance.loc[crypto_names, crypto_names] = unexplained
    scenarios = model.factor_scenarios.to_numpy()
    crypto = scenarios[:, old_hosts:] + scenarios[:, :old_hosts] @ model.mapping.to_numpy().T
    total = np.hstack([shocks * host_size, crypto])
    common = recolour(total, np.sqrt((total**2).mean(axis=0)), covariance.to_numpy(), mapping)
    loadings = model.exposures[crypto_names]
    hosted = replace(
        model,
        exposures=(direct + loadings.to_numpy() @ mapping).join(loadings),
        factor_covariance=covariance,
        mapping=pd.DataFrame(mapping, crypto_names, host.columns),
        factor_scenarios=pd.DataFrame(common, model.factor_scenarios.index, order),
    )
    diagnostics = {
        **model.diagnostics,
        "coverage": model.coverage.assign(volatility=hosted.volatilities()),
        "mapping_fit": model.diagnostics["mapping_fit"].assign(
            explained=1 - np.diag(link.unexplained)
        ),
    }
    return replace(hosted, diagnostics=diagnostics)
