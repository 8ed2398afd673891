"""The likeliest move of the market that meets some conditions, when log returns are normal."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from factormodel.model.data import ModelData
from factormodel.model.resolver import LookThrough
from factormodel.model.submodel import Submodel, to_whole_crypto_factors
from factormodel.numerics.weighting import Array, ratio
from factormodel.questions.equity_falls import level_factors

if TYPE_CHECKING:
    from scipy import sparse

_MOST_STEPS, _MOST_HALVINGS = 500, 40
_MOSTLY = 0.5
_TOLERANCE = 1e-10
"""Of a return, in meeting a condition."""
_SETTLED = 1e-7
"""A step this small, beside the distance so far, ends the search."""
_LARGEST_LOG = 50.0
"""Keeps the exponential of a trial step finite."""
_ROUNDING = 1e-14
"""What may be left of a proxy that is held against its own parts."""
_REDUNDANT = 3e-5
"""Conditions whose directions differ by less than this are taken for the same one."""


@dataclass(frozen=True, eq=False)
class Series:
    """The returns of some `assets`, followed by those of every factor, with the crypto factors whole.

    Beneath them are *moves* that are linear in the model's factors: log returns, or changes for a
    factor that is a level. A proxy's return is the mix of its parts' returns, plus its own specific
    move; those in `whole` are instead taken as assets like any other.

    What a fund shares with others beyond its coin is mostly the noise of closing times. So if one of
    the `shocked` parts from its coin, that is its own affair, and moves no shared factor.
    """

    model: ModelData
    assets: pd.Index
    whole: Collection[str] = ()
    shocked: Collection[str] = ()

    @property
    def parts(self) -> pd.Index:
        """What has a move, before the factors: the assets, and what their proxies are made of."""
        return self._through.parts

    @cached_property
    def loadings(self) -> Array:
        """Of each move on the model's factors."""
        factors = self.model.exposures.columns
        of_factors = np.eye(len(factors))
        crypto = factors.get_indexer(self.model.mapping.index)
        of_factors[crypto] = to_whole_crypto_factors(self.model)
        of_parts = np.where(self._is_mix[:, None], 0.0, self._submodel.exposures)
        of_parts[self._strays_alone, self._submodel.shared_factors] = 0.0
        return np.vstack([of_parts, of_factors])

    @cached_property
    def specific_deviation(self) -> Array:
        """Of each move, over a day. A proxy has only what its setting adds to its mix."""
        submodel, shared = self._submodel, self._submodel.shared_factors
        from_shared = (
            submodel.exposures[:, shared] ** 2 @ np.diag(submodel.factor_covariance)[shared]
        )
        of_parts = np.sqrt(submodel.specific_variance + self._strays_alone * from_shared)
        for row in np.flatnonzero(self._is_mix):
            proxy = self.model.resolver.proxy_for(self.parts[row])
            annual = proxy.specific_risk if proxy else 0.0
            of_parts[row] = annual / np.sqrt(self.model.clock.days_a_year)
        return np.append(of_parts, np.zeros(self.loadings.shape[1]))

    @cached_property
    def factor_root(self) -> Array:
        """Times its transpose, this is the factors' covariance over a day."""
        variances, vectors = np.linalg.eigh(self._submodel.factor_covariance)
        return vectors * np.sqrt(np.maximum(variances, 0.0))

    @cached_property
    def compounds(self) -> np.ndarray:
        """Which moves are log returns."""
        names = self.parts.append(self.model.exposures.columns)
        is_mix = np.pad(self._is_mix, (0, self.loadings.shape[1]))
        return ~is_mix & ~names.isin(level_factors(self.model))

    def returns(self, moves: Array) -> Array:
        simple = np.expm1(np.minimum(moves, _LARGEST_LOG))
        return self._mixing @ np.where(self.compounds, simple, moves)

    def slopes(self, mixes: Array, moves: Array) -> Array:
        """The derivatives of `mixes @ returns(moves)` by the moves."""
        growth = np.exp(np.minimum(moves, _LARGEST_LOG))
        shares = mixes @ self._mixing
        shares[np.abs(shares) < _ROUNDING] = 0.0
        return shares * np.where(self.compounds, growth, 1.0)

    @cached_property
    def _through(self) -> LookThrough:
        return self.model.resolver.look_through(self.assets, self.whole)

    @cached_property
    def _submodel(self) -> Submodel:
        return Submodel(self.model, self.parts).settled

    @cached_property
    def _is_mix(self) -> np.ndarray:
        return np.pad(self._through.is_proxy, (0, len(self.parts) - len(self.assets)))

    @cached_property
    def _strays_alone(self) -> np.ndarray:
        is_mostly_noise = self.model.traits_of(self.parts)["timing"].to_numpy() > _MOSTLY
        return is_mostly_noise & self.parts.isin(list(self.shocked))

    @cached_property
    def _mixing(self) -> "sparse.csr_array":
        from scipy import sparse

        shares = self._through.shares.tolil()
        shares.setdiag(1.0)  # A proxy keeps its own specific move.
        return sparse.block_diag([shares, sparse.identity(self.loadings.shape[1])], format="csr")


@dataclass(frozen=True)
class Likeliest:
    """The `moves` of a `Series`, and their Mahalanobis distance in daily deviations."""

    moves: Array
    distance: float


def likeliest(
    series: Series, mixes: Array, targets: Array, mean: Array | float = 0.0
) -> Likeliest | None:
    """The moves nearest their `mean` for which `mixes @ returns = targets`; None if there are none.

    The unknowns are independent standard normal `draws`, for the factors and the specific moves.
    Each step heads for the shortest draws that meet the conditions' tangents (Hasofer and Lind).
    Where each condition is on one return, the result is the conditional mean of the log returns.
    """
    common = series.loadings @ series.factor_root
    count = common.shape[1]

    def moves_of(draws: Array) -> Array:
        return mean + common @ draws[:count] + series.specific_deviation * draws[count:]

    def misses_of(draws: Array) -> Array:
        return mixes @ series.returns(moves_of(draws)) - targets

    draws = np.zeros(count + len(common))
    for _ in range(_MOST_STEPS):
        misses, slopes = misses_of(draws), series.slopes(mixes, moves_of(draws))
        tangents = np.hstack([slopes @ common, slopes * series.specific_deviation])
        scale = ratio(1.0, np.linalg.norm(tangents, axis=1), 0.0)
        inverse = np.linalg.pinv(scale[:, None] * tangents, rcond=_REDUNDANT)
        goal = inverse @ (scale * (tangents @ draws - misses))
        step = goal - draws
        is_met = np.abs(misses).max() < _TOLERANCE
        if is_met and np.linalg.norm(step) <= _SETTLED * np.linalg.norm(draws):
            break

        # A miss must cost more than the distance that it saves, or the search would settle for it.
        price = 2 * np.abs(inverse.T @ goal).max() * scale
        cost = draws @ draws / 2 + price @ np.abs(misses)
        for _ in range(_MOST_HALVINGS):
            trial = draws + step
            if trial @ trial / 2 + price @ np.abs(misses_of(trial)) < cost:
                break
            step = step / 2
        else:
            break
        draws = trial
    if np.abs(misses_of(draws)).max() > np.sqrt(_TOLERANCE):
        return None
    return Likeliest(moves_of(draws), float(np.linalg.norm(draws)))
