"""Adds rows to a finished model, for assets that were not estimated from daily prices."""

from dataclasses import replace
from typing import Any

import pandas as pd

from factormodel.model.data import ModelData
from factormodel.support.treatments import Treatment

LEAST_SPECIFIC_RISK = 1e-5
"""Annual. It keeps two assets from being exactly the same, and so the covariance definite."""


def with_assets(
    model: ModelData,
    exposures: pd.DataFrame,
    specific_risk: pd.Series,
    traits: pd.DataFrame,
    reasons: pd.Series | str,
    treatment: Treatment,
) -> ModelData:
    """New rows, which take the place of any with the same names.

    `treatment` and `reasons` are what the coverage table says of them.
    """
    wider = replace(
        model,
        exposures=_joined(model.exposures, exposures),
        specific_risk=_joined(model.specific_risk, specific_risk.rename("specific_risk")),
        assets=_joined(model.assets, traits),
        specific_scenarios=model.specific_scenarios.drop(columns=exposures.index, errors="ignore"),
    )
    coverage = model.diagnostics.coverage
    rows = coverage.reindex(exposures.index)
    rows = rows.assign(
        covered=True,
        treatment=treatment,
        reason=reasons,
        kind=rows["kind"].fillna("listed"),
        volatility=wider.volatilities(),
        days=rows["days"].fillna(0),
    )
    return with_diagnostics(wider, coverage=_joined(coverage, rows))


def with_diagnostics(model: ModelData, **tables: pd.DataFrame) -> ModelData:
    return replace(model, diagnostics=replace(model.diagnostics, **tables))


def _joined(old: pd.DataFrame | pd.Series, new: pd.DataFrame | pd.Series) -> Any:
    return pd.concat([old[~old.index.isin(new.index)], new])
