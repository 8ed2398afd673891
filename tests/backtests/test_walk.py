import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import run_cli

import factormodel as fm
from factormodel.backtests.current_books import backtest_books
from factormodel.portfolio.book import open_book
from factormodel.support.progress import silent

BOOKS = {"mixed": {"SPY": 0.7, "FUND": 0.1, "BTC": 0.1, "Cash": 0.1}, "pair": {"C01": 1, "ETH": -1}}


@pytest.fixture(scope="module")
def forecasts(market):
    return fm.backtest(market, BOOKS, "2023-09-01", "2023-10-31").forecasts


def test_a_stored_model_gives_the_next_days_forecast(market, forecasts, tmp_path):
    fm.estimate(market, "2023-09-29").save(tmp_path / "models")
    (tmp_path / "book.csv").write_text("Asset,Weight\nSPY,0.7\nFUND,0.1\nBTC,0.1\nCash,0.1\n")
    printed = run_cli(
        tmp_path, "risk", "book.csv", "--no-events", "--calendar-days", 3, "--json"
    ).json
    monday = forecasts[forecasts["date"] == "2023-10-02"].query(
        "portfolio == 'mixed' and confidence == 0.99"
    )
    assert [printed["var"], printed["es"]] == pytest.approx(
        monday[["var", "es"]].iloc[0].tolist(), rel=1e-9
    )


@pytest.mark.parametrize("day", ["2023-09-13", "2023-10-02"])
def test_changing_the_data_from_a_day_on_changes_no_forecast_up_to_it(frames, forecasts, day):
    changed = [table.mul(np.where(table.index >= day, 0.6, 1), axis=0) for table in frames]
    other = fm.backtest(fm.load_market(*changed), BOOKS, "2023-09-01", "2023-10-31").forecasts
    early, figures = forecasts["date"] <= day, ["var", "es", "volatility"]
    pd.testing.assert_frame_equal(
        other.loc[early, figures], forecasts.loc[early, figures], rtol=1e-10
    )
    assert (other.loc[~early, "var"] > forecasts.loc[~early, "var"]).mean() > 0.45


def test_real_highs_and_lows_are_not_seen_early_either(real_market):
    books = {"book": {"BTC": 0.5, "MSTR": 0.2, "LUNA1": 0.1, "USTC": 0.2}}
    whole, cut = (
        fm.backtest(real_market, books, "2022-05-01", end) for end in ("2022-06-30", "2022-05-10")
    )
    pd.testing.assert_frame_equal(
        whole.forecasts.head(len(cut.forecasts)), cut.forecasts, rtol=1e-9
    )
    assert whole.forecasts["date"].max() == pd.Timestamp("2022-05-20")
    assert "LUNA1 had no price" in whole.notes[0]
    assert whole.forecasts["loss"].max() > 0.2


@pytest.mark.parametrize(
    ("horizon", "overlap", "step"), [(5, False, 5), (5, True, 1), (30, True, 2)]
)
def test_periods_start_as_asked_and_their_losses_are_the_files(
    frames, market, horizon, overlap, step
):
    book, quick = {"b": {"SPY": 0.6, "BTC": 0.4}}, {"risk": {"paths": 1000}}
    rows = fm.backtest(
        market,
        book,
        "2023-11-01",
        confidence=0.95,
        horizon=horizon,
        overlap=overlap,
        settings=quick,
    ).forecasts
    days = frames[2].loc["2023-10-31":].index
    assert rows["origin"].tolist() == days[:-horizon:step].tolist()
    assert rows["date"].tolist() == days[horizon::step].tolist()
    closes = frames[2].join(frames[0])[["SPY", "BTC"]]
    expected = (1 - closes.loc[rows["date"]].to_numpy() / closes.loc[rows["origin"]].to_numpy()) @ [
        0.6,
        0.4,
    ]
    np.testing.assert_allclose(rows["loss"], expected)


def test_several_day_forecasts_are_the_products_and_see_nothing_after_their_origin(frames, market):
    changed = [table.mul(np.where(table.index > "2023-10-04", 0.6, 1), axis=0) for table in frames]
    whole, other = (
        fm.backtest(each, BOOKS, "2023-10-01", "2023-10-20", 0.99, horizon=10).forecasts
        for each in (market, fm.load_market(*changed))
    )
    early, figures = whole["origin"] <= "2023-10-04", ["var", "es", "volatility"]
    pd.testing.assert_frame_equal(other.loc[early, figures], whole.loc[early, figures], rtol=1e-10)
    assert (other.loc[~early, "var"] > whole.loc[~early, "var"]).any()
    model = fm.estimate(market, "2023-09-29")
    risk = model.risk(BOOKS["mixed"], horizon=10, events=False, calendar_days=14)
    assert [risk.var, risk.es] == pytest.approx(whole.loc[0, ["var", "es"]].tolist(), rel=1e-9)


def test_the_command_tests_several_days_of_a_book_or_a_file(demo):
    words = ("backtest", "pension.csv", "--start", "2023-12-01", "--horizon", 5)
    every, apart = (run_cli(demo, *words, *more, "--json").json for more in ([], ["--no-overlap"]))
    assert [each["summary"][0]["days"] for each in (every, apart)] == [17, 4]
    pd.DataFrame(every["forecasts"]).drop(columns="origin").to_csv(demo / "mine.csv", index=False)
    printed = run_cli(demo, "backtest", "--forecasts", "mine.csv", "--horizon", 5).out
    assert "overlapping 5-day losses" in printed


@pytest.mark.parametrize("tested", [1, 5])
def test_the_monthly_backtest_is_of_the_reports_horizon_or_says_that_it_is_not(frames, tested):
    settings = {"risk": {"horizon": 5, "method": "normal"}, "backtest": {"horizon": tested}}
    market = fm.load_market(*(table.loc["2023-05-01":] for table in frames), settings=settings)
    model = fm.estimate(market)
    book = open_book(model, {"BTC": -1.0}, model.settings)
    (result,) = backtest_books(market, model, [book], model.settings, silent).values()
    assert result.horizon == tested
    said = result.summary["explanation"].str.contains("1-day forecasts, not the 5-day figures")
    assert said.tolist() == [tested == 1] * 2
    assert ("under [backtest]" in result.notes[0]) == (tested == 1)


def test_a_market_that_fits_the_model_passes(market):
    summary = fm.backtest(market, BOOKS, "2021-07-01", confidence=0.95).summary
    assert summary["breach_rate"].between(0.03, 0.07).all()  # 2.3 standard errors.
    assert summary["bias"].between(0.93, 1.1).all()


def test_too_little_history_is_not_a_pass(market):
    result = fm.backtest(market, BOOKS, "2019-01-01", "2020-07-31", 0.99)
    assert set(result.summary["verdict"]) == {"not testable"}
    assert "left out" in result.notes[0]


def test_per_coin_methods_are_ranked(demo):
    printed = run_cli(
        demo,
        "backtest",
        "--coin",
        "BTC",
        "--coin",
        "ETH",
        "--coin",
        "USDC",
        "--start",
        "2023-10-01",
        "--json",
    ).json
    methods = {row["method"] for row in printed["comparison"] if row["portfolio"] == "ETH"}
    assert {
        "G-k-H",
        "AG-k*-MR",
        "pearson4",
        "expectile-laws",
        "vector-at-risk",
        "bootstrap",
    } <= methods
    assert "USDC is not testable" in printed["notes"][1]


def test_a_users_file_gets_the_tests_of_our_own_forecasts(demo, forecasts):
    forecasts.to_csv(demo / "mine.csv", index=False)
    printed = run_cli(
        demo, "backtest", "--forecasts", "mine.csv", "--json", "--out", "mine.xlsx"
    ).json
    counted = (forecasts["loss"] > forecasts["var"]).sum()
    assert sum(row["breaches"] for row in printed["summary"]) == counted
    assert "Kupiec" in run_cli(demo, "backtest", "pension.csv", "--start", "2023-12-01").out


def test_the_workbook_has_a_verdict_and_says_what_was_held(demo):
    text = " ".join(
        str(row[0]) for row in openpyxl.load_workbook(demo / "report.xlsx")["Backtest"].values
    )
    assert "Today's book, carried back" in text
    assert "losses exceeded the VaR" in text


@pytest.mark.parametrize(("weight", "left_out"), [(0.001, True), (0.2, False)])
def test_only_a_small_new_holding_is_left_out_of_the_monthly_backtest(frames, weight, left_out):
    coins, factors, assets = frames
    coins = coins.assign(FRESH=(coins["ETH"] * coins["BTC"]).iloc[-100:])
    market = fm.load_market(coins, factors, assets, settings={"backtest": {"years": 1}})
    model, old = fm.estimate(market), {"SPY": 0.7, "BTC": 0.1}
    book = open_book(model, old | {"FRESH": weight}, model.settings)
    (result,) = backtest_books(market, model, [book], model.settings, silent).values()
    assert any("without FRESH (0.10%" in note for note in result.notes) == left_out
    if left_out:
        expected = fm.backtest(market, {book.name: old}, end=model.as_of)
        pd.testing.assert_frame_equal(result.forecasts, expected.forecasts)
    else:
        assert result.forecasts["date"].nunique() < 100
