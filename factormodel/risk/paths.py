"""Several days of filtered simulation: drawn days, compounded along paths whose volatility moves."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from factormodel.config.risk import RiskOptions
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array, ratio
from factormodel.risk.runs import DAYS_IN_RUNS, draw_runs, out_of_order, variance_ratios
from factormodel.risk.scenarios import Scenarios, Stop, stops_by_step

_CHUNK_CELLS = 40_000
"""Paths are simulated a few at a time, so that their tables stay in the processor's cache."""
_FEWEST_PATHS_A_CHUNK = 16

_VARIANCE_TYPE = np.float32
"""Seven digits are ample for a path's variance, which takes most of the arithmetic."""

_LARGEST_UPDATE = 25.0
"""A shock raises a path's variance as one of five deviations would, at most. Fat tails compounded
without this bound give a few paths an astronomic gain, which then is a short position's whole ES."""

Watch = Callable[[int, slice, Array], None]
"""Is shown each close: the day, from one; which paths; and their growth so far, by asset."""


@dataclass(frozen=True)
class _PathVolatility:
    """Variances along paths, as multiples of the expected ones. Each mixes two memories.

    `squares` has each past day's squared shock, with a mean of one. `speeds` has a row for each
    memory: the share of the way that it moves toward a new day's square. What a path's own shocks
    add fades as today's volatility does: a day keeps the share `persistence` of it.
    """

    squares: Array
    speeds: Array
    short_weight: Array
    persistence: float

    @classmethod
    def of(
        cls, scenarios: Array, is_host: np.ndarray, is_crypto: np.ndarray, model: ModelData
    ) -> Self:
        """Columns that are neither the host's nor crypto have the memory of stocks."""
        options = model.settings.model
        memories = [options.host_memory, options.coin_memory, options.listed_memory]
        table = np.array([[each.short, each.long, each.short_weight] for each in memories])
        # The coins' half-lives count calendar days, and a step of a path is a trading day.
        table[1, :2] /= model.clock.typical_span
        by_column = table[np.select([is_host, is_crypto], [0, 1], 2)].T
        squares = ratio(scenarios**2, (scenarios**2).mean(axis=0), 1.0)
        squares = np.minimum(squares, _LARGEST_UPDATE)
        return cls(
            squares=np.ascontiguousarray(squares / squares.mean(axis=0), _VARIANCE_TYPE),
            speeds=(1 - 0.5 ** (1 / by_column[:2])).astype(_VARIANCE_TYPE),
            short_weight=by_column[2].astype(_VARIANCE_TYPE),
            persistence=0.5 ** (1 / options.fading_half_life) if model.has_term_structure else 1.0,
        )


class _Memories:
    """Of some paths: each memory's excess over the expected variance, times its weight in the mix.

    The constants have a row for each path, since numpy is slow to repeat a short row.
    """

    def __init__(self, volatility: _PathVolatility, paths: int) -> None:
        speeds, persistence = volatility.speeds, volatility.persistence
        weights = np.array([volatility.short_weight, 1 - volatility.short_weight])
        self._squares = volatility.squares
        self._kept, self._added = (
            np.repeat(each[:, None].astype(_VARIANCE_TYPE), paths, axis=1)
            for each in (persistence * (1 - speeds), persistence * speeds * weights)
        )
        self._excess = np.zeros_like(self._kept)

    def step(self, drawn: np.ndarray) -> Array:
        """This day's volatility over the expected one. The memories then take the day in."""
        variance = self._excess[0] + self._excess[1]
        variance += 1
        surprise = self._squares.take(drawn, axis=0)
        surprise *= variance
        surprise -= 1
        self._excess *= self._kept
        self._excess += self._added * surprise
        return np.sqrt(variance, out=variance)


@dataclass(frozen=True)
class Day:
    """One of the horizon's days. The scales are its expected volatilities over the first day's."""

    exposures: Array
    factor_scale: Array
    specific_scale: Array


@dataclass(frozen=True, eq=False)
class Material:
    """What paths are made of: past days of the `used` factors and of assets' specific returns.

    `stretches` are the horizon's runs of like days: how many, and what each is like.
    """

    model: ModelData
    used: np.ndarray
    factors: Array
    specifics: Array
    is_coin: np.ndarray
    stretches: list[tuple[int, Day]]

    @classmethod
    def of(cls, submodel: Submodel, options: RiskOptions) -> Self:
        used, stretches = submodel.used_factors, []
        for count, each in submodel.stretches(options.horizon):
            scale = ratio(each.residual_scale, submodel.residual_scale, 0.0)
            stretches.append((count, Day(each.exposures[:, used], each.factor_scale[used], scale)))
        factors, specifics = _scenarios(submodel, options.seed)
        return cls(submodel.model, used, factors, specifics, submodel.is_coin, stretches)

    @property
    def is_host(self) -> np.ndarray:
        return self.used < self.model.mapping.shape[1]

    @property
    def is_crypto(self) -> np.ndarray:
        return ~self.is_host & (self.used < sum(self.model.mapping.shape))


def paths(submodel: Submodel, options: RiskOptions, stops: Collection[Stop] = ()) -> Scenarios:
    """Compound runs of past days into paths. Each day is as `Submodel.stretches` expects it."""
    return walk(Material.of(submodel, options), options, stops)


def walk(
    material: Material,
    options: RiskOptions,
    stops: Collection[Stop] = (),
    watch: Watch | None = None,
) -> Scenarios:
    """The paths' ends. Whoever needs the days on the way must `watch` them, as they are not kept."""
    model, used = material.model, material.used
    factors, specifics = map(np.ascontiguousarray, (material.factors, material.specifics))
    asset_count = len(material.is_coin)
    common = _PathVolatility.of(factors, material.is_host, material.is_crypto, model)
    own = _PathVolatility.of(specifics, np.zeros(asset_count, bool), material.is_coin, model)
    days = _days(material, options.horizon)
    draws = draw_runs(len(factors), asset_count, options)

    growth = np.ones((options.paths, asset_count))
    summed = np.zeros((options.paths, asset_count))
    factor_sums = np.zeros((options.paths, len(used)))
    interim, ending = {stop: np.empty(options.paths) for stop in stops}, stops_by_step(stops)
    size = max(_CHUNK_CELLS // (asset_count + len(used)), _FEWEST_PATHS_A_CHUNK)
    for first in range(0, options.paths, size):
        chunk = slice(first, first + size)
        count = len(growth[chunk])
        common_memories, own_memories = _Memories(common, count), _Memories(own, count)
        for step, (day, drawn) in enumerate(zip(days, draws[:, chunk], strict=True), 1):
            factor_returns, returns = factors.take(drawn, axis=0), specifics.take(drawn, axis=0)
            factor_returns *= common_memories.step(drawn)
            factor_returns *= day.factor_scale
            returns *= own_memories.step(drawn)
            returns *= day.specific_scale
            returns += factor_returns @ day.exposures.T
            summed[chunk] += returns
            factor_sums[chunk] += factor_returns
            returns += 1
            growth[chunk] *= np.maximum(returns, 0.0, out=returns)
            for stop in ending.get(step, ()):
                interim[stop][chunk] = growth[chunk, stop.asset] - 1
            if watch:
                watch(step, chunk, growth[chunk])

    every_factor = np.zeros((options.paths, model.exposures.shape[1]))
    mean_exposures = np.zeros((asset_count, model.exposures.shape[1]))
    every_factor[:, used], mean_exposures[:, used] = factor_sums, _mean_exposures(days)
    # In place, since each of these tables may be over a gigabyte.
    compounded = np.subtract(growth, 1.0, out=growth)
    compounding = np.subtract(compounded, summed, out=summed)
    return Scenarios(
        compounded, every_factor, mean_exposures, compounding, days=draws, interim=interim
    )


def _scenarios(submodel: Submodel, seed: int) -> tuple[Array, Array]:
    """Of the used factors, and of the assets' specific returns.

    The later days' scales already leave out the noise that reverses. So the residuals that have
    any are put out of order, or it would cancel a second time.
    """
    model, used = submodel.model, submodel.used_factors
    has_noise = model.assets["timing"].to_numpy() > 0
    shares_noise = model.exposures.to_numpy()[has_noise][:, used].any(axis=0)
    shares_noise &= used >= submodel.shared_factors.start
    return (
        out_of_order(model.factor_scenarios.to_numpy()[:, used], shares_noise, seed),
        out_of_order(submodel.specific_scenarios, has_noise[submodel.rows], seed),
    )


def _days(material: Material, horizon: int) -> list[Day]:
    """Runs give the paths their shape, and the model their variance, so what runs add is divided out.

    But the crypto factors keep their trend, which today's volatility, measured on single days, lacks.
    """
    of_factors, crypto = np.sqrt(variance_ratios(material.factors, horizon)), material.is_crypto
    of_factors[crypto] = np.minimum(of_factors[crypto], 1.0)
    of_specifics = np.sqrt(variance_ratios(material.specifics, horizon))
    days = [day for count, day in material.stretches for _ in range(count)]
    in_runs = [
        Day(day.exposures, day.factor_scale / of_factors, day.specific_scale / of_specifics)
        for day in days[:DAYS_IN_RUNS]
    ]
    return in_runs + days[DAYS_IN_RUNS:]


def _mean_exposures(days: list[Day]) -> Array:
    """The slopes of the assets' summed returns on the factors' summed returns."""
    total = sum((day.exposures * day.factor_scale**2 for day in days), np.zeros(1))
    return total / sum(day.factor_scale**2 for day in days)
