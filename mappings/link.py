"""The crypto factors mapped onto the host's: f = M host + u."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from factormodel.config.model import Model
from factormodel.mappings.calendars import TRADING_DAYS_A_YEAR
from factormodel.mappings.lasso import Selection, select
from factormodel.numerics.weighting import OUTLIER, Array

_WINDOW = 3 * TRADING_DAYS_A_YEAR
_MOST_EXPLAINED = 0.95
"""The share of any mix of crypto factors that the host may explain, so that u keeps a variance."""

_MEMORY = 2
"""The mapping's half-life over the host's. The link is weak, and needs more days to show."""


@dataclass(frozen=True)
class Link:
    """The mapping between standardised factors, and the correlation that it leaves unexplained.

    Kept standardised, it leaves every coin's volatility as the coins alone gave it.
    """

    coefficients: Array
    unexplained: Array
    selections: list[Selection]

    def at(self, crypto_volatility: Array, host_volatility: Array) -> tuple[Array, Array]:
        """M, and the covariance of u, at today's volatilities."""
        mapping = self.coefficients * np.outer(crypto_volatility, 1 / host_volatility)
        return mapping, self.unexplained * np.outer(crypto_volatility, crypto_volatility)


def fit_link(
    crypto_shocks: Array,
    host_shocks: Array,
    crypto_correlation: Array,
    host_correlation: Array,
    options: Model,
    equity_of: Mapping[int, int | None],
) -> Link:
    """Map each crypto factor, from returns on the host's days divided by their volatilities.

    `equity_of` has, for the column of each cohort's market factor, that of the host's equity market.
    The other crypto factors are spreads between coins, with no such reason to follow equities.
    """
    crypto, host = (np.clip(z[-_WINDOW:], -OUTLIER, OUTLIER) for z in (crypto_shocks, host_shocks))
    # The link is weak, and needs more days to show.
    half_life, most = _MEMORY * options.host_structure_half_life, options.max_mapped_factors
    selections = [
        select(column, host, half_life, options.overlap, most, equity=equity_of.get(number))
        for number, column in enumerate(crypto.T)
    ]
    coefficients = np.array([selection.coefficients for selection in selections])
    return limited_link(coefficients, crypto_correlation, host_correlation, selections)


def limited_link(
    coefficients: Array,
    crypto_correlation: Array,
    host_correlation: Array,
    selections: list[Selection],
) -> Link:
    explained = coefficients @ host_correlation @ coefficients.T
    largest = np.linalg.eigvals(np.linalg.solve(crypto_correlation, explained)).real.max()
    shrink = _MOST_EXPLAINED / max(largest, _MOST_EXPLAINED)
    unexplained = crypto_correlation - shrink * (explained + explained.T) / 2
    return Link(coefficients * np.sqrt(shrink), unexplained, selections)
