"""Funds of the table that have no prices: their names, their refusals and their risk."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import factormodel as fm
from factormodel.backtests.portfolios import weighted
from factormodel.config.template import template
from factormodel.data.fund_table import shipped_table
from factormodel.portfolio.book import open_books
from factormodel.portfolio.funds import with_funds
from factormodel.questions.reconciliation import reconcile
from factormodel.questions.replay import replay
from factormodel.support.listings import listing_of

ENTRIES = [entry for entries in shipped_table().entries.values() for entry in entries]
FEW_PATHS = {"risk": {"paths": 2000}}


def lines(*names, **labels):
    return pd.DataFrame({"Asset": names, "Weight": 1 / len(names), **labels})


def betas(model, book, **settings):
    book = open_books(model, fm.load_settings(settings), book).book
    return list(zip(book.positions.assets, book.traits["crypto_beta"], strict=True))


def volatility(model, book, horizon=None):
    weights = pd.Series(book)
    return np.sqrt(weights @ model.covariance(weights.index, horizon=horizon) @ weights)


def test_every_entry_is_found_by_the_name_that_results_give_it():
    table = shipped_table()
    assert [table.find(listing_of(table.name(entry))) for entry in ENTRIES] == ENTRIES


@given(st.text("AbSWTOUé1./:- ", max_size=12))
def test_any_text_is_read_as_a_listing_whatever_its_spaces(text):
    assert listing_of(f" {text}  ") == listing_of(text)


def test_spellings_and_labels_show_the_market(model):
    spelled = {
        "ibit": ("IBIT", 1),
        "IBIT US Equity": ("IBIT", 1),
        "BTCC/B CN Equity": ("BTCC-B.TO", 1),
        "BTCC.B": ("BTCC-B.TO", 1),
        "SETH SW Equity": ("SETH.SW", 1),
        "NYSEARCA:SETH": ("SETH US Equity", -1),
        "ETHE": ("ETHE", 1),
        "BTC Equity": ("BTC Equity", 1),
        "BTC": ("BTC", 1),
    }
    assert betas(model, lines(*spelled)) == list(spelled.values())
    labelled = lines(
        *["SETH"] * 4,
        "ETH",
        Exchange=["NYSE Arca", "SIX Swiss Exchange", "", "", ""],
        Currency=["CHF", "USD", "CHF", "USD", "USD"],
        ISIN=["", "", "", "US0000000001", ""],
        Type="ETF",
    )
    short, long = ("SETH US Equity", -1), ("SETH.SW", 1)
    assert betas(model, labelled) == [short, long, long, short, ("ETH Equity", 1)]


def test_a_ticker_that_differs_by_market_is_asked_about(model, tmp_path):
    (path := tmp_path / "book.csv").write_text("Asset,Weight\nSETH US Equity,0.5\nSETH,0.5\n")
    with pytest.raises(fm.InputError, match=r"line 3: SETH .* SETH US Equity .* SETH\.SW"):
        model.risk(path)
    assert betas(model, path, risk={"allow_uncovered": True}) == [("SETH US Equity", -1)]
    found = reconcile(model, fm.load_holdings(path), model.settings)
    assert found.names["modelled"].tolist() == ["by the table of funds", "not at all"]
    assert "line 3" in found.notes[0]


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("BITW", "several coins"),
        ("HODL.SW", "several coins"),
        ("YBTC", "sells options"),
        ("BTRN", "in and out"),
        ("WGMI", "companies' shares"),
        ("BSOL", "does not cover SOL"),
        ("sBTC", "has no prices"),
        ("LITE US Equity", "has no prices"),
    ],
)
def test_what_follows_no_coin_of_the_model_is_refused_with_the_reason(model, name, why):
    with pytest.raises(fm.InputError, match=why):
        model.risk({name: 1})


def test_the_model_is_left_alone_and_is_widened_once(model):
    plain = fm.load_holdings(lines("BTC", "SPY", Type=["Crypto", "ETF"]))
    assert with_funds(model, model.settings, [plain, None], ["ETH", "Nothing"]) is model
    wider = with_funds(model, model.settings, [], ["IBIT@Broker", "BTC US Equity"])
    assert with_funds(wider, model.settings, [], ["IBIT US Equity"]) is wider
    assert "IBIT" not in model.exposures.index and not model.settings.proxies
    assert "table of funds" in wider.coverage.at["IBIT", "reason"]
    assert betas(wider, lines("BTC")) == [("BTC", 1)]


def test_the_users_word_beats_the_table(model, market, tmp_path):
    for proxies in ({"IBIT": "ETH"}, {"Type: ETF": "ETH"}):
        risk = model.risk(lines("IBIT", Type="ETF"), settings={"proxies": proxies})
        assert risk.volatility == pytest.approx(model.risk({"ETH": 1}).volatility)
    funds = {
        "NEWB": {"coin": "C03", "multiple": 3},
        "SETH": "ETH",
        "IBIT": {"basis": 0.1, "premium": 0},
    }
    assert betas(model, lines("NEWB", "SETH"), funds=funds) == [("NEWB", 3), ("SETH", 1)]
    replace(model, settings=fm.Settings(funds=funds)).save(tmp_path)
    assert volatility(fm.load_model(tmp_path), {"IBIT": 1, "BTC": -1}, 100) == pytest.approx(
        0.1, 1e-3
    )
    with pytest.raises(fm.InputError, match=r"NEWB under .* needs its coin"):
        model.risk({"BTC": 1}, settings={"funds": {"NEWB": {"multiple": 2}}})


def test_the_example_in_the_settings_file_works(model):
    example = template().split("# [funds]\n")[1].split("\n\n")[0].replace("# ", "")
    assert betas(model, lines("ETH3.SW"), funds=tomllib.loads(example)) == [("ETH3.SW", 3)]


def test_trades_shocks_limits_and_proxies_may_name_a_fund(model):
    after = fm.what_if(model, {"SPY": 0.9, "Cash": 0.1}, set={"IBIT": 0.1}).after
    assert after.crypto.at["total", "weight"] == pytest.approx(0.1)
    assert sum("table of funds" in note for note in after.notes) == 1
    shocked = fm.stress(model, {"BTC": 1}, {"fall": {"shocks": {"IBIT": -0.3}}})
    assert shocked.scenarios["loss"].item() == pytest.approx(0.3, abs=0.002)
    settings = {
        "limits": [{"measure": "weight", "position": "FBTC", "max": 0.1}],
        "proxies": {"Wrapper": {"mix": {"BITX": 0.25, "IBIT": 0.5}}},
    }
    assert fm.check_limits(model, {"BTC": 1}, settings=settings)["value"].item() == 0
    assert model.risk({"Wrapper": 1, "BTC": -1}, events=False, settings=settings).volatility < 1e-4


@pytest.mark.parametrize("method", ["filtered", "historical"])
def test_a_hedge_has_the_stated_basis_and_the_premium_counts_once(model, method):
    settings = {"funds": {"NEW": {"coin": "C03", "basis": 0.005, "premium": 0.004}}, **FEW_PATHS}
    for days in (1, 10):
        risk = model.risk(
            {"NEW": 1, "C03": -1}, 0.95, days, False, method=method, settings=settings
        )
        deviation = np.sqrt(0.004**2 + days * 0.005**2 / 252)
        assert risk.var == pytest.approx(1.645 * deviation, rel=0.2)


def test_two_funds_of_one_coin_differ_by_both_their_bases(model):
    for days in (1, 250):
        each = np.sqrt(252 * 0.002**2 / days + 0.005**2)
        assert volatility(model, {"IBIT": 1, "FBTC": -1}, days) == pytest.approx(
            2**0.5 * each, 1e-3
        )


def test_a_daily_multiple_compounds(model, frames):
    """Over a path, twice the daily return is about the squared growth, less the variance."""
    coin, twice = (
        model.risk({name: 1}, 0.95, 60, False, settings=FEW_PATHS) for name in ("BTC", "BITX")
    )
    drag = np.exp(-(coin.volatility**2) * 60 / 252)
    assert 1 - twice.var == pytest.approx((1 - coin.var) ** 2 * drag, rel=0.1)
    assert twice.es < 1 < 2 * coin.es

    wider = with_funds(model, model.settings, [], ["BITX", "BITI", "IBIT"])
    closes = frames[0].loc["2023-03-01":"2023-06-04", "BTC"]  # It ends on a Sunday.
    marks = closes[(closes.index.day_of_week < 5) | (closes.index == closes.index[-1])]
    expected = [(1 + multiple * marks.pct_change()).prod() - 1 for multiple in (2, -1, 1)]
    replayed, _ = replay(wider, pd.Index(["BITX", "BITI", "IBIT"]), *closes.index[[0, -1]])
    np.testing.assert_allclose(replayed, expected)


def test_an_incident_takes_a_geared_fund_whole_and_pays_an_inverse_one(model):
    settings = {"events": {"market": {"probability": 0.05, "loss": 0.8, "loss_volatility": 0}}}
    for book, loss in (({"BITX": 1}, 1.0), ({"BITI": -1}, 0.8)):
        assert model.risk(book, 0.975, settings=settings).var == pytest.approx(loss, abs=0.03)


def test_in_euros_only_a_hedged_fund_is_free_of_the_dollar(frames):
    coins, factors, _ = frames
    settings = {
        "data": {"currency": "EUR", "exchange_rates": {"EUR": "Noise1"}},
        "funds": {"HEDGED": {"coin": "BTC", "hedged": "EUR"}},
    }
    model = fm.estimate(fm.load_market(coins.iloc[-400:, :4], factors, settings=settings))
    basis = np.sqrt(252 * 0.002**2 + 0.005**2)
    assert volatility(model, {"IBIT": 1, "BTC": -1}) == pytest.approx(basis, 1e-3)
    assert volatility(model, {"HEDGED": 1, "BTC": -1, "USD": 1}) == pytest.approx(basis, 1e-3)
    assert volatility(model, {"BITU": 1, "BTC": -2, "USD": 1}) < 0.11


def test_a_backtest_holds_a_fund_as_its_multiple_of_the_coin(market):
    book = {"BITX": 0.2, "BTC": 0.1, "SETH.SW": 0.3, "FUND": 0.4}
    weights, _, notes = weighted(market, {"ours": book}, market.settings)
    expected = {"Cash": 0, "BTC": 0.5, "FUND": 0.4, "ETH": 0.3}
    assert weights.loc["ours"].to_dict() == pytest.approx(expected)
    assert any("BITX is tested as 2 times BTC" in note for note in notes)
