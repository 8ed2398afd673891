import numpy as np
import pandas as pd
import pytest
from helpers import garch_path
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox

import factormodel as fm
from factormodel.backtests import coverage, scores, shortfall

LAW = stats.t(4, scale=0.5**0.5)
TAIL = 0.05
VAR = LAW.isf(TAIL)
ES = LAW.expect(lb=VAR, conditional=True)


def hits(count, days=109):
    return np.arange(days) < count


def p_values(loss, volatility):
    var, es, breached = VAR * volatility, ES * volatility, loss > VAR * volatility
    names = ("binomial", "kupiec", "independence", "conditional_coverage", "ljung_box")
    outcomes = {name: getattr(coverage, name)(breached, TAIL) for name in names}
    outcomes["dynamic_quantile"] = coverage.dynamic_quantile(breached, TAIL, var)
    outcomes["acerbi_szekely"] = shortfall.acerbi_szekely(loss, var, es, TAIL)
    outcomes["mcneil_frey"] = shortfall.mcneil_frey(loss, var, es)
    return {name: outcome.p_value for name, outcome in outcomes.items()}


def rejections(runs, spoil):
    random, rows = np.random.default_rng(0), []
    for _ in range(runs):
        loss, volatility = garch_path(random, 600, 0.02, 0.2, 0.78, LAW.rvs(600, random))
        rows.append(p_values(*spoil(loss, volatility[:-1])))
    return (pd.DataFrame(rows) < 0.05).mean()


@pytest.mark.parametrize(
    ("count", "tail", "statistic", "stars"),
    [
        *(
            (0, 0.05, 11.182, 0.01),
            (1, 0.05, 5.697, 0.05),
            (2, 0.05, 3.004, 1),
            (5, 0.05, 0.040, 1),
        ),
        *((0, 0.01, 2.191, 1), (1, 0.01, 0.008, 1), (2, 0.01, 0.616, 1), (3, 0.01, 2.289, 0.1)),
    ],
)
def test_francos_tables_12_to_15(count, tail, statistic, stars):
    assert coverage.kupiec(hits(count), tail).statistic == pytest.approx(statistic, abs=1e-3)
    p_value = coverage.binomial(hits(count), tail).p_value
    assert next(bound for bound in (0.01, 0.05, 0.1, 1) if p_value <= bound) == stars


def test_basels_zones_and_matlabs_critical_values():
    zones = [coverage.traffic_light(count, 250, 0.01) for count in (0, 4, 5, 9, 10)]
    assert zones == ["green", "green", "yellow", "yellow", "red"]
    for freedom, published in ((1e6, -0.346), (3, -0.430)):
        null = shortfall.null_distribution(1966, 0.025, freedom, runs=100_000)
        assert np.quantile(null, 0.01) == pytest.approx(published, abs=0.012)


def test_statistics_match_other_libraries():
    random = np.random.default_rng(1)
    breached, var = random.random(500) < 0.08, random.lognormal(size=500)
    assert coverage.ljung_box(breached, 0.05).statistic == pytest.approx(
        acorr_ljungbox(1.0 * breached, [5]).iloc[0, 0]
    )
    pairs = pd.crosstab(breached[:-1], breached[1:])
    g_test = stats.chi2_contingency(pairs, correction=False, lambda_="log-likelihood")
    assert coverage.independence(breached, 0.05).statistic == pytest.approx(g_test.statistic)
    centred = breached - 0.05
    regressors = np.column_stack(
        [np.ones(496), var[4:], *(centred[4 - n : -n] for n in range(1, 5))]
    )
    explained = (OLS(centred[4:], regressors).fit().fittedvalues ** 2).sum() / (0.05 * 0.95)
    assert coverage.dynamic_quantile(breached, 0.05, var).statistic == pytest.approx(explained)
    robust = OLS(var - 1.5, np.ones(500)).fit(cov_type="HAC", cov_kwds={"maxlags": 7})
    assert scores.diebold_mariano(var, np.full(500, 1.5)).statistic == pytest.approx(
        robust.tvalues[0]
    )


def test_each_test_has_about_its_size_on_correct_forecasts():
    assert rejections(160, lambda loss, volatility: (loss, volatility)).between(0.005, 0.095).all()


def test_each_test_rejects_the_fault_that_it_is_for():
    low = rejections(20, lambda loss, volatility: (loss, 0.7 * volatility))
    assert low[["binomial", "kupiec", "conditional_coverage", "acerbi_szekely"]].min() > 0.9
    runs = rejections(
        20, lambda loss, volatility: (np.repeat(loss / volatility, 2)[:600], np.ones(600))
    )
    assert runs[["independence", "ljung_box", "dynamic_quantile"]].min() > 0.9
    deep = rejections(
        20, lambda loss, volatility: (np.where(loss > VAR * volatility, 1.5, 1) * loss, volatility)
    )
    assert deep["mcneil_frey"] > 0.9


def test_the_bias_band_holds_fat_tailed_forecasts_where_the_usual_one_does_not():
    random = np.random.default_rng(2)
    bias, low, high = np.array(
        [shortfall.bias_band(LAW.rvs(252, random), np.ones(252)) for _ in range(200)]
    ).T
    assert ((low < bias) & (bias < high)).mean() > 0.88
    assert (np.abs(bias - 1) < np.sqrt(2 / 252)).mean() < 0.75


@given(st.sampled_from([0.7, 0.85, 1.2, 1.5]))
def test_each_score_is_least_at_the_truth(factor):
    loss = LAW.ppf((np.arange(50_000) + 0.5) / 50_000)
    expectile = stats.expectile(loss, 0.99)

    def means(scale):
        pair = (loss, scale * VAR, scale * ES, TAIL)
        each = [
            scores.quantile_score(loss, scale * VAR, TAIL),
            scores.fz0(*pair),
            scores.asymmetric_laplace(*pair),
        ]
        each += [
            scores.expectile_score(loss, scale * expectile, 0.99),
            scores.qlike(loss**2, scale**2),
        ]
        return np.mean(each, axis=1)

    assert (means(1) < means(factor)).all()


def table(loss, var=1.0, **columns):
    days = pd.date_range("2020-01-01", periods=len(loss))
    return pd.DataFrame({"date": days, "loss": loss, "var": var, "es": 1.3 * var, **columns})


@pytest.mark.parametrize(
    ("count", "days", "verdict"),
    [
        (0, 1000, "cautious"),
        (1, 300, "pass"),
        (300, 300, "fail"),
        (0, 40, "not testable"),
        (1, 40, "not testable"),
        (6, 151, "fail"),
        (1, 1, "fail"),
    ],
)
def test_no_one_or_only_breaches_are_finite_or_not_testable(count, days, verdict):
    result = fm.backtest_forecasts(table(np.where(hits(count, days), 1.2, 0.3)), 0.99)
    tests = result.tests
    assert (
        np.isfinite(tests[["statistic", "p_value"]]).all(axis=1) == (tests["reason"] == "")
    ).all()
    assert result.summary["verdict"].tolist() == [verdict]


def test_the_confidence_set_keeps_the_true_model_and_drops_a_poor_one():
    random = np.random.default_rng(3)
    loss, volatility = garch_path(random, 2000, 0.02, 0.2, 0.78, LAW.rvs(2000, random))
    rivals = {"true": volatility[:-1], "twin": volatility[:-1], "flat": 1.5}
    rows = pd.concat([table(loss, VAR * each, method=name) for name, each in rivals.items()])
    found = fm.backtest_forecasts(rows, 1 - TAIL).comparison.droplevel([0, 1])
    assert (found["confidence_set"] > 0.1).to_dict() == {"true": True, "twin": True, "flat": False}
    assert found.at["flat", "p_value"] < 0.01


@pytest.mark.parametrize(("var", "words"), [(-1.0, "positive losses"), (300.0, "same units")])
def test_forecasts_with_the_wrong_sign_or_units_are_refused(var, words):
    with pytest.raises(fm.InputError, match=words):
        fm.backtest_forecasts(table(np.full(50, 0.4), var), 0.99)
