import numpy as np
import pandas as pd
import pytest
from helpers import run_cli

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
    covariance = model.covariance([*BOOK.index, "Rates"])
    shocks = pd.Series({"BTC": -0.3, "Rates": 0.02})
    expected = covariance.loc[BOOK.index, shocks.index] @ np.linalg.solve(
        covariance.loc[shocks.index, shocks.index], shocks
    )
    np.testing.assert_allclose(
        one(model, BOOK, shocks=shocks.to_dict())[1]["return"], expected, atol=1e-9
    )
    still = one(model, BOOK, shocks={"BTC": -0.3, "Equity": -0.1}, others="still")[1]["return"]
    assert still.tolist()[:3] == pytest.approx([-0.1, -0.13, -0.3], abs=0.005)
    assert still["ETH"] == pytest.approx(-0.1 * model.exposures.at["ETH", "Equity"])
    assert still["ETH"] < -0.1


def test_a_still_shock_to_a_crypto_factor_is_its_whole_move(model):
    shocks = {"Equity": -0.1, "Crypto market": -0.2}
    returns = one(model, {"ETH": 1}, shocks=shocks, others="still")[1]["return"]
    assert returns["ETH"] == pytest.approx(-0.2 * model.exposures.at["ETH", "Crypto market"])


def test_a_still_shock_names_the_funds_that_it_leaves_unmoved(model):
    scenario = {"shocks": {"BTC": -0.5}, "others": "still"}
    result = fm.stress(model, {"BTC": 0.5, "FUND": -0.5}, {"it": scenario}).scenarios
    assert "includes FUND" in result.at["it", "note"]


def test_reverse_stress_is_the_closed_form_and_never_loses_more_than_an_asset(model):
    loss, positions = one(model, BOOK, reverse=0.1)
    pull = model.covariance(BOOK.index) @ BOOK
    assert loss == pytest.approx(0.1)
    np.testing.assert_allclose(positions["return"], -0.1 * pull / (BOOK @ pull), rtol=1e-6)
    loss, positions = one(model, {"SPY": 0.8, "BTC": 0.2}, reverse=0.7)
    assert (loss, positions["return"].min()) == pytest.approx((0.7, -1))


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
        {"start": "2023-03-09", "end": "2023-03-11"},
    ):
        loss, positions = one(model, book, **scenario)
        assert loss == pytest.approx(0, abs=1e-9)
        assert positions["loss"].abs().max() > 0.01
    assert model.risk(book).volatility < 1e-3
