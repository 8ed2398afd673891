"""The returns of a tree's factors, read from those of its members.

Every series has a variance of one, and is the sum of its groups' factors and a part of its own.
The functions' tables have a row for each day, and NaN where a series has no value.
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
class Evidence:
    """How much each node, a series or a group, shows of the move that it shares with its parent.

    That depends only on which series have a value, so a backtest works it out once a month. The
    tables have a column for each day, and a row for each series and then each group:

        precisions  one over the variance of the error in a node's mean; zero on a day without data
        shares      its weight in its parent's mean
        spreads     the variance that the tree gives its gap to that mean
        known       one or zero

    `trust` is the part of a group's mean that is its factor, and `doubt` the factor's deviation
    given that mean. `children` has the rows directly inside each group.
    """

    tree: Tree
    children: list[np.ndarray]
    precisions: Array
    shares: Array
    spreads: Array
    known: Array
    trust: Array
    doubt: Array

    @classmethod
    def of(cls, tree: Tree, is_known: Array) -> Self:
        """`is_known` has a row for each series."""
        (count, days), steps = is_known.shape, tree.steps[:, None]
        parents = np.append(tree.homes, tree.parents)
        children = [np.flatnonzero(parents == group) for group in range(len(steps))]
        precisions, shares = np.zeros((2, len(parents), days))
        precisions[:count] = is_known / tree.own_shares[:, None]
        for group, rows in enumerate(children):
            within = precisions[rows].sum(axis=0)
            shares[rows] = precisions[rows] / (within + _TINY)
            precisions[count + group] = within / (1 + steps[group] * within)
        known = (precisions > 0).astype(float)
        variances, trust = known / (precisions + _TINY), steps * precisions[count:]
        # The last row serves `NO_GROUP`.
        of_parents = np.vstack([variances[count:] - steps, np.zeros(days)])[parents]
        spreads = (variances - of_parents) * known
        doubt = np.sqrt(steps * (1 - trust))
        return cls(tree, children, precisions, shares, spreads, known, trust, doubt)

    def on(self, days: slice) -> Self:
        tables = (self.precisions, self.shares, self.spreads, self.known, self.trust, self.doubt)
        return type(self)(self.tree, self.children, *(table[:, days] for table in tables))

    def means(self, series: Array) -> Array:
        """Each node's best estimate, from a row for each series with zero where it has no value.

        A last row of zeros serves `NO_GROUP`.
        """
        count = len(series)
        means = np.empty((len(self.known) + 1, series.shape[1]))
        means[:count], means[-1] = series, 0.0
        for group, rows in enumerate(self.children):
            np.einsum("it,it->t", self.shares[rows], means[rows], out=means[count + group])
        return means

    def parts(self, series: Array, seed: int, numbers: np.ndarray) -> tuple[Array, Array]:
        """As `independent_parts`, with a row for each series and factor, and zero for NaN.

        A group's entry in `numbers` chooses its random draws.
        """
        tree, count, means = self.tree, len(series), self.means(series)
        parents = np.append(tree.homes, tree.parents)
        # Each node's rescaled gap to its parent. Going down, it gains what the factors above leave.
        rest = means[np.where(parents == NO_GROUP, -1, count + parents)]
        np.subtract(means[:-1], rest, out=rest)
        rest *= self.known
        wanted = np.maximum(self.spreads.sum(axis=1), 0.0)
        scales = np.sqrt(wanted / (np.einsum("it,it->i", rest, rest) + _TINY))
        scales[:count][tree.homes == NO_GROUP] = 1.0
        rest *= scales[:, None]

        factors = self.doubt * _noise(seed, numbers, series.shape[1])
        for group in reversed(range(len(factors))):
            factors[group] += self.trust[group] * rest[count + group]
            rest[self.children[group]] += rest[count + group] - factors[group]
        factors *= self.known[count:]
        rest[:count] *= self.known[:count]
        return factors, rest[:count]


def expected_factors(tree: Tree, series: Array) -> Array:
    """Each factor's expected return, given the series; NaN on days when it has no member."""
    evidence, count = Evidence.of(tree, ~np.isnan(series.T)), series.shape[1]
    means, factors = evidence.means(np.nan_to_num(series.T)), evidence.trust.copy()
    # The sum of each group's factor and those above it. The last row serves `NO_GROUP`.
    sums = np.zeros((len(factors) + 1, len(series)))
    for group, parent in reversed(list(enumerate(tree.parents))):
        factors[group] *= means[count + group] - sums[parent]
        sums[group] = sums[parent] + factors[group]
    return np.where(evidence.known[count:], factors, np.nan).T


def independent_parts(tree: Tree, series: Array, seed: int) -> tuple[Array, Array]:
    """Factors and own parts that are unrelated, and that have the variances which the tree gives.

    Going down the tree, each child's gap to its group's mean is rescaled to the tree's variance, so
    a hedge has today's risk and its own past's shape. The factor is then drawn from its distribution
    given that mean; the expected value would leave the members' own parts opposed to each other.
    Where the series already correlate as the tree says, the parts add up to them.
    """
    evidence = Evidence.of(tree, ~np.isnan(series.T))
    factors, own = evidence.parts(np.nan_to_num(series.T), seed, np.arange(len(tree.parents)))
    of_series, of_groups = np.split(evidence.known, [len(own)])
    return np.where(of_groups, factors, np.nan).T, np.where(of_series, own, np.nan).T


def _noise(seed: int, numbers: np.ndarray, days: int) -> Array:
    """With a variance of one. A backtest asks for nearly as many every day, so more are drawn."""
    count = int(numbers.max(initial=0) + 1) * days
    return _draws(seed, 1 << count.bit_length())[:count].reshape(-1, days)[numbers]


@lru_cache(maxsize=2)
def _draws(seed: int, count: int) -> Array:
    draws = np.random.default_rng(seed).standard_t(_NOISE_FREEDOM, count)
    return draws * np.sqrt(1 - 2 / _NOISE_FREEDOM)
