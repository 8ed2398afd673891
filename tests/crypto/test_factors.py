import numpy as np
import pandas as pd
import pytest
from helpers import simulate

import factormodel as fm
from factormodel.crypto import dispersion
from factormodel.crypto.components import principal_components
from factormodel.numerics.weighting import decay


def treatments(model):
    return model.coverage["treatment"]


def test_the_noise_edge_keeps_real_factors_only():
    random = np.random.default_rng(1)
    noise, market, sector = random.normal(size=(900, 30)), *random.normal(size=(2, 900, 1))
    for shocks, kept in (
        (noise + market, 1),
        (noise + market + sector * np.resize([0.6, -0.6], 30), 2),
    ):
        found = principal_components(shocks, np.ones(30), decay(900, 180), most=10)
        assert found.vectors.shape[1] == kept
        assert (found.vectors[:, 0] > 0).all()
    alone = principal_components(noise, np.ones(30), decay(900, 180), most=10)
    assert 0.85 * alone.noise_edge < alone.eigenvalues[0] < 1.05 * alone.noise_edge


def test_parkinson_recovers_a_brownian_variance_and_the_papers_ratio_its_example():
    paths = np.random.default_rng(0).normal(0, 0.04 / np.sqrt(4000), (1500, 4000)).cumsum(axis=1)
    variance = dispersion.parkinson_variance(np.ptp(paths, axis=1)).mean()
    assert np.sqrt(variance) == pytest.approx(0.04, rel=0.03)
    assert dispersion.high_low_volatility(np.log(3000 / 1000)) == pytest.approx(0.5)


def test_a_steady_rise_has_dispersion(frames):
    coins = frames[0].assign(UP=1.01 ** np.arange(len(frames[0])))
    table = fm.estimate(fm.load_market(coins)).diagnostics["dispersion"]
    assert table.at["UP", "rms"] == pytest.approx(0.01 * np.sqrt(365))


def test_a_flash_wick_counts_little_and_a_crash_in_full(frames):
    closes = frames[0][["BTC", "ETH"]].copy()
    closes.iloc[-1, 1] *= 0.3
    high, low = closes * 1.02, closes * 0.98
    low.iloc[-1, 0] *= 0.01
    high.iloc[-1, 1] = closes.iloc[-2, 1]
    wick, crash = dispersion.measure_moves(closes, high, low).ranges[-1]
    assert wick < 0.3
    assert crash == pytest.approx(np.log(high / low).iloc[-1, 1])


def test_each_estimator_can_be_chosen_alone(real_market):
    for name in ("rms", "parkinson", "high-low"):
        model = fm.estimate(real_market, settings={"model": {"dispersion": name}})
        shown = model.diagnostics["dispersion"].loc[["BTC", "SOL"]]
        np.testing.assert_allclose(shown["model"], shown[name], rtol=1e-9)


def test_carry_is_a_cross_check_until_it_has_a_weight(market, model):
    def with_carry(weight):
        carry = {"interest_premium": 0.08, "convenience_yield": 0.05, "carry_weight": weight}
        return fm.estimate(market, settings={"model": {"carry": {"btc": carry}}})

    own = model.volatilities()["BTC"]
    assert with_carry(0).diagnostics["dispersion"].at["BTC", "carry"] == pytest.approx(0.78)
    assert with_carry(0).volatilities()["BTC"] == pytest.approx(own)
    assert with_carry(0.25).volatilities()["BTC"] == pytest.approx(0.75 * own + 0.25 * 0.78)


def test_real_coins_are_treated_as_what_they_were_at_the_time(real_market, real_model):
    names = ["USDT", "WBTC", "STETH", "LUNA1", "USTC", "BTC"]
    assert treatments(real_model)[names].tolist() == [
        *("stablecoin", "copy", "copy", "dead", "dead", "cohort")
    ]
    before, after = (fm.estimate(real_market, day) for day in ("2022-04-29", "2022-05-31"))
    assert treatments(before)[["LUNA1", "USTC"]].tolist() == ["cohort", "stablecoin"]
    assert treatments(after)[["LUNA1", "USTC"]].tolist() == ["dead", "broken peg"]
    assert after.volatilities()["USTC"] > 2
    assert "ICP" not in treatments(fm.estimate(real_market, "2021-04-30"))


def test_pegs_and_copies_are_recognised_by_their_prices(frames):
    coins, random = frames[0].copy(), np.random.default_rng(2)
    for name, base in (("PEGA", 1), ("PEGB", 1), ("SHADOW", coins["BTC"])):
        coins[name] = base * (1 + random.normal(0, 0.001, len(coins)))
    coins["USDT"], coins["WBTC"], coins["STUCK"] = 1.0, coins["BTC"], 5.0
    model = fm.estimate(fm.load_market(coins))
    assert treatments(model)[["PEGA", "SHADOW", "STUCK"]].tolist() == [
        "stablecoin",
        "copy",
        "dead",
    ]
    np.linalg.cholesky(model.covariance())
    for long, short in (("BTC", "WBTC"), ("BTC", "SHADOW"), ("PEGA", "PEGB"), ("USDT", "PEGA")):
        risk = model.risk({long: 1, short: -1}, events=False)
        assert 0 < risk.volatility < 0.06
        assert 0 < risk.var < risk.es < 0.01


@pytest.mark.parametrize("days", [1, 3, 40])
def test_a_young_coin_is_cautious_and_shortens_no_history(frames, model, days):
    coins, factors, assets = frames
    calm = 7 * (coins["BTC"] / 100) ** 0.2
    joined = fm.estimate(fm.load_market(coins.assign(NEW=calm.tail(days)), factors, assets))
    assert treatments(joined)["NEW"] == "young"
    assert joined.volatilities()["NEW"] > joined.volatilities()["BTC"] * (1 if days < 9 else 0.7)
    assert joined.risk({"NEW": 1}).es > 0.05
    pd.testing.assert_frame_equal(joined.covariance(model.exposures.index), model.covariance())


def test_cohorts_keep_the_correlation_between_them(market, model):
    settings = {"model": {"cohorts": {"Small": ["C00", "C01", "C02", "C03", "C04", "C05"]}}}
    split = fm.estimate(market, settings=settings)
    assert {"Crypto market", "Small market"} <= set(split.exposures.columns)
    pair = ["C01", "C10"]
    assert split.covariance(pair).iloc[0, 1] == pytest.approx(
        model.covariance(pair).iloc[0, 1], rel=0.15
    )


@pytest.mark.parametrize("count", [1, 2, 3, 4, 6])
def test_a_tiny_cohort_gets_a_spreads_risk_right(count):
    ratios = []
    for seed in range(6):
        coins = simulate(seed, days=700)[0].iloc[:, :count]
        model = fm.estimate(fm.load_market(coins))
        np.linalg.cholesky(model.covariance())
        weights = {coins.columns[count - 2]: -1, coins.columns[-1]: 1}
        realised = (coins.pct_change()[list(weights)] @ pd.Series(weights)).std() * np.sqrt(365)
        ratios.append(model.risk(weights, events=False).volatility / realised)
    assert np.mean(ratios) == pytest.approx(1, abs=0.12)


def test_more_coins_than_days_with_ragged_starts():
    random = np.random.default_rng(3)
    returns = random.normal(0, 0.03, (130, 300)) + random.normal(0, 0.03, (130, 1))
    closes = 20 * np.cumprod(1 + returns, axis=0)
    closes[np.arange(130)[:, None] < random.integers(0, 120, 300)] = np.nan
    table = pd.DataFrame(closes, pd.date_range("2023-01-01", periods=130)).add_prefix("K")
    assert np.linalg.eigvalsh(fm.estimate(fm.load_market(table)).covariance()).min() > 0
