"""What moves a contract beside its underlying's price: implied volatility, and the basis."""

import zlib
from dataclasses import dataclass, field

import numpy as np

from factormodel.model.data import ModelData
from factormodel.model.implied import daily_moves
from factormodel.numerics.filling import fill_gaps
from factormodel.numerics.weighting import Array
from factormodel.portfolio.derivatives import Derivative
from factormodel.risk.scenarios import Scenarios

_MOSTLY_CRYPTO = 0.5
"""An asset with a larger crypto part has its implied volatility move over weekends."""


@dataclass(frozen=True, eq=False)
class Drivers:
    """Each is read off the days of history that the `scenarios` drew for the prices.

    No file gives a basis's history, so its days are seeded by name, and are the same in every book.
    `crypto_variance` is as in `Submodel`: a coin's implied volatility moves over a weekend too.
    """

    model: ModelData
    scenarios: Scenarios
    crypto_variance: float = 1.0
    _made: dict[str, Array] = field(default_factory=dict)

    def volatility(self, asset: str) -> Array:
        """The log change in its 30-day implied volatility."""
        if (key := f"{asset} volatility") not in self._made:
            changes = daily_moves(self.model, asset, self.scenarios.is_filtered).changes
            if (
                self.scenarios.is_filtered
                and self.model.assets.at[asset, "crypto_part"] > _MOSTLY_CRYPTO
            ):
                changes = changes * np.sqrt(self.crypto_variance)
            self._made[key] = self._faded_sum(changes)
        return self._made[key]

    def basis_rate(self, contract: Derivative) -> Array:
        """One rate serves all of an underlying's expiries."""
        if (key := f"{contract.underlying} basis") not in self._made:
            self._made[key] = self._faded_sum(self._seeded_days(key))
        return self._made[key]

    def basis_gap(self, contract: Derivative) -> Array:
        """A premium reverses, so only the last day's counts."""
        key = f"{contract.underlying} {contract.market}"
        return self._seeded_days(key)[self.scenarios.drawn_days[-1]]

    def _faded_sum(self, daily: Array) -> Array:
        """A level that reverts: each day's change fades as today's volatility does."""
        kept, days = (
            0.5 ** (1 / self.model.settings.model.fading_half_life),
            self.scenarios.drawn_days,
        )
        total = np.zeros(days.shape[1])
        for drawn in days:
            total = kept * total + daily[drawn]
        return total

    def _seeded_days(self, name: str) -> Array:
        days = np.full(len(self.model.factor_scenarios), np.nan)
        fill_gaps(days, 1.0, [self.model.settings.risk.seed, zlib.crc32(name.encode())])
        return days
