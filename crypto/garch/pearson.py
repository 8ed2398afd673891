"""Stavroyiannis's standardised Pearson type IV distribution (his equations 3 to 5)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import gammaln, loggamma

from factormodel.support.booleans import check_numbers
from factormodel.support.display import ANY_SIZE, as_html, figure
from factormodel.support.errors import InputError


@dataclass(frozen=True)
class PearsonIV:
    """Pearson's skewed, heavy-tailed distribution, with mean 0 and variance 1."""

    m: float
    """Its tails fall like those of a Student-t with this many degrees of freedom."""
    nu: float = 0.0
    """Its asymmetry. A negative one skews it to the right."""

    def __post_init__(self) -> None:
        check_numbers("nu", self.nu)
        if not self.m > 2:
            raise InputError(f"m is {self.m:g}, but must exceed 2 for the variance to exist.")

    def pdf(self, z: Any) -> Any:
        """The density at `z`."""
        y = self._scale * np.asarray(z) + self._shift
        exponent = -self.nu * np.arctan(y) - (self.m + 1) / 2 * np.log1p(y**2)
        return self._scale * np.exp(self._log_constant + exponent)

    def cdf(self, z: Any) -> Any:
        """The probability of `z` or less."""
        angles = np.arctan(self._scale * np.asarray(z) + self._shift)
        return np.vectorize(self._below, otypes=[float])(angles)[()]

    def ppf(self, level: Any) -> Any:
        """The quantile at the probability `level`."""
        from scipy.optimize import brentq

        def angle(wanted: float) -> float:
            if not 0 < wanted < 1:
                raise InputError(f"The level is {wanted:g}, but must lie between 0 and 1.")
            return brentq(lambda a: self._below(a) - wanted, -np.pi / 2, np.pi / 2, xtol=1e-14)

        return (np.tan(np.vectorize(angle, otypes=[float])(level)) - self._shift) / self._scale

    @property
    def _shift(self) -> float:
        return -self.nu / (self.m - 1)

    @property
    def _scale(self) -> float:
        return float(np.sqrt((1 + self._shift**2) / (self.m - 2)))

    @cached_property
    def _log_constant(self) -> float:
        half = (self.m + 1) / 2
        skewed = 2 * loggamma(half + 0.5j * self.nu).real
        return float(skewed - gammaln(half) - gammaln(self.m / 2) - np.log(np.pi) / 2)

    def _below(self, angle: float) -> float:
        """In the angle arctan(y) the density lives on a finite interval, and integrates easily."""
        from scipy.integrate import quad

        def density(a: float) -> float:
            return float(
                np.exp(self._log_constant - self.nu * a + (self.m - 1) * np.log(np.cos(a)))
            )

        if angle <= np.arctan(self._shift):
            return quad(density, -np.pi / 2, angle, epsabs=1e-13)[0]
        return 1 - quad(density, angle, np.pi / 2, epsabs=1e-13)[0]

    def _repr_html_(self) -> str:
        figures = {
            name: figure(value, ANY_SIZE) for name, value in (("m", self.m), ("nu", self.nu))
        }
        return as_html("Pearson IV distribution", figures)
