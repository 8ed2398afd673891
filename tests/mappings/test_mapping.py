import helpers
import numpy as np
import pandas as pd
import pytest
from helpers import simulate

import factormodel as fm
from factormodel.mappings import lasso


@pytest.fixture(scope="module")
def models():
    """Several simulated markets, since one forecast of volatility is noisy by design."""
    return [fm.estimate(fm.load_market(*simulate(seed))) for seed in range(30)]


def test_the_true_covariance_is_recovered(models):
    betas = pd.Series(helpers.COIN_BETAS)
    market = 365 * helpers.MARKET_VOL**2 + 261 * (helpers.EQUITY_BETA * helpers.EQUITY_VOL) ** 2
    truth = market * np.outer(betas, betas) + 365 * helpers.SPECIFIC_VOL**2 * np.eye(len(betas))
    mean = sum(model.covariance(betas.index) for model in models) / len(models)
    np.testing.assert_allclose(mean, truth, rtol=0.2)
    assert (mean / truth).mean(axis=None) == pytest.approx(1, abs=0.15)
    loadings = sum(model.exposures["Crypto market"][betas.index] for model in models)
    np.testing.assert_allclose(loadings / loadings.mean(), betas / betas.mean(), rtol=0.1)


def test_host_exposures_are_recovered(models):
    mean = sum(model.exposures[["Equity", "Rates"]] for model in models) / len(models)
    assert mean.loc["TECH"].tolist() == pytest.approx([1.3, -0.5], abs=0.03)
    assert mean.at["ETH", "Equity"] == pytest.approx(helpers.EQUITY_BETA, rel=0.25)
    for model in models:
        assert model.assets["crypto_beta"][["SPY", "AGG", "TECH"]].eq(0).all()
        assert model.assets.at["FUND", "crypto_beta"] == pytest.approx(1, abs=0.03)


def test_the_lasso_drops_noise(models):
    betas = pd.DataFrame([model.mapping.loc["Crypto market"] for model in models])
    noise = betas.drop(columns="Equity").abs()
    assert betas["Equity"].min() > 1
    assert (noise > 0).mean(axis=None) < 0.1
    assert noise.mean(axis=None) < 0.01 * helpers.EQUITY_BETA


def test_pure_noise_is_rarely_mapped_and_the_cap_holds():
    random = np.random.default_rng(0)
    found = [
        lasso.select(random.normal(size=700), random.normal(size=(700, 12)), 252, 3, 5)
        for _ in range(30)
    ]
    assert np.mean([each.coefficients.any() for each in found]) <= 0.2
    host = random.normal(size=(700, 12))
    capped = lasso.select(host @ np.linspace(1, 0.1, 12), host, 252, 3, 3)
    assert 0 < np.count_nonzero(capped.coefficients) <= 3


def test_overlap_finds_a_link_that_arrives_a_day_late():
    random = np.random.default_rng(1)
    host = random.normal(size=(756, 3))
    target = np.roll(host[:, 0], -1) + 0.5 * random.normal(size=756)
    assert lasso.select(target, host, 252, 1, 3).r_squared < 0.03
    assert lasso.select(target, host, 252, 5, 3).r_squared > 0.4


def test_the_host_block_does_not_depend_on_the_coins(frames, model):
    other = fm.estimate(fm.load_market(simulate(9)[0], frames[1]))
    names = list(frames[1])
    pd.testing.assert_frame_equal(other.covariance(names), model.covariance(names))


def test_a_coin_has_one_volatility_alone_and_beside_the_host(data, real_model):
    alone = fm.estimate(fm.load_market(data / "market/crypto"), as_of="2023-12-29")
    assert (alone.clock.days_a_year, real_model.clock.days_a_year) == (365, 252)
    names = ["BTC", "SOL", "STETH"]
    np.testing.assert_allclose(alone.covariance(names), real_model.covariance(names))


def test_the_real_link_was_absent_in_2019_and_present_in_2022(real_market):
    def r_squared(day):
        fit = fm.estimate(real_market, day).diagnostics["mapping_fit"]
        return fit.at["Crypto market", "r_squared"]

    assert r_squared("2019-12-31") < 0.03
    assert 0.12 < r_squared("2022-12-30") < 0.35


def test_real_crypto_stocks_are_found_and_no_others(real_model):
    linked = real_model.coverage.query("treatment == 'crypto-linked'").index
    assert set(linked) == {"BITO", "COIN", "GBTC", "MARA", "MSTR"}
    np.linalg.cholesky(real_model.covariance())


@pytest.mark.parametrize("method", ["filtered", "normal"])
def test_closing_time_noise_does_not_grow_with_the_horizon(real_model, method):
    def hedged_over_open(horizon):
        books = ({"BITO": 1, "BTC": -1}, {"BTC": 1})
        hedged, naked = (real_model.risk(b, 0.975, horizon, False, method=method) for b in books)
        return hedged.var / naked.var

    assert 0.3 < hedged_over_open(1) < 0.6
    assert hedged_over_open(21) < 0.3


def test_the_equity_market_is_always_in_and_near_its_least_squares_slope():
    random = np.random.default_rng(2)
    host = random.normal(size=(756, 8))
    host[:, 1] = 0.9 * host[:, 3] + 0.44 * host[:, 1]
    target = 0.5 * host[:, 3] + random.normal(size=756)
    found = lasso.select(target, host, 1e9, 1, 5, equity=3)
    slope = host[:, 3] @ target / np.linalg.norm(host[:, 3]) / np.linalg.norm(target)
    assert found.coefficients[[3, 1]] == pytest.approx([slope, 0], abs=0.01)

    unrelated = lasso.select(random.normal(size=756), host, 252, 3, 5, equity=3)
    assert 0 < abs(unrelated.coefficients[3]) < 0.15
    two_causes = lasso.select(target + host[:, 5], host, 252, 3, 5, equity=3).coefficients
    assert two_causes[[3, 5]] == pytest.approx([1 / 3, 2 / 3], abs=0.1)
    capped = lasso.select(target + host[:, 5], host, 252, 3, 1, equity=3).coefficients
    assert np.flatnonzero(capped).tolist() == [3]


@pytest.mark.parametrize("equity", [None, 0])
def test_a_growing_link_enters_without_a_jump(equity):
    random = np.random.default_rng(3)
    host, noise = random.normal(size=(756, 4)), random.normal(size=756)
    path = [
        lasso.select(noise + slope * host[:, 2], host, 180, 3, 5, equity=equity).coefficients[2]
        for slope in np.arange(0.1, 0.3, 0.01)
    ]
    assert path[0] == 0
    assert path[-1] > 0.2
    assert np.abs(np.diff(path)).max() < 0.05
