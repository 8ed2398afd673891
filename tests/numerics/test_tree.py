"""Trees of groups, against correlation matrices that are built by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from factormodel.numerics.tree import grow_tree
from factormodel.numerics.tree_factors import Evidence, expected_factors


def independent_parts(tree, series, seed):
    """`Evidence.parts`, with a row for each day and NaN for no value."""
    evidence = Evidence.of(tree, ~np.isnan(series.T))
    factors, own = evidence.parts(np.nan_to_num(series.T), seed, np.arange(len(tree.parents)))
    of_series, of_groups = np.split(evidence.known, [len(own)])
    return np.where(of_groups, factors, np.nan).T, np.where(of_series, own, np.nan).T


def nested():
    """A pair inside a group of four, another group of three, and one series alone."""
    matrix = np.zeros((8, 8))
    matrix[:4, :4], matrix[:2, :2], matrix[4:7, 4:7] = 0.3, 0.95, 0.5
    np.fill_diagonal(matrix, 1.0)
    return matrix


def implied(tree):
    return (tree.members * tree.steps) @ tree.members.T + np.diag(tree.own_shares)


def drawn(matrix, days=20_000):
    return np.random.default_rng(0).multivariate_normal(np.zeros(len(matrix)), matrix, days)


def test_nested_groups_are_recovered_with_one_factor_each():
    tree = grow_tree(nested(), 1000, 3, 10)
    assert sorted(tree.members.sum(axis=0)) == [2, 3, 4]
    np.testing.assert_allclose(implied(tree), nested(), atol=1e-5)


def test_a_cap_keeps_the_group_whose_loss_would_mislead_most():
    tree = grow_tree(nested(), 1000, 3, 1)
    assert np.flatnonzero(tree.members[:, 0]).tolist() == [0, 1]


def test_a_link_that_chance_could_give_is_not_kept():
    pair = np.array([[1, 0.2], [0.2, 1]])
    assert len(grow_tree(pair, 200, 3, 10).levels) == 0  # 0.2 * root(200) = 2.8
    assert len(grow_tree(pair, 250, 3, 10).levels) == 1


@given(st.integers(0, 1000), st.integers(2, 25), st.integers(0, 30), st.integers(3, 40))
def test_any_tree_is_a_definite_correlation_within_its_cap(seed, count, most, days):
    random = np.random.default_rng(seed)
    series = random.normal(size=(days, 4)) @ random.normal(size=(4, count))
    series += random.normal(size=(days, count)) * random.choice([0, 0.1, 2], count)
    tree = grow_tree(np.corrcoef(series.T), 300, 3, most)
    assert len(tree.levels) <= most
    assert (tree.steps > 0).all() and (tree.members.sum(axis=0) >= 2).all()
    np.testing.assert_allclose(np.diag(implied(tree)), 1.0)
    assert np.linalg.eigvalsh(implied(tree)).min() > 0


def test_expected_factors_are_the_regression_on_the_series_that_are_known():
    tree, series = grow_tree(nested(), 1000, 3, 10), drawn(nested(), 2)
    series[1, [0, 5]] = np.nan
    for day, found in zip(series, expected_factors(tree, series), strict=True):
        known = ~np.isnan(day)
        solved = np.linalg.solve(implied(tree)[np.ix_(known, known)], day[known])
        np.testing.assert_allclose(found, solved @ (tree.members * tree.steps)[known])


def test_parts_are_unrelated_and_add_up_to_series_that_fit_the_tree():
    tree, series = grow_tree(nested(), 1000, 3, 10), drawn(nested())
    factors, own = independent_parts(tree, series, 0)
    parts = np.hstack([factors, own])
    np.testing.assert_allclose(parts.var(axis=0), [*tree.steps, *tree.own_shares], rtol=0.06)
    np.testing.assert_allclose(np.corrcoef(parts.T), np.eye(11), atol=0.03)
    assert np.abs(factors @ tree.members.T + own - series).max() < 0.1


def test_a_pair_that_was_once_unrelated_gets_the_trees_risk_against_each_other():
    tree, series = grow_tree(nested(), 1000, 3, 10), drawn(np.eye(8))
    series[:15_000, 1] = np.nan
    factors, own = independent_parts(tree, series, 0)
    rebuilt = (factors @ tree.members.T + own)[15_000:]
    assert np.var(rebuilt[:, 0] - rebuilt[:, 1]) == pytest.approx(2 * (1 - 0.95), rel=0.01)
