from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import run_cli
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import factormodel as fm

BOOK = pd.Series({"SPY": 0.6, "TECH": 0.2, "BTC": 0.3, "ETH": -0.1})


def one(model, book, **scenario):
    result = fm.stress(model, book, {"it": scenario})
    return result.scenarios.at["it", "loss"], result.positions.loc["it"]


def test_a_replay_from_the_store_is_the_return_in_the_files(data, real_model, tmp_path):
    real_model.save(tmp_path)
    book = {"SPY": 0.5, "BTC": 0.2, "USDC": 0.2, "SOL": 0.1}
    result = fm.stress(fm.load_model(tmp_path), book)

    def change(path, start, end, skip=0):
        table = pd.read_csv(data / "market" / path, skiprows=skip)
        closes = table.set_index(table["Date"].str[:10])["Close"].sort_index()
        return closes[:end].iloc[-1] / closes[:start].iloc[-1] - 1

    days = ("2023-03-09", "2023-03-11")
    moves = [change("assets/SPY.csv", *days), change("crypto/Binance_BTCUSDT_d.csv", *days, 1)]
    moves += [
        change("crypto/USDC-USD.csv", *days),
        change("crypto/Binance_SOLUSDT_d.csv", *days, 1),
    ]
    assert moves[2] < -0.02
    assert result.scenarios.at["USDC depeg, March 2023", "loss"] == pytest.approx(
        -np.dot(moves, list(book.values()))
    )
    march = result.positions.loc["March 2020"]
    assert march["source"].tolist() == ["own returns"] * 3 + ["exposures"]
    assert march.at["SPY", "return"] == pytest.approx(
        change("assets/SPY.csv", "2020-02-19", "2020-03-23")
    )
    assert -0.8 < march.at["SOL", "return"] < -0.35


def test_the_worst_day_is_the_books_worst_day(frames, model):
    daily = frames[2].join(frames[0])[BOOK.index].pct_change() @ BOOK
    assert fm.stress(model, BOOK).scenarios.at["Worst day", "loss"] == pytest.approx(-daily.min())


def test_the_rest_follow_by_the_covariance_or_stay_still(model):
    covariance = model.covariance([*BOOK.index, "Equity"])
    shocks = pd.Series({"BTC": -0.3, "Equity": 0.02})
    expected = covariance.loc[BOOK.index, shocks.index] @ np.linalg.solve(
        covariance.loc[shocks.index, shocks.index], np.log1p(shocks)
    )
    np.testing.assert_allclose(
        one(model, BOOK, shocks=shocks.to_dict())[1]["return"], np.expm1(expected), atol=1e-4
    )
    still = one(model, BOOK, shocks={"BTC": -0.3, "Equity": -0.1}, others="still")[1]["return"]
    assert still.tolist()[:3] == pytest.approx([-0.1, 0.9**1.3 - 1, -0.3], abs=0.005)
    assert still["ETH"] == pytest.approx(0.9 ** model.exposures.at["ETH", "Equity"] - 1)
    assert still["ETH"] < -0.1


def test_a_still_shock_to_a_crypto_factor_is_its_whole_move(model):
    shocks = {"Equity": -0.1, "Crypto market": -0.2}
    returns = one(model, {"ETH": 1}, shocks=shocks, others="still")[1]["return"]
    assert returns["ETH"] == pytest.approx(0.8 ** model.exposures.at["ETH", "Crypto market"] - 1)


def test_a_still_shock_names_the_funds_that_it_leaves_unmoved(model):
    scenario = {"shocks": {"BTC": -0.5}, "others": "still"}
    result = fm.stress(model, {"BTC": 0.5, "FUND": -0.5}, {"it": scenario}).scenarios
    assert "includes FUND" in result.at["it", "note"]


@pytest.mark.parametrize(
    ("book", "loss"), [(BOOK, 0.1), (pd.Series({"SPY": 0.8, "BTC": 0.2}), 0.7)]
)
def test_reverse_stress_is_the_nearest_log_move_that_loses_as_much(model, book, loss):
    root = np.linalg.cholesky(model.covariance(book.index))
    loses = {"type": "eq", "fun": lambda draws: book @ np.expm1(root @ draws) + loss}
    nearest = minimize(lambda z: z @ z, np.zeros(len(book)), constraints=loses, tol=1e-12).x
    found, positions = one(model, book, reverse=loss)
    assert found == pytest.approx(loss)
    np.testing.assert_allclose(positions["return"], np.expm1(root @ nearest), atol=1e-3)


def test_correlations_of_one_add_the_volatilities(model):
    book = pd.Series({"SPY": 0.9, "BTC": 0.1})
    risk = model.risk(book, events=False)
    assert one(model, book, correlations=1)[0] == pytest.approx(
        risk.es * (book @ model.volatilities()[book.index]) / risk.volatility
    )


def test_failures_on_the_command_line_and_scenarios_in_the_settings(demo):
    printed = run_cli(
        demo, "stress", "--custodian", "Exchange", "--stablecoin", "USDC", "--loss", "50%", "--json"
    ).json
    assert [row["loss"] for row in printed["scenarios"]] == pytest.approx([0.006, 0.003])
    with (demo / "factormodel.toml").open("a") as file:
        file.write(
            "[scenarios]\nMine = { shocks = { ETH = -0.6 } }\nEarly = { start = 2001-01-01, end "
            "= 2001-02-01 }\n"
        )
    losses = {
        row["scenario"]: row["loss"]
        for row in run_cli(demo, "stress", "--json", "--out", "s.xlsx").json["scenarios"]
    }
    assert losses["Mine"] > 0.005
    assert losses["Early"] is None
    assert run_cli(demo, "stress", "--start", "2001-01-01", "--end", "2001-02-01").status == 2


def test_a_proxy_moves_with_its_mix(real_market):
    model = fm.estimate(
        real_market, settings={"proxies": {"PUSD": "USDC", "CORE": {"mix": {"SPY": 1.2}}}}
    )
    book = {"PUSD": 0.5, "USDC": -0.5, "CORE": 0.1, "SPY": -0.12}
    for scenario in (
        {"stablecoin": "USDC"},
        {"shocks": {"SPY": -0.2}, "others": "still"},
        {"shocks": {"SPY": -0.6}},
        {"shocks": {"CORE": -0.6}},
        {"start": "2023-03-09", "end": "2023-03-11"},
    ):
        loss, positions = one(model, book, **scenario)
        assert loss == pytest.approx(0, abs=1e-9)
        assert positions["loss"].abs().max() > 0.01
    assert model.risk(book).volatility < 1e-3
    with pytest.raises(fm.InputError, match="No market move"):
        one(model, book, reverse=0.1)
    with pytest.raises(fm.InputError, match="contradict"):
        one(model, book, shocks={"PUSD": -0.1, "USDC": -0.2})


@settings(max_examples=8)
@given(size=st.floats(-1, 10), others=st.sampled_from(["follow", "still"]))
def test_a_shocked_coin_and_its_copy_move_by_what_was_asked(real_model, size, others):
    book = {"BTC": 0.4, "WBTC": -0.4, "SOL": 0.1, "SPY": 0.5}
    returns = one(real_model, book, shocks={"BTC": size}, others=others)[1]["return"]
    assert returns[["BTC", "WBTC"]].tolist() == pytest.approx([size, size], abs=1e-6)
    assert returns[["SOL", "SPY"]].min() > -1


def test_a_level_spreads_its_change_and_not_its_logarithm(model):
    traits = model.assets.copy()
    traits.loc["Rates", "treatment"] = "level"
    beta = model.exposures.at["AGG", "Rates"]
    for others in ("still", "follow"):
        shock = {"shocks": {"Rates": -1}, "others": others}
        returns = one(replace(model, assets=traits), {"AGG": 1}, **shock)[1]["return"]
        assert returns["AGG"] == pytest.approx(np.expm1(-beta), abs=0.02)


def test_the_fall_of_2022_is_foreseen_from_bitcoins(real_market):
    model, closes = fm.estimate(real_market, "2021-11-08"), real_market.coins
    actual = (closes.loc["2022-11-21"] / closes.loc["2021-11-08"] - 1).dropna()
    coins = model.assets.query("treatment == 'cohort'").index.intersection(actual.index)
    book = pd.Series(1 / len(coins), coins)
    returns = one(model, book, shocks={"BTC": actual["BTC"]})[1]["return"]
    assert returns.min() > -0.99
    assert (returns - actual[coins]).abs().mean() < 0.15


@pytest.mark.parametrize(
    "book",
    [{"BTC": 1, "WBTC": -1}, {"BITO": 1, "BTC": -1}, {"SPY": 1, "TLT": -1}, {"BTC": -1}],
    ids=str,
)
def test_correlations_of_one_give_a_hedge_no_credit(real_model, book):
    legs = [{name: weight} for name, weight in book.items()]
    worst = max(real_model.risk(each, events=False).es for each in [book, *legs])
    result = fm.stress(real_model, book, {"it": {"correlations": 1}}).scenarios.loc["it"]
    assert result["loss"] == pytest.approx(worst)
    assert ("Hedges fail" in result["note"]) == (len(book) > 1)


def test_a_depeg_shows_its_low_or_says_that_it_is_unknown(data, real_model, tmp_path):
    depeg = {"it": {"start": "2023-03-09", "end": "2023-03-11"}}
    prices = pd.read_csv(data / "market/crypto/USDC-USD.csv")
    prices = prices.set_index(prices["Date"].str[:10])
    low, close = 1 - prices.loc["2023-03-11", ["Low", "Close"]] / prices.at["2023-03-09", "Close"]
    real_model.save(tmp_path)
    [row] = fm.stress(fm.load_model(tmp_path), {"USDC": 1}, depeg).to_dict()["scenarios"]
    assert (row["loss_at_low"], row["loss"]) == pytest.approx((low, close))
    assert "-12.3% at its low on 2023-03-11, -2.9% at the close" in row["note"]

    without = replace(real_model, diagnostics=replace(real_model.diagnostics, peg_lows=None))
    [row] = fm.stress(without, {"USDC": 1}, depeg).to_dict()["scenarios"]
    assert (row["loss_at_low"], row["loss"]) == (None, pytest.approx(close))
    assert "The low of USDC is unknown" in row["note"]
