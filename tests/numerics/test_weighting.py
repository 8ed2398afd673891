import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from factormodel.numerics.groups import sum_by_group
from factormodel.numerics.weighting import (
    WARM_UP,
    Memory,
    correlation,
    decay,
    overlapping,
    regress,
    running_mean,
    standardise,
)

SEEDS = st.integers(0, 10_000)


def with_gaps(seed, days=120, columns=3):
    random = np.random.default_rng(seed)
    values = random.normal(size=(days, columns))
    return np.where(random.random(values.shape) < 0.1, np.nan, values)


@given(SEEDS, st.floats(1, 200))
def test_a_running_mean_is_pandas_exponential_mean(seed, half_life):
    values = with_gaps(seed)
    expected = pd.DataFrame(values).ewm(halflife=half_life).mean()
    np.testing.assert_allclose(running_mean(values, half_life), expected, atol=1e-12)


@given(SEEDS)
def test_a_memory_mixes_its_two_half_lives(seed):
    squares, memory = pd.DataFrame(with_gaps(seed) ** 2), Memory(5, 60, short_weight=0.3)
    expected = 0.3 * squares.ewm(halflife=5).mean() + 0.7 * squares.ewm(halflife=60).mean()
    np.testing.assert_allclose(memory.variance(squares.to_numpy()), expected, atol=1e-10)
    np.testing.assert_allclose(memory.latest(squares.to_numpy()), expected.iloc[-1])


def test_a_return_is_standardised_by_the_forecast_of_the_day_before():
    variance = np.arange(1.0, 41.0)[:, None] ** 2  # A volatility of n + 1 at the close of day n.
    shocks = standardise(np.ones((40, 1)), variance)[:, 0]
    assert np.isnan(shocks[:WARM_UP]).all()
    assert shocks[WARM_UP:] == pytest.approx(1 / np.arange(WARM_UP, 40))


@given(SEEDS)
def test_each_regression_is_weighted_least_squares_on_its_own_days(seed):
    targets, weights = with_gaps(seed), decay(120, 30)
    regressors = np.random.default_rng(seed + 1).normal(size=(120, 2))
    expected = [sm.WLS(y, regressors, weights, missing="drop").fit().params for y in targets.T]
    np.testing.assert_allclose(regress(targets, regressors, weights), expected, atol=1e-7)


@given(SEEDS)
def test_a_correlation_is_about_zero_and_weighted(seed):
    shocks, weights = np.random.default_rng(seed).normal(size=(120, 3)), decay(120, 30)
    # A sample beside its mirror image has a mean of zero.
    covariance = np.cov(np.vstack([shocks, -shocks]).T, aweights=np.tile(weights, 2))
    deviations = np.sqrt(np.diag(covariance))
    expected = covariance / np.outer(deviations, deviations)
    np.testing.assert_allclose(correlation(shocks, weights), expected, atol=1e-10)


@given(SEEDS, st.integers(1, 20))
def test_overlapping_sums_are_rolling_sums(seed, days):
    values = with_gaps(seed)
    expected = pd.DataFrame(values).rolling(days).sum().iloc[days - 1 :]
    np.testing.assert_allclose(overlapping(values, days), expected, atol=1e-10)


@given(st.lists(st.integers(0, 4), min_size=1, max_size=12))
def test_sums_by_group(groups):
    values = np.random.default_rng(0).normal(size=(2, len(groups)))
    expected = (
        pd.DataFrame(values.T).groupby(np.array(groups)).sum().reindex(range(5), fill_value=0.0)
    )
    np.testing.assert_allclose(sum_by_group(values, np.array(groups), 5), expected.T, atol=1e-12)
