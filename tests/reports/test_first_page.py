"""The first page's sentences and trend, and the backtest's page, over two simulated months."""

import re
import zipfile

import openpyxl
import pandas as pd
import pytest

import factormodel as fm

BOOKS = {
    "2023-11-30": {"SPY": 0.9, "BTC": 0.02, "Cash": 0.08},
    "2023-12-29": {"SPY": 0.7, "BTC": 0.25, "Cash": 0.05},
}
SETTINGS = {
    "backtest": {"years": 1},
    "limits": [{"name": "Crypto cap", "measure": "weight", "group": "crypto", "max": 0.1}],
}


@pytest.fixture(scope="module")
def prices(frames):
    coins, factors, assets = (table.loc["2021-09":] for table in frames)
    return {"crypto": coins.iloc[:, :4], "factors": factors.iloc[:, :2], "assets": assets}


@pytest.fixture(scope="module")
def months(prices, tmp_path_factory):
    folder = tmp_path_factory.mktemp("months")
    return [
        fm.run(
            SETTINGS,
            **prices,
            holdings=book,
            as_of=day,
            store=folder / "models",
            out=folder / f"{day}.xlsx",
        )
        for day, book in BOOKS.items()
    ]


def rows_of(run, sheet):
    rows = openpyxl.load_workbook(run.workbooks[0], data_only=True)[sheet].values
    return [[cell for cell in row if cell is not None] for row in rows]


def words_of(run, sheet):
    return " ".join(cell for row in rows_of(run, sheet) for cell in row if isinstance(cell, str))


def trend_of(run):
    rows = [row for row in rows_of(run, "Trend") if len(row) == 3][1:]
    return pd.DataFrame(rows, columns=["date", "volatility", "share"]).set_index("date")


def test_a_first_run_charts_the_backtests_years_up_to_today(months):
    first, trend = months[0], trend_of(months[0])
    assert len(trend) > 50
    today = first.model.risk(BOOKS["2023-11-30"], events=False)
    assert trend.index[-1] == first.model.as_of
    assert trend["volatility"].iloc[-1] == pytest.approx(today.volatility)
    btc = today.positions.at["BTC", "volatility"] / today.volatility
    assert trend["share"].iloc[-1] == pytest.approx(btc)
    with zipfile.ZipFile(first.workbooks[0]) as parts:
        charts = [parts.read(name) for name in parts.namelist() if "charts/chart" in name]
    assert sum(b"Trend!" in chart for chart in charts) == 2


def test_a_first_run_takes_the_months_change_from_the_trend(months):
    words = words_of(months[0], "Summary")
    found = re.search(
        r"went from ([\d.]+)% on (\S+) to ([\d.]+)% on \S+ (\S+) .*? and (\S+)", words
    )
    then, day, now, of_crypto, of_rest = found.groups()
    assert float(then) == pytest.approx(100 * trend_of(months[0]).at[day, "volatility"], abs=0.006)
    assert float(now) - float(then) == pytest.approx(float(of_crypto) + float(of_rest), abs=0.021)


def test_the_sentences_give_the_level_the_change_its_cause_and_the_limits(months):
    before, after = (run.model.risk(book) for run, book in zip(months, BOOKS.values(), strict=True))
    words = words_of(months[1], "Summary")
    assert f"losing {after.var:.2%} or more, and such a loss averages {after.es:.2%}" in words
    assert f"ES was {before.es:.2%} on 2023-11-30 and is {after.es:.2%} now" in words
    assert "The largest cause is trad" in words
    assert "1 of 1 BREACHED" in words
    assert "Limits: all are kept. The fullest is 'Crypto cap', 20% used." in words_of(
        months[0], "Summary"
    )


def test_the_second_run_tests_the_first_runs_holdings(months):
    assert "no earlier holdings are known" in words_of(months[0], "Backtest")
    assert "The book as held, 2023-12-01 to 2023-12-29" in words_of(months[1], "Backtest")


def test_a_file_of_past_holdings_serves_a_first_run(prices, tmp_path):
    (tmp_path / "past.csv").write_text(
        "Date,Ticker,Weight\n2023-10-31,SPY,60%\n2023-10-31,ETH,40%\n"
    )
    run = fm.run(
        {"backtest": {"years": 1}},
        **prices,
        holdings=BOOKS["2023-12-29"],
        history=tmp_path / "past.csv",
        store=tmp_path / "models",
        out=tmp_path / "report.xlsx",
    )
    first = run.to_dict()["held"]["summary"][0]
    assert first["days"] == len(prices["factors"].loc["2023-11":])


def test_the_sweep_takes_in_what_is_held(months):
    reaches = [max(row["weight"] for row in run.to_dict()["sweep"]) for run in months]
    assert reaches == [0.2, 0.4]
