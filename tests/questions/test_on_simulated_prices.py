"""What the other files check on real prices, checked on simulated ones, which are always there."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import factormodel as fm


def one(model, book, **scenario):
    result = fm.stress(model, book, {"it": scenario})
    return result.scenarios.loc["it"], result.positions.loc["it"]


def bars(demo_original, path):
    return pd.read_csv(demo_original / path, index_col=0)


def test_a_replay_is_the_return_in_the_files_or_else_by_exposures(demo_original, demo_model):
    start, end = "2022-05-06", "2022-05-13"
    _, positions = one(demo_model, {"STOCKS": 0.5, "BTC": 0.3, "SIMNEW": 0.2}, start=start, end=end)
    for name, path in {"STOCKS": "assets/STOCKS.csv", "BTC": "crypto/BTC-USD.csv"}.items():
        closes = bars(demo_original, path)["Close"]
        assert positions.at[name, "return"] == pytest.approx(closes[end] / closes[start] - 1)
    assert positions["source"].tolist() == ["own returns", "own returns", "exposures"]


def test_a_replay_shows_a_stablecoin_at_its_low(demo_original, demo_model):
    prices = bars(demo_original, "crypto/USDC-USD.csv")
    low = prices.loc["2023-03-09":"2023-03-10", "Low"].min()
    row, _ = one(demo_model, {"USDC": 1}, start="2023-03-08", end="2023-03-10")
    assert row["loss_at_low"] == pytest.approx(1 - low / prices.at["2023-03-08", "Close"], abs=1e-6)
    assert row["loss_at_low"] > row["loss"] + 1e-5


@pytest.mark.parametrize("size", [-0.3, 0.1])
def test_crypto_follows_a_fall_by_its_downside_beta_and_a_rise_by_the_ordinary(model, size):
    history = model.factor_returns.copy()
    history["Crypto market"] = (1 + history["Equity"]) ** 5 - 1
    steep = replace(model, factor_returns=history)
    covariances = model.covariance(["BTC", "Equity"])["Equity"]
    ordinary = covariances["BTC"] / covariances["Equity"]
    steepest = 5 * model.exposures.at["BTC", "Crypto market"]
    _, positions = one(steep, {"BTC": 1}, shocks={"Equity": size})
    used = np.log1p(positions.at["BTC", "return"]) / np.log1p(size)
    assert steepest > 2 * ordinary
    assert used == pytest.approx(steepest if size < 0 else ordinary, rel=0.05)


@pytest.mark.parametrize("others", ["follow", "still"])
def test_a_copy_and_a_proxy_move_with_what_they_stand_for(demo_model, others):
    book = {"BTC": 0.4, "WBTC": -0.2, "NOTE": -0.1}
    scenario = {"it": {"shocks": {"BTC": -0.3}, "others": others}}
    proxies = {"proxies": {"NOTE": {"mix": {"BTC": 2}}}}
    result = fm.stress(demo_model, book, scenario, settings=proxies)
    assert result.positions["return"].tolist() == pytest.approx([-0.3, -0.3, -0.6], abs=1e-6)
    assert result.scenarios.at["it", "loss"] == pytest.approx(0, abs=1e-6)


def test_correlations_of_one_give_a_hedge_no_credit(demo_model):
    legs = [demo_model.risk(leg, events=False).es for leg in ({"BTC": 1}, {"WBTC": -1})]
    row, _ = one(demo_model, {"BTC": 1, "WBTC": -1}, correlations=1)
    assert row["loss"] == pytest.approx(max(legs))


def test_days_to_exit_and_to_hedge_come_from_the_volume_in_the_files(demo_original, demo_model):
    book = pd.DataFrame({"Asset": ["BTC", "BTC-29MAR24", "Gold"], "Quantity": [1000, -1e8, 10]})
    table = fm.liquidity(demo_model, book, participation=0.01)
    prices = bars(demo_original, "crypto/BTC-USD.csv")
    a_day = 0.01 * prices.loc["2023-10-30":, "Volume USD"].median()
    value = 1000 * prices["Close"].iloc[-1]
    assert table.at["BTC", "days_to_exit"] == pytest.approx(value / a_day)
    assert table.at["BTC-29MAR24", "days_to_hedge"] == pytest.approx(1e8 / a_day)
    assert table.loc[["BTC-29MAR24", "Gold"], "days_to_exit"].isna().all()


def test_a_change_adds_up_across_a_coins_death_and_anothers_birth(demo_market, demo_model):
    earlier = fm.estimate(demo_market, "2022-04-29")
    then, now = {"STOCKS": 0.9, "SIMDEAD": 0.1}, {"STOCKS": 0.9, "SIMNEW": 0.1}
    result = fm.compare(earlier, demo_model, now, then)
    assert result.steps.at["before", "es"] == pytest.approx(earlier.risk(then).es)
    assert result.steps.drop("after")["es"].sum() == pytest.approx(demo_model.risk(now).es)
    assert (result.left, result.entered) == (("SIMDEAD",), ("SIMNEW",))
