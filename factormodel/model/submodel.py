"""The model as one book sees it: only its assets, as arrays, for one of the model's days."""

import zlib
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array

_OWN_POOL = 100


@dataclass(frozen=True, eq=False)
class Submodel:
    """`crypto_variance` scales the crypto side for a day that spans a weekend, or no weekend.

    Coins close hours after the host, so listed assets catch up with part of a move a day late.
    That matters once, at a horizon's two ends. A `settled` submodel is of the days between, on which
    such assets have their whole beta and none of that noise.
    """

    model: ModelData
    assets: pd.Index
    crypto_variance: float = 1.0
    settled: bool = False

    @cached_property
    def later(self) -> "Submodel":
        return replace(self, settled=True) if self.model.closing_lag else self

    def covariance_times(self, weights: Array) -> Array:
        """Rows of weights times the assets' covariance for the day, which is never formed."""
        common = weights @ self.exposures @ self.covariance @ self.exposures.T
        return common + weights * self.specific_variance

    @cached_property
    def rows(self) -> np.ndarray:
        """Each asset's row in the model; -1 for cash."""
        return self.model._rows(self.assets)

    @cached_property
    def columns(self) -> np.ndarray:
        """Each asset's column in the specific scenarios; -1 for one without a history."""
        return self.model._history_columns[self.rows]

    @cached_property
    def is_coin(self) -> np.ndarray:
        return self.model.assets["is_coin"].to_numpy(dtype=bool)[self.rows] & (self.rows >= 0)

    @cached_property
    def timing(self) -> Array:
        return self.model.assets["timing"].to_numpy(dtype=float)[self.rows] * (self.rows >= 0)

    @property
    def hosts(self) -> int:
        return self.model.mapping.shape[1]

    @cached_property
    def exposures(self) -> Array:
        exposures = self.model.exposures.to_numpy()[self.rows]
        exposures[self.rows < 0] = 0.0
        if self.crypto_variance == 1 and not self.settled:
            return exposures
        late = self.model.closing_lag * (self.settled & ~self.is_coin)
        crypto = (
            exposures[:, self.hosts :] * (np.sqrt(self.crypto_variance) / (1 - late) - 1)[:, None]
        )
        return exposures + np.hstack([crypto @ self.model.mapping.to_numpy(), crypto])

    @cached_property
    def covariance(self) -> Array:
        """Of the factors, for one day."""
        return self.model.factor_covariance.to_numpy() / self.model.clock.days_a_year

    @cached_property
    def to_whole(self) -> Array:
        """Turns the factors into the crypto factors as a whole: f = M host + u."""
        mapping = self.model.mapping.to_numpy()
        return np.hstack([mapping, np.eye(len(mapping))])

    @cached_property
    def _specific_scale(self) -> Array:
        scale = np.where(self.is_coin, self.crypto_variance, 1 - self.settled * self.timing)
        return np.sqrt(scale) * (self.rows >= 0)

    @cached_property
    def specific_variance(self) -> Array:
        risk = self.model.specific_risk.to_numpy()[self.rows] * self._specific_scale
        return risk**2 / self.model.clock.days_a_year

    @cached_property
    def specific_scenarios(self) -> Array:
        """Complete: a day before an asset existed gets a seeded draw, since zero has no risk."""
        model, columns = self.model, self.columns
        scenarios = model.specific_scenarios.to_numpy()[:, columns] * self._specific_scale
        scenarios[:, (columns < 0) & (self.rows >= 0)] = np.nan
        # A peg whose prices never moved has only its floor, and no shocks to scale.
        squares = np.einsum("ij,ij->j", scenarios, scenarios)
        flat = squares < 0.01 * len(scenarios) * self.specific_variance
        scenarios[:, flat] = np.nan
        for column in np.flatnonzero(np.isnan(squares) | flat):
            seed = [model.settings.risk.seed, zlib.crc32(str(self.assets[column]).encode())]
            _fill(scenarios[:, column], self.specific_variance[column], seed)
        return scenarios

    def net_factor_returns(self, days: pd.Index) -> Array:
        """Past factor returns in the model's terms: the host's, then the crypto factors net of them.

        Where a factor has no data it stands still, so before the coins began they follow the host.
        """
        factors = self.model.factor_returns.loc[days].to_numpy(copy=True)
        factors[:, self.hosts :] -= (
            np.nan_to_num(factors[:, : self.hosts]) @ self.model.mapping.to_numpy().T
        )
        return np.nan_to_num(factors)


def _fill(values: Array, variance: float, seed: list[int]) -> None:
    """Fill gaps evenly from the series' own values or, with too few, from a Student-t(4)."""
    gaps = np.isnan(values)
    few = len(values) - gaps.sum() < _OWN_POOL or np.nanmean(values**2) < 0.01 * variance
    if few:
        gaps[:] = True
    levels = (np.random.default_rng(seed).permutation(gaps.sum()) + 0.5) / gaps.sum()
    if few:
        draws = _student_quantiles(len(values))[(levels * len(values)).astype(int)]
        values[:] = draws * np.sqrt(variance / (draws**2).mean())
    else:
        pool = np.sort(values[~gaps])
        values[gaps] = pool[(levels * len(pool)).astype(int)]


@cache
def _student_quantiles(count: int) -> Array:
    from scipy.special import stdtrit

    return stdtrit(4, (np.arange(count) + 0.5) / count)
