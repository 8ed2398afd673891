"""The paper's two-state model: an ordinary day, or an incident that takes most of the value."""

import math
from dataclasses import dataclass

import numpy as np

from factormodel.config.risk import Default
from factormodel.crypto.mixture import Losses
from factormodel.support.booleans import check_numbers, refusing_booleans
from factormodel.support.display import as_html, figure
from factormodel.support.errors import InputError, check_confidence

ANNUAL_DEFAULT_RATES = {
    "AAA": 0.0001,
    "AA": 0.0002,
    "A": 0.0005,
    "BBB": 0.0015,
    "BB": 0.006,
    "B": 0.03,
    "CCC": 0.26,
}
"""Round figures of the size of rated companies' long-run one-year default rates."""


@dataclass(frozen=True)
class Mixture:
    """A day's return with event risk. VaR and ES are exact, and positive for a loss."""

    _losses: Losses

    @property
    def mean(self) -> float:
        """The mean return."""
        return -self._losses.moments[0]

    @property
    def standard_deviation(self) -> float:
        """The standard deviation of the return."""
        return self._losses.deviation().value

    @property
    def skew(self) -> float:
        """The skewness of the return, which an incident makes negative."""
        return -self._losses.shape[0]

    @property
    def excess_kurtosis(self) -> float:
        """Its kurtosis, less the normal's 3."""
        return self._losses.shape[1]

    @property
    def capped(self) -> bool:
        """Whether the moments are beyond any monotone Cornish-Fisher expansion."""
        return self._losses.expansion.capped

    def var(self, confidence: float = 0.99) -> float:
        """The value at risk, as a fraction of value."""
        return self._losses.quantile(check_confidence(confidence))

    def es(self, confidence: float = 0.99) -> float:
        """The expected shortfall, as a fraction of value."""
        return self._losses.tail(check_confidence(confidence))[1].value

    def volatility_equivalent(self, confidence: float = 0.99) -> float:
        """The standard deviation times the Cornish-Fisher quantile over the normal one.

        It is in the units of the volatility given. It knows only four moments, and can be far from
        `exact_volatility_equivalent`. See also `capped`.
        """
        return self._losses.equivalent(confidence).volatility

    def exact_volatility_equivalent(self, confidence: float = 0.99) -> float:
        """The volatility of the normal, with a mean of zero, that has the mixture's exact VaR."""
        return self._losses.equivalent(confidence).exact

    def __repr__(self) -> str:
        return f"Mixture(mean {self.mean:.2%}, standard deviation {self.standard_deviation:.2%})"

    def _repr_html_(self) -> str:
        figures = {
            "Mean": self.mean,
            "Standard deviation": self.standard_deviation,
            "99% VaR": self.var(),
            "99% ES": self.es(),
        }
        return as_html("A day's return with event risk", figures)


@dataclass(frozen=True)
class EventRisk:
    """An incident that may happen on any day."""

    probability: float = 0.0001
    """Its chance on one day."""
    loss: float = 0.8
    """The mean fraction of value that it takes."""
    loss_volatility: float = 0.03
    """The standard deviation of that fraction."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_numbers(name, value)
            if not 0 <= value <= 1:
                raise InputError(f"{name} is {value:g}, but must be a fraction from 0 to 1.")

    @refusing_booleans
    def mixture(self, mean: float = 0.0, volatility: float = 0.0) -> Mixture:
        """Mix the incident with an ordinary day's normal return, of this daily `mean` and
        `volatility`.
        """
        if not (math.isfinite(mean) and 0 <= volatility < math.inf):
            raise InputError(
                "The mean and the volatility must be numbers, the latter not negative."
            )
        return Mixture(
            Losses(
                probability=np.array([1 - self.probability, self.probability]),
                mean=np.array([-mean, self.loss], dtype=float),
                variance=np.array([volatility, self.loss_volatility], dtype=float) ** 2,
            )
        )

    def _repr_html_(self) -> str:
        figures = {
            "Chance on one day": figure(self.probability, ".4%"),
            "Mean loss": float(self.loss),
            "Standard deviation of the loss": float(self.loss_volatility),
        }
        return as_html("An incident", figures)


def stablecoin_default(credit: Default, days_a_year: float) -> EventRisk:
    annual = credit.annual_probability
    annual = ANNUAL_DEFAULT_RATES[credit.rating] if annual is None else annual
    return EventRisk(1 - (1 - annual) ** (1 / days_a_year), 1 - credit.recovery, 0.0)
