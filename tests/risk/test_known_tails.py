"""VaR, ES and their contributions, in simulated models whose true tails are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import factormodel as fm

BOOK = pd.Series({"SPY": 0.6, "AGG": 0.5, "BTC": 0.15, "ETH": -0.05})
FREEDOM = 4


def daily_covariance(model):
    return model.covariance(BOOK.index) / 252


def shares_of_variance(model):
    """Each asset's share of VaR and of ES in any elliptical market (Embrechts et al., 2002)."""
    parts = BOOK * (daily_covariance(model) @ BOOK)
    return (parts / parts.sum()).to_numpy()


def student_tail(deviation, confidence):
    law = stats.t(FREEDOM, scale=deviation * np.sqrt((FREEDOM - 2) / FREEDOM))
    var = law.ppf(confidence)
    return var, law.expect(lb=var, conditional=True)


@pytest.fixture(scope="module")
def fat_model(model):
    """The model with scenarios from a multivariate Student-t of its own covariance."""
    random, count = np.random.default_rng(0), 200_000
    size = np.sqrt((FREEDOM - 2) / random.chisquare(FREEDOM, (count, 1)))
    covariance, specific = model.factor_covariance / 252, model.specific_risk / np.sqrt(252)
    factors = random.multivariate_normal(np.zeros(len(covariance)), covariance, count)
    own = random.normal(0, specific, (count, len(specific)))
    return replace(
        model,
        factor_scenarios=pd.DataFrame(size * factors, columns=covariance.columns),
        specific_scenarios=pd.DataFrame(size * own, columns=specific.index),
    )


@pytest.mark.parametrize("method", ["normal", "student-t"])
def test_parametric_contributions_are_the_shares_of_variance(model, method):
    risk = model.risk(BOOK, events=False, method=method)
    for measure in ("volatility", "var", "es"):
        expected = getattr(risk, measure) * shares_of_variance(model)
        assert risk.positions[measure].to_numpy() == pytest.approx(expected)


def test_a_fat_tailed_book_has_the_student_ts_tail_and_contributions(fat_model):
    deviation = np.sqrt(BOOK @ daily_covariance(fat_model) @ BOOK)
    var, es = student_tail(deviation, 0.99)
    risk = fat_model.risk(BOOK, events=False)
    assert (risk.var, risk.es) == pytest.approx((var, es), rel=0.02)
    assert es > 1.35 * fat_model.risk(BOOK, events=False, method="normal").es
    shares = shares_of_variance(fat_model)
    assert risk.positions["var"].to_numpy() == pytest.approx(var * shares, abs=0.02 * var)
    assert risk.positions["es"].to_numpy() == pytest.approx(es * shares, abs=0.02 * es)


def test_with_events_var_contributions_are_mean_losses_at_the_var(model):
    """An incident lies beyond this VaR, so ES's shares would be quite wrong for it."""
    incident = {"events": {"market": {"probability": 0.004, "loss_volatility": 0}}}
    random, count = np.random.default_rng(1), 2_000_000
    returns = random.multivariate_normal(np.zeros(4), daily_covariance(model), count)
    returns[random.random(count) < 0.004, 2:] = -0.8
    by_asset = -returns * BOOK.to_numpy()
    total = by_asset.sum(axis=1)
    low, var, high = np.quantile(total, [0.988, 0.99, 0.992])
    expected = by_asset[(total > low) & (total < high)].mean(axis=0)

    risk = model.risk(BOOK, method="normal", settings=incident)
    assert risk.positions["var"].to_numpy() == pytest.approx(expected, abs=0.015 * var)
    es_shares = risk.positions["es"].to_numpy() / risk.es
    assert es_shares * var != pytest.approx(expected, abs=0.1 * var)


def test_fat_tails_in_the_prices_reach_the_books_es():
    """From closes to ES. The tolerance is the sampling error of 3,000 days."""
    random, days = np.random.default_rng(0), 3000
    size = np.sqrt((FREEDOM - 2) / random.chisquare(FREEDOM, (days, 1)))
    returns = size * (random.normal(0, 0.02, (days, 1)) + random.normal(0, 0.01, (days, 6)))
    names = ["BTC", "ETH", "AAA", "BBB", "CCC", "DDD"]
    closes = pd.DataFrame(1 + returns, pd.date_range("2015-01-01", periods=days), names).cumprod()
    # Volatility is constant here, so long memories measure it best.
    steady = {"coin_half_lives": [250, 500], "scenario_days": days}
    model = fm.estimate(fm.load_market(100 * closes), settings={"model": steady})
    risk = model.risk({"BTC": 0.5, "ETH": 0.3, "AAA": 0.2}, events=False)
    deviation = np.sqrt(0.02**2 + 0.01**2 * (0.5**2 + 0.3**2 + 0.2**2))
    assert risk.volatility == pytest.approx(deviation * np.sqrt(365), rel=0.1)
    assert (risk.var, risk.es) == pytest.approx(student_tail(deviation, 0.99), rel=0.12)
