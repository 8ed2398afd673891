"""Futures and options as tables and exports give them, before any model prices them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import factormodel as fm
from factormodel.portfolio.instruments import Linear, Unpriced

CASES = Path(__file__).parents[1] / "cases" / "contracts"
NAN = np.nan


def amounts(book):
    """Each contract's signed units of its underlying, or dollars if it has a face."""
    positions = book.positions
    return {
        each.contract.name: quantity * (each.contract.face or each.contract.multiplier)
        for each, quantity in zip(positions.instruments, positions.quantities, strict=True)
        if isinstance(each, Unpriced)
    }


def quotes(book):
    return [each.quote for each in book.positions.instruments if isinstance(each, Unpriced)]


def same(ours, expected):
    np.testing.assert_allclose(ours, expected, atol=1e-12)


EXPORTS = {
    "deribit": {"BTC-PERPETUAL": -100_000, "BTC-29MAR24-40000-P": 3, "ETH-29MAR24": 0},
    "binance_linear": {"BTCUSDT perpetual": -0.5, "1000PEPEUSDT perpetual": 1e8},
    "binance_inverse": {"BTCUSD_PERP": 200, "ETHUSD_PERP": -10},
    "okx": {"BTC-USDT-SWAP": -0.1, "DOGE-USDT-SWAP": 3000, "BTC-USD-241227-60000-P": -1},
    "ccxt": {"BTC/USDT:USDT": -0.1, "BTC/USD:BTC": 100_000},
    "bybit": {"ETHUSDT perpetual": 0.5, "BTCUSD perpetual": -5000, "BTC-27DEC24-55000-P": -0.5},
}


@pytest.mark.parametrize("venue", EXPORTS)
def test_a_venues_own_export(venue):
    book = fm.load_holdings(CASES / f"{venue}.csv")
    assert book.positions.are_quantities
    assert amounts(book) == pytest.approx(EXPORTS[venue])
    assert book.account.assets == list(EXPORTS[venue])


def test_a_brokers_statement_keeps_a_futures_notional_out_of_the_net_asset_value():
    book = fm.load_holdings(CASES / "ibkr.csv")
    assert book.nav == 470_000 + 4000 + 210
    assert book.positions.assets.tolist() == ["SPY", "SPY", "BTC", "ETH"]
    same(book.positions.values * book.nav, [470_000, 4000, 0, 210])
    same(book.positions.exposures * book.nav, [470_000, NAN, -86_000, NAN])
    assert quotes(book)[0].place.endswith("ibkr.csv, line 7")


def test_a_frame_of_quantities():
    table = {
        "Asset": ["BTC-27MAR26-80000-P", "MBTH6", "BTC", "Cash"],
        "Quantity": [-2, -10, 1.5, 1e6],
        "Implied Volatility": [0.52, None, None, None],
        "Underlying Price": [88400, None, None, None],
    }
    book = fm.load_holdings(pd.DataFrame(table))
    assert amounts(book) == {"BTC-27MAR26-80000-P": -2, "MBTH6": -1}
    assert (quotes(book)[0].implied_volatility, quotes(book)[0].underlying_price) == (0.52, 88400)


def test_values_for_spot_lines_and_quantities_or_notionals_for_contracts(read):
    book = read(
        "Asset,Market Value,Quantity,Notional,Side\nBTC,900,,,Long\nBTC=F,,,500,Short\n"
        "BTC-29MAR24-40000-P,,1,40000,Short\nMBTH4,20,2,,Short\nCash,80,,,\nTotal,1000,,,\n"
    )
    assert book.nav == 1000
    same(book.positions.quantities, [NAN, NAN, -1, -2, NAN])
    same(book.positions.values, [0.9, 0, NAN, 0.02, 0.08])
    same(book.positions.exposures, [0.9, -0.5, NAN, NAN, 0.08])


def test_a_value_that_is_a_notional_with_weights_or_an_offset(read):
    for weights in (("100%", "0%"), ("66.67%", "33.33%")):
        text = "Asset,Quantity,Value,Weight\nSPY,2,1000,{}\nBTC-PERPETUAL,500,500,{}\n"
        book = read(text.format(*weights))
        same([book.nav, *book.positions.values], [1000, 1, 0])
    assert read("Asset,Qty,Value\nSPY,2,1000\nBTC-PERPETUAL,500,500\nOffset,,-500\n").nav == 1000


def test_the_settings_give_an_index_futures_underlying_and_size(tmp_path):
    (tmp_path / "book.csv").write_text(
        "Asset,Type,Expiry,Qty,Price,Value\nESH4,Future,2024-03-15,2,4800,0\nES,Stock,,1,1e6,1e6"
    )
    settings = {"holdings": {"underlyings": {"es": "SPY"}, "multipliers": {"ES": 50}}}
    positions = fm.load_holdings(tmp_path / "book.csv", settings=settings).positions
    assert positions.assets.tolist() == ["SPY", "ES"]
    assert positions.instruments[0].contract.multiplier == 50


def test_a_short_futures_notional_that_cancels_the_book_is_not_its_value(read):
    book = read("Asset,Quantity,Market Value\nBTCH4,-1,-212000\nBTC,5,210000\n")
    same([book.nav, *book.positions.values], [210_000, 0, 1])


def test_a_futures_weight_is_its_notional_and_an_options_its_premium(read):
    weights = {"BTC": 0.5, "BTC1 Curncy": -0.5, "IBIT260918C00060000": 0.01}
    text = "Asset,Weight\n" + "".join(f"{name},{weight}\n" for name, weight in weights.items())
    for book in (fm.load_holdings(weights), read(text)):
        same(book.positions.values, [0.5, 0, 0.01])
        same(book.positions.exposures, [0.5, -0.5, NAN])
        assert book.lines["asset"].tolist() == list(weights)
        assert sum("is taken for its" in note for note in book.notes) == 2


def test_a_notional_beside_weights_or_quantities(read):
    book = read("Asset,Weight,Notional\nBTC,1,\nBTCH4,0.01,-400\n", nav=1000)
    same([book.positions.values[1], book.positions.exposures[1]], [0.01, -0.4])
    assert amounts(read("Asset,Quantity,Notional\nBTC,10,\nBTCH4,,-400\n")) == {"BTCH4": -400}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Asset,Type,Underlying,Expiry,Multiplier,Qty,Price\nESH4,Future,SPY,2024-03-15,50,-2,4800",
            {"ESH4": -100},
        ),
        (
            "Asset,Type,Maturity,Contract Size,Qty\nSPY,Future,15/03/2024,100,1",
            {"SPY 2024-03-15 future": 100},
        ),
        (
            "Type,Underlying,Expiry,Strike,Qty\nPut,Bitcoin,2024-03-29,40000,2",
            {"BTC 2024-03-29 40000 P": 2},
        ),
        ("Asset,Put/Call,Expiry,Strike,Qty\nMET,P,20240315,70,1", {"MET 2024-03-15 70 P": 100}),
        (
            "Asset,Type,Right,Expiry,Strike,Qty\nMET,FOP,C,20240328,2500,1",
            {"ETH 2024-03-28 2500 C": 0.1},
        ),
        ("Asset,Type,Expiry,Qty\nBRR,FUT,202403,1", {"BTC 2024-03-28 future": 5}),
        ("Asset,Type,Qty\nBTCUSDT,Spot,1\nBTCUSDT,Swap,-2", {"BTCUSDT perpetual": -2}),
        ("Asset,Type,Qty\nkPEPE,Perpetual,3", {"PEPE perpetual": 3000}),
        ("Asset,Venue,Qty\nBTCUSD,Bybit,-5000\nBTCUSDT,Bybit,2", {"BTCUSD perpetual": -5000}),
        ("Asset,Venue,Qty,Value\nBTCUSD,Bybit,2,80000", {}),
        ("Asset,Contracts\nBTCUSD_PERP,3", {"BTCUSD_PERP": 300}),
        (
            "Asset,Qty,Notional\nBTCUSD_PERP,3,300\nETHUSD_PERP,50,50",
            {"BTCUSD_PERP": 300, "ETHUSD_PERP": 50},
        ),
        ("Asset,Contracts,Notional\nBTC-PERPETUAL,30,300", {"BTC-PERPETUAL": 300}),
        ("Asset,Qty,Multiplier\nBTCH4,1,\nBTCH4,1,2", {"BTCH4 (size 5)": 5, "BTCH4 (size 2)": 2}),
        ("Asset,Quantity,Contracts\nBTC,1,\nMBTH4,,-10", {"MBTH4": -1}),
    ],
)
def test_columns_decide(read, text, expected):
    assert amounts(read(text)) == pytest.approx(expected)


def test_a_venue_tells_bybit_from_deribit(read):
    book = read(
        "Asset,Venue,Quantity,Price\nBTC-27DEC24-55000-P,Bybit,1,3000\n"
        "BTC-27DEC24-55000-P,Deribit,1,0.05\n"
    )
    assert list(amounts(book)) == [f"BTC-27DEC24-55000-P ({name})" for name in ("Bybit", "Deribit")]
    assert [quote.is_in_coin for quote in quotes(book)] == [False, True]


@pytest.mark.parametrize(
    ("heading", "cells", "field", "expected"),
    [
        ("Implied Volatility", ("0.52", "1.4"), "implied_volatility", [0.52, 1.4]),
        ("IV", ("52%", "0.6"), "implied_volatility", [0.52, 0.6]),
        ("Implied Vol (%)", ("52", "0"), "implied_volatility", [0.52, None]),
        ("mark_iv", ("52", "2"), "implied_volatility", [0.52, 0.02]),
        ("Premium", ("0.05", "0.5"), "is_in_coin", [True, True]),
        ("Premium", ("120", "0.5"), "is_in_coin", [False, False]),
        ("Price (USD)", ("0.7", "0.5"), "is_in_coin", [False, False]),
        ("Bid,Ask,Last", ("0.04,0.06,0.1", ",,0.1"), "price", [0.05, 0.1]),
        ("Average Price", ("0.05", "0.5"), "price", [None, None]),
    ],
)
def test_quotes(read, heading, cells, field, expected):
    text = "Asset,Qty,{}\nETH-29MAR24-2000-P,1,{}\nETH-29MAR24-9000-C,1,{}\n"
    found = quotes(read(text.format(heading, *cells)))
    assert [getattr(quote, field) for quote in found] == pytest.approx(expected)


def test_a_value_in_coin_is_not_added_to_dollars(read):
    book = read("Asset,Qty,Price,Value\nBTC-29MAR24-40000-P,10,0.05,0.5\nCash,,,1000\n")
    same(book.positions.values, [NAN, 1])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Asset,Qty\nBTCUSD_PERP,100", "may be dollars or contracts of 100 dollars"),
        ("Asset,Contracts\nBTC-PERPETUAL,100", "may be dollars or contracts of 10 dollars"),
        ("Asset,Venue,Qty\nBTC-PERPETUAL,Binance,100", "may be dollars or contracts"),
        ("Asset,Qty\nBTC-USDT-SWAP,100", "may be coins or contracts of 0.01 coins"),
        ("Asset,Contracts\nBTC/USD:BTC,100", "may be dollars or contracts"),
        ("Asset,Type,Expiry,Qty\nBTC,Future,2024-03-29,2", "multiplier of BTC is not known"),
        ("Asset,Qty,Price,Notional\nBTCH4,1,40000,4000", "does not fit its quantity"),
        ("Asset,Type,Underlying,Expiry,Mult,Qty\nESH4,Future,SPY,2024-03-15,50,2", "its own Price"),
        ("Asset,Underlying,Qty\nSPX240315C05000000,SPY,1", "Underlying Price"),
        ("Asset,Type,Expiry,Mult,Qty\nES,Future,2024-03-15,50,2", "column Underlying"),
        ("Asset,Type,Qty\nBTC,Put,1", "under Expiry and Strike"),
        ("Asset,Type,Expiry,Strike,Qty\nBTC,Option,2024-03-29,1,1", "a call or a put"),
        ("Asset,Type,Expiry,Strike,Qty\nBTC,Put,soon,1,1", "not a date"),
        ("Asset,Type,Expiry,Strike,Qty,Ccy\nSAP,Put,2024-03-15,90,1,EUR", "in EUR"),
        (
            "Asset,Type,Expiry,Strike,Qty,Price\nBTC,Put,2024-03-29,40000,1,0.05",
            "BTC or in dollars",
        ),
        ("Asset,Qty,IV\nBTC-29MAR24-40000-P,1,52\nBTC-29MAR24-50000-P,1,0.5", "% sign"),
        ("Asset,Qty,IV\nBTC-29MAR24-40000-P,1,high", "not a number"),
        ("Asset,Value\nBTCH4,100\nCash,1000", "Quantity, or its Notional"),
        ("Asset,Qty,Value\nBTC-29MAR24-40000-P,-1,100\nCash,,1000", "one sign"),
        ("Asset,Weight,Qty\nBTCH4,,1\nCash,1,", "--nav"),
        ("Asset,Qty,Notional\nBTC-29MAR24-40000-P,,100\nCash,1,", "no quantity"),
    ],
)
def test_a_refusal_has_the_line_and_the_cure(read, text, words):
    with pytest.raises(fm.InputError, match=f"book.csv, line 2: .*{words}"):
        read(text)


def test_the_setting_that_a_refusal_prints_cures_it(read):
    text = "Asset,Qty\nBTCUSD_PERP,3\n"
    with pytest.raises(fm.InputError, match='"Binance BTC-USD" = 100'):
        read(text)
    assert amounts(read(text, multipliers={"Binance BTC-USD": 100})) == {"BTCUSD_PERP": 300}


def test_an_incomplete_option_with_a_value_is_left_for_the_model_to_refuse_or_leave_out(read):
    book = read("Asset,Type,Value,Strike\nCash,,1000,\nBTC,Put,100,40000\n")
    assert book.positions[1].instrument is Linear.SPOT
    assert "line 3: BTC is an option that does not show its expiry" in book.account.unread[1]


def test_a_proxy_or_an_identifier_keeps_a_name_what_it_was():
    table = pd.DataFrame({"Asset": ["Cash", "BTCH4"], "Value": [1000, 0], "Notional": [None, 500]})
    for chosen in ({"proxies": {"BTCH4": "BTC"}}, {"holdings": {"identifiers": {"BTCH4": "BTC"}}}):
        book, weights = (fm.load_holdings(each, settings=chosen) for each in (table, {"BTCH4": 1}))
        assert book.positions[1].instrument is Linear.FUTURE
        assert weights.positions[0].instrument is Linear.SPOT
        assert all("basis" in " ".join(each.notes) for each in (book, weights))
