"""Funds with prices, young and old, in a simulated market where they close before Bitcoin does."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import simulate

import factormodel as fm
from factormodel.data.contracts.terms import Contract, Form
from factormodel.estimation.fund_prices import with_short_histories
from factormodel.estimation.timeline import align
from factormodel.portfolio.book import open_books
from factormodel.portfolio.clocks import on_the_books_clock
from factormodel.portfolio.derivatives import BasisRisk, Future
from factormodel.portfolio.funds import with_funds
from factormodel.portfolio.positions import Position, Positions

BASIS, WANDERING, AFTER_CLOSE = 0.001, 0.02, 0.015
MULTIPLES = {"BITX": 2, "BITU": 2, "BITI": -1, "SBIT": -2}
NOISE = np.sqrt(2) * AFTER_CLOSE
HOUR = "BTC at the American close"


def market_with(**returns_of):
    """Each fund has that many returns. GBTC's discount wanders; ABTC and BRRR are not funds at all."""
    (coins, factors, assets), random = simulate(1, days=800), np.random.default_rng(1)
    after_close = pd.Series(random.normal(0, AFTER_CLOSE, len(coins)), coins.index)
    coins = coins.iloc[:, :4].mul(np.exp(after_close.cumsum()), axis=0)
    at_the_close = (coins["BTC"] / np.exp(after_close))[assets.index].pct_change().fillna(0)
    closes = {}
    for name, count in returns_of.items():
        own = random.normal(0, WANDERING if name == "GBTC" else BASIS, len(assets))
        returns = MULTIPLES.get(name, 1) * at_the_close + own
        if name in ("ABTC", "BRRR"):
            returns = assets["TECH"].pct_change().fillna(0)
        closes[name] = (20 * (1 + returns).cumprod()).tail(count + 1)
    return fm.load_market(coins, factors, pd.DataFrame(closes))


def model_with(**returns_of):
    market = market_with(**returns_of)
    return with_short_histories(fm.estimate(market), align(market))


@pytest.fixture(scope="module")
def stored():
    return model_with(IBIT=150, FBTC=150, BITX=150, BITI=45, ARKB=1, BRRR=40, ABTC=100, GBTC=500)


@pytest.fixture(scope="module")
def young(stored):
    return with_funds(stored, stored.settings, [], ["IBIT", "FBTC", "BITX", "BITI", "ARKB"])


@pytest.fixture(scope="module")
def old():
    model = model_with(BITO=500, BITU=500, SBIT=500, IBIT=150)
    return with_funds(model, model.settings, [], ["IBIT"])


def daily(model, book, horizon=None):
    weights = pd.Series(book)
    return np.sqrt(weights @ model.covariance(weights.index, horizon=horizon) @ weights / 252)


def test_young_funds_hedge_each_other_and_share_the_closing_noise(young):
    pair = {"IBIT": 1, "FBTC": -1}
    assert daily(young, pair) == pytest.approx(np.sqrt(2) * BASIS, rel=0.3)
    assert daily(young, pair, 60) == pytest.approx(np.sqrt(2) * BASIS, rel=0.5)
    for method in ("filtered", "historical"):
        var = young.risk(pair, 0.975, events=False, method=method).var
        assert var == pytest.approx(1.96 * np.sqrt(2) * BASIS, rel=0.3)
    assert daily(young, {"IBIT": 1, "BTC": -1}) == pytest.approx(NOISE, rel=0.25)
    over_a_quarter = np.sqrt(NOISE**2 / 63 + BASIS**2)
    assert daily(young, {"IBIT": 1, "BTC": -1}, 63) == pytest.approx(over_a_quarter, rel=0.2)
    assert daily(young, {"IBIT": 1}) == pytest.approx(daily(young, {"BTC": 1}), rel=0.03)


def test_geared_funds_hedge_at_any_age(young, old):
    for model, book in (
        (young, {"BITX": 1, "IBIT": -2}),
        (young, {"BITI": 1, "IBIT": 1}),
        (young, {"ARKB": 1, "IBIT": -1}),
        (young, {"BITB": 1, "IBIT": -1}),  # This one has no prices.
        (old, {"BITU": 1, "SBIT": 1}),
        (old, {"BITU": 1, "IBIT": -2}),
        (old, {"BITO": 1, "IBIT": -1}),
    ):
        true = BASIS * np.linalg.norm(list(book.values()))
        assert 0.7 * true < daily(model, book) < 2 * true, book


def test_a_young_funds_shares_are_valued_at_its_close(young):
    book = open_books(
        young, young.settings, pd.DataFrame({"Asset": ["ARKB"], "Quantity": [10]})
    ).book
    assert book.nav == pytest.approx(10 * young.diagnostics.prices.at["ARKB", "price"])
    assert any("measured on 1 day " in note for note in book.notes)


def test_old_funds_and_stocks_keep_their_estimates(young):
    assert with_funds(young, young.settings, [], ["GBTC", "ABTC", "ABTC US Equity"]) is young
    with pytest.raises(fm.InputError, match="do not move like one"):
        young.risk({"BRRR": 1})
    book = pd.DataFrame({"Asset": "ABTC", "Weight": 0.5, "Exchange": ["Nasdaq", "SIX"]})
    assert young.risk(book).positions.index.sort_values().tolist() == ["ABTC", "ABTC.SW"]


def hedged(model, venue="CME", **spot):
    """The model, and a book that is short a future against its `spot` holdings."""
    contract = Contract("BTCH4", Form.FUTURE, "BTC", venue=venue)
    future = Future(contract, "BTC", venue, None, 90.0, np.nan, np.nan, BasisRisk())
    lines = [Position(name, value=size, exposure=size) for name, size in spot.items()]
    positions = Positions.of([Position("BTC", future, value=0.0, exposure=-1.0), *lines])
    return with_funds(model, model.settings, [fm.Holdings.of(positions)]), positions


def daily_of(model, positions):
    return daily(model, pd.Series(positions.exposures).groupby(positions.assets).sum())


def test_a_future_is_marked_with_the_funds_that_it_hedges(young, old):
    for priced, fund in ((young, "IBIT"), (old, "BITO")):
        model, positions = hedged(priced, **{fund: 1.0})
        marked, notes = on_the_books_clock(model, positions)
        assert daily_of(model, positions) == pytest.approx(NOISE, rel=0.25)
        assert 0.7 * BASIS < daily_of(model, marked) < 2 * BASIS
        assert len(notes) == 1
        assert daily(model, {HOUR: 1, "BTC": -1}, 250) < 1.3 * NOISE / np.sqrt(250)
    traits = model.traits_of(pd.Index(marked.assets)).iloc[0]
    assert traits[["follows", "crypto_beta", "is_coin"]].tolist() == ["BTC", 1, True]

    sold = replace(marked, assets=np.array([HOUR, "BTC"], dtype=object))
    assert on_the_books_clock(model, marked)[0].assets.tolist() == [HOUR, "BITO"]
    assert on_the_books_clock(model, sold)[0].assets.tolist() == ["BTC", "BTC"]


def test_a_coin_that_is_already_hedged_does_not_take_the_future_off_the_funds_hour(young):
    model, positions = hedged(young, IBIT=1.0, BTC=2.0)
    positions = positions.with_line(Position("BTC", value=0.0, exposure=-2.0))
    assert on_the_books_clock(model, positions)[0].assets[0] == HOUR


def test_the_funds_hour_is_never_used_for_the_worse(young):
    for model, positions in (hedged(young, IBIT=0.4, BTC=0.6), hedged(young, "Deribit", IBIT=1.0)):
        assert on_the_books_clock(model, positions)[0].assets[0] == "BTC"
    model, positions = hedged(young, GBTC=1.0)
    marked = on_the_books_clock(model, positions)[0]
    assert 0.8 * WANDERING < daily_of(model, marked) <= daily_of(model, positions)
    assert daily(model, {marked.assets[0]: 1}) == pytest.approx(daily(model, {"BTC": 1}), rel=0.05)


def test_a_fund_on_another_books_hour_is_flagged(young):
    books = [fm.load_holdings(book) for book in ({"BITB": 1, "IBIT": -1}, {"BITB": 1, "BTC": -0.5})]
    model = with_funds(young, young.settings, books)
    assert [len(on_the_books_clock(model, book.positions)[1]) for book in books] == [0, 1]


def test_a_hedge_that_is_marked_at_the_funds_hour_gets_no_verdict_at_the_coins():
    market = market_with(BITO=700)
    books = {"CME": {"BITO": 1, "BTCH4": -1}, "coin": {"BITO": 1, "BTC": -1}}
    words = fm.backtest(market, books, "2023-12-20", confidence=0.95).summary["explanation"]
    assert words.str.contains("marked at its funds' close").droplevel(1).to_dict() == {
        "CME": True,
        "coin": False,
    }
