import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import garch_path
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import factormodel as fm
from factormodel.crypto.garch import fitting, kernel


@pytest.fixture(scope="module")
def returns():
    random = np.random.default_rng(0)
    values = garch_path(random, 1100, 2e-5, 0.1, 0.87, random.standard_t(5, 1100) * 0.6**0.5)[0]
    return pd.Series(values, pd.date_range("2020-01-01", periods=1100))


def arch_fit(values, **options):
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        from arch import arch_model

        return arch_model(values, rescale=False, **options).fit(disp="off", show_warning=False)


@pytest.mark.parametrize("shape", [(0.0, 0.0), (0.2, 0.0), (0.3, -0.7)])
def test_the_gradient_matches_finite_differences(returns, shape):
    theta, values = np.array([0.02, 0.1, 0.05, 0.1, 0.05, 0.8, *shape]), returns.to_numpy() / 0.03

    def evaluate(point):
        gradient = np.zeros(8)
        arguments = (values[1:].copy(), values[:-1].copy(), 1.0, gradient, np.zeros((0, 8)))
        return kernel.likelihood(point, *arguments), gradient

    for position, step in enumerate(1e-6 * np.eye(8)[: 8 if shape[0] else 6]):
        slope = (evaluate(theta + step)[0] - evaluate(theta - step)[0]) / 2e-6
        assert evaluate(theta)[1][position] == pytest.approx(slope, rel=1e-5, abs=1e-4)


@given(st.floats(3.0, 60), st.floats(-4, 4))
def test_pearson_iv_is_standardised(m, nu):
    law = fm.PearsonIV(m, nu)
    moments = [
        integrate.quad(lambda z, n=n: z**n * law.pdf(z), -np.inf, np.inf)[0] for n in range(3)
    ]
    assert moments == pytest.approx([1, 0, 1], abs=1e-6)
    assert law.cdf(law.ppf(0.01)) == pytest.approx(0.01)
    assert law.cdf(0.7) == pytest.approx(integrate.quad(law.pdf, -np.inf, 0.7)[0])


def test_pearson_iv_is_student_t_without_skew_and_is_the_fits_density(returns):
    assert fm.PearsonIV(5).ppf(0.01) == pytest.approx(stats.t.ppf(0.01, 5) * 0.6**0.5)
    fit = fm.fit_garch(returns, "ar1", True, "pearson4")
    density = fm.PearsonIV(*fit.parameters[["m", "nu"]]).pdf(fit.residuals) / fit.volatility
    assert fit.log_likelihood == pytest.approx(np.log(density).sum())


def test_parameters_and_standard_errors_match_arch(returns):
    ours = fm.fit_garch(100 * returns, "ar1", True, "student-t")
    theirs = arch_fit(100 * returns, mean="AR", lags=1, o=1, dist="t")
    np.testing.assert_allclose(ours.parameters, theirs.params, rtol=0.01, atol=1e-3)
    np.testing.assert_allclose(ours.standard_errors, theirs.std_err, rtol=0.05)


@pytest.mark.parametrize(("innovations", "name"), [("normal", "normal"), ("student-t", "t")])
def test_every_real_coin_reaches_archs_likelihood(real_market, innovations, name):
    for coin, closes in real_market.coins.items():
        values = 100 * np.log(closes.dropna()).diff().dropna()
        ours = fm.fit_garch(values, "ar1", True, innovations)
        theirs = arch_fit(values, mean="AR", lags=1, o=1, dist=name)
        assert ours.log_likelihood > theirs.loglikelihood - 1e-3, coin


def test_rolling_forecasts_match_arch_on_the_day_that_they_forecast(returns):
    forecasts = fm.rolling_garch(returns, window=1000)
    assert forecasts.index.equals(returns.index[1000:])
    for day in (1000, 1041, 1099):
        variance = arch_fit(100 * returns.iloc[day - 1000 : day], mean="Zero").forecast().variance
        assert forecasts.iloc[day - 1000] == pytest.approx(
            variance.iloc[-1, 0] ** 0.5 / 100, rel=2e-3
        )
    shocked = returns.mask(returns.index >= returns.index[1050], 0.5)
    pd.testing.assert_series_equal(fm.rolling_garch(shocked).iloc[:51], forecasts.iloc[:51])


def test_percent_and_decimals_have_the_same_dynamics(returns):
    np.testing.assert_allclose(
        fm.rolling_garch(100 * returns), 100 * fm.rolling_garch(returns), rtol=1e-4
    )


@pytest.mark.parametrize("values", [np.zeros(1200), np.full(1200, 0.01), np.arange(100.0)])
def test_constant_or_short_series_are_refused(values):
    for method in (fm.fit_garch, fm.rolling_garch):
        with pytest.raises(fm.UnavailableError):
            method(values)


def test_persistence_of_one_is_said():
    growing = np.random.default_rng(1).normal(size=1000) * np.geomspace(1, 300, 1000)
    assert "integrated" in fm.fit_garch(growing).notes[0]


def test_a_failed_fit_gives_the_named_fall_back(returns, monkeypatch):
    monkeypatch.setattr(fitting, "maximise", lambda *_: (0.0, False))
    fit = fm.fit_garch(returns)
    assert (fit.converged, fit.fallback) == (False, "EWMA with a decay of 0.94")
    assert fit.next_volatility**2 == pytest.approx(
        (returns**2).ewm(alpha=0.06).mean().iloc[-1], rel=1e-6
    )
    with pytest.warns(UserWarning, match="EWMA"):
        assert len(fm.rolling_garch(returns.head(1003)).attrs["fallback"]) == 3


def test_bic_picks_the_true_order_and_leaves_the_warning_filters_alone(returns):
    filters = list(warnings.filters)
    table = fm.compare_orders(returns, [(0, 0, 1, 1), (1, 1, 1, 1), (0, 0, 2, 1)])
    assert table["bic"].idxmin() == "ARMA(0,0)-GARCH(1,1)"
    own = fm.fit_garch(returns.iloc[1:], "constant", innovations="student-t")
    assert table["aic"].iloc[0] == pytest.approx((10 - 2 * own.log_likelihood) / 1099, abs=2e-3)
    assert warnings.filters == filters
