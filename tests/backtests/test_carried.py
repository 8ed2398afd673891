"""Futures and options carried back, on a simulated market. Losses are checked by the tests' own Black."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import black

import factormodel as fm
from factormodel.backtests.current_books import backtest_books
from factormodel.portfolio.book import open_books
from factormodel.support.progress import silent

NAV, START = 1000.0, "2023-12-20"
NO_BASIS = {"derivatives": {"crypto_basis": {"rate": 0, "gap": 0}}}
DAYS = 30 + 8 / 24
"""From the end of 2023-12-29 to 08:00 on 2024-01-29."""


def book(*lines):
    table = pd.DataFrame(lines, columns=["Asset", "Quantity", "Implied Volatility"])
    return fm.load_holdings(table, nav=NAV)


@pytest.fixture(scope="module")
def coins(frames):
    closes = frames[0].iloc[-300:, :4]
    return 100 * closes / closes.iloc[-1]


@pytest.fixture(scope="module")
def index(coins):
    changes = pd.Series(np.random.default_rng(2).normal(0, 0.05, len(coins)), coins.index)
    return 0.7 * np.exp(changes.ewm(alpha=0.02, adjust=False).mean() / 0.02)


@pytest.fixture(scope="module")
def market(coins, index):
    """Only Bitcoin has an index, which lacks one day."""
    implied = {"BTC": 100 * index.drop(pd.Timestamp("2023-12-27"))}
    return fm.load_market(coins, implied=implied, settings={"risk": {"paths": 1000}})


def straddle(coin, side=-1):
    return [(f"{coin}-29JAN24-100-{right}", side, 0.6) for right in "CP"]


@pytest.fixture(scope="module")
def result(market):
    books = {
        "BTC": book(*straddle("BTC"), ("BTC", 0.07, None)),
        "ETH": book(*straddle("ETH")),
        "basis": book(("BTC", 5.1, None), ("BTC_USDC-PERPETUAL", -5, None)),
        "perpetual": book(("BTC_USDC-PERPETUAL", 5, None)),
        "coin": {"BTC": 0.5},
    }
    return fm.backtest(market, books, START, confidence=0.95)


def rows_of(result, name):
    return result.of(name).forecasts.set_index("date")


def straddle_gain(growth, before, after):
    days = ((100 * growth, after, DAYS - 1), (100, before, DAYS))
    now, then = (sum(black(right, price, 100, *rest) for right in "CP") for price, *rest in days)
    return now - then


def hedged_straddles_losses(coins, index):
    growth = coins["BTC"] / coins["BTC"].shift()
    before = 0.6 * index.shift() / index.iloc[-1]
    after = before * (index / index.shift()) ** np.sqrt(30 / (DAYS - 1))
    return (straddle_gain(growth, before, after) - 7 * (growth - 1)) / NAV


def test_the_loss_is_a_revaluation_at_the_real_price_index_and_day(result, coins, index):
    expected = hedged_straddles_losses(coins, index)
    losses = rows_of(result, "BTC")["loss"]
    np.testing.assert_allclose(losses, expected[losses.index], atol=1e-9)
    assert len(losses) == 10 - 2
    assert any("2 periods from 2023-12-27 to 2023-12-28" in note for note in result.notes)


def test_without_an_index_price_moves_alone_are_tested_and_that_is_said(result, coins, market):
    rows = rows_of(result, "ETH")
    expected = straddle_gain(coins["ETH"] / coins["ETH"].shift(), 0.6, 0.6) / NAV
    np.testing.assert_allclose(rows["loss"], expected[-len(rows) :], atol=1e-9)
    said = result.summary["explanation"].str.contains("price moves alone")
    assert said[said].index.tolist() == [("ETH", 0.95)]
    assert not any("price moves alone" in note for note in result.of("BTC").notes)

    still = replace(market, implied=market.implied.assign(ETH=0.6))
    own = fm.estimate(still, "2023-12-19").risk(
        first_days_book(coins, "ETH", 0.6), 0.95, events=False, settings=NO_BASIS
    )
    assert rows["var"].iloc[0] == pytest.approx(own.var)


def first_days_book(coins, coin, volatility, hedge=0.0):
    """The straddle as it would have been struck on 2023-12-19, with the same notional."""
    price = coins.at[pd.Timestamp("2023-12-19"), coin]
    table = pd.DataFrame(
        {
            "Asset": [f"{coin}-19JAN24-100-C", f"{coin}-19JAN24-100-P", coin],
            "Quantity": [-1, -1, hedge * 100 / price],
            "Implied Volatility": [volatility, volatility, None],
            "Underlying Price": [100, 100, None],
            "Index Price": [100, 100, None],
        }
    )
    return fm.load_holdings(table, nav=NAV)


def test_a_forecast_is_what_risk_gave_on_the_day_before(result, coins, index, market):
    volatility = 0.6 * index["2023-12-19"] / index.iloc[-1]
    then = first_days_book(coins, "BTC", volatility, hedge=0.07)
    own = fm.estimate(market, "2023-12-19").risk(then, 0.95, events=False, settings=NO_BASIS)
    assert rows_of(result, "BTC").iloc[0][["var", "es"]].tolist() == pytest.approx(
        [own.var, own.es]
    )


def test_a_forecast_sees_no_later_move_of_the_index(result, market):
    shaken = market.implied.copy()
    shaken.loc["2023-12-22":"2023-12-26"] *= 1.3
    books = {"BTC": book(*straddle("BTC"), ("BTC", 0.07, None))}
    other = rows_of(
        fm.backtest(replace(market, implied=shaken), books, START, confidence=0.95), "BTC"
    )
    first = rows_of(result, "BTC")
    np.testing.assert_allclose(other["var"][:"2023-12-22"], first["var"][:"2023-12-22"])
    assert other.at["2023-12-22", "loss"] > first.at["2023-12-22", "loss"] + 0.002
    assert other.at["2023-12-23", "var"] > 1.3 * first.at["2023-12-23", "var"]


def test_a_future_is_its_coin_and_a_basis_trade_is_not_testable(result):
    columns = ["var", "es", "loss", "volatility"]
    np.testing.assert_allclose(
        rows_of(result, "perpetual")[columns], rows_of(result, "coin")[columns]
    )
    in_a_basis = result.summary["explanation"].str.contains("in a basis")
    assert in_a_basis[in_a_basis].index.tolist() == [("basis", 0.95)]
    assert result.summary.at[("basis", 0.95), "verdict"] == "not testable"
    assert result.of("basis").tests["p_value"].isna().all()


def test_a_proxys_specific_risk_is_left_out_and_too_much_of_it_leaves_no_verdict(market, result):
    proxies = {"Small": {"mix": {"BTC": 1}, "specific_risk": 0.1}}
    proxies["Large"] = {"mix": {"BTC": 1}, "specific_risk": 3.0}
    books = {name: {name: 0.5} for name in proxies}
    books["with options"] = book(*straddle("BTC"), ("BTC", 0.07, None))
    tested = fm.backtest(market, books, START, confidence=0.95, settings={"proxies": proxies})
    columns = ["var", "es", "loss"]
    np.testing.assert_allclose(rows_of(tested, "Small")[columns], rows_of(result, "coin")[columns])
    words = tested.summary["explanation"].droplevel(1)
    assert words["Small"].endswith("proxies is left out, since it has no history.")
    assert words["Large"].startswith("Most of the book's risk is the specific risk")
    assert "proxies" not in words["with options"]


def test_what_expires_within_a_period_is_paid_at_that_days_price(market, coins):
    put = book(("ETH-1JAN24-105-P", 1, 0.6))
    rows = fm.backtest(market, {"put": put}, "2023-12-22", confidence=0.9, horizon=5).forecasts
    closes = coins["ETH"]
    paid = np.maximum(105 - 100 * closes.shift(-3) / closes, 0)[rows["origin"]]
    np.testing.assert_allclose(rows["loss"], (black("P", 100, 105, 0.6, 2 + 8 / 24) - paid) / NAV)


def test_an_option_on_a_geared_fund_follows_its_coin_and_that_coins_index(market, coins, index):
    table = {"Asset": ["BITX  240129C00050000"], "Quantity": 1, "Underlying Price": 50}
    call = fm.load_holdings(pd.DataFrame(table).assign(**{"Implied Volatility": 1.2}), nav=NAV)
    settings = {"derivatives": {"interest_rate": 0}}
    result = fm.backtest(market, {"call": call}, "2023-12-26", confidence=0.95, settings=settings)
    before = 1.2 * index.shift() / index.iloc[-1]
    after = before * index / index.shift()
    price = 50 * (1 + 2 * coins["BTC"].pct_change())
    gains = 100 * (black("C", price, 50, after, 30) - black("C", 50, 50, before, 31)) / NAV
    rows = rows_of(result, "call")
    np.testing.assert_allclose(rows["loss"], -gains[rows.index], atol=1e-5)
    assert len(rows) == 2


def test_the_monthly_job_tests_the_book_that_its_model_priced(coins, index):
    settings = {"backtest": {"years": 1}}
    market = fm.load_market(coins[-215:], implied={"BTC": 100 * index}, settings=settings)
    model, holdings = fm.estimate(market), book(*straddle("BTC"), ("BTC", 0.07, None))
    opened = open_books(model, model.settings, holdings)
    (job,) = backtest_books(market, opened.model, [opened.book], model.settings, silent).values()
    rows = job.forecasts.set_index("date")["loss"]
    np.testing.assert_allclose(rows, hedged_straddles_losses(coins, index)[rows.index], atol=1e-9)
    assert rows.index[-1] == model.as_of
