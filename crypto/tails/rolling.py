"""Day-by-day forecasts of one coin's VaR and ES, by each paper's method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from factormodel.crypto.garch.fitting import Estimate, Form
from factormodel.crypto.garch.model import refits
from factormodel.crypto.series import as_series
from factormodel.crypto.tails import conditional, expectiles, filtered
from factormodel.crypto.tails.pareto import descending, fit_tail, fixed_k
from factormodel.support.errors import InputError, UnavailableError, check_confidence, suggestion

Forecast = tuple[float, float, float]
"""VaR, ES, and the expectile's level if the forecast is an expectile."""


@dataclass(frozen=True)
class Forecaster:
    """`sign` is -1 for a model that is fitted to returns rather than to losses."""

    form: Form
    forecast: Callable[[Estimate, float], Forecast]
    sign: float = 1.0


def _pareto(recipe: conditional.Recipe, estimate: Estimate, confidence: float) -> Forecast:
    var, es = conditional.forecast(estimate, recipe.tail(estimate), confidence)
    return var, es, np.nan


def _resampled(estimate: Estimate, confidence: float) -> Forecast:
    """One day of filtered simulation needs no draws: its outcomes are the residuals themselves."""
    losses = -(estimate.next_mean + estimate.next_volatility * np.sort(estimate.shocks))
    return *filtered.sample_tail(losses, confidence), np.nan


def dynamic_expectile(name: str, estimate: Estimate, confidence: float) -> Forecast:
    """Teruzzi's equation 19, at the level that matches the VaR."""
    largest = descending(estimate.shocks[conditional.BURN_IN :])
    k = fixed_k(len(estimate.shocks))
    index = fit_tail(largest, k).index
    value, reach = expectiles.extremes(largest, k, confidence, matched=True)[name]
    var = estimate.next_mean + estimate.next_volatility * value * reach**index
    return var, np.nan, expectiles.matching_level(confidence, index)


def _kelders() -> dict[str, Forecaster]:
    """Her names: (A)R-(G)ARCH, a fixed k or k* from the data, and (H)ill or the (M)oment (R)atio."""
    means: dict[str, Any] = {"G": "zero", "AG": "ar1"}
    ks: dict[str, Any] = {"k": "fixed", "k*": "data"}
    indices: dict[str, Any] = {"H": "hill", "MR": "moment-ratio"}
    return {
        f"{m}-{k}-{i}": Forecaster(
            Form(means[m]), partial(_pareto, conditional.Recipe(ks[k], indices[i]))
        )
        for m, k, i in product(means, ks, indices)
    }


FORECASTERS = {
    **_kelders(),
    "pearson4": Forecaster(filtered.FORM, _resampled, -1.0),
    "expectile-laws": Forecaster(Form(), partial(dynamic_expectile, "expectile_laws")),
    "expectile-qb": Forecaster(Form(), partial(dynamic_expectile, "expectile_qb")),
}


def rolling_tails(
    losses: Any,
    methods: str | Sequence[str] = "G-k-H",
    confidence: float | Sequence[float] = 0.99,
    window: int = 1000,
    *,
    last: int | None = None,
) -> pd.DataFrame:
    """One-day forecasts of log `losses`, each from a refit on the `window` days before its date.

    The columns are date, method, confidence, var, es, loss, expectile_level and fallback. `methods`
    are Kelders's "G-k-H" to "AG-k*-MR", "pearson4", "expectile-laws" and "expectile-qb"; expectiles
    have no ES. A figure that a day's tail cannot give is NaN. `last` keeps only so many final days.
    """
    series = as_series(losses, "The losses")
    levels = [check_confidence(level) for level in np.atleast_1d(confidence)]
    by_model: dict[tuple[Form, float], list[str]] = {}
    for name in [methods] if isinstance(methods, str) else methods:
        if name not in FORECASTERS:
            raise InputError(
                f"{name!r} is not a method.{suggestion(name, FORECASTERS)} "
                f"The methods are {', '.join(FORECASTERS)}."
            )
        by_model.setdefault((FORECASTERS[name].form, FORECASTERS[name].sign), []).append(name)
    first, rows = max(window, len(series) - (last or len(series))), []
    for (form, sign), names in by_model.items():
        fits = refits(sign * series.to_numpy(), form, window, first)
        for estimate, (day, loss) in zip(fits, series.iloc[first:].items(), strict=True):
            for name, level in product(names, levels):
                var, es, matched = _attempt(FORECASTERS[name], estimate, level)
                failed = not (estimate and estimate.converged)
                rows.append((day, name, level, var, es, loss, matched, failed))
    columns = ["date", "method", "confidence", "var", "es", "loss", "expectile_level", "fallback"]
    return pd.DataFrame(rows, columns=columns)


def _attempt(forecaster: Forecaster, estimate: Estimate | None, confidence: float) -> Forecast:
    try:
        return forecaster.forecast(estimate, confidence) if estimate else (np.nan, np.nan, np.nan)
    except UnavailableError:
        return np.nan, np.nan, np.nan
