"""The returns of a tree's factors, read from those of its members.

Every series has a variance of one, and is the sum of its groups' factors and a part of its own.
Tables have a row for each day, and NaN where a series has no value.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from factormodel.numerics.tree import NO_GROUP, Tree
from factormodel.numerics.weighting import Array

_TINY = 1e-12

_NOISE_FREEDOM = 5
"""Of the Student-t for what the data leave open. Before a twin existed, that is all of their gap."""


@dataclass(frozen=True)
class _Evidence:
    """What each node, a series or a group, shows of the move that it shares with its parent.

    Rows are the series and then the groups, and columns the days. `means` is the best estimate, and
    `precisions` one over its error's variance: zero on a day without data. `children` has the
    rows directly inside each group.
    """

    means: Array
    precisions: Array
    children: list[np.ndarray]

    @classmethod
    def of(cls, tree: Tree, series: Array) -> Self:
        (days, count), groups = series.shape, len(tree.parents)
        means, precisions = np.zeros((2, count + groups, days))
        is_known = ~np.isnan(series.T)
        np.copyto(means[:count], series.T, where=is_known)
        np.divide(is_known, tree.own_shares[:, None], out=precisions[:count])
        parents = np.append(tree.homes, tree.parents)
        children = [np.flatnonzero(parents == group) for group in range(groups)]
        for group, (rows, step) in enumerate(zip(children, tree.steps, strict=True)):
            within = precisions[rows].sum(axis=0)
            total = np.einsum("it,it->t", precisions[rows], means[rows])
            means[count + group] = total / (within + _TINY)
            precisions[count + group] = within / (1 + step * within)
        return cls(means, precisions, children)


def expected_factors(tree: Tree, series: Array) -> Array:
    """Each factor's expected return, given the series; NaN on days when it has no member."""
    evidence, count = _Evidence.of(tree, series), series.shape[1]
    factors = tree.steps[:, None] * evidence.precisions[count:]
    # The sum of each group's factor and those above it. The last row serves `NO_GROUP`.
    sums = np.zeros((len(factors) + 1, len(series)))
    for group, parent in reversed(list(enumerate(tree.parents))):
        factors[group] *= evidence.means[count + group] - sums[parent]
        sums[group] = sums[parent] + factors[group]
    return np.where(evidence.precisions[count:] > 0, factors, np.nan).T


def independent_parts(tree: Tree, series: Array, seed: int) -> tuple[Array, Array]:
    """Factors and own parts that are unrelated, and that have the variances which the tree gives.

    Going down the tree, each child's gap to its group's mean is rescaled to the tree's variance, so
    a hedge has today's risk and its own past's shape. The factor is then drawn from its distribution
    given that mean; the expected value would leave the members' own parts opposed to each other.
    Where the series already correlate as the tree says, the parts add up to them.
    """
    evidence, count = _Evidence.of(tree, series), series.shape[1]
    means, precisions = evidence.means, evidence.precisions
    is_known = precisions > 0
    variances = is_known / (precisions + _TINY)
    noise = _noise(seed, means[count:].shape)

    # Each node's rescaled mean, less the factors above it.
    rest, factors = means.copy(), np.zeros_like(noise)
    roots = count + np.flatnonzero(tree.parents == NO_GROUP)
    rest[roots] = _rescaled(means[roots], variances[roots])
    for group, step in reversed(list(enumerate(tree.steps))):
        node, rows = count + group, evidence.children[group]
        trust = step * precisions[node]
        factors[group] = trust * rest[node] + np.sqrt(step * (1 - trust)) * noise[group]
        gaps = (means[rows] - means[node]) * is_known[rows]
        wanted = (variances[rows] - (variances[node] - step)) * is_known[rows]
        rest[rows] = rest[node] - factors[group] + _rescaled(gaps, wanted)
    own = np.where(is_known[:count], rest[:count], np.nan)
    return np.where(is_known[count:], factors, np.nan).T, own.T


@lru_cache(maxsize=1)
def _noise(seed: int, shape: tuple[int, ...]) -> Array:
    """With a variance of one. A backtest asks for the same every day."""
    draws = np.random.default_rng(seed).standard_t(_NOISE_FREEDOM, shape)
    return draws * np.sqrt(1 - 2 / _NOISE_FREEDOM)


def _rescaled(rows: Array, variances: Array) -> Array:
    """Each row at the size that gives it the mean of its days' `variances`."""
    wanted = np.maximum(variances.sum(axis=1), 0.0)
    return rows * np.sqrt(wanted / (np.einsum("it,it->i", rows, rows) + _TINY))[:, None]
