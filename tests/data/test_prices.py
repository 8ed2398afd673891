import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import factormodel as fm
from factormodel.data.dates import parse_stamp
from factormodel.data.numbers import parse_number
from factormodel.mappings.calendars import returns_between
from factormodel.support.tickers import coin_ticker


def read(tmp_path, text, name="BTC.csv", **options):
    (tmp_path / name).write_text(text)
    settings = {"data": {"files": {name: options}}}
    return fm.load_market(tmp_path / name, settings=settings).coins


@pytest.mark.parametrize(
    "name", ["BTC-USD", "BTCUSDT", "XBTUSD", "btc", "Bitcoin", "BTC/USD", "BTCBUSD"]
)
def test_every_spelling_is_one_coin(name):
    assert coin_ticker(name) == "BTC"


@pytest.mark.parametrize("name", ["TUSD", "BUSD", "FDUSD", "PYUSD", "USDT", "LUNA1"])
def test_a_ticker_that_ends_like_a_pair_stays_whole(name):
    assert coin_ticker(name) == coin_ticker(f"{name}-USD") == name


@pytest.mark.parametrize("name", ["BNB", "ARB", "DOT", "USDT"])
def test_a_tickers_last_letter_is_not_taken_for_the_quotes(name):
    assert coin_ticker(f"{name}USD") == name


@given(
    st.floats(-1e12, 1e12), st.sampled_from(".,"), st.booleans(), st.sampled_from(["", "$", "€ "])
)
def test_numbers_read_back_as_written(value, decimal, brackets, currency):
    text = f"{abs(value):,.4f}"
    if decimal == ",":
        text = text.translate(str.maketrans(".,", ",."))
    if value < 0:
        text = f"({currency}{text})" if brackets else f"-{currency}{text}"
    assert parse_number(text, decimal) == pytest.approx(value, abs=1e-4)


@given(
    st.dates(pd.Timestamp("2001-09-10").date(), pd.Timestamp("2033-01-01").date()),
    st.sampled_from(
        ["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%b %d, %Y", "%d-%b-%y", "%Y-%m-%dT23:59:59Z"]
    ),
)
def test_dates_read_back_as_written(day, spelling):
    assert parse_stamp(day.strftime(spelling), day_first=True).date() == day


def test_real_files_match_a_plain_reading(data, real_market):
    folder = data / "market"
    raw = pd.read_csv(folder / "crypto/Binance_ETHUSDT_d.csv", skiprows=1, index_col="Date")
    for ours, column in (("coins", "Close"), ("high", "High"), ("volume", "Volume USDT")):
        read_back = getattr(real_market, ours)["ETH"].dropna()
        np.testing.assert_allclose(read_back, raw[column].sort_index())
    assert real_market.coins.shape[1] == len(list((folder / "crypto").iterdir()))
    assert "RF" not in real_market.factors
    # The market factor fell 12.0% on this day, and is published in percent.
    assert real_market.factors.at["2020-03-16", "Mkt-RF"] == pytest.approx(-0.12, abs=0.001)
    gold = pd.read_csv(folder / "factors/GLD.csv")["Close"].pct_change().dropna()
    np.testing.assert_allclose(real_market.factors["GLD"].dropna(), gold, atol=1e-12)


def test_wide_files_and_frames_give_the_same_market(frames, market, tmp_path):
    coins, factors, assets = frames
    coins.to_csv(tmp_path / "coins.csv")
    (100 * factors.pct_change()).to_csv(tmp_path / "factors.csv")
    assets.rename_axis("Date").to_csv(tmp_path / "assets.csv")
    again = fm.load_market(*(tmp_path / f"{name}.csv" for name in ("coins", "factors", "assets")))
    for name in ("coins", "factors", "assets"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(market, name), check_freq=False)


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/Paris", "Asia/Tokyo"])
def test_stamps_keep_their_own_markets_date(frames, market, zone, tmp_path):
    coins, factors, assets = frames
    zoned = assets.tz_localize(zone)
    zoned.to_csv(tmp_path / "assets.csv")
    for source in (zoned, tmp_path / "assets.csv"):
        again = fm.load_market(coins.tz_localize("UTC"), factors.tz_localize(zone), source)
        pd.testing.assert_frame_equal(again.assets, market.assets, check_freq=False)
    assert str(zoned.index.tz) == zone


def test_a_blank_price_invents_no_return(tmp_path):
    closes = read(tmp_path, "Date,Close\n2024-01-01,\n2024-01-02,100\n2024-01-03,110\n")
    returns = returns_between(closes, pd.date_range("2024-01-01", periods=3))
    assert returns["BTC"].dropna().tolist() == [pytest.approx(0.1)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Date,Close\n2024-01-01,100\n2024-01-02,1o1\n", "line 3.*'1o1'"),
        ("Date,Close\n2024-01-01,100\n2024-13-45,101\n", "line 3.*not a date"),
        ("Date,Close\n2024-01-01,100\n2024-01-01,101\n", "different values for 2024-01-01"),
        ("Date,Close\n2024-01-01,1,000.5\n", "line 2.*more cells"),
        ("Date,Close\n01/02/2024,100\n01/03/2024,101\n", "day_first"),
        ("Date;Close\n2024-01-01;1,234\n", "decimal"),
        ("", "empty"),
        ("hello\n", "no table"),
    ],
)
def test_bad_files_name_the_file_and_the_place(tmp_path, text, words):
    with pytest.raises(fm.InputError, match=f"BTC.csv.*{words}"):
        read(tmp_path, text)


def test_a_setting_decides_an_ambiguous_date(tmp_path):
    closes = read(tmp_path, "Date,Close\n01/02/2024,100\n02/02/2024,101\n", day_first=True)
    assert closes.index[0] == pd.Timestamp("2024-02-01")


def test_percent_beside_fractions_is_refused(frames):
    returns = frames[1].pct_change()
    with pytest.raises(fm.InputError, match="Equity looks like percent"):
        fm.load_market(frames[0], returns.assign(Equity=100 * returns["Equity"]))
