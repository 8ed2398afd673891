"""Adds rows to a finished model, for assets that were not estimated from daily prices."""

from dataclasses import replace

import pandas as pd

from factormodel.model.data import ModelData


def with_assets(
    model: ModelData,
    exposures: pd.DataFrame,
    risks: pd.Series,
    traits: pd.DataFrame,
    reasons: pd.Series | str,
    treatment: str,
) -> ModelData:
    """New rows, which take the place of any with the same names."""

    def joined(old: pd.DataFrame | pd.Series, new: pd.DataFrame | pd.Series) -> pd.DataFrame:
        return pd.concat([old[~old.index.isin(new.index)], new])

    wider = replace(
        model,
        exposures=joined(model.exposures, exposures),
        specific_risk=joined(model.specific_risk, risks.rename("specific_risk")),
        assets=joined(model.assets, traits),
        specific_scenarios=model.specific_scenarios.drop(columns=exposures.index, errors="ignore"),
    )
    coverage = model.diagnostics["coverage"]
    rows = coverage.reindex(exposures.index).assign(
        covered=True, treatment=treatment, reason=reasons
    )
    rows = rows.assign(
        kind=rows["kind"].fillna("listed"),
        volatility=wider.volatilities(),
        days=rows["days"].fillna(0),
    )
    return replace(wider, diagnostics={**model.diagnostics, "coverage": joined(coverage, rows)})
