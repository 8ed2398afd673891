import numpy as np
import pytest

from factormodel.mappings.downside import WEEKS, Sampling, downside_betas


def test_the_slope_of_falls_is_recovered_whatever_rises_do():
    random = np.random.default_rng(0)
    equity = random.normal(0, 0.02, 2000)
    coin = np.where(equity < 0, 3, 0.5) * equity + random.normal(0, 0.01, 2000)
    betas, _ = downside_betas(np.expm1(coin)[:, None], np.expm1(equity), Sampling(1, 1e9, 100))
    assert betas == pytest.approx([3], abs=0.05)


def test_the_standard_error_is_the_spread_of_the_estimates():
    random = np.random.default_rng(1)
    equity = random.normal(0, 0.01, 1200)
    coins = 2 * equity[:, None] + random.normal(0, 0.04, (1200, 400))
    coins[:1000, 0] = np.nan
    betas, errors = downside_betas(np.expm1(coins), np.expm1(equity), WEEKS)
    assert np.isnan([betas[0], errors[0]]).all()
    assert betas[1:].mean() == pytest.approx(2, abs=0.05)
    assert errors[1:].mean() == pytest.approx(betas[1:].std(), rel=0.2)
