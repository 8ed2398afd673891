"""The Cornish-Fisher expansion, with Maillard's (2012) correction.

Every such expansion is, up to scale, the cubic z + b (z^2 - 1) + c (z^3 - 3z) of a standard normal
z. The textbook puts the skew and kurtosis in as parameters, which holds only when both are small.
Here b and c are solved so that the cubic really has those moments, among the cubics that are
monotone: b^2 <= 3c (1 - 3c).
"""

import math
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

_NORMAL = NormalDist()


@dataclass(frozen=True)
class Expansion:
    """A variable of mean 0 and variance 1. `capped`: the moments asked for were out of reach."""

    quadratic: float
    cubic: float
    capped: bool

    def quantile(self, level: float) -> float:
        z = _NORMAL.inv_cdf(level)
        return (z + self.quadratic * (z**2 - 1) + self.cubic * (z**3 - 3 * z)) / self._scale

    def upper_mean(self, level: float) -> float:
        """The mean beyond the quantile."""
        z = _NORMAL.inv_cdf(level)
        terms = 1 + self.quadratic * z + self.cubic * (z**2 - 1)
        return terms * _NORMAL.pdf(z) / (1 - level) / self._scale

    @property
    def _scale(self) -> float:
        return math.sqrt(1 + 2 * self.quadratic**2 + 6 * self.cubic**2)


def match_moments(skew: float, excess_kurtosis: float) -> Expansion:
    """The monotone expansion with these moments or, if there is none, the nearest.

    Nearest keeps as much of the skew as can be had (4.36 at most), and then as much of the
    kurtosis as goes with that skew (43.3 at most). Skew comes first because it is what says
    that the danger lies on one side.
    """
    from scipy.optimize import brentq

    peak = _most_skewed()
    size = min(abs(skew), _moments(peak, 1.0)[0] - 1e-9)

    def reach(angle: float) -> float:
        return _moments(angle, 1.0)[0] - size

    def tilt(angle: float) -> float:
        if size == 0 or reach(angle) <= 0:
            return float(size > 0)
        return brentq(lambda share: _moments(angle, share)[0] - size, 0.0, 1.0, xtol=1e-14)

    def surplus(angle: float) -> float:
        return _moments(angle, tilt(angle))[1] - excess_kurtosis

    size = size if size > 1e-12 else 0.0
    low = brentq(reach, 0.0, peak, xtol=1e-14) if size else 0.0
    high = brentq(reach, peak, math.pi, xtol=1e-14) if size else math.pi
    if surplus(low) >= 0 or surplus(high) <= 0:
        angle = low if surplus(low) >= 0 else high
    else:
        angle = brentq(surplus, low, high, xtol=1e-14)
    quadratic, cubic = _coefficients(angle, tilt(angle))
    capped = abs(skew) > size + 1e-6 or abs(surplus(angle)) > 1e-6
    return Expansion(math.copysign(quadratic, skew), cubic, capped)


def _coefficients(angle: float, tilt: float) -> tuple[float, float]:
    """The monotone cubics are a half ellipse: `angle` runs along it, `tilt` out to its edge."""
    return tilt * math.sin(angle) / 2, (1 - math.cos(angle)) / 6


def _moments(angle: float, tilt: float) -> tuple[float, float]:
    """Skew and excess kurtosis."""
    b, c = _coefficients(angle, tilt)
    second = 1 + 2 * b**2 + 6 * c**2
    third = b * (6 + 36 * c + 8 * b**2 + 108 * c**2)
    fourth = 3 + c * (24 + c * (252 + c * (1296 + 3348 * c)))
    fourth += b**2 * (60 + 576 * c + 2232 * c**2 + 60 * b**2)
    return third / second**1.5, fourth / second**2 - 3


@cache
def _most_skewed() -> float:
    from scipy.optimize import minimize_scalar

    return float(minimize_scalar(lambda a: -_moments(a, 1.0)[0], bounds=(0.0, math.pi)).x)
