"""The part of a model that one book needs: only its assets, as arrays, and for one day."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from factormodel.model.data import CASH_ROW, NO_HISTORY, ModelData
from factormodel.model.fading import fading_stretches
from factormodel.model.trackers import Tracker
from factormodel.model.traits import is_coin
from factormodel.numerics.filling import FLAT, fill_gaps
from factormodel.numerics.weighting import Array


@dataclass(frozen=True, eq=False)
class Submodel:
    """Variances are for one of the model's days, not annual. Cash is an asset without risk.

    `crypto_variance` multiplies the coins' variance: above one for a day that spans a weekend.

    Coins close hours after the host, so stocks and funds catch up with part of a coin's move a day
    late. That matters once, at a horizon's two ends. On the days between, such assets have their
    whole beta and none of that noise, and the submodel for those days is called `settled`. The
    same goes for a peg's premium.

    `faded` is how far the volatilities have gone from today's (0) to their usual levels (1).
    """

    model: ModelData
    assets: pd.Index
    crypto_variance: float = 1.0
    is_settled: bool = False
    faded: float = 0.0

    @cached_property
    def settled(self) -> "Submodel":
        return replace(self, is_settled=True)

    def stretches(self, horizon: int) -> list[tuple[int, "Submodel"]]:
        """The horizon as stretches of days that are alike, in order: how many, and their submodel.

        The covariance over the horizon is the sum of their covariances, each times its days.
        """
        if not self.model.has_term_structure:
            return [(1, self)] + ([(horizon - 1, self.settled)] if horizon > 1 else [])
        fading = fading_stretches(horizon, self.model.settings.model.fading_half_life)
        later = [(days, replace(self, is_settled=True, faded=faded)) for days, faded in fading]
        return [(1, self), *later]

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

    @property
    def crypto_factors(self) -> slice:
        return slice(self.host_count, self.host_count + len(self.model.mapping))

    @property
    def shared_factors(self) -> slice:
        return slice(self.crypto_factors.stop, None)

    @cached_property
    def exposures(self) -> Array:
        exposures = self.model.exposures.to_numpy()[self.rows]
        exposures[self.is_cash] = 0.0
        if self.crypto_variance == 1 and not self.is_settled:
            return exposures
        host, crypto = slice(self.host_count), self.crypto_factors
        mapping, scale = self.model.mapping.to_numpy(), self.factor_scale
        exposures[:, host] -= exposures[:, crypto] @ mapping
        exposures[:, crypto] *= self._crypto_scale[:, None]
        exposures[:, self.shared_factors] *= self.residual_scale[:, None]
        # A whole crypto factor keeps its correlation with the host as both volatilities fade.
        exposures[:, host] += exposures[:, crypto] @ (mapping * scale[crypto, None] / scale[host])
        self._mix_proxies(exposures)
        self._mix_trackers(exposures)
        return exposures

    @cached_property
    def used_factors(self) -> np.ndarray:
        """The columns of all factors but the shared ones that touch none of these assets."""
        is_main = np.arange(self.exposures.shape[1]) < self.shared_factors.start
        return np.flatnonzero(is_main | self.exposures.any(axis=0))

    @cached_property
    def factor_scale(self) -> Array:
        """Each factor's volatility on this day, over today's."""
        factors, usual = self.model.exposures.columns, self.model.usual_factors
        if usual is None or not self.faded:
            return np.ones(len(factors))
        return 1 + self.faded * (usual.reindex(factors, fill_value=1.0).to_numpy() - 1)

    @cached_property
    def residual_scale(self) -> Array:
        """The volatility of each asset's residual on this day, over a typical day's now."""
        lasting = np.sqrt(1 - self._trait("timing")) if self.is_settled else 1.0
        faded = lasting + self.faded * (self._trait("usual_residual") - lasting)
        weekend = np.where(self.is_coin, np.sqrt(self.crypto_variance), 1.0)
        scale = np.where(self.is_cash, 0.0, faded * weekend)
        for place, tracker in self._trackers.items():
            scale[place] = np.sqrt(1 - tracker.timing) if self.is_settled else 1.0
        return scale

    @cached_property
    def factor_covariance(self) -> Array:
        daily = self.model.factor_covariance.to_numpy() / self.model.clock.days_a_year
        return daily * np.outer(self.factor_scale, self.factor_scale)

    @cached_property
    def specific_variance(self) -> Array:
        annual = self.model.specific_risk.to_numpy()[self.rows] * self.residual_scale
        return annual**2 / self.model.clock.days_a_year

    def covariance(self) -> Array:
        common = self.exposures @ self.factor_covariance @ self.exposures.T
        return (common + common.T) / 2 + np.diag(self.specific_variance)

    def covariance_times(self, weights: Array) -> Array:
        """Rows of weights times the assets' covariance, which is never formed."""
        common = weights @ self.exposures @ self.factor_covariance @ self.exposures.T
        return common + weights * self.specific_variance

    @cached_property
    def specific_scenarios(self) -> Array:
        """Without gaps: a day before an asset existed gets a seeded draw, since zero has no risk."""
        stored = self.model.specific_scenarios.to_numpy()
        scenarios = stored[:, self.history_columns]
        scenarios *= self.residual_scale
        scenarios[:, self.lacks_history] = np.nan
        sum_of_squares = np.einsum("ij,ij->j", scenarios, scenarios)
        is_flat = sum_of_squares < FLAT * len(scenarios) * self.specific_variance
        scenarios[:, is_flat] = np.nan
        for column in np.flatnonzero(np.isnan(sum_of_squares) | is_flat):
            # Seeded by name, so that an asset has the same scenarios in every book.
            seed = [self.model.settings.risk.seed, zlib.crc32(str(self.assets[column]).encode())]
            fill_gaps(scenarios[:, column], self.specific_variance[column], seed)
        return scenarios

    def net_factor_returns(self, days: pd.Index) -> Array:
        """Past factor returns in the model's terms: with the crypto factors net of the host.

        Where a factor has no data it stands still, so before the coins began they follow the host.
        """
        known = self.model.factor_returns.loc[days]
        factors = known.reindex(columns=self.model.exposures.columns).to_numpy(copy=True)
        host = np.nan_to_num(factors[:, : self.host_count])
        factors[:, self.crypto_factors] -= host @ self.model.mapping.to_numpy().T
        return np.nan_to_num(factors)

    @property
    def _crypto_scale(self) -> Array:
        """Each asset's loadings on the crypto factors on this day, over a typical day's now."""
        late_share = np.where(self.is_settled & ~self.is_coin, self.model.closing_lag, 0.0)
        faded = 1 + self.faded * (self._trait("usual_loading") - 1)
        return np.sqrt(self.crypto_variance) * faded / (1 - late_share)

    def _trait(self, name: str) -> Array:
        return self.model.assets[name].to_numpy(dtype=float)[self.rows]

    def _mix_proxies(self, exposures: Array) -> None:
        """A proxy changes from day to day as its parts do, each in its own way. In place."""
        if not self.model.settings.proxies or not self.model.resolver.users_proxies:
            return
        through = self.model.resolver.look_through(self.assets)
        if not through.is_proxy.any():
            return
        shares = through.shares[np.flatnonzero(through.is_proxy)]
        is_part = abs(shares).sum(axis=0) > 0
        parts = replace(self, assets=through.parts[is_part])
        exposures[through.is_proxy] = shares[:, np.flatnonzero(is_part)] @ parts.exposures

    @cached_property
    def _trackers(self) -> dict[int, Tracker]:
        """By their places among the assets."""
        if not self.model.settings.proxies or not (trackers := self.model.resolver.trackers):
            return {}
        places = np.flatnonzero(self.assets.isin(list(trackers)))
        return {int(place): trackers[self.assets[place]] for place in places}

    def _mix_trackers(self, exposures: Array) -> None:
        """So does a tracker. What it has of shared factors beyond its parts is its own residual."""
        if not self._trackers:
            return
        names = dict.fromkeys(part for each in self._trackers.values() for part in each.first_mix)
        parts, shared = replace(self, assets=pd.Index(list(names))), self.shared_factors
        today = self.model.exposures.to_numpy()[:, shared]
        for place, tracker in self._trackers.items():
            first, later = (
                np.array([mix.get(name, 0.0) for name in names])
                for mix in (tracker.first_mix, tracker.mix)
            )
            own = today[self.rows[place]] - first @ today[parts.rows]
            exposures[place] = (later if self.is_settled else first) @ parts.exposures
            exposures[place, shared] += own * self.residual_scale[place]


def to_whole_crypto_factors(model: ModelData) -> Array:
    """The matrix that turns the model's factors into the whole crypto factors: f = M host + u."""
    mapping = model.mapping.to_numpy()
    return np.hstack([mapping, np.eye(len(mapping), len(mapping) + len(model.shared_factors))])


def whole_crypto_covariance(model: ModelData) -> Array:
    """Annual, of the crypto factors with what they share with the host."""
    to_whole = to_whole_crypto_factors(model)
    return to_whole @ model.factor_covariance.to_numpy() @ to_whole.T
