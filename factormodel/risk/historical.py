"""Scenarios made of past days as they happened, at their own volatilities."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.config.risk import RiskOptions
from factormodel.mappings.calendars import single_days
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array, overlapping
from factormodel.risk.scenarios import Scenarios, Stop, draw_days, stops_by_step
from factormodel.support.errors import UnavailableError

_FEWEST_PERIODS = 4
"""The history must hold this many horizons end to end."""


def historical(submodel: Submodel, options: RiskOptions, stops: Collection[Stop] = ()) -> Scenarios:
    """Every run of consecutive days in the window."""
    days, horizon = _daily_past(submodel), options.horizon
    if horizon > len(days.returns) // _FEWEST_PERIODS:
        raise UnavailableError(
            f"{len(days.returns)} days of history hold too few periods of {horizon} days for "
            "historical simulation. Use the filtered method."
        )
    if horizon == 1 and not stops:
        return replace(days, days=np.arange(len(days.returns))[None, :])
    runs = np.lib.stride_tricks.sliding_window_view(1 + days.returns, horizon, axis=0)
    compounded = runs.prod(axis=-1) - 1
    compounding = compounded - overlapping(days.returns, horizon) if horizon > 1 else None
    return Scenarios(
        compounded,
        overlapping(days.factors, horizon),
        days.exposures,
        compounding,
        days=np.arange(horizon)[:, None] + np.arange(len(runs)),
        is_filtered=False,
        interim={stop: runs[:, stop.asset, : stop.steps].prod(axis=-1) - 1 for stop in stops},
    )


def bootstrap(submodel: Submodel, options: RiskOptions, stops: Collection[Stop] = ()) -> Scenarios:
    """Paths of days drawn with replacement."""
    days = _daily_past(submodel)
    if options.horizon == 1:
        return days  # Many draws of single days tend to the days themselves.
    growth, summed, factor_sums = np.ones(1), np.zeros(1), np.zeros(1)
    draws, ending = (
        draw_days(len(days.returns), len(submodel.assets), options),
        stops_by_step(stops),
    )
    interim: dict[Stop, Array] = {}
    for step, drawn in enumerate(draws, 1):
        growth = growth * (1 + days.returns[drawn])
        summed = summed + days.returns[drawn]
        factor_sums = factor_sums + days.factors[drawn]
        interim |= {stop: growth[:, stop.asset] - 1 for stop in ending.get(step, ())}
    return Scenarios(
        growth - 1,
        factor_sums,
        days.exposures,
        growth - 1 - summed,
        days=draws,
        is_filtered=False,
        interim=interim,
    )


def past_days(model: ModelData, assets: pd.Index) -> Scenarios:
    """One scenario for each day of the model's window.

    Before an asset existed, it has its exposures times the factors, plus a scenario of its residual.
    """
    submodel, days = Submodel(model, assets), model.factor_scenarios.index
    factors = submodel.net_factor_returns(days)
    every_day = single_days(model.returns.reindex(columns=assets)).to_numpy(dtype=float)
    returns = every_day.T.take(model.returns.index.get_indexer(days), axis=1).T
    has_gaps = np.isnan(returns).any(axis=0)
    own, lacking = returns[:, has_gaps], Submodel(model, assets[has_gaps])
    with_scenarios, shared = factors.copy(), submodel.shared_factors
    with_scenarios[:, shared] = model.factor_scenarios.to_numpy()[:, shared]
    implied = np.maximum(with_scenarios @ lacking.exposures.T + lacking.specific_scenarios, -1.0)
    returns[:, has_gaps] = np.where(np.isnan(own), implied, own)
    return Scenarios(returns, factors, submodel.exposures, is_filtered=False)


def _daily_past(submodel: Submodel) -> Scenarios:
    if submodel.model.diagnostics.monthly_factors is not None:
        raise UnavailableError(
            "The factors are monthly, so there are no past days to replay. Use the filtered method."
        )
    return past_days(submodel.model, submodel.assets)
