"""Sums over groups of columns."""

import numpy as np

from factormodel.numerics.weighting import Array


def sum_by_group(values: Array, group_of_column: np.ndarray, groups: int) -> Array:
    """`values` summed along its last axis into `groups` columns."""
    sums = [np.bincount(group_of_column, row, groups) for row in np.atleast_2d(values)]
    return np.array(sums).reshape(*values.shape[:-1], groups)
