"""Futures and options in the workbook and the terminal, on the demo's simulated books."""

from itertools import dropwhile, takewhile
from math import log

import openpyxl
import pandas as pd
import pytest
from helpers import run_cli
from scipy.stats import norm

from factormodel.reports.content import Table
from factormodel.reports.sheets import derivatives

FUTURE, PUT, CALL = "BTCH4", "ETH-29MAR24-3800-P", "ETH-29MAR24-5600-C"


def read(path):
    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    sheets = {sheet.title: list(sheet.values) for sheet in book}
    book.close()
    return sheets


def table(rows, title):
    """The table under a title, by its first column and its headings."""
    _, headings, *rest = dropwhile(lambda row: not row or row[0] != title, rows)
    body = takewhile(lambda row: any(cell is not None for cell in row[1:]), rest)
    frame = pd.DataFrame(body, columns=headings).set_index(headings[0])
    return frame.loc[:, frame.columns.notna()]


def words(rows):
    return " ".join(cell for row in rows for cell in row if isinstance(cell, str))


@pytest.fixture(scope="module")
def hedged(demo_original):
    return read(demo_original / "hedged.xlsx")


@pytest.fixture(scope="module")
def risk(demo_original, demo_model):
    return demo_model.risk(demo_original / "hedged.csv")


def test_the_demo_holds_a_basis_trade_and_a_collar(risk):
    lines = risk.greeks.groupby("asset")["notional"].sum()
    assert -lines[FUTURE] == pytest.approx(lines["IBIT"], rel=0.03)
    assert lines[PUT] == pytest.approx(-lines[CALL]) == pytest.approx(lines["ETH"])
    assert (risk.margin["left_after_week"] > 0).all()


def test_leverage_and_margin_are_the_engines(hedged, risk):
    leverage = table(hedged["Derivatives"], "Leverage")
    shares = list(risk.leverage.to_dict().values())
    assert leverage.loc["Of net asset value"].tolist() == pytest.approx(shares)
    assert (leverage.loc["In money"] / risk.nav).tolist() == pytest.approx(shares)
    margin = table(hedged["Derivatives"], "Margin by venue") / risk.nav
    for heading, key in {
        "Called on a bad day": "bad_day",
        "Called in a bad week": "bad_week",
        "Collateral": "collateral",
        "Left after a bad week": "left_after_week",
    }.items():
        assert margin[heading].to_dict() == pytest.approx(risk.margin[key].to_dict())


def test_greeks_are_the_engines_and_sum(hedged, risk):
    lines = table(hedged["Contracts"], "Greeks by line")
    sums = table(hedged["Derivatives"], "Greeks by underlying")
    for heading, key in {
        "Exposure at delta": "exposure",
        "Vega, one point": "vega",
        "Theta, a day": "theta",
        "Carry, cost a year": "carry",
    }.items():
        expected = risk.greeks.groupby("asset")[key].sum()[[FUTURE, PUT, CALL]]
        assert lines[heading].to_dict() == pytest.approx({**expected, "Total": expected.sum()})
        assert sums[heading].to_dict() == pytest.approx(risk.greeks_by_underlying[key].to_dict())
    assert sums.at["BTC", "Through funds and stocks"] == pytest.approx(30_660_750)


def test_gamma_for_a_rise_of_one_percent_is_blacks(hedged):
    put = table(hedged["Contracts"], "Terms").loc[PUT]
    years = (pd.Timestamp("2024-03-29 08:00") - pd.Timestamp("2023-12-30")) / pd.Timedelta(days=365)
    spread = put["Implied volatility"] * years**0.5
    density = norm.pdf(log(put["Underlying price"] / 3800) / spread + spread / 2)
    shown = table(hedged["Contracts"], "Greeks by line").at[PUT, "Gamma, 1% rise"]
    assert shown == pytest.approx(0.01 * put["Notional"] * density / spread, rel=1e-3)


def test_the_grid_is_the_engines(hedged, risk):
    grid = table(hedged["Derivatives"], "Gain by ETH's price and implied volatility")
    gains = risk.grid.set_index(["underlying", "volatility_points", "return"])["gain"].sort_index()
    assert grid.at["+20 points", "-30%"] == pytest.approx(gains["ETH", 0.2, -0.3])
    assert grid.to_numpy(float).ravel() == pytest.approx(gains["ETH"].to_numpy())


@pytest.mark.parametrize("sheet", ["Positions", "Factors", "Groups"])
def test_contributions_sum_to_the_engines_totals(hedged, risk, sheet):
    rows = list(dropwhile(lambda row: "Contribution to ES" not in row, hedged[sheet]))
    shown = table([("",), *rows], "")
    for name, total in {"volatility": risk.volatility, "VaR": risk.var, "ES": risk.es}.items():
        column = shown[f"Contribution to {name}"]
        assert [column.drop("Total").sum(), column["Total"]] == pytest.approx([total, total])


def test_what_sees_only_deltas_says_so(hedged):
    assert "cannot be traded here" in words(hedged["Live what-if"])
    assert "Normal and Student-t: This method does not revalue" in words(hedged["Methods compared"])
    assert "at delta" in words(hedged["Factors"])
    assert "without its basis or its gamma" in words(hedged["Correlations"])
    assert "return of its underlying" in words(hedged["Stress by position"])


def test_a_net_exposure_is_never_called_a_share_of_capital(hedged):
    assert [name for name, rows in hedged.items() if "share of capital" in words(rows)] == []


def test_a_plain_book_has_nothing_on_derivatives(demo_original):
    plain = read(demo_original / "report.xlsx")
    assert not {"Derivatives", "Contracts", "All contracts"} & set(plain)
    for name in ("Summary", "Contents", "Positions", "Live what-if", "What-if", "Glossary"):
        assert not any(term in words(plain[name]).lower() for term in ("delta", "vega", "margin:"))


def test_the_summary_names_the_venue_that_keeps_the_smallest_share(hedged, risk):
    left = risk.margin["left_after_week"]
    assert left["CME"] > left["Exchange"]
    assert f"calls {risk.margin.at['CME', 'bad_week']:.2%} at CME" in words(hedged["Summary"])


def test_a_venue_short_of_collateral_is_an_alert_and_totals_count_hidden_lines(demo_model):
    names = [f"ETH-29MAR24-{strike}-P" for strike in range(3500, 4700, 100)]
    book = pd.DataFrame({"Asset": [*names, "Cash"], "Quantity": [-200] * len(names) + [2e7]})
    risk = demo_model.risk(book)
    margin = derivatives.summary_lines(risk)[-1]
    assert margin.style == "alert"
    assert f"{risk.margin.at['Deribit', 'bad_week']:.2%} SHORT" in margin.words
    tables = [block for block in derivatives.for_terminal(risk, 24) if isinstance(block, Table)]
    lines = next(block for block in tables if block.title.startswith("Greeks by line"))
    assert len(lines.frame) < len(names)
    assert lines.total["vega"] == pytest.approx(risk.greeks["vega"].sum())


def test_risk_prints_the_engines_figures_within_the_window(demo_original, risk):
    printed = run_cli(demo_original, "risk", "hedged.csv").out
    part = printed[printed.index("\nLeverage") : printed.index("The return that justifies")]
    assert max(map(len, part.splitlines())) <= 100
    for figure in (risk.greeks["vega"].sum(), risk.margin.at["CME", "bad_week"] * risk.nav):
        assert f"{figure:,.0f}" in part
    assert "24:00 UTC" in part


def test_inspect_gives_the_terms_and_says_that_options_are_unpriced(demo_original):
    printed = " ".join(run_cli(demo_original, "inspect", "hedged.csv").out.split())
    assert f"{FUTURE} Future BTC 2024-03-28 5 BTC CME" in printed
    assert f"{PUT} Inverse put ETH 2024-03-29 3,800 1 ETH Exchange" in printed
    assert "lacks the blank values" in printed
    (book,) = run_cli(demo_original, "inspect", "hedged.csv", "--json").json["books"]
    assert [line["quantity"] for line in book["contracts"]] == [-17, 2700, -2700]
