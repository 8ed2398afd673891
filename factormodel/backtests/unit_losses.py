"""A day's forecast for any weights at all, which outlives the model that made it.

A book changes every month. Its losses in the scenarios are linear in its weights, so those of one
unit of each asset are all that a later run needs of that day's model.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from factormodel.backtests.periods import Period
from factormodel.config.risk import RiskOptions
from factormodel.crypto.mixture import scenario_tail
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.risk.engine import check_scenario_count
from factormodel.support.tickers import CASH


def are_enough(options: RiskOptions) -> bool:
    """Other methods are not read off the scenarios alone, and paths are too many to keep."""
    return options.method == "filtered" and options.horizon == 1


@dataclass(frozen=True, eq=False)
class UnitLosses:
    """Each array has a row for each asset, which is zero if the model does not cover it.

    `returns` are those that followed, and NaN for an asset that cannot be tested. `scenarios` and
    `covariance` are for the calendar days that the period spans; `annual_covariance` is a typical
    day's, and NaN unless it was asked for.
    """

    returns: Array
    scenarios: Array
    covariance: Array
    annual_covariance: Array
    crypto_parts: Array

    @classmethod
    def of(cls, period: Period, lines: Book, options: RiskOptions, with_annual: bool) -> Self:
        """For the assets of the `period`. The `lines` are those of them that its model covers."""
        assets, model = period.daily.columns.to_numpy(dtype=object), period.model
        units = (assets[:, None] == lines.positions.assets).astype(float)
        by_asset, engine = lines.asset_weights(units), period.engine(lines, options)
        typical = np.full((len(lines.assets),) * 2, np.nan)
        if with_annual:
            typical = Submodel(model, lines.assets).covariance() * model.clock.days_a_year
        returns = np.where(assets == CASH, 0.0, period.returns())
        return cls(
            returns=np.where(units.any(axis=1), returns, np.nan),
            scenarios=engine.losses(lines, None).outcomes.losses(units).mean,
            covariance=by_asset @ engine.first_day_covariance() @ by_asset.T,
            annual_covariance=by_asset @ typical @ by_asset.T,
            crypto_parts=units @ lines.crypto_parts,
        )

    def take(self, rows: np.ndarray) -> Self:
        pairs = np.ix_(rows, rows)
        return type(self)(
            self.returns[rows],
            self.scenarios[rows],
            self.covariance[pairs],
            self.annual_covariance[pairs],
            self.crypto_parts[rows],
        )

    def tails(self, weights: Array, levels: list[float]) -> list[tuple[float, float]]:
        """VaR and ES at each level of confidence."""
        losses = weights @ self.scenarios
        check_scenario_count(len(losses), max(levels))
        return [scenario_tail(losses, level) for level in levels]

    def volatility(self, weights: Array) -> float:
        """Over the period."""
        return float(np.sqrt(max(weights @ self.covariance @ weights, 0.0)))

    def level(self, weights: Array) -> tuple[float, float]:
        """Annual volatility, and crypto's share of it."""
        parts = weights * (self.annual_covariance @ weights)
        if (variance := parts.sum()) <= 0:
            return 0.0, np.nan
        return float(np.sqrt(variance)), float(parts @ self.crypto_parts / variance)
