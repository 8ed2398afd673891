"""Kelders (2021): tomorrow's VaR and ES from a Pareto tail on GARCH residuals, with intervals."""

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from factormodel.crypto.garch import fitting
from factormodel.crypto.garch.fitting import Estimate, Form, Mean
from factormodel.crypto.garch.model import caveats, present
from factormodel.crypto.series import as_series
from factormodel.crypto.tails.pareto import (
    MIN_K,
    Index,
    ParetoTail,
    choose_k,
    descending,
    fit_tail,
    fixed_k,
)
from factormodel.numerics.weighting import Array
from factormodel.support.display import ANY_SIZE, NUMBER, Shown, as_html, figure
from factormodel.support.errors import InputError, UnavailableError, check_confidence

Interval = Literal["bootstrap", "normal", "self-normalised"]
K = int | Literal["fixed", "data"]

BURN_IN = 10
NO_MEAN = "The tail index is {:.2f}. At 1 or more a tail has no mean, so no ES and no expectile."

_SHORTEST_SHARE = 0.2
_HEAVIEST = 0.9
"""Subsamples and resamples hold the index here, as Hoga (2019) does, so that their ES exists."""


@dataclass(frozen=True, eq=False)
class ConditionalTail:
    """Tomorrow's VaR and ES of one series, in the units of the log losses given."""

    table: pd.DataFrame
    """The rows `var` and `es`, each with its `value` and its interval's `lower` and `upper` ends."""
    intervals: pd.DataFrame
    """The same for each kind of interval that was worked out."""
    confidence: float
    """The confidence level of VaR and ES."""
    tail_index: float
    """The index of the Pareto tail of the GARCH residuals. Larger is heavier."""
    k: int
    """How many of the largest residuals the tail rests on."""
    mean: float
    """The GARCH forecast of tomorrow's mean loss."""
    volatility: float
    """The GARCH forecast of tomorrow's standard deviation."""
    notes: tuple[str, ...]
    """Warnings and assumptions, a sentence each."""

    def __repr__(self) -> str:
        var, es = self.table["value"]
        return f"ConditionalTail({100 * self.confidence:g}% VaR {var:.4g}, ES {es:.4g})"

    def _repr_html_(self) -> str:
        figures = {
            "Volatility, daily": figure(self.volatility, ANY_SIZE),
            "Tail index": figure(self.tail_index, NUMBER),
            "Losses in the tail": self.k,
        }
        table = Shown("VaR and ES, with their intervals", self.table, ANY_SIZE)
        title = f"Tomorrow's log loss at {100 * self.confidence:g}%"
        return as_html(title, figures, [table], self.notes)


@dataclass(frozen=True)
class Recipe:
    k: K = "fixed"
    estimator: Index = "hill"

    def tail(self, estimate: Estimate) -> ParetoTail:
        largest = descending(estimate.shocks[BURN_IN:])
        k = self.k
        if k == "fixed":
            k = fixed_k(len(largest) + BURN_IN)
        elif k == "data":
            k = choose_k(largest, self.estimator)
        return fit_tail(largest, k, self.estimator)


def forecast(estimate: Estimate, tail: ParetoTail, confidence: float, most: float = 1.0) -> Array:
    """VaR and ES (equations 12 and 13)."""
    multiples = np.array([tail.var(confidence), tail.es(confidence, most)])
    return estimate.next_mean + estimate.next_volatility * multiples


def conditional_tail(
    losses: Any,
    confidence: float = 0.99,
    *,
    mean: Mean | Literal["auto"] = "auto",
    estimator: Index = "hill",
    k: K = "fixed",
    interval: Interval = "bootstrap",
    coverage: float = 0.95,
    replications: int = 300,
    seed: int = 0,
) -> ConditionalTail:
    """Tomorrow's VaR and ES of daily log `losses`, with an interval that has the given `coverage`.

    `mean` is "zero", "constant", "ar1", or "auto" for zero unless the data show an AR(1) term.
    `estimator` is "hill" or "moment-ratio"; `k` is "fixed", "data" or a number.

    The `interval` "bootstrap" refits the model `replications` times, and so carries the error of the
    GARCH fit and the Pareto tail's bias. The paper's "normal" and "self-normalised" ignore that error,
    and cover far less than they claim.
    """
    for value, choices in ((estimator, get_args(Index)), (interval, get_args(Interval))):
        if value not in choices:
            raise InputError(f"{value!r} is not a choice. Use {' or '.join(choices)}.")
    confidence, coverage = check_confidence(confidence), check_confidence(coverage)
    recipe = Recipe(k, estimator)
    values = as_series(losses, "The losses").to_numpy()
    estimate = _fit_by_bic(values) if mean == "auto" else fitting.fit(values, Form(mean))
    tail = recipe.tail(estimate)
    if tail.n * (1 - confidence) >= tail.k:
        raise UnavailableError(
            f"A confidence of {100 * confidence:g}% lies outside the tail of the {tail.k} largest "
            f"of {tail.n} losses. Raise the confidence or k."
        )
    point = forecast(estimate, tail, confidence)
    z = NormalDist().inv_cdf((1 + coverage) / 2)
    spread = tail.index * (1 if estimator == "hill" else np.sqrt(2))
    widths = {
        "normal": z * spread * np.log(tail.k / (tail.n * (1 - confidence))) / np.sqrt(tail.k),
        "self-normalised": _self_normalised(estimate, tail, estimator, confidence, coverage),
    }
    sides = {name: (width, width) for name, width in widths.items()}
    if interval == "bootstrap":
        errors = _bootstrap_errors(estimate, recipe, confidence, replications, seed)
        sides["bootstrap"] = _widened(errors, z)
    tables = {
        name: pd.DataFrame(
            {"value": point, "lower": point * np.exp(-below), "upper": point * np.exp(above)},
            pd.Index(["var", "es"], name="measure"),
        )
        for name, (below, above) in sides.items()
    }
    return ConditionalTail(
        table=tables[interval],
        intervals=pd.concat(tables, names=["interval"]),
        confidence=confidence,
        tail_index=tail.index,
        k=tail.k,
        mean=estimate.next_mean,
        volatility=estimate.next_volatility,
        notes=(*caveats(estimate), *([NO_MEAN.format(tail.index)] if tail.index >= 1 else [])),
    )


@cache
def critical_value(coverage: float, shortest: float = _SHORTEST_SHARE) -> float:
    """A quantile of the self-normalised statistic (equation 16), by Imhof's formula.

    Its denominator is a weighted sum of chi-squares, with the eigenvalues of the Brownian bridge's
    covariance as weights, and is independent of its numerator.
    """
    from scipy.optimize import brentq

    step = (1 - shortest) / 200
    times = shortest + step * (np.arange(200) + 0.5)
    bridge = step * np.linalg.eigvalsh(np.minimum.outer(times, times) - np.outer(times, times))
    logs, spacing = np.linspace(-20, 12, 1500, retstep=True)

    def below(value: float) -> float:
        terms = np.outer(np.exp(logs), np.append(value * bridge, -1.0))
        damping = np.exp(-np.log1p(terms**2).sum(axis=1) / 4)
        return 0.5 + spacing * float(np.sin(np.arctan(terms).sum(axis=1) / 2) @ damping) / np.pi

    return brentq(lambda value: below(value) - coverage, 0.1, 5000, xtol=1e-4)


def _fit_by_bic(losses: Array) -> Estimate:
    """Zero mean, unless phi's robust Wald statistic exceeds BIC's price for a parameter.

    Fat tails inflate the Gaussian likelihood ratio, so the criterion itself would choose AR too often.
    """
    moving = fitting.fit(losses, Form("ar1"))
    fitted = present(moving, pd.RangeIndex(len(losses)))
    if fitted.parameters["phi"] ** 2 > np.log(len(losses)) * fitted.standard_errors["phi"] ** 2:
        return moving
    return fitting.fit(losses, Form())


def _self_normalised(
    estimate: Estimate, whole: ParetoTail, estimator: Index, confidence: float, coverage: float
) -> Array:
    """Half the log width (equation 15), from how the estimate wanders as the sample grows."""
    shocks = estimate.shocks[BURN_IN:]
    shares = np.linspace(max(_SHORTEST_SHARE, MIN_K / whole.k), 1, 81)
    try:
        parts = [(descending(shocks[: int(whole.n * t)]), int(whole.k * t + 1e-9)) for t in shares]
        tails = [fit_tail(largest, k, estimator) for largest, k in parts]
    except UnavailableError:
        return np.full(2, np.nan)
    path = np.array([forecast(estimate, tail, confidence, _HEAVIEST) for tail in tails])
    wander = shares[:, None] ** 2 * _log_ratio(path, path[-1]) ** 2
    return np.sqrt(
        critical_value(coverage, float(shares[0])) * np.trapezoid(wander, shares, axis=0)
    )


def _widened(errors: Array, z: float) -> tuple[Array, Array]:
    """Log widths below and above the estimates: the root of the variance plus the squared bias.

    A Pareto tail overstates ES, which is no reason to fear a still higher one: so above the ES, an
    upward bias does not count.
    """
    bias, variance = errors.mean(axis=0), errors.var(axis=0)
    feared = np.array([bias[0], min(bias[1], 0.0)])
    return z * np.sqrt(variance + bias**2), z * np.sqrt(variance + feared**2)


def _bootstrap_errors(
    estimate: Estimate, recipe: Recipe, confidence: float, replications: int, seed: int
) -> Array:
    """Log errors of VaR and ES, a row for each replication.

    Each replication simulates the fitted model on resampled residuals, refits it, and forecasts
    from the real history. In that world the truth is the residuals' own VaR and ES, which is how
    the Pareto tail's bias gets in.
    """
    if replications < 50:
        raise InputError(
            f"{replications} replications are too few for an interval. Use 50 or more."
        )
    shocks = estimate.shocks[BURN_IN:]
    shocks = shocks / np.sqrt((shocks**2).mean())
    var = np.quantile(shocks, confidence)
    own = np.array([var, var + np.maximum(shocks - var, 0).mean() / (1 - confidence)])
    draws = np.random.default_rng(seed).choice(shocks, (replications, len(estimate.sample.now) + 1))
    forecasts = []
    for path in estimate.simulate(draws, from_today=False):
        refit = fitting.fit(path, estimate.form, estimate)
        today = refit.applied_to(estimate.sample)
        forecasts.append(forecast(today, recipe.tail(refit), confidence, _HEAVIEST))
    truth = estimate.next_mean + estimate.next_volatility * own
    return _log_ratio(np.array(forecasts), truth)


def _log_ratio(values: Array, reference: Array) -> Array:
    """NaN where a forecast mean so large as to make the VaR a gain leaves no logarithm."""
    ratios = values / reference
    return np.log(np.where(ratios > 0, ratios, np.nan))
