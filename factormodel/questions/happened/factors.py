"""What the factors returned, in the terms of the model whose exposures they multiply."""

from collections import defaultdict

import numpy as np
import pandas as pd

from factormodel.model.data import ModelData
from factormodel.model.diagnostics import ESTIMATED_DAYS
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array
from factormodel.questions.happened.period import Period
from factormodel.support.errors import listing
from factormodel.support.treatments import Treatment


def main_factors(model: ModelData) -> pd.Index:
    """The host's and the crypto factors. What the shared ones move counts as specific here."""
    return model.mapping.columns.append(model.mapping.index)


def factor_returns(model: ModelData, later: ModelData, days: pd.DatetimeIndex) -> Array:
    """Of `model`'s main factors, on days that only the `later` model need have seen.

    Each model has its own principal components, so another's returns would not do for the crypto
    factors. They are found each day by regressing the cohorts' returns, net of the host's part, on
    their loadings. A coin weighs by the inverse of its residual variance.
    """
    host = np.nan_to_num(later.factor_returns.loc[days, model.mapping.columns].to_numpy())
    coins = model.assets.index[model.assets["treatment"] == Treatment.COHORT]
    cohorts = Submodel(model, coins[later.returns.columns.get_indexer(coins) >= 0])
    exposures, shared = cohorts.exposures, cohorts.shared_factors
    shared_variance = exposures[:, shared] ** 2 @ np.diag(cohorts.factor_covariance)[shared]
    deviations = np.sqrt(cohorts.specific_variance + shared_variance)
    loadings = exposures[:, cohorts.crypto_factors] / deviations[:, None]
    net = later.returns.loc[days, cohorts.assets].to_numpy()
    net = (net - host @ exposures[:, : cohorts.host_count].T) / deviations

    crypto = np.zeros((len(days), len(model.mapping)))
    days_alike = defaultdict(list)
    for day, is_priced in enumerate(np.isfinite(net)):
        days_alike[is_priced.tobytes()].append(day)
    for alike in days_alike.values():
        if (is_priced := np.isfinite(net[alike[0]])).any():
            crypto[alike] = np.linalg.lstsq(loadings[is_priced], net[alike][:, is_priced].T)[0].T
    return np.hstack([host, crypto])


def factor_notes(model: ModelData, period: Period) -> list[str]:
    """On host factors whose real returns do not reach from the start to the end."""
    host, coverage, notes = model.mapping.columns, model.diagnostics.coverage, []
    if ESTIMATED_DAYS in coverage:
        late = coverage[(coverage[ESTIMATED_DAYS] > 0) & (coverage["last"] < period.end)]
        if len(late):
            notes.append(
                f"The last returns of the late factors {listing(late.index)} are estimates, and so "
                "are their parts. The total and the positions' returns do not rest on them."
            )
    ends = model.factor_returns.loc[period.closes[[1, -1]], host]
    if len(missing := host[ends.isna().any()]):
        notes.append(
            f"No returns for some of the period for the factors {listing(missing)}: what they moved "
            "on those days counts under other parts."
        )
    if model.diagnostics.monthly_factors is not None:
        notes.append("The host's factors are monthly, so their parts mean little within a month.")
    return notes
