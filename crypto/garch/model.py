"""GARCH for callers: one fit with its standard errors, and daily refits."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factormodel.crypto.garch import fitting
from factormodel.crypto.garch.fitting import FALLBACK, Estimate, Form, Innovations, Mean
from factormodel.crypto.garch.kernel import ALPHA, BETA, GAMMA, INVERSE_M, MU, OMEGA
from factormodel.crypto.series import as_series
from factormodel.numerics.weighting import Array
from factormodel.support.display import ANY_SIZE, NUMBER, Shown, as_html, figure
from factormodel.support.errors import InputError, UnavailableError
from factormodel.support.notes import Note, NoteKind

_NAMES = np.array(["mu", "phi", "omega", "alpha", "gamma", "beta", "m", "nu"])
_SEARCH_EVERY = 250


@dataclass(frozen=True, eq=False)
class GarchFit:
    """A fitted GARCH model, in the units of the returns given."""

    parameters: pd.Series
    """Those of `mu`, `phi`, `omega`, `alpha`, `gamma`, `beta`, `m` and `nu` that the model has. `m`
    is the degrees of freedom, and `nu` the Pearson IV's asymmetry.
    """
    standard_errors: pd.Series
    """They are robust to a wrong choice of innovations, and only indicative for a parameter on its
    bound.
    """
    log_likelihood: float
    """The log likelihood at those parameters."""
    persistence: float
    """alpha + gamma / 2 + beta. At 1, the variance has no long-run level."""
    converged: bool
    """Whether the fit succeeded. If not, every figure is that of the `fallback`."""
    fallback: str | None
    """The name of what stands in for a fit that failed; otherwise None."""
    volatility: pd.Series
    """Each day's standard deviation, as forecast the day before."""
    residuals: pd.Series
    """Each day's return less its mean, over that volatility."""
    next_mean: float
    """The mean that is forecast for the next day."""
    next_volatility: float
    """The standard deviation that is forecast for the next day."""
    notes: tuple[str, ...]
    """Warnings and assumptions, a sentence each."""

    def __repr__(self) -> str:
        fit = f"persistence {self.persistence:.3f}" if self.converged else "not converged"
        return f"GarchFit({len(self.residuals):,} days, {fit}, next volatility {self.next_volatility:.4g})"

    def _repr_html_(self) -> str:
        figures = {
            "Converged": self.converged,
            "Log likelihood": figure(self.log_likelihood, NUMBER),
            "Persistence": figure(self.persistence, NUMBER),
            "Next day's volatility": figure(self.next_volatility, ANY_SIZE),
        }
        table = pd.DataFrame({"value": self.parameters, "standard_error": self.standard_errors})
        return as_html("GARCH fit", figures, [Shown("Parameters", table, ANY_SIZE)], self.notes)


def fit_garch(
    returns: Any, mean: Mean = "zero", asymmetric: bool = False, innovations: Innovations = "normal"
) -> GarchFit:
    """Fit a GARCH(1,1), or with `asymmetric` a GJR(1,1), to daily `returns` by maximum likelihood.

    `mean` is "zero", "constant" or "ar1"; `innovations` is "normal", "student-t" or "pearson4".
    """
    series = as_series(returns, "The returns")
    return present(
        fitting.fit(series.to_numpy(), Form(mean, asymmetric, innovations)), series.index
    )


def present(estimate: Estimate, index: pd.Index) -> GarchFit:
    theta, sample, free = estimate.theta, estimate.sample, estimate.form.free
    values, units = theta.copy(), np.ones(8)
    units[[MU, OMEGA]] = sample.scale, sample.scale**2
    values *= units
    values[INVERSE_M] = 1 / theta[INVERSE_M] if theta[INVERSE_M] else np.nan
    units[INVERSE_M] = values[INVERSE_M] ** 2
    errors = _standard_errors(estimate) * units[free] if estimate.converged else np.nan
    days = index[len(index) - len(sample.now) :]
    return GarchFit(
        parameters=pd.Series(values[free], _NAMES[free]),
        standard_errors=pd.Series(errors, _NAMES[free]),
        log_likelihood=float(estimate.log_likelihood - len(days) * np.log(sample.scale)),
        persistence=_persistence(theta),
        converged=estimate.converged,
        fallback=None if estimate.converged else FALLBACK,
        volatility=pd.Series(estimate.volatility, days),
        residuals=pd.Series(estimate.shocks, days),
        next_mean=estimate.next_mean,
        next_volatility=estimate.next_volatility,
        notes=tuple(caveats(estimate)),
    )


def caveats(estimate: Estimate) -> list[str]:
    if not estimate.converged:
        return [f"The GARCH fit failed; the fall-back is an {FALLBACK}."]
    if _persistence(estimate.theta) > 1 - 1e-6:
        words = "Persistence is at its bound of 1: an integrated GARCH, with no long-run variance."
        return [Note(words, NoteKind.INTEGRATED_GARCH)]
    return []


def refits(values: Array, form: Form, window: int, first: int = 0) -> Iterator[Estimate | None]:
    """For each day from `first` that has a whole window before it, the fit to that window.

    A constant window gives None.
    """
    if window < fitting.MIN_DAYS:
        raise InputError(
            f"The window is {window} days, but GARCH needs {fitting.MIN_DAYS} or more."
        )
    if len(values) <= window:
        raise UnavailableError(
            f"There are {len(values)} returns, and a window of {window} leaves no day to forecast. "
            "Give more history or a shorter window."
        )
    estimate = None
    for day in range(max(window, first), len(values)):
        try:
            search = (day - window) % _SEARCH_EVERY == 0
            estimate = fitting.fit(values[day - window : day], form, estimate, search)
        except UnavailableError:
            estimate = None
        yield estimate


def rolling_garch(
    returns: Any,
    window: int = 1000,
    *,
    mean: Mean = "zero",
    asymmetric: bool = False,
    innovations: Innovations = "normal",
) -> pd.Series:
    """One-day volatility forecasts from a GARCH refitted daily, dated by the day that each forecasts.

    Each is fitted to the `window` days before it, with `mean`, `asymmetric` and `innovations` as in
    `fit_garch`.

    They are in the units of `returns`. A day whose fit fails gets an EWMA forecast, and one after a
    constant window none; a warning says so, and `attrs["fallback"]` lists those days.
    """
    series = as_series(returns, "The returns")
    forecasts, fine = [], []
    for estimate in refits(series.to_numpy(), Form(mean, asymmetric, innovations), window):
        forecasts.append(estimate.next_volatility if estimate else np.nan)
        fine.append(bool(estimate and estimate.converged))
    result = pd.Series(forecasts, series.index[window:], name="volatility")
    if result.isna().all():
        raise UnavailableError("The returns are constant, so they have no GARCH model.")
    result.attrs["fallback"] = list(result.index[~np.array(fine)])
    if not all(fine):
        warnings.warn(
            f"{fine.count(False)} of {len(fine)} GARCH fits failed. Those days have the fall-back, an "
            f"{FALLBACK}, or no forecast after a constant window.",
            stacklevel=2,
        )
    return result


def _persistence(theta: Array) -> float:
    return float(theta[ALPHA] + theta[GAMMA] / 2 + theta[BETA])


def _standard_errors(estimate: Estimate) -> Array:
    """Bollerslev and Wooldridge's sandwich, with the Hessian from differences of the gradient."""
    theta, scores = estimate.theta, estimate.scores(estimate.theta)
    rows = []
    for position in estimate.form.free:
        step = np.zeros(8)
        step[position] = 1e-6 * max(abs(float(theta[position])), 1e-2 if position != OMEGA else 0.0)
        rows.append((estimate.scores(theta + step) - scores).sum(axis=0) / step[position])
    hessian = (np.array(rows) + np.array(rows).T) / 2
    size = np.sqrt(np.abs(np.diag(hessian))) + 1e-300
    inverse = np.linalg.pinv(hessian / np.outer(size, size)) / np.outer(size, size)
    return np.linalg.norm(scores @ inverse, axis=0)
