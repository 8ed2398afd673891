"""Groups within groups that stand for a correlation matrix, as few as the evidence supports.

Two series correlate at the level of the smallest group that holds both, and not at all if none
does. Levels rise from a group to those inside it, so the matrix is positive definite: each group is
a factor that its members share, with the variance by which its level exceeds its parent's.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factormodel.numerics.weighting import Array, ratio

NO_GROUP = -1

_HIGHEST = 0.9999
"""Every series keeps a hundredth of its volatility to itself."""

_LEAST_STEP = 1e-6
_DROPPED_AT_ONCE = 0.15
"""The share of the surplus groups that go before the others are weighed again."""


@dataclass(frozen=True, eq=False)
class Tree:
    """Groups are numbered so that each comes before its parent. `NO_GROUP` marks the lack of one."""

    homes: np.ndarray
    """For each series, the smallest group that holds it."""
    parents: np.ndarray
    levels: Array

    @cached_property
    def members(self) -> np.ndarray:
        """Whether each series (rows) is in each group (columns)."""
        inside = self.homes[:, None] == np.arange(len(self.parents))
        for group, parent in enumerate(self.parents):
            if parent != NO_GROUP:
                inside[:, parent] |= inside[:, group]
        return inside

    @cached_property
    def steps(self) -> Array:
        """The share of a member's variance that each group's factor has."""
        return self.levels - self._level_of(self.parents)

    @cached_property
    def own_shares(self) -> Array:
        """The share of each series' variance that is in no group's factor."""
        return 1 - self._level_of(self.homes)

    def touching(self, series: np.ndarray) -> tuple["Tree", np.ndarray, np.ndarray]:
        """The branches that hold any of the `series`, whole: and which series and groups they have."""
        is_above = self.members[series].any(axis=0)
        is_member = self.members[:, is_above].any(axis=1)
        is_kept = self.members[is_member].any(axis=0)
        numbers = np.append(np.cumsum(is_kept) - 1, NO_GROUP)
        homes, parents = numbers[self.homes[is_member]], numbers[self.parents[is_kept]]
        return Tree(homes, parents, self.levels[is_kept]), is_member, is_kept

    def _level_of(self, groups: np.ndarray) -> Array:
        return np.append(self.levels, 0.0)[groups]


def no_tree(count: int) -> Tree:
    return Tree(np.full(count, NO_GROUP), np.zeros(0, dtype=int), np.zeros(0))


def grow_tree(correlation: Array, sample_size: float, least_z: float, most: int) -> Tree:
    """Join series by average linkage, and keep at most `most` of the joins.

    A join is kept if the two sides' means correlate by `least_z` standard errors.
    """
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import squareform

    count = len(correlation)
    if count < 2 or not most:
        return no_tree(count)
    joins = linkage(np.maximum(1 - squareform(correlation, checks=False), 0.0), "average")
    sides, levels = joins[:, :2].astype(int), np.minimum(1 - joins[:, 2], _HIGHEST)
    sizes = np.append(np.ones(count), joins[:, 3])
    parents = np.full(2 * count - 1, NO_GROUP)
    parents[sides] = np.arange(count - 1)[:, None]
    pairs = sizes[sides].prod(axis=1)

    # The variance of the sum of each series or join, all series having a variance of one.
    variances = np.ones(2 * count - 1)
    for join, (left, right) in enumerate(sides):
        variances[count + join] = variances[left] + variances[right]
        variances[count + join] += 2 * pairs[join] * max(levels[join], 0.0)
    z = levels * pairs * np.sqrt(sample_size / variances[sides].prod(axis=1))

    tree = Tree(parents[:count], parents[count:], levels)
    groups = _Groups(tree, pairs, sizes[count:]).without(z < least_z, pooled=False)
    while True:
        losses = groups.losses()
        surplus = len(losses) - most
        is_dropped = groups.tree.steps < _LEAST_STEP
        if surplus > 0:
            is_dropped[np.argsort(losses)[: int(np.ceil(_DROPPED_AT_ONCE * surplus))]] = True
        if not is_dropped.any():
            return groups.tree
        groups = groups.without(is_dropped, pooled=True)


@dataclass(frozen=True, eq=False)
class _Groups:
    """A tree, with each group's number of series, and of the pairs that correlate at its level."""

    tree: Tree
    pairs: Array
    sizes: Array

    def losses(self) -> Array:
        """How much worse the forecasts would be without each group, in QLIKE.

        Its members' bets against each other would seem too risky, and their sum too safe.
        """
        own, steps = 1 - self.tree.levels, self.tree.steps
        children = np.append(self.tree.homes, self.tree.parents)
        branches = np.bincount(children[children != NO_GROUP], minlength=len(own))
        against = ratio(own, own + steps, 1.0)
        together = np.maximum(ratio(own + self.sizes * steps, own + steps, 1.0), _LEAST_STEP)
        return (branches - 1) * _qlike(against) + _qlike(together)

    def without(self, is_dropped: np.ndarray, pooled: bool) -> "_Groups":
        """A dropped group's members pass to its parent. If `pooled`, so does their evidence."""
        tree, is_kept = self.tree, ~is_dropped
        heirs = np.append(np.cumsum(is_kept) - 1, NO_GROUP)
        for group in np.flatnonzero(is_dropped)[::-1]:
            heirs[group] = heirs[tree.parents[group]]
        counted = (heirs[:-1] != NO_GROUP) & (is_kept | pooled)
        pairs, total = (
            np.bincount(heirs[:-1][counted], values[counted], is_kept.sum())
            for values in (self.pairs, self.pairs * tree.levels)
        )
        smaller = Tree(heirs[tree.homes], heirs[tree.parents[is_kept]], total / pairs)
        return _Groups(smaller, pairs, self.sizes[is_kept])


def _qlike(ratios: Array) -> Array:
    return ratios - np.log(ratios) - 1
