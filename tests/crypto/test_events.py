import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import factormodel as fm
from factormodel.crypto.cornish_fisher import match_moments


def textbook_quantile(skew, excess_kurtosis, level):
    """The uncorrected expansion, which need not be monotone."""
    z = stats.norm.ppf(level)
    skewed = skew * (z**2 - 1) / 6 - skew**2 * (2 * z**3 - 5 * z) / 36
    return z + skewed + excess_kurtosis * (z**3 - 3 * z) / 24


@pytest.mark.parametrize(
    ("probability", "row"),
    [
        (0.001, (0.05603, -2.891, 40.85, 0.11726, 0.20062, 0.2615, 0.0941)),
        (0.0001, (0.05064, -0.393, 6.164, 0.11550, 0.13910, 0.0870, 0.0651)),
    ],
)
def test_the_papers_example(probability, row):
    mixed = fm.EventRisk(probability, 0.8, 0.03).mixture(mean=0.001, volatility=0.05)
    textbook = textbook_quantile(mixed.skew, mixed.excess_kurtosis, 0.01) / stats.norm.ppf(0.01)
    ours = [mixed.standard_deviation, mixed.skew, mixed.excess_kurtosis, mixed.var(0.99)]
    ours += [mixed.es(0.99), mixed.standard_deviation * textbook, mixed.volatility_equivalent(0.99)]
    assert ours == pytest.approx(row, rel=1e-3)
    assert not mixed.capped


@given(st.floats(0, 0.05), st.floats(0.01, 0.1), st.floats(0.9, 0.999))
def test_var_and_es_match_quadrature(probability, volatility, confidence):
    mixed = fm.EventRisk(probability, 0.8, 0.03).mixture(0.001, volatility)
    grid = np.linspace(mixed.var(confidence), 1.5, 20_001)
    density = (1 - probability) * stats.norm.pdf(grid, -0.001, volatility)
    density += probability * stats.norm.pdf(grid, 0.8, 0.03)
    assert integrate.simpson(density, x=grid) == pytest.approx(1 - confidence, rel=1e-6)
    beyond = integrate.simpson(grid * density, x=grid) / (1 - confidence)
    assert mixed.es(confidence) == pytest.approx(beyond, rel=1e-6)


@given(st.floats(0.002, 0.2))
def test_the_equivalent_never_falls_as_the_probability_rises(volatility):
    probabilities = [0, *np.geomspace(1e-8, 0.003, 40)]
    figures = [
        fm.EventRisk(p).mixture(0, volatility).volatility_equivalent() for p in probabilities
    ]
    assert figures[0] == pytest.approx(volatility)
    assert (np.diff(figures) > 0).all()


def test_moments_out_of_reach_are_flagged_and_low_confidence_refused():
    mixed = fm.EventRisk(0.001).mixture(0, 0.03)
    assert mixed.capped
    with pytest.raises(fm.InputError, match=r"0\.975"):
        mixed.volatility_equivalent(0.95)


@given(st.floats(-12, 12), st.floats(-1, 200))
def test_an_expansion_is_monotone_and_has_its_moments_or_says_so(skew, kurtosis):
    expansion = match_moments(skew, kurtosis)
    levels = np.linspace(0.0005, 0.9995, 200)
    assert (np.diff([expansion.quantile(level) for level in levels]) > -1e-12).all()
    z, weights = np.polynomial.hermite_e.hermegauss(9)
    values = np.array([expansion.quantile(stats.norm.cdf(node)) for node in z])
    moments = [weights @ values**power / weights.sum() for power in (2, 3, 4)]
    matched = np.allclose(moments, [1, skew, kurtosis + 3], atol=1e-5, rtol=0)
    assert matched or expansion.capped
    assert moments[0] == pytest.approx(1)


def test_an_expansions_tail_mean_is_the_mean_of_its_quantiles():
    expansion = match_moments(1.2, 9.0)
    assert not expansion.capped
    mean = integrate.quad(expansion.quantile, 0.975, 1)[0] / 0.025
    assert expansion.upper_mean(0.975) == pytest.approx(mean, rel=1e-6)


def test_without_an_incident_the_exact_equivalent_is_the_volatility():
    assert fm.EventRisk(0).mixture(0, 0.05).exact_volatility_equivalent() == pytest.approx(0.05)
