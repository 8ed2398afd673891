"""What the other files check on real prices, checked on simulated ones, which are always there."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import factormodel as fm
from factormodel.numerics import column_chunks


@pytest.mark.parametrize("name", ["rms", "parkinson", "high-low"])
def test_each_estimator_of_dispersion_can_be_chosen_alone(demo_market, name):
    model = fm.estimate(demo_market, settings={"model": {"dispersion": name}})
    shown = model.diagnostics["dispersion"].loc[["BTC", "SIMA"]]
    np.testing.assert_allclose(shown["model"], shown[name], rtol=1e-9)


def test_a_collapse_is_kept_and_a_long_coin_loses_at_most_everything(demo_market):
    model = fm.estimate(demo_market, "2022-05-13")
    week = model.returns.loc["2022-05-10":, "SIMDEAD"]
    assert week.tolist() == pytest.approx([-0.5, -0.93, -0.99, -0.9], abs=1e-5)
    for method in ("filtered", "normal", "student-t"):
        risk = model.risk({"SIMDEAD": 1}, 0.99, 21, method=method)
        assert 0.5 < risk.var <= risk.es <= 1 + 1e-12


def test_later_highs_and_lows_change_nothing(demo_market):
    high = demo_market.high.copy()
    high.loc["2023-07-01":] *= 1.5
    changed = replace(demo_market, high=high)
    for day, is_same in (("2023-06-30", True), ("2023-07-31", False)):
        one, other = (fm.estimate(each, day).volatilities() for each in (demo_market, changed))
        assert one.equals(other) == is_same


def test_the_stocks_that_were_made_to_follow_bitcoin_are_found_and_no_others(demo_model):
    linked = demo_model.coverage.query("treatment == 'crypto-linked'").index
    assert set(linked) == {"BTCFUND", "MINER"}


def test_a_peg_that_is_breaking_has_a_large_risk_and_a_warning(frames):
    coins, factors, assets = frames
    peg = pd.Series(1 + np.random.default_rng(1).normal(0, 0.0005, len(coins)), coins.index)
    peg.iloc[-2:] = [0.85, 0.7]
    model = fm.estimate(fm.load_market(coins.assign(USDT=peg), factors, assets))
    risk = model.risk({"USDT": 1}, events=False)
    assert model.coverage.at["USDT", "treatment"] == "broken peg"
    assert risk.var > 0.15
    assert any("broken its peg" in note for note in risk.notes)


def test_a_dead_series_does_not_pull_back_the_default_date(frames):
    coins, factors, assets = (table.copy() for table in frames)
    coins.loc["2023-06-01":, "C01"] = assets.loc["2023-02-01":, "TECH"] = np.nan
    model = fm.estimate(fm.load_market(coins, factors, assets))
    assert model.as_of == pd.Timestamp("2023-12-29")
    with pytest.raises(fm.InputError, match=r"C01 is not covered.*2023-05-31"):
        model.risk({"C01": 1})


def test_a_coin_has_one_volatility_alone_and_beside_the_host(frames, model):
    alone = fm.estimate(fm.load_market(frames[0]))
    np.testing.assert_allclose(alone.covariance(["BTC", "C03"]), model.covariance(["BTC", "C03"]))


def test_working_in_blocks_changes_no_figure(market, model, monkeypatch):
    monkeypatch.setattr(column_chunks, "_CELLS", 4000)
    blocked = fm.estimate(market)
    for name in ("exposures", "factor_covariance", "specific_scenarios"):
        pd.testing.assert_frame_equal(
            getattr(blocked, name), getattr(model, name), rtol=1e-8, atol=1e-10
        )


def test_a_weekend_scales_the_coins_and_not_the_host(model):
    def monday_over_tuesday(book):
        monday, tuesday = (model.risk(book, events=False, calendar_days=n) for n in (3, 1))
        return (monday.var / tuesday.var) ** 2

    # The simulated coins move on Saturday and Sunday as on other days, but for their equity part.
    assert 2.2 < monday_over_tuesday({"BTC": 1}) < 3
    assert monday_over_tuesday({"SPY": 1}) == pytest.approx(1)


def test_closing_time_noise_does_not_grow_with_the_horizon(frames):
    coins, factors, assets = frames
    noise = np.random.default_rng(2).normal(0, 0.01, len(assets))
    fund = coins["BTC"].reindex(assets.index) * np.exp(noise)
    model = fm.estimate(fm.load_market(coins, factors, assets.assign(FUND=fund)))
    day, month = (
        model.risk({"FUND": 1, "BTC": -1}, horizon=days, events=False, method="normal").var
        for days in (1, 21)
    )
    # Noise that added up would give the root of 21, which is 4.6.
    assert month / day < 2.5


def test_a_yield_enters_as_its_change_and_cannot_be_held(frames):
    coins, factors, assets = frames
    steps = np.random.default_rng(3).normal(0, 0.04, len(factors))
    percent = pd.Series(5 + steps.cumsum(), factors.index).round(2)
    bond = 100 * (1 - 7 * percent.diff().fillna(0) / 100).cumprod()
    market = fm.load_market(coins, factors.assign(DGS10=percent), assets.assign(BOND=bond))
    model = fm.estimate(market)
    np.testing.assert_allclose(market.factors["DGS10"].tail(99), percent.diff().tail(99) / 100)
    assert model.exposures.at["BOND", "DGS10"] == pytest.approx(-7, rel=0.02)
    with pytest.raises(fm.InputError, match="DGS10"):
        model.risk({"DGS10": 1})


def test_a_book_in_euros_carries_the_dollars_risk(frames):
    coins, factors, assets = frames
    factors = factors.rename(columns={"Noise1": "EURUSD"})
    in_dollars, in_euros = (
        fm.estimate(fm.load_market(coins, factors, assets, settings={"data": {"currency": code}}))
        for code in ("USD", "EUR")
    )
    converted = (assets["SPY"] / factors["EURUSD"]).pct_change()
    np.testing.assert_allclose(in_euros.returns["SPY"].tail(99), converted.tail(99), atol=1e-12)
    hedged = in_dollars.risk({"SPY": 1, "EURUSD": -1}, events=False).volatility
    assert in_euros.risk({"SPY": 1}, events=False).volatility == pytest.approx(hedged, rel=0.01)
