"""Exact risk measures of a mixture of normal losses, and how they move with its components.

A component may have no variance, so a set of scenarios is a mixture too. One piece of arithmetic
therefore serves the two states of Northfield's paper, simulated books, and both together.
"""

from bisect import bisect_left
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

_NO_VARIANCE = 1e-60
"""Below this a loss is certain, and its skew and kurtosis would be rounding error."""

_FAR = 0.1
"""An approximation is far from an exact figure when it misses by more than this share of it."""

_TOO_SMALL_TO_SHOW = 5e-5

_A_HAIR_LESS = 1 - 1e-12
"""So that ten scenarios of 0.001 each do reach 0.01 in floating point."""

_HALVINGS = 60
"""Enough to narrow any interval to the precision of a float."""

_LEAST_EQUIVALENT_CONFIDENCE = 0.975
"""Nearer the centre, adding a crash lowers the volatility equivalent."""


@dataclass(frozen=True)
class Measure:
    """A figure, and its derivatives with respect to each component's mean and variance."""

    value: float
    d_mean: Array
    d_variance: Array

    def scaled(self, factor: float) -> "Measure":
        return Measure(factor * self.value, factor * self.d_mean, factor * self.d_variance)

    def at_most(self, bound: float) -> "Measure":
        return replace(self.scaled(bound / self.value), value=bound) if self.value > bound else self


@dataclass(frozen=True)
class Equivalent:
    """The volatility of the normal with the same quantile: the `exact` one, or Cornish-Fisher's.

    `capped` is true if the moments are beyond the expansion's reach.
    """

    volatility: float
    capped: bool
    exact: float

    def scaled(self, factor: float) -> "Equivalent":
        return Equivalent(factor * self.volatility, self.capped, factor * self.exact)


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
        if second <= _NO_VARIANCE:
            return 0.0, 0.0
        return third / second**1.5, fourth / second**2 - 3

    @cached_property
    def expansion(self) -> Expansion:
        return match_moments(*self.shape)

    def deviation(self) -> Measure:
        """The standard deviation."""
        mean, second, _, _ = self.moments
        slope = 0.5 / np.sqrt(second) if second > 0 else 0.0
        d_mean = 2 * slope * self.probability * (self.mean - mean)
        return Measure(float(np.sqrt(second)), d_mean, slope * self.probability)

    def quantile(self, confidence: float) -> float:
        """The largest loss that is reached with probability at least 1 - confidence."""
        tail = (1 - confidence) * _A_HAIR_LESS
        spread = np.sqrt(self.variance)
        is_scenario, is_normal = spread == 0, (spread > 0) & (self.probability > 0)
        worst_first = np.argsort(-self.mean[is_scenario])
        scenarios = self.mean[is_scenario][worst_first]
        cumulative = np.cumsum(self.probability[is_scenario][worst_first])
        if not is_normal.any():
            return float(scenarios[min(np.searchsorted(cumulative, tail), len(scenarios) - 1)])

        weights, means, spreads = (
            each[is_normal] for each in (self.probability, self.mean, spread)
        )
        gains, chance_of_worst = -scenarios, np.concatenate([[0.0], cumulative])

        def chance_of_reaching(loss: float) -> float:
            scenarios_beyond = np.searchsorted(gains, -loss, side="right")
            return chance_of_worst[scenarios_beyond] + weights @ ndtr((means - loss) / spreads)

        # With rare events the quantile is nearly always a scenario's loss, which is quick to find.
        first = bisect_left(scenarios, True, key=lambda loss: chance_of_reaching(loss) >= tail)
        if first < len(scenarios):
            just_above = np.nextafter(scenarios[first], np.inf)
            if chance_of_reaching(just_above) < tail:
                return float(scenarios[first])

        low, high = (self.mean - 10 * spread).min(), (self.mean + 10 * spread).max()
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            if chance_of_reaching(middle) >= tail:
                low = middle
            else:
                high = middle
        # If the search has closed in on a scenario, the quantile is exactly its loss.
        between = scenarios[(scenarios >= low) & (scenarios <= high)]
        return float(between[0] if len(between) else low)

    def tail(self, confidence: float) -> tuple[Measure, Measure]:
        """VaR and ES. A scenario that lies on the VaR counts for just what the tail still lacks."""
        var, tail = self.quantile(confidence), 1 - confidence
        spread = np.sqrt(self.variance)
        distance = ratio(self.mean - var, spread, 0.0)
        # Each component's probability of a loss beyond the VaR, and of one exactly on it.
        beyond = self.probability * np.where(spread > 0, ndtr(distance), self.mean > var)
        at_var = np.where((spread == 0) & (self.mean == var), self.probability, 0.0)
        if at_var.any():
            beyond += at_var * (tail - beyond.sum()) / at_var.sum()
        density = self.probability * _density(distance)
        shortfall = float((beyond * self.mean + density * spread).sum()) / tail
        es = Measure(shortfall, beyond / tail, ratio(density, 2 * tail * spread, 0.0))
        return self._var_measure(var, at_var), es

    def _var_measure(self, var: float, at_var: Array) -> Measure:
        """The mean loss of each part given a total at the VaR; smoothed, for scenarios."""
        # Row 0 is the state without an event, whose means differ only if they are scenarios.
        has_scenarios = self.mean.ndim > 1 and bool(np.ptp(self.mean[0]))
        smoothing = (_VAR_BANDWIDTH * var) ** 2 if has_scenarios else 0.0
        variance = self.variance + smoothing
        spread = np.sqrt(variance)
        near = self.probability * ratio(_density(ratio(self.mean - var, spread, 0.0)), spread, 0.0)
        if near.sum() > 0 and (has_scenarios or not at_var.any()):
            near /= near.sum()
            d_variance = near * ratio(var - self.mean, 2 * variance, 0.0)
            total = float((near * self.mean + 2 * d_variance * self.variance).sum())
            # Smoothing blurs the total a little, so the parts are scaled to sum to the VaR.
            factor = var / total if total else 1.0
            return Measure(var, near * factor, d_variance * factor)
        return Measure(var, ratio(at_var, at_var.sum(), 0.0), np.zeros_like(at_var))

    def cornish_fisher(self, confidence: float) -> tuple[Measure, Measure]:
        """VaR and ES of the monotone expansion with the mixture's four moments."""
        return (
            self._by_moments(lambda expansion: expansion.quantile(confidence)),
            self._by_moments(lambda expansion: expansion.upper_mean(confidence)),
        )

    def _by_moments(self, multiple: Callable[[Expansion], float]) -> Measure:
        mean, second, third, fourth = self.moments
        deviation = self.deviation()
        if second <= _NO_VARIANCE:
            return Measure(mean, self.probability, np.zeros_like(self.probability))
        (skew, kurtosis), step = self.shape, 1e-5

        def slope(skew_step: float, kurtosis_step: float) -> float:
            up = multiple(match_moments(skew + skew_step, kurtosis + kurtosis_step))
            down = multiple(match_moments(skew - skew_step, kurtosis - kurtosis_step))
            return deviation.value * (up - down) / (2 * step)

        d_third, d_fourth = slope(step, 0) / second**1.5, slope(0, step) / second**2
        times = multiple(self.expansion)
        d_second = times / (2 * deviation.value)
        d_second -= (1.5 * d_third * third + 2 * d_fourth * fourth) / second
        gap, variance = self.mean - mean, self.variance
        d_mean = 1 + 2 * d_second * gap + 3 * d_third * (gap**2 + variance - second)
        d_mean += 4 * d_fourth * (gap**3 + 3 * gap * variance - third)
        d_variance = d_second + 3 * d_third * gap + 6 * d_fourth * (gap**2 + variance)
        value = mean + deviation.value * times
        return Measure(value, self.probability * d_mean, self.probability * d_variance)

    def equivalent(self, confidence: float) -> Equivalent:
        if check_confidence(confidence) < _LEAST_EQUIVALENT_CONFIDENCE:
            raise InputError(
                f"The volatility equivalent needs a confidence of at least "
                f"{_LEAST_EQUIVALENT_CONFIDENCE}, not "
                f"{confidence:g}: nearer the centre, adding a crash lowers it."
            )
        normal = NormalDist().inv_cdf(confidence)
        times = self.expansion.quantile(confidence) / normal
        # A book that is riskless but for a rare event has a quantile of zero, give or take rounding.
        exact = max(self.quantile(confidence), 0.0) / normal
        return Equivalent(self.deviation().value * times, self.expansion.capped, exact)


def scenario_tail(losses: Array, confidence: float) -> tuple[float, float]:
    """The values of `Losses.tail` for equally likely scenarios, without their derivatives."""
    in_tail = len(losses) * (1 - confidence)
    place = len(losses) - int(np.ceil(in_tail * _A_HAIR_LESS))
    worst = np.partition(losses, place)[place:]
    var = float(worst[0])
    return var, var + float((worst - var).sum()) / in_tail


def is_far(approximation: float, exact: float) -> bool:
    return abs(approximation - exact) > max(_FAR * abs(exact), _TOO_SMALL_TO_SHOW)


def _density(distance: Array) -> Array:
    return np.exp(-0.5 * np.clip(distance, -40, 40) ** 2) / np.sqrt(2 * np.pi)
