"""Shared factors: what the host's and the crypto factors miss, but several assets have in common.

Two banks, two miners or two funds of one coin move together beyond their exposures. An asset's
*residual* is its return beyond those, and is split here into shared factors and a specific return.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from factormodel.config.model import Model
from factormodel.estimation.dynamics import Dynamics
from factormodel.estimation.scenarios import centre, mean_squares
from factormodel.estimation.structure import Structure
from factormodel.model.data import ModelData
from factormodel.numerics.filling import fill_gaps
from factormodel.numerics.tree import NO_GROUP, Tree, grow_tree
from factormodel.numerics.tree_factors import Evidence, expected_factors
from factormodel.numerics.weighting import (
    HALF_LIVES_KEPT,
    OUTLIER,
    Array,
    decay,
    effective_size,
    ratio,
)
from factormodel.support.treatments import PEGGED, Treatment

_HALF_LIFE = 120.0
"""In the model's days. Pairs number thousands, so this is longer than the half-life of exposures."""
_WINDOW = int(HALF_LIVES_KEPT * _HALF_LIFE)

_FEWEST_DAYS = 20
_LEAST_Z = 3.0
"""Standard errors that a link needs even among few assets."""

_LARGE_UNIVERSE = 1000
"""Beyond this many assets, only those with a clear link to some other one are put into the tree."""
_MOST_MEMBERS = 4000
"""The tree's time and memory grow with the square of this."""

_OPPOSED = -0.6
"""A correlation below this is an inverse fund's with what it follows."""

_NAMED = 3
"""Members in a group's name."""

_NEVER_GROUPED = (*PEGGED, Treatment.COPY)
"""What a peg shares with others is noise in its prices. The few days that matter are its own."""


@dataclass(frozen=True, eq=False)
class Shared:
    """The `tree` has a group for each name. It is of the residuals in `columns`, times `signs`.

    `numbers` are the groups' places in the whole model, which seed their draws.
    """

    names: pd.Index
    columns: np.ndarray
    signs: Array
    tree: Tree
    numbers: np.ndarray

    def needed_for(self, is_wanted: np.ndarray) -> tuple["Shared", np.ndarray]:
        """What gives those residuals the same parts as the whole does, and the residuals that it is of.

        They are the wanted ones, and all that share a group with any.
        """
        tree, is_member, is_kept = self.tree.touching(is_wanted[self.columns])
        is_needed = is_wanted.copy()
        is_needed[self.columns[is_member]] = True
        columns, signs = (np.cumsum(is_needed) - 1)[self.columns[is_member]], self.signs[is_member]
        return Shared(self.names[is_kept], columns, signs, tree, self.numbers[is_kept]), is_needed

    def at(self, variance: Array) -> tuple[Array, Array, Array]:
        """From every residual's variance: exposures, the factors' variances, and specific ones."""
        volatility = self.signs * np.sqrt(variance[self.columns])
        exposures, units = np.zeros((len(variance), len(self.names))), self._units(variance)
        exposures[self.columns] = self.tree.members * volatility[:, None] / units
        specific = variance.copy()
        specific[self.columns] *= self.tree.own_shares
        return exposures, self.tree.steps * units**2, specific

    def returns(self, residuals: Array, variance: Array) -> Array:
        """The factors' past returns, as far as the residuals show them."""
        standard = residuals[:, self.columns] * self.signs / np.sqrt(variance[self.columns])
        return expected_factors(self.tree, standard) * self._units(variance)

    def split_scenarios(
        self, scenarios: Array, evidence: Evidence, variance: Array, seed: int
    ) -> Array:
        """The factors' scenarios. The residuals' `scenarios` become specific ones, in place.

        Both have a row for each series, as in `scenarios.py`. Filtered shocks are larger than one
        on average, and every part keeps that excess.
        """
        residuals, count = scenarios[self.columns], len(self.columns)
        counts = evidence.known.sum(axis=1)
        sizes = np.sqrt(mean_squares(residuals, counts[:count]))
        if not sizes.all():  # What never moved says nothing of its group.
            evidence = Evidence.of(self.tree, evidence.known[:count] * (sizes > 0)[:, None])
            counts = evidence.known.sum(axis=1)
        residuals *= ratio(self.signs, sizes, 0.0)[:, None]
        factors, own = evidence.parts(residuals, seed, self.numbers)
        centre(own, evidence.known[:count], counts[:count])
        own *= (sizes * self.signs)[:, None]
        scenarios[self.columns] = own

        known, steps = evidence.known[count:], self.tree.steps
        centre(factors, known, counts[count:])
        for group in np.flatnonzero(counts[count:] < known.shape[1]):
            factors[group, known[group] == 0] = np.nan
            fill_gaps(factors[group], steps[group], [seed, int(self.numbers[group])])
        excess = np.maximum(sizes**2 / variance[self.columns], 1.0)
        factors *= (self._units(variance) * np.sqrt(self._of_members(excess)))[:, None]
        return factors

    def _units(self, variance: Array) -> Array:
        """Chosen so that each factor's members have a root-mean-square exposure of one."""
        return np.sqrt(self._of_members(variance[self.columns]))

    def _of_members(self, values: Array) -> Array:
        """Each group's mean."""
        return values @ self.tree.members / self.tree.members.sum(axis=0)


def fit_shared(
    structure: Structure,
    dynamics: Dynamics,
    day: pd.Timestamp,
    options: Model,
    apart: Collection[str] = (),
) -> Shared:
    """Find the groups, from the residuals' shocks up to `day`. Assets in `apart` join none."""
    shocks = dynamics.specific.shocks[: dynamics.days.get_loc(day) + 1][-_WINDOW:]
    traits = structure.traits.iloc[: shocks.shape[1]]
    may_join = ~traits["treatment"].isin(_NEVER_GROUPED) & ~traits.index.isin(apart)
    has_moved = (np.abs(shocks) > 0).sum(axis=0) >= _FEWEST_DAYS
    columns = np.flatnonzero(may_join & has_moved & bool(options.max_shared_factors))

    weights = decay(len(shocks), _HALF_LIFE)
    sample_size, least_z = effective_size(weights), _beyond_chance(len(columns))
    shocks = np.clip(shocks[:, columns], -OUTLIER, OUTLIER)
    if len(columns) > _LARGE_UNIVERSE:
        linked = _clearly_linked(shocks, weights, least_z / np.sqrt(sample_size))
        columns, shocks = columns[linked], shocks[:, linked]
    correlation = _correlation(shocks, weights)
    signs = _orient(correlation, may_turn=columns >= len(structure.coins.coins))
    tree = grow_tree(correlation, sample_size, least_z, options.max_shared_factors)

    is_member = tree.homes != NO_GROUP
    assets = traits.index.to_numpy(dtype=object)[columns]
    names = [_name(assets, correlation, inside) for inside in tree.members.T]
    tree = Tree(tree.homes[is_member], tree.parents, tree.levels)
    numbers = np.arange(len(names))
    return Shared(pd.Index(names, dtype=str), columns[is_member], signs[is_member], tree, numbers)


def with_shared_returns(model: ModelData, shared: Shared, dynamics: Dynamics) -> ModelData:
    """Add the shared factors' past returns to an assembled model's."""
    days, residuals = model.factor_returns.index, dynamics.specific
    past = shared.returns(residuals.returns[: len(days)], residuals.variance[len(days) - 1])
    joined = model.factor_returns.join(pd.DataFrame(past, days, shared.names))
    return replace(model, factor_returns=joined)


def _beyond_chance(count: int) -> float:
    """The standard errors that one of all the pairs of `count` unrelated assets would reach."""
    pairs = max(count * (count - 1) / 2, 2)
    return max(-NormalDist().inv_cdf(1 / pairs), _LEAST_Z)


def _clearly_linked(shocks: Array, weights: Array, least: float) -> np.ndarray:
    """The columns that correlate with some other by at least `least`. Rough, but quick."""
    values = _unit_columns(shocks, weights).astype(np.float32)
    products = values.T @ values
    np.fill_diagonal(products, 0.0)
    strongest = products.max(axis=1)
    best = np.argsort(-strongest, kind="stable")[:_MOST_MEMBERS]
    return np.sort(best[strongest[best] >= least])


def _correlation(shocks: Array, weights: Array) -> Array:
    """About zero, each pair over the days that both have.

    A pair with few days is shrunk until chance gives it no more than it gives a pair with all. A
    correlation near one has next to no error, and stays.
    """
    values, ragged = _unit_columns(shocks, weights), np.flatnonzero(np.isnan(shocks).any(axis=0))
    matrix, seen = values.T @ values, ~np.isnan(shocks) * 1.0
    # Each series' size (rows) over only the days of a ragged one (columns).
    sizes = np.sqrt((values**2).T @ seen[:, ragged])
    sizes[ragged] *= sizes[ragged].T
    pairs = ratio(matrix[:, ragged], sizes, 0.0)

    sample_shares = ratio((weights @ seen) ** 2, weights**2 @ seen, 0.0) / effective_size(weights)
    lacking = 1 - np.sqrt(np.minimum(sample_shares, 1.0))
    pairs *= 1 - np.maximum.outer(lacking, lacking[ragged]) * (1 - pairs**2) ** 2
    matrix[:, ragged], matrix[ragged] = pairs, pairs.T
    return matrix


def _unit_columns(shocks: Array, weights: Array) -> Array:
    """Weighted, with zero for a missing day, so that products of whole columns are correlations."""
    values = np.nan_to_num(shocks) * np.sqrt(weights)[:, None]
    return values / np.linalg.norm(values, axis=0)


def _orient(correlation: Array, may_turn: np.ndarray) -> Array:
    """Turn inverse funds round, in place, so that they can join what they follow. Returns the signs.

    Coins are not turned: in a small cohort their residuals are opposed by construction.
    """
    signs = np.ones(len(correlation))
    opposed = np.flatnonzero(may_turn & (correlation.min(axis=1, initial=0.0) < _OPPOSED))
    for _ in opposed:
        # Cubes keep the sign, and let the strong correlations decide. The one is the asset's own.
        agreement = (correlation[opposed] ** 3).sum(axis=1) - 1
        if agreement.min() >= 0:
            break
        asset = opposed[agreement.argmin()]
        signs[asset] *= -1
        correlation[asset] *= -1
        correlation[:, asset] *= -1
    return signs


def _name(assets: np.ndarray, correlation: Array, inside: np.ndarray) -> str:
    """By the few members that together stand best for all, each for those most like it."""
    among, chosen = correlation[np.ix_(inside, inside)], list[int]()
    covered = np.zeros(len(among))
    for _ in range(min(_NAMED, len(among))):
        # Two members can tie exactly, and rounding error must not choose between them.
        cover = np.maximum(among, covered).sum(axis=1).round(9)
        cover[chosen] = -np.inf
        chosen.append(int(cover.argmax()))
        covered = np.maximum(covered, among[chosen[-1]])
    named = ", ".join(sorted(assets[inside][chosen]))
    others = len(among) - _NAMED
    return f"Shared: {named} and {others} more" if others > 0 else f"Shared: {named}"
