"""The part of a model that one book needs: only its assets, as arrays, and for one day."""

import zlib
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from factormodel.model.data import CASH_ROW, NO_HISTORY, ModelData
from factormodel.model.traits import is_coin
from factormodel.numerics.weighting import Array

_ENOUGH_OWN_DAYS = 100
"""With fewer scenarios than this, an asset's own are too few to fill its gaps from."""

_FLAT = 0.01
"""Scenarios with less than this share of the forecast variance are of a price that never moved."""

_FILLER_FREEDOM = 4
"""Degrees of freedom of the Student-t that stands in for missing scenarios: coin-like tails."""


@dataclass(frozen=True, eq=False)
class Submodel:
    """Variances are for one of the model's days, not annual. Cash is an asset without risk.

    `crypto_variance` multiplies the coins' variance: above one for a day that spans a weekend.

    Coins close hours after the host, so stocks and funds catch up with part of a coin's move a day
    late. That matters once, at a horizon's two ends. On the days between, such assets have their
    whole beta and none of that noise, and the submodel for those days is called `settled`.
    """

    model: ModelData
    assets: pd.Index
    crypto_variance: float = 1.0
    is_settled: bool = False

    @cached_property
    def settled(self) -> "Submodel":
        return replace(self, is_settled=True) if self.model.closing_lag else self

    def stretches(self, horizon: int) -> list[tuple[int, "Submodel"]]:
        """The horizon as runs of days that are alike, in order: how many, and their submodel.

        The covariance over the horizon is the sum of the runs' covariances, each times its days.
        """
        return [(1, self)] + ([(horizon - 1, self.settled)] if horizon > 1 else [])

    @cached_property
    def rows(self) -> np.ndarray:
        return self.model.rows_of(self.assets)

    @cached_property
    def is_cash(self) -> np.ndarray:
        return self.rows == CASH_ROW

    @cached_property
    def is_coin(self) -> np.ndarray:
        return is_coin(self.model.assets)[self.rows] & ~self.is_cash

    @cached_property
    def history_columns(self) -> np.ndarray:
        return self.model.history_columns_of(self.rows)

    @cached_property
    def lacks_history(self) -> np.ndarray:
        """The assets, such as a vendor's, that have a specific risk but no specific scenarios."""
        return (self.history_columns == NO_HISTORY) & ~self.is_cash

    @property
    def host_count(self) -> int:
        """How many of the factors, from the first, are the host's."""
        return self.model.mapping.shape[1]

    @cached_property
    def exposures(self) -> Array:
        exposures = self.model.exposures.to_numpy()[self.rows]
        exposures[self.is_cash] = 0.0
        if self.crypto_variance == 1 and not self.is_settled:
            return exposures
        late_share = np.where(self.is_settled & ~self.is_coin, self.model.closing_lag, 0.0)
        multiple = np.sqrt(self.crypto_variance) / (1 - late_share)
        extra = exposures[:, self.host_count :] * (multiple - 1)[:, None]
        # More of a whole crypto factor is also more of the host factors that it maps onto.
        return exposures + np.hstack([extra @ self.model.mapping.to_numpy(), extra])

    @cached_property
    def factor_covariance(self) -> Array:
        return self.model.factor_covariance.to_numpy() / self.model.clock.days_a_year

    @cached_property
    def specific_variance(self) -> Array:
        annual = self.model.specific_risk.to_numpy()[self.rows] * self._specific_scale
        return annual**2 / self.model.clock.days_a_year

    def covariance_times(self, weights: Array) -> Array:
        """Rows of weights times the assets' covariance, which is never formed."""
        common = weights @ self.exposures @ self.factor_covariance @ self.exposures.T
        return common + weights * self.specific_variance

    @cached_property
    def specific_scenarios(self) -> Array:
        """Without gaps: a day before an asset existed gets a seeded draw, since zero has no risk."""
        stored = self.model.specific_scenarios.to_numpy()
        scenarios = stored[:, self.history_columns] * self._specific_scale
        scenarios[:, self.lacks_history] = np.nan
        sum_of_squares = np.einsum("ij,ij->j", scenarios, scenarios)
        is_flat = sum_of_squares < _FLAT * len(scenarios) * self.specific_variance
        scenarios[:, is_flat] = np.nan
        for column in np.flatnonzero(np.isnan(sum_of_squares) | is_flat):
            # Seeded by name, so that an asset has the same scenarios in every book.
            seed = [self.model.settings.risk.seed, zlib.crc32(str(self.assets[column]).encode())]
            _fill_gaps(scenarios[:, column], self.specific_variance[column], seed)
        return scenarios

    def net_factor_returns(self, days: pd.Index) -> Array:
        """Past factor returns in the model's terms: the host's, then the crypto factors net of them.

        Where a factor has no data it stands still, so before the coins began they follow the host.
        """
        factors = self.model.factor_returns.loc[days].to_numpy(copy=True)
        host = np.nan_to_num(factors[:, : self.host_count])
        factors[:, self.host_count :] -= host @ self.model.mapping.to_numpy().T
        return np.nan_to_num(factors)

    @cached_property
    def _specific_scale(self) -> Array:
        """The day's specific volatility over a typical day's."""
        timing_noise = self.model.assets["timing"].to_numpy(dtype=float)[self.rows]
        listed = 1 - timing_noise if self.is_settled else 1.0
        variance = np.where(self.is_coin, self.crypto_variance, listed)
        return np.where(self.is_cash, 0.0, np.sqrt(variance))


def to_whole_crypto_factors(model: ModelData) -> Array:
    """The matrix that turns the model's factors into the whole crypto factors: f = M host + u."""
    mapping = model.mapping.to_numpy()
    return np.hstack([mapping, np.eye(len(mapping))])


def whole_crypto_covariance(model: ModelData) -> Array:
    """Annual, of the crypto factors with what they share with the host."""
    to_whole = to_whole_crypto_factors(model)
    return to_whole @ model.factor_covariance.to_numpy() @ to_whole.T


def _fill_gaps(values: Array, variance: float, seed: list[int]) -> None:
    """Fill gaps from the series' own values or, if it has too few, replace it by a Student-t."""
    gaps = np.isnan(values)
    known = values[~gaps]
    if len(known) >= _ENOUGH_OWN_DAYS and np.mean(known**2) >= _FLAT * variance:
        values[gaps] = _draw_evenly(np.sort(known), int(gaps.sum()), seed)
    else:
        draws = _draw_evenly(_student_quantiles(len(values)), len(values), seed)
        values[:] = draws * np.sqrt(variance / (draws**2).mean())


def _draw_evenly(pool: Array, count: int, seed: list[int]) -> Array:
    """Evenly spaced quantiles of a sorted pool, in random order, so that no tail is missed by luck."""
    levels = (np.random.default_rng(seed).permutation(count) + 0.5) / count
    return pool[(levels * len(pool)).astype(int)]


@cache
def _student_quantiles(count: int) -> Array:
    from scipy.special import stdtrit

    return stdtrit(_FILLER_FREEDOM, (np.arange(count) + 0.5) / count)
