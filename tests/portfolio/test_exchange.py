"""Quantities and days to exit in a book that is not in dollars."""

from dataclasses import replace

import pandas as pd
import pytest

import factormodel as fm

BOOK = pd.DataFrame({"Asset": ["BTC", "TECH", "USD", "Cash"], "Quantity": [2, 10, 500, 300]})


def in_euros(frames, name, last):
    coins, factors, assets = frames
    rate = factors["Noise1"] * last / factors["Noise1"].iloc[-1]
    data = {"currency": "EUR", "asset_currencies": {"TECH": "EUR"}}
    factors = factors.drop(columns="Noise1").assign(**{name: rate})
    market = fm.load_market(coins, factors, assets, settings={"data": data})
    return fm.estimate(replace(market, volume=coins[["BTC"]] * 0 + 1e6))


def check(model, frames, settings=None):
    """A euro is 1.25 dollars."""
    worth = [2 * frames[0]["BTC"].iloc[-1] / 1.25, 10 * frames[2]["TECH"].iloc[-1], 400, 300]
    risk = model.risk(BOOK, settings=settings)
    assert (risk.nav * risk.positions["weight"]).tolist() == pytest.approx(worth)
    book = pd.DataFrame({"Asset": ["BTC"], "Market Value": [160_000]})
    days = fm.liquidity(model, book, participation=0.1, settings=settings)["days_to_exit"]
    assert days["BTC"] == pytest.approx(2)


def test_the_rate_comes_from_its_factor(frames):
    check(in_euros(frames, "EURUSD", 1.25), frames)


def test_a_funds_price_is_no_exchange_rate(frames):
    model = in_euros(frames, "FXE", 115)
    with pytest.raises(fm.InputError, match="dollars_per"):
        model.risk(BOOK)
    check(model, frames, {"holdings": {"dollars_per": {"EUR": 1.25}}})
