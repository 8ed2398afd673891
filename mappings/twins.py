"""Host factors that are near-copies, between which a regression cannot choose."""

from dataclasses import dataclass

import numpy as np

from factormodel.numerics.weighting import Array, ratio

TWIN_CORRELATION = 0.995
"""Above this, the error of a beta to either factor is over ten times that to one alone."""
_NOTHING = 1e-8


@dataclass(frozen=True)
class Twins:
    """Another basis of the factors, with a row for each factor and a column for each mix of them.

    `means` has each lone factor, and the mean of each family of twins on its first member's scale.
    `differences` has each later member less the first, in the order of `pairs`.
    `families` has, for each factor, the position of its first member.
    """

    pairs: tuple[tuple[int, int], ...]
    families: Array
    means: Array
    differences: Array


def find_twins(returns: Array, weights: Array) -> Twins:
    """An inverse or a geared copy is a twin too."""
    count = returns.shape[1]
    products = (returns * weights[:, None]).T @ returns
    sizes = np.sqrt(np.diag(products))
    correlation = ratio(products, np.outer(sizes, sizes), 0.0)
    first = np.arange(count)
    for later in range(count):
        if len(near := np.flatnonzero(np.abs(correlation[later, :later]) > TWIN_CORRELATION)):
            first[later] = first[near[0]]
    is_first = first == np.arange(count)
    signs = np.sign(correlation[np.arange(count), first])
    scales = np.where(is_first, 1.0, signs * ratio(sizes[first], sizes, 1.0))

    members = first[:, None] == np.flatnonzero(is_first)
    means = members * scales[:, None] / members.sum(axis=0)
    copies = np.flatnonzero(~is_first)
    differences = np.diag(scales)[:, copies] - np.eye(count)[:, first[copies]]
    # Exact copies differ only by floating-point error, which must not be taken for a signal.
    differences *= np.sqrt(weights @ (returns @ differences) ** 2) > _NOTHING * sizes[first[copies]]
    return Twins(tuple((int(first[copy]), int(copy)) for copy in copies), first, means, differences)
