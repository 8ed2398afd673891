"""Exact risk measures of a mixture of normal losses, and how they move with its components.

A component may have no variance, so a set of scenarios is a mixture too. One piece of arithmetic
therefore serves the paper's two states, simulated books, and both together.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np
from scipy.special import ndtr

from factormodel.crypto.cornish_fisher import Expansion, match_moments
from factormodel.numerics.weighting import Array, ratio
from factormodel.support.errors import InputError, check_confidence

_VAR_BANDWIDTH = 0.1
"""VaR's contributions average the scenarios within about a tenth of the VaR."""


@dataclass(frozen=True)
class Measure:
    """A figure, and its derivatives by each component's mean and variance."""

    value: float
    by_mean: Array
    by_variance: Array

    def scaled(self, factor: float) -> "Measure":
        return Measure(factor * self.value, factor * self.by_mean, factor * self.by_variance)

    def at_most(self, bound: float) -> "Measure":
        return replace(self.scaled(bound / self.value), value=bound) if self.value > bound else self


@dataclass(frozen=True)
class Equivalent:
    """The volatility of the normal with the same Cornish-Fisher quantile, and its flag."""

    volatility: float
    capped: bool


@dataclass(frozen=True)
class Losses:
    """Three arrays of one shape. Losses are positive."""

    probability: Array
    mean: Array
    variance: Array

    @cached_property
    def moments(self) -> tuple[float, float, float, float]:
        """The mean, and the second to fourth central moments."""
        mean = float((self.probability * self.mean).sum())
        gap, variance = self.mean - mean, self.variance
        terms = (
            gap**2 + variance,
            gap * (gap**2 + 3 * variance),
            gap**4 + 6 * gap**2 * variance + 3 * variance**2,
        )
        second, third, fourth = (float((self.probability * term).sum()) for term in terms)
        return mean, second, third, fourth

    @property
    def shape(self) -> tuple[float, float]:
        """Skew and excess kurtosis of the loss."""
        _, second, third, fourth = self.moments
        return (third / second**1.5, fourth / second**2 - 3) if second > 1e-60 else (0.0, 0.0)

    @cached_property
    def expansion(self) -> Expansion:
        return match_moments(*self.shape)

    def deviation(self) -> Measure:
        """The standard deviation."""
        mean, second, _, _ = self.moments
        slope = 0.5 / np.sqrt(second) if second > 0 else 0.0
        by_mean = 2 * slope * self.probability * (self.mean - mean)
        return Measure(float(np.sqrt(second)), by_mean, slope * self.probability)

    def quantile(self, confidence: float) -> float:
        """The largest loss that is reached with probability at least 1 - confidence."""
        tail = (1 - confidence) * (1 - 1e-12)
        spread = np.sqrt(self.variance)
        exact, smooth = spread == 0, (spread > 0) & (self.probability > 0)
        order = np.argsort(-self.mean[exact])
        atoms, reached = self.mean[exact][order], np.cumsum(self.probability[exact][order])
        if not smooth.any():
            return float(atoms[min(np.searchsorted(reached, tail), len(atoms) - 1)])
        weights, means, spreads = self.probability[smooth], self.mean[smooth], spread[smooth]
        rising, reached = -atoms, np.concatenate([[0.0], reached])
        low, high = (self.mean - 10 * spread).min(), (self.mean + 10 * spread).max()
        for _ in range(60):
            middle = (low + high) / 2
            beyond = reached[np.searchsorted(rising, -middle, side="right")]
            if beyond + weights @ ndtr((means - middle) / spreads) >= tail:
                low = middle
            else:
                high = middle
        between = atoms[(atoms >= low) & (atoms <= high)]
        return float(between[0] if len(between) else low)

    def tail(self, confidence: float) -> tuple[Measure, Measure]:
        """VaR and ES. A scenario that lies on the VaR counts for just what the tail still lacks."""
        var, tail = self.quantile(confidence), 1 - confidence
        spread = np.sqrt(self.variance)
        distance = ratio(self.mean - var, spread, 0.0)
        beyond = self.probability * np.where(spread > 0, ndtr(distance), self.mean > var)
        on = self.probability * ((spread == 0) & (self.mean == var))
        if on.any():
            beyond += on * (tail - beyond.sum()) / on.sum()
        density = self.probability * _density(distance)
        shortfall = float((beyond * self.mean + density * spread).sum()) / tail
        es = Measure(shortfall, beyond / tail, ratio(density, 2 * tail * spread, 0.0))
        return self._var_measure(var, on), es

    def _var_measure(self, var: float, on: Array) -> Measure:
        """The mean loss of each part given a total at the VaR; smoothed, for scenarios."""
        has_scenarios = self.mean.ndim > 1 and bool(np.ptp(self.mean[0]))
        variance = self.variance + has_scenarios * (_VAR_BANDWIDTH * var) ** 2
        spread = np.sqrt(variance)
        near = self.probability * ratio(_density(ratio(self.mean - var, spread, 0.0)), spread, 0.0)
        if near.sum() > 0 and (has_scenarios or not on.any()):
            near /= near.sum()
            by_variance = near * ratio(var - self.mean, 2 * variance, 0.0)
            total = float((near * self.mean + 2 * by_variance * self.variance).sum())
            factor = var / total if total else 1.0
            return Measure(var, near * factor, by_variance * factor)
        return Measure(var, ratio(on, on.sum(), 0.0), np.zeros_like(on))

    def cornish_fisher(self, confidence: float) -> tuple[Measure, Measure]:
        """VaR and ES of the monotone expansion with the mixture's four moments."""
        return (
            self._by_moments(lambda expansion: expansion.quantile(confidence)),
            self._by_moments(lambda expansion: expansion.upper_mean(confidence)),
        )

    def _by_moments(self, multiple: Callable[[Expansion], float]) -> Measure:
        mean, second, third, fourth = self.moments
        deviation = self.deviation()
        if second <= 1e-60:
            return Measure(mean, self.probability, np.zeros_like(self.probability))
        (skew, kurtosis), step = self.shape, 1e-5

        def slope(skew_step: float, kurtosis_step: float) -> float:
            up = multiple(match_moments(skew + skew_step, kurtosis + kurtosis_step))
            down = multiple(match_moments(skew - skew_step, kurtosis - kurtosis_step))
            return deviation.value * (up - down) / (2 * step)

        by_third, by_fourth = slope(step, 0) / second**1.5, slope(0, step) / second**2
        times = multiple(self.expansion)
        by_second = times / (2 * deviation.value)
        by_second -= (1.5 * by_third * third + 2 * by_fourth * fourth) / second
        gap, variance = self.mean - mean, self.variance
        by_mean = 1 + 2 * by_second * gap + 3 * by_third * (gap**2 + variance - second)
        by_mean += 4 * by_fourth * (gap**3 + 3 * gap * variance - third)
        by_variance = by_second + 3 * by_third * gap + 6 * by_fourth * (gap**2 + variance)
        value = mean + deviation.value * times
        return Measure(value, self.probability * by_mean, self.probability * by_variance)

    def equivalent(self, confidence: float) -> Equivalent:
        if check_confidence(confidence) < 0.975:
            raise InputError(
                f"The volatility equivalent needs a confidence of at least 0.975, not "
                f"{confidence:g}: nearer the centre, adding a crash lowers it."
            )
        times = self.expansion.quantile(confidence) / NormalDist().inv_cdf(confidence)
        return Equivalent(self.deviation().value * times, self.expansion.capped)


def _density(distance: Array) -> Array:
    return np.exp(-0.5 * np.clip(distance, -40, 40) ** 2) / np.sqrt(2 * np.pi)
