"""Models part of the way from one date's to another's, for changing one thing at a time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.model.data import ModelData
from factormodel.numerics.weighting import ratio


def intermediate_models(earlier: ModelData, later: ModelData) -> tuple[ModelData, ModelData]:
    """The earlier model with the later exposures; and that with the later volatilities too.

    A factor that is new comes in with the exposures, at its own volatility and unrelated to the rest.
    """
    old, new = _whole(earlier), _whole(later)
    factors, assets, days = new.exposures.columns, new.exposures.index, old.factor_scenarios.index
    covariance = old.factor_covariance.reindex(factors, columns=factors, fill_value=0.0)
    scenarios = old.factor_scenarios.reindex(columns=factors)
    for name in factors.difference(old.exposures.columns):
        covariance.at[name, name] = new.factor_covariance.at[name, name]
        scenarios[name] = np.resize(new.factor_scenarios[name].to_numpy(), len(days))
    exposed = replace(
        new,
        factor_covariance=covariance,
        factor_scenarios=scenarios,
        specific_risk=old.specific_risk.reindex(assets).fillna(new.specific_risk),
        specific_scenarios=old.specific_scenarios.reindex(columns=new.specific_scenarios.columns),
        factor_returns=old.factor_returns.reindex(columns=factors),
        returns=old.returns,
        clock=old.clock,
    )
    growth = np.sqrt(np.diag(new.factor_covariance) / np.diag(covariance))
    specific_growth = pd.Series(
        ratio(new.specific_risk.to_numpy(), exposed.specific_risk.to_numpy(), 0.0), assets
    )
    return exposed, replace(
        exposed,
        factor_covariance=covariance * np.outer(growth, growth),
        factor_scenarios=scenarios * growth,
        specific_risk=new.specific_risk,
        specific_scenarios=exposed.specific_scenarios
        * specific_growth[exposed.specific_scenarios.columns],
    )


def _whole(model: ModelData) -> ModelData:
    """The same model with the crypto factors whole, so that their link to the host is a correlation."""
    names, hosts = model.exposures.columns, model.mapping.shape[1]
    change = pd.DataFrame(np.eye(len(names)), names, names)
    change.iloc[hosts:, :hosts] = model.mapping.to_numpy()
    return replace(
        model,
        exposures=model.exposures @ pd.DataFrame(np.linalg.inv(change), names, names),
        factor_covariance=change @ model.factor_covariance @ change.T,
        factor_scenarios=model.factor_scenarios @ change.T,
        mapping=0 * model.mapping,
    )
