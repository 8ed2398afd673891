"""How crypto follows the equity market down, which is often further than the covariance says."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from factormodel.mappings.downside import MONTHS, WEEKS, downside_betas
from factormodel.mappings.equity import equity_factor
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel, to_whole_crypto_factors
from factormodel.numerics.weighting import Array
from factormodel.support.treatments import Treatment

BETA_COLUMNS = ("ordinary", "downside", "standard_error", "in_stress")

_PLAUSIBLE_EXCESS = 2.0
"""The prior deviation of a downside beta about the ordinary one. It is wide, so that it tempers only
a short history: a standard error of 2 halves the excess, and one of 0.5 takes 6% off it."""


@dataclass(frozen=True, eq=False)
class EquityFalls:
    """`factor` is the host's equity market. All betas are to it, and between log returns."""

    model: ModelData
    factor: str

    @cached_property
    def column(self) -> int:
        return self.model.exposures.columns.get_loc(self.factor)

    @cached_property
    def ordinary_beta(self) -> float:
        """The crypto market's, by today's covariance."""
        return float(to_whole_crypto_factors(self.model)[0] @ self._factor_betas(self.column))

    @property
    def is_measured(self) -> bool:
        return not np.isnan(self._market_downside[0])

    @cached_property
    def excess_beta(self) -> float:
        """What a stress adds to the crypto market's ordinary beta. It never takes away."""
        if not self.is_measured:
            return 0.0
        downside, error = self._market_downside
        believed = _PLAUSIBLE_EXCESS**2 / (_PLAUSIBLE_EXCESS**2 + error**2)
        return believed * max(downside - self.ordinary_beta, 0.0)

    @cached_property
    def excess_by_factor(self) -> Array:
        """The excess as a move of the model's factors, so that what shares them stays together."""
        market = self.model.exposures.columns.get_loc(self._market)
        return self.excess_beta * self._factor_betas(market)

    def betas(self, assets: pd.Index) -> pd.DataFrame:
        """The `BETA_COLUMNS` of the crypto market, and then of each asset."""
        exposures = Submodel(self.model, assets).settled.exposures
        loadings = np.vstack([to_whole_crypto_factors(self.model)[:1], exposures])
        ordinary = loadings @ self._factor_betas(self.column)
        market = self.model.factor_returns[[self._market]]
        downside, error = self._measured(market.join(self.model.returns.reindex(columns=assets)))
        columns = (ordinary, downside, error, ordinary + loadings @ self.excess_by_factor)
        names = pd.Index([self._market, *assets], name="name")
        return pd.DataFrame(np.column_stack(columns), names, list(BETA_COLUMNS))

    @property
    def _market(self) -> str:
        return self.model.mapping.index[0]

    @cached_property
    def _market_downside(self) -> tuple[float, float]:
        downside, error = self._measured(self.model.factor_returns[[self._market]])
        return float(downside[0]), float(error[0])

    def _factor_betas(self, column: int) -> Array:
        """Of every factor to one of them."""
        covariances = self.model.factor_covariance.to_numpy()[column]
        return covariances / covariances[column]

    def _measured(self, returns: pd.DataFrame) -> tuple[Array, Array]:
        monthly = self.model.diagnostics.monthly_factors
        if monthly is None:
            equity = self.model.factor_returns[self.factor]
            return downside_betas(returns.to_numpy(), equity.to_numpy(), WEEKS)
        growth = (1 + returns).groupby(returns.index.to_period("M")).prod(min_count=1)
        by_month = growth.reindex(monthly.index.to_period("M")) - 1
        return downside_betas(by_month.to_numpy(), monthly[self.factor].to_numpy(), MONTHS)


def equity_falls(model: ModelData) -> EquityFalls | None:
    """None if no factor is known to be the equity market."""
    factor = equity_factor(
        model.mapping.columns, level_factors(model), model.settings.model.equity_factor
    )
    return None if factor is None else EquityFalls(model, factor)


def level_factors(model: ModelData) -> pd.Index:
    """Those, such as a yield, that are changes and not returns."""
    factors = model.mapping.columns
    return factors[model.assets["treatment"].reindex(factors) == Treatment.LEVEL]
