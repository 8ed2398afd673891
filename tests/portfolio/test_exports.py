"""The small invented exports under tests/cases, each with its right result."""

import tomllib

import openpyxl
import pytest
from helpers import ROOT, run_cli

import factormodel as fm

CASES = ROOT / "tests/cases/holdings"
IDENTIFIERS = {"holdings": {"identifiers": {"000000001": "AAPL", "000000002": "MSFT"}}}


def money(risk):
    return (risk.positions["weight"] * (risk.nav or 1)).to_dict()


@pytest.mark.parametrize(
    ("name", "nav", "amounts"),
    [
        ("future_with_margin", 1e7, {"SPY": 9_987_500, "BTC": 5e6}),
        ("local_and_base_value", 1000, {"BTC": 100, "SPY": 900}),
        ("ibkr_lots_no_total", 6700, {"SPY": 4700, "AGG": 2000}),
        ("ibkr_statement", 6700, {"SPY": 4700, "AGG": 2000}),
        ("ibkr_tws", 5600, {"SPY": 4700, "AGG": -2000, "AAPL": 2900}),
        ("dated_holdings", 1e6, {"SPY": 7e5, "BTC": 3e5}),
        ("ark_blank_ticker", 1e6, {"TSLA": 5e5, "GBTC": 4.8e5, "Cash": 2e4}),
        ("schwab_cash_line", 5000, {"SPY": 4500, "Cash": 500}),
        ("schwab_current", 5000, {"SPY": 4500, "Cash": 500}),
        ("schwab_all_accounts", 6000, {"SPY": 4500, "AGG": 900, "Cash": 600}),
        ("fidelity_positions", 5000, {"SPY": 4700, "Cash": 300}),
        ("spdr_dash_cash", None, {"AAPL": 0.595, "MSFT": 0.4, "Cash": 0.005}),
        ("fund_admin_stockticker", 5e5, {"NVDA": 4.9e5, "Cash": 1e4}),
        ("bloomberg_names", 1e6, {"AAPL": 6e5, "BTC": 4e5}),
        ("kraken_staked", 1e4, {"BTC": 5000, "SOL": 2000, "DOT": 1000, "ETH": 1500, "Cash": 500}),
    ],
)
def test_an_export_gives_its_book(named_model, name, nav, amounts):
    risk = named_model.risk(CASES / f"{name}.csv", events=False)
    assert risk.nav == nav
    assert money(risk) == pytest.approx(amounts)


def test_a_book_named_total_keeps_its_limit_breach(named_model, tmp_path):
    named_model.save(tmp_path / "models")
    limit = '[[limits]]\nmeasure = "weight"\ngroup = "crypto"\nmax = 0.05\n'
    (tmp_path / "factormodel.toml").write_text(limit)
    ran = run_cli(tmp_path, "risk", CASES / "book_named_total.csv", "--json")
    assert [book["name"] for book in ran.json["books"]] == ["Growth", "Total Return Fund"]
    assert ran.status == 1
    assert "Total Return Fund" in ran.err


def test_every_line_without_a_value_is_named():
    with pytest.raises(
        fm.InputError, match=r"line 3: Note 4.5% 2030 .* line 4: \*ETH has no value"
    ):
        fm.load_holdings(CASES / "unpriced_lines.csv")


def test_equities_are_never_the_coins_of_their_tickers(named_model):
    path = CASES / "equity_with_coin_ticker.csv"
    with pytest.raises(fm.InputError, match=r"no prices for DASH Equity.*no prices for SOL Equity"):
        named_model.risk(path)
    risk = named_model.risk(path, settings={"risk": {"allow_uncovered": True}})
    assert money(risk) == pytest.approx({"AAPL": 6e5})
    assert any("40.00%" in note for note in risk.notes)


def test_a_funds_shares_are_not_coins(named_model):
    with pytest.raises(fm.InputError, match=r"BTC is a fund.*cannot be valued without a price"):
        named_model.risk(CASES / "fund_with_coin_ticker.csv")


def test_values_beat_rounded_weights_and_the_refusals_settings_cover_the_fund(named_model):
    book = fm.load_holdings(CASES / "rounded_weights_bond_fund.csv")
    assert book.nav == 1e8
    with pytest.raises(fm.InputError, match="on 600 lines") as refusal:
        named_model.risk(book)
    printed = tomllib.loads("[proxies]" + str(refusal.value).rpartition("\n[proxies]")[2])
    assert printed == {"proxies": {"Asset Class: Fixed Income": "AGG"}}
    covered = named_model.risk(book, settings=printed)
    assert any("596 more (100.00%" in note for note in covered.notes)
    assert covered.volatility == pytest.approx(named_model.risk({"AGG": 1}).volatility, rel=1e-3)


def test_dots_in_a_files_name_stay_in_the_books(tmp_path):
    names = [book.name for book in fm.load_books(CASES / "dotted_names")]
    assert names == ["U.K. Equity", "U.S. Equity"]
    (tmp_path / "fund.2023-12-29.csv").write_text("Asset,Weight\nBTC,1\n")
    assert fm.load_holdings(tmp_path).name == "fund"


def test_labels_that_differ_by_case_are_one(named_model):
    groups = named_model.risk(CASES / "label_case.csv").by("Custodian")["weight"]
    assert groups.to_dict() == pytest.approx({"Exchange A": 0.2, "Bank": 0.8})


def test_a_blank_ticker_takes_the_description_and_an_account_is_a_label():
    assert fm.load_holdings(CASES / "ark_blank_ticker.csv").lines["asset"][2] == "GOVT CASH FUND"
    accounts = fm.load_holdings(CASES / "schwab_all_accounts.csv").lines["Account"]
    assert accounts.tolist() == ["One XXXX-0001"] * 2 + ["Two XXXX-0002"] * 2


def test_cusips_go_through_the_users_table(named_model, tmp_path):
    path = CASES / "cusip_13f.csv"
    with pytest.raises(fm.InputError, match=r"identifiers under \[holdings\]"):
        named_model.risk(path)
    assert money(named_model.risk(path, settings=IDENTIFIERS)) == {"AAPL": 6e5, "MSFT": 4e5}

    # An ISIN holds a CUSIP, and a spreadsheet drops a CUSIP's zeros.
    (tmp_path / "ids.csv").write_text("Ticker,ISIN,CUSIP\nAAPL,US0000000019,\nMSFT,,2\n")
    (tmp_path / "s.toml").write_text('[holdings]\nidentifiers = "ids.csv"\n')
    assert money(named_model.risk(path, settings=tmp_path / "s.toml")) == {"AAPL": 6e5, "MSFT": 4e5}


def test_a_terminals_positions_are_shares(named_model, named_frames):
    closes = named_frames[2].iloc[-1]
    expected = {"AAPL": 1000 * closes["AAPL"], "SPY": 500 * closes["SPY"]}
    assert money(named_model.risk(CASES / "bloomberg_port.csv")) == pytest.approx(expected)


def test_inspect_knows_dated_holdings_from_prices(tmp_path):
    (book,) = run_cli(tmp_path, "inspect", CASES / "dated_holdings.csv", "--json").json["books"]
    assert book["nav"] == 1e6
    assert book["reconciliation"]["modelled"] is None
    (tmp_path / "long.csv").write_text("Date,Ticker,Value\n2023-12-28,A,1\n2023-12-29,A,2\n")
    assert "series" in run_cli(tmp_path, "inspect", "long.csv", "--json").json


MIXED = """Our book

Ticker,Type,Market Value
XXBT,Crypto,300
Loan 1,Loan,150
Loan 2,Loan,-50
Art,Other,100
SPY US Equity,Equity,500
Total,,1000
"""
PARTLY_COVERED = '[risk]\nallow_uncovered = true\n[proxies]\n"Type: Loan" = "AGG"\n'


def test_the_reconciliation_is_in_inspect_in_json_and_in_the_workbook(named_model, tmp_path):
    named_model.save(tmp_path / "models")
    (tmp_path / "book.csv").write_text(MIXED)
    (tmp_path / "factormodel.toml").write_text(PARTLY_COVERED)
    found = run_cli(tmp_path, "inspect", "book.csv", "--json").json["books"][0]["reconciliation"]
    assert found == run_cli(tmp_path, "risk", "book.csv", "--json").json["reconciliation"]
    assert (found["file_total"], found["our_total"]) == (1000, 1000)
    skipped = [(row["line"], row["kind"]) for row in found["skipped"]]
    assert skipped == [(1, "heading"), (3, "heading"), (9, "total")]
    assert found["rows"]["position"] == 5
    assert [(row["written"], row["taken_for"]) for row in found["names"]][:2] == [
        ("XXBT", "BTC"),
        ("Loan 1", "Type: Loan"),
    ]
    shares = {row["modelled"]: row["share"] for row in found["modelled"]}
    assert shares == pytest.approx({"directly": 8 / 11, "by proxy": 2 / 11, "not at all": 1 / 11})
    assert "Type: Loan" in run_cli(tmp_path, "inspect", "book.csv").out

    settings = tmp_path / "factormodel.toml"
    path = fm.write_report(
        named_model, tmp_path / "book.csv", tmp_path / "r.xlsx", settings=settings
    )
    rows = list(openpyxl.load_workbook(path)["Reconciliation"].values)
    assert ("Market Value", 1000, 1000, 0) in [row[:4] for row in rows]
    assert ("Art", "Art", "not at all") in [row[:3] for row in rows]
