"""Fitting one sample: the model's forms, starting values, warm starts and the fall-back."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from factormodel.crypto.garch import kernel
from factormodel.crypto.garch.kernel import ALPHA, BETA, GAMMA, INVERSE_M, MU, NU, OMEGA, PHI
from factormodel.crypto.garch.solver import maximise
from factormodel.numerics.weighting import Array
from factormodel.support.errors import InputError, UnavailableError

Mean = Literal["zero", "constant", "ar1"]
Innovations = Literal["normal", "student-t", "pearson4"]

MIN_DAYS = 200
_FALLBACK_DECAY = 0.94
FALLBACK = f"EWMA with a decay of {_FALLBACK_DECAY}"

_START_DAYS, _START_DECAY = 75, 0.94
_START_WEIGHTS = _START_DECAY ** np.arange(_START_DAYS)
_START_WEIGHTS /= _START_WEIGHTS.sum()
_FIRST_GUESSES = [(0.05, 0.93), (0.15, 0.80), (0.3, 0.4), (0.02, 0.975), (0.5, 0.49), (0.1, 0.0)]
"""Alpha and beta. Coins' likelihoods often have a second peak at low persistence."""

_LEAST_FREEDOM, _MOST_FREEDOM, _LARGEST_NU, _LARGEST_PHI = 2.05, 500, 50.0, 0.999


@dataclass(frozen=True)
class Form:
    """Which special case of the AR(1)-GJR(1,1) is meant."""

    mean: Mean = "zero"
    asymmetric: bool = False
    innovations: Innovations = "normal"

    def __post_init__(self) -> None:
        for value, allowed in (
            (self.mean, get_args(Mean)),
            (self.innovations, get_args(Innovations)),
        ):
            if value not in allowed:
                raise InputError(f"{value!r} is not a choice. Use {' or '.join(allowed)}.")

    @cached_property
    def free(self) -> np.ndarray:
        used = [self.mean != "zero", self.mean == "ar1", True, True, self.asymmetric, True]
        return np.flatnonzero([*used, self.innovations != "normal", self.innovations == "pearson4"])

    @cached_property
    def constraints(self) -> tuple[Array, Array]:
        """Positive variances, persistence at most one, and a finite variance of the innovations."""
        unit = np.eye(8)
        rules = [(unit[OMEGA], 1e-9), (unit[ALPHA], 0.0), (unit[BETA], 0.0)]
        rules.append((-unit[ALPHA] - unit[GAMMA] / 2 - unit[BETA], -1.0))
        if self.asymmetric:
            rules.append((unit[ALPHA] + unit[GAMMA], 0.0))
        rules += [(unit[PHI], -_LARGEST_PHI), (-unit[PHI], -_LARGEST_PHI)]
        rules += [(unit[NU], -_LARGEST_NU), (-unit[NU], -_LARGEST_NU)]
        rules += [(unit[INVERSE_M], 1 / _MOST_FREEDOM), (-unit[INVERSE_M], -1 / _LEAST_FREEDOM)]
        rows, floors = (
            np.array([row[self.free] for row, _ in rules]),
            np.array([b for _, b in rules]),
        )
        used = rows.any(axis=1)
        return np.ascontiguousarray(rows[used]), floors[used]


@dataclass(frozen=True)
class Sample:
    """Returns divided by their root mean square, so that no fit depends on their units."""

    now: Array
    before: Array
    scale: float
    start: float
    mean_terms: tuple[float, float]

    @classmethod
    def of(cls, returns: Array, form: Form) -> "Sample":
        if len(returns) < MIN_DAYS:
            raise UnavailableError(
                f"A GARCH model needs at least {MIN_DAYS} returns, and there are {len(returns)}."
            )
        scale = float(np.sqrt(returns @ returns / len(returns)))
        if not returns.max() - returns.min() > 1e-9 * scale:
            raise UnavailableError("The returns are constant, so they have no GARCH model.")
        now = before = early = returns / scale
        mu = phi = 0.0
        if form.mean == "ar1":
            now, before = now[1:], now[:-1]
            centred = before - before.mean()
            phi = float(np.clip(centred @ now / max(centred @ centred, 1e-300), -0.99, 0.99))
        if form.mean != "zero":
            mu = float(now.mean() - phi * before.mean())
            early = now[:_START_DAYS] - mu - phi * before[:_START_DAYS]
        # As in arch: the sample variance as a start would move forecasts by over 1%.
        return cls(now, before, scale, float(_START_WEIGHTS @ early[:_START_DAYS] ** 2), (mu, phi))


@dataclass(frozen=True)
class Estimate:
    """Parameters in the units of a `Sample`. A failed fit holds those of the fall-back."""

    form: Form
    sample: Sample
    theta: Array
    curvature: Array
    log_likelihood: float
    converged: bool

    @cached_property
    def _path(self) -> tuple[Array, Array]:
        residuals = self.sample.now - self.theta[MU] - self.theta[PHI] * self.sample.before
        variances = np.empty(len(residuals) + 1)
        kernel.variances(self.theta, residuals, self.sample.start, variances)
        return residuals, np.sqrt(variances)

    @property
    def volatility(self) -> Array:
        return self._path[1][:-1] * self.sample.scale

    @property
    def shocks(self) -> Array:
        """The standardised residuals."""
        return self._path[0] / self._path[1][:-1]

    @property
    def next_mean(self) -> float:
        return float(self.theta[MU] + self.theta[PHI] * self.sample.now[-1]) * self.sample.scale

    @property
    def next_volatility(self) -> float:
        return float(self._path[1][-1]) * self.sample.scale

    def simulate(self, shocks: Array, from_today: bool) -> Array:
        """Returns along paths (rows of `shocks`) that start tomorrow, or on the sample's first day."""
        variance = self._path[1][-1 if from_today else 0] ** 2
        previous = self.sample.now[-1] if from_today else self.sample.before[0]
        returns = np.empty_like(shocks)
        kernel.simulate(self.theta, shocks, variance, previous, returns)
        return returns * self.sample.scale

    def applied_to(self, sample: Sample) -> "Estimate":
        """The same parameters, in the caller's units, run over another sample."""
        theta, change = self.theta.copy(), self.sample.scale / sample.scale
        theta[MU] *= change
        theta[OMEGA] = max(theta[OMEGA] * change**2, 1e-9)
        return Estimate(self.form, sample, theta, self.curvature, np.nan, self.converged)

    def scores(self, theta: Array) -> Array:
        return _scores(theta, self.sample)[:, self.form.free]


def fit(returns: Array, form: Form, warm: Estimate | None = None, search: bool = False) -> Estimate:
    """Maximum likelihood from a `warm` estimate or, if there is none or it fails, from several guesses.

    `search` tries the guesses even so, in case another peak has become the higher.
    """
    sample, found = Sample.of(returns, form), []
    if warm is not None and warm.converged:
        found.append(_climb(form, sample, warm.applied_to(sample).theta, warm.curvature.copy()))
        if found[0].converged and not search:
            return found[0]
    for alpha, beta in _FIRST_GUESSES:
        found.append(_polish(form, sample, _guess(form, sample, alpha, beta)))
    if converged := [each for each in found if each.converged]:
        return max(converged, key=lambda each: each.log_likelihood)
    theta = np.array([0.0, 0.0, 1e-9, 1 - _FALLBACK_DECAY, 0.0, _FALLBACK_DECAY, 0.0, 0.0])
    return Estimate(form, sample, theta, np.eye(len(form.free)), np.nan, False)


def _guess(form: Form, sample: Sample, alpha: float, beta: float) -> Array:
    # A few jumps can make up most of the mean square, so the level comes from ordinary days.
    usual = (
        np.clip(np.median(sample.now**2) / 0.3, 1e-6, 1.0) if form.innovations != "normal" else 1.0
    )
    fat = 0.0 if form.innovations == "normal" else 0.25
    mu, phi = sample.mean_terms if usual > 0.1 else (0.0, 0.0)
    return np.array([mu, phi, usual * (1 - alpha - beta), alpha, 0.0, beta, fat, 0.0])


def _polish(form: Form, sample: Sample, theta: Array) -> Estimate:
    """Climb until fresh curvature finds nothing more: stale curvature can fake convergence."""
    reached = -np.inf
    for _ in range(5):
        scores = _scores(theta, sample)[:, form.free]
        curvature = scores.T @ scores
        found = _climb(form, sample, theta, curvature + np.diag(1e-6 * np.diag(curvature) + 1e-6))
        if found.converged and found.log_likelihood < reached + 1e-6:
            break
        reached = found.log_likelihood
    return found


def _climb(form: Form, sample: Sample, theta: Array, curvature: Array) -> Estimate:
    value, converged = maximise(
        theta, curvature, form.free, *form.constraints, sample.now, sample.before, sample.start
    )
    return Estimate(form, sample, theta, curvature, value, converged and bool(np.isfinite(value)))


def _scores(theta: Array, sample: Sample) -> Array:
    scores = np.zeros((len(sample.now), 8))
    kernel.likelihood(theta, sample.now, sample.before, sample.start, np.zeros(8), scores)
    return scores
