"""Links of stocks to coins grow with the evidence, and have no cliff."""

import numpy as np
import pytest
import statsmodels.api as sm

from factormodel.mappings.listed import fit_listed
from factormodel.numerics.evidence import fit_with_errors, t_statistics

DAYS = 756


@pytest.fixture(scope="module")
def series():
    random = np.random.default_rng(0)
    return random.normal(0, 0.01, (DAYS, 2)), random.normal(0, 0.035, (DAYS, 1)), random


def test_a_slightly_larger_beta_never_makes_a_much_larger_link(series):
    host, coin, random = series
    betas = np.linspace(0, 0.5, 101)
    returns = (host[:, :1] + random.normal(0, 0.03, (DAYS, 1))) + coin * betas
    fitted = fit_listed(returns, host, coin, 90)
    assert np.abs(np.diff(fitted.coins[:, 0])).max() < 0.025
    assert np.abs(np.diff(fitted.crypto_part)).max() < 0.02
    assert fitted.coins[0, 0] == 0 and fitted.coins[-1, 0] == pytest.approx(0.5, abs=0.12)


def test_unrelated_stocks_get_next_to_no_link(series):
    host, coin, random = series
    fitted = fit_listed(host[:, :1] + random.normal(0, 0.015, (DAYS, 500)), host, coin, 90)
    assert np.mean(fitted.coins != 0) < 0.05
    assert fitted.crypto_part.max() < 0.05


def test_a_fund_keeps_a_holding_that_its_prices_show(series):
    host, coin, random = series
    returns = coin * [1.0, 0.6] + host[:, 1:] * [0.0, 0.4] + random.normal(0, 0.004, (DAYS, 2))
    fitted = fit_listed(returns, host, coin, 90)
    assert fitted.coins[0, 0] == pytest.approx(1, abs=1e-9) and np.abs(fitted.host[0]).max() < 0.01
    assert (fitted.coins[1, 0], fitted.host[1, 1]) == pytest.approx((0.6, 0.4), abs=0.06)


def test_robust_errors_match_statsmodels(series):
    host, coin, random = series
    target, weights = (
        0.1 * coin[:, 0] + host[:, 0] * random.normal(size=DAYS),
        np.arange(1.0, DAYS + 1),
    )
    regressors = np.hstack([coin, host])
    expected = sm.WLS(target, regressors, weights).fit(cov_type="HC1")
    np.testing.assert_allclose(
        fit_with_errors(target, regressors, weights), [expected.params, expected.bse]
    )
    assert t_statistics(target[:, None], regressors, weights, 0) == pytest.approx(
        expected.tvalues[0]
    )
