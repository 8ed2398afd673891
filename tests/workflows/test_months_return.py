import numpy as np
import openpyxl
import pandas as pd
import pytest
from contract_books import at, black, table
from helpers import run_cli

import factormodel as fm
from factormodel.reports.content import Table
from factormodel.reports.sheets.attribution import sentence, sheets
from factormodel.storage.book_history import record
from factormodel.support.notes import NotComputed
from factormodel.workflows.months_return import months_return

START, END = "2023-11-30", "2023-12-29"
CLOSING = {"SPY": 0.5, "BTC": 0.4, "C03": -0.1, "Cash": 0.2}


@pytest.fixture(scope="module")
def closes(frames):
    return pd.concat(frames, axis=1, sort=True).assign(Cash=1.0)


@pytest.fixture(scope="module")
def earlier(market):
    return fm.estimate(market, START)


def month(model, holdings, store=None, benchmark=None, settings=None, **more):
    benchmark = benchmark and fm.load_holdings(benchmark)
    settings = settings or model.settings
    return months_return(model, fm.load_holdings(holdings), benchmark, settings, store, **more)


def recorded(store, model, holdings):
    model.save(store)
    record(store, fm.load_holdings(holdings), model.risk(holdings), overwrite=False)


def test_closing_weights_are_rolled_back(model, closes):
    quantities = pd.Series(CLOSING) / closes.loc[END, list(CLOSING)]
    result = month(model, CLOSING, benchmark=CLOSING)
    assert result.total == pytest.approx(1 / (quantities @ closes.loc[START, list(CLOSING)]) - 1)
    assert result.total < fm.attribution(model, CLOSING).total
    assert result.active.total == pytest.approx(0.0, abs=1e-15)
    assert (result.holdings_used, result.exposures_used) == ("rolled back", "hindsight")
    assert "rolled back" in sentence(result)


def test_closing_options_are_rolled_back(model, closes):
    then, now = closes.loc[[START, END], "BTC"]
    strike = round(now)
    book = table((f"BTC-29MAR24-{strike}-P", 10, at(0.6)), ("BTC", 10))
    before = then + black("P", then, strike, 0.6, 119 + 1 / 3)
    after = now + black("P", now, strike, 0.6, 90 + 1 / 3)
    assert month(model, book).total == pytest.approx(after / before - 1)


def test_the_recorded_holdings_come_first(model, earlier, closes, tmp_path):
    recorded(tmp_path, earlier, {"ETH": 1.0})
    result = month(model, CLOSING, tmp_path)
    assert result.total == pytest.approx(closes.at[END, "ETH"] / closes.at[START, "ETH"] - 1)
    assert (result.holdings_used, result.exposures_used) == ("recorded", "known at the start")


def test_a_dated_file_gives_the_starts_holdings(model, closes, tmp_path):
    path = tmp_path / "past.csv"
    path.write_text("Date,Asset,Weight\n2023-10-31,SPY,1\n2023-11-30,AGG,1\n")
    result = month(model, CLOSING, settings=fm.load_settings({"inputs": {"history": path}}))
    assert result.total == pytest.approx(closes.at[END, "AGG"] / closes.at[START, "AGG"] - 1)


def test_a_coin_that_died_keeps_its_loss(frames, earlier, tmp_path):
    coins = frames[0].copy()
    coins.loc["2023-12-04":"2023-12-06", "C07"] *= [0.6, 0.4, 0.2]
    coins.loc["2023-12-07":, "C07"] = np.nan
    market = fm.load_market(coins, *frames[1:])
    model = fm.estimate(market)
    recorded(tmp_path, earlier, {"C07": 0.5, "Cash": 0.5})
    result = month(model, CLOSING, tmp_path, market=market)
    fall = coins.at["2023-12-06", "C07"] / coins.at[START, "C07"] - 1
    assert result.total == pytest.approx(0.5 * fall)
    without_prices = month(model, CLOSING, tmp_path)
    assert isinstance(without_prices, NotComputed)
    assert "no longer covers C07" in sentence(without_prices)
    assert len(sheets(without_prices)) == 1


@pytest.mark.parametrize("book", [{"Cash": 1.0}, {"BTC": -1.0, "Cash": 2.0}, None])
def test_the_page_is_short_and_adds_up(model, book):
    everything = dict.fromkeys(model.assets.index, 1 / len(model.assets))
    result = month(model, book or everything, benchmark={"SPY": 0.6, "AGG": 0.4})
    causes, positions = (each for each in sheets(result)[0].blocks if isinstance(each, Table))
    assert len(causes.frame) + len(positions.frame) <= 25
    is_part = causes.frame["name"].str.startswith(" ")
    for key, total in (("return", result.total), ("active_return", result.active.total)):
        assert positions.frame[key].sum() == pytest.approx(total)
        assert causes.frame[key][~is_part].sum() == pytest.approx(total)
    assert f"{abs(result.total):.2%}" in sentence(result)
    assert "nan" not in sentence(result)


def test_the_command(model, earlier, closes, tmp_path):
    for each in (earlier, model):
        each.save(tmp_path / "models")
    (tmp_path / "book.csv").write_text("Asset,Weight\nBTC,1\n")
    (tmp_path / "policy.csv").write_text("Asset,Weight\nSPY,1\n")
    flags = ["--benchmark", "policy.csv", "--out", "month.xlsx", "--json"]
    found = run_cli(tmp_path, "attribution", "book.csv", *flags).json
    returns = closes.loc[END] / closes.loc[START] - 1
    assert found["active"]["total"] == pytest.approx(returns["BTC"] - returns["SPY"])
    assert found["exposure_dates"] == [START]
    assert openpyxl.load_workbook(tmp_path / "month.xlsx").sheetnames[0] == "What happened"
    refused = run_cli(tmp_path, "attribution", "book.csv", "--start", END, "--end", START)
    assert refused.status == 2
    assert "must be before the end" in refused.err
