"""Adds users' proxies to a finished model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.config.model import Proxy
from factormodel.estimation.added_assets import with_assets
from factormodel.mappings.proxies import mixes
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.support.errors import InputError
from factormodel.support.tickers import CASH

_LEAST_RISK = 1e-5
"""Annual, so that a proxy and its original are never exactly the same asset."""


def with_proxies(model: ModelData, proxies: Mapping[str, Proxy]) -> ModelData:
    proxies = {name: proxy for name, proxy in proxies.items() if not _has(model, name, proxy)}
    if not proxies:
        return model
    names = {}
    for name, proxy in proxies.items():
        for part in proxy.mix:
            found = model._find(part)
            if found is None or found in (CASH, model._find(name)):
                why = (
                    model._why_not_covered(part)
                    if found is None
                    else f"It cannot be made of {part}."
                )
                raise InputError(f"The proxy for {name}: {why} Correct it under [proxies].")
            names[part] = found
    mix = mixes({model._find(name) or name: proxy for name, proxy in proxies.items()}, names)
    for part in mix.weights:
        model = _specific_as_factor(model, part)
    parts, new = mix.weights.columns, mix.weights.index
    risks = np.sqrt(
        mix.specific_risk**2
        + (mix.weights * model.specific_risk[parts]).pow(2).sum(axis=1)
        + _LEAST_RISK**2
    )
    descriptions = pd.Series({name: mix.describe(name) for name in new})
    exposures, traits = mix.weights @ model.exposures.loc[parts], mix.traits(model.assets)
    wider = with_assets(model, exposures, risks, traits, "A proxy: " + descriptions, "proxy")
    history = model.returns.reindex(columns=parts)
    past = {
        name: history[row.index[row != 0]] @ row[row != 0] for name, row in mix.weights.iterrows()
    }
    # An added specific risk has no history, so such a proxy's past is drawn instead of read.
    exact = [name for name in new if not mix.specific_risk[name]]
    notes = [
        note for note in model.notes if not any(note.startswith(f"{n} is modelled by") for n in new)
    ]
    return replace(
        wider,
        settings=model.settings.model_copy(
            update={"proxies": model.settings.proxies | dict(proxies)}
        ),
        returns=model.returns.drop(columns=new, errors="ignore").join(pd.DataFrame(past)[exact]),
        specific_scenarios=wider.specific_scenarios.join(
            pd.DataFrame(np.nan, model.factor_scenarios.index, new)
        ),
        notes=(
            *notes,
            *(f"{name} is modelled by a proxy: {text}." for name, text in descriptions.items()),
        ),
    )


def _has(model: ModelData, name: str, proxy: Proxy) -> bool:
    treatments = model.diagnostics["coverage"]["treatment"]
    return (
        model.settings.proxies.get(name) == proxy and treatments.get(model._find(name)) == "proxy"
    )


def _specific_as_factor(model: ModelData, asset: str) -> ModelData:
    """A proxy shares its original's specific return, which in factor form makes that a factor."""
    risk, name = model.specific_risk[asset], f"{asset} specific"
    if risk < 5 * _LEAST_RISK or name in model.exposures:
        return model
    submodel = Submodel(model, pd.Index([asset]))
    is_crypto = bool(submodel.is_coin[0])
    order = model.exposures.columns.insert(
        len(model.exposures.columns) if is_crypto else submodel.hosts, name
    )
    mapping = model.mapping.reindex(
        order[submodel.hosts + (not is_crypto) :],
        columns=order[: submodel.hosts + (not is_crypto)],
        fill_value=0.0,
    )
    covariance = model.factor_covariance.reindex(order, columns=order, fill_value=0.0)
    covariance.at[name, name] = risk**2
    own = (
        model.returns.reindex(columns=[asset])[asset]
        - submodel.net_factor_returns(model.returns.index) @ submodel.exposures[0]
    )
    scenarios = model.specific_scenarios
    return replace(
        model,
        exposures=model.exposures.assign(**{name: 1.0 * (model.exposures.index == asset)})[order],
        factor_covariance=covariance,
        specific_risk=model.specific_risk.mask(model.specific_risk.index == asset, _LEAST_RISK),
        mapping=mapping,
        factor_scenarios=model.factor_scenarios.assign(**{name: submodel.specific_scenarios[:, 0]})[
            order
        ],
        specific_scenarios=scenarios.assign(**{asset: np.nan}),
        factor_returns=model.factor_returns.assign(**{name: own})[order],
    )
