"""What a refusal tells the user to set leads to the right reading."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import factormodel as fm

DAYS = pd.bdate_range("2023-10-02", periods=40, name="Date")
MOVES = np.random.default_rng(0).normal(0, 0.01, (3, 40)).round(4)
A, B = (pd.Series(100 * np.exp(moves.cumsum()), DAYS).round(2) for moves in MOVES[:2])
R = pd.Series(MOVES[2], DAYS)
COINS = pd.DataFrame({"LTC": 100.0 + np.arange(60) % 7}, pd.date_range("2023-10-01", periods=60))


def csv(**columns):
    return pd.DataFrame(columns).to_csv()


def advised(message):
    """The settings that the message names, with the first of any choices."""
    found = re.search(
        r'set (\w+ = (?:"[^"]*"|\[.*?\]|\{.*?\}|\w+)).*? under (\[data.*?\]) in the', message
    )
    assert found, message
    return tomllib.loads(f"{found[2]}\n{found[1]}")


LONG = pd.concat({name: pd.DataFrame({"Foo": B, "Bar": A}) for name in "XY"}, names=["Ticker"])
RATE = (A / 40).round(2)
ADVICE = {
    "yields": ({"f.csv": csv(Bund=RATE)}, "Bund", RATE.diff() / 100),
    "yields beside prices": ({"f.csv": csv(Bund=RATE, SPY=B)}, "Bund", RATE.diff() / 100),
    "one known yield": ({"f.csv": csv(Bund=RATE, US10Y=RATE)}, "US10Y", RATE.diff() / 100),
    "yields in rows": (
        {"f.csv": pd.concat({"Bund": RATE, "SPY": B, "OAT": RATE}, names=["Name"]).to_csv()},
        "OAT",
        RATE.diff() / 100,
    ),
    "two series": ({"a.csv": csv(X=R), "b.csv": csv(X=-R[5:])}, "Other X", -R),
    "two closes": ({"X.csv": csv(p=A + 0.1, q=A + 1, r=A - 1, s=A)}, "X", A.pct_change()),
    "bid and ask": (
        {"X.csv": csv(Bid_Open=A, Bid_Close=A - 1, Ask_Open=A, Ask_Close=A)},
        "X",
        A.pct_change(),
    ),
    "which column": ({"f.csv": LONG.to_csv()}, "X", A.pct_change()),
    "base": ({"f.csv": csv(USD=A / 90, CHF=B / 100)}, "EURUSD", A.pct_change()),
    "units": ({"f.csv": csv(X=(15 * R).round(4))}, "X", 0.15 * R),
    "ruin": ({"f.csv": csv(X=R.mask(R.index == DAYS[3], -1.5))}, "X", R / 100),
    "cash": ({"f.csv": csv(Cash=A)}, "NAME", A.pct_change()),
    "day first": ({"f.csv": "Date,X\n01/02/2023,10\n02/02/2023,11\n"}, "X", pd.Series([0.1])),
    "decimal": ({"f.csv": "Date;X\n2023-01-02;1.000\n2023-01-03;1.100\n"}, "X", pd.Series([0.1])),
    "encoding": ({"f.csv": csv(삼성전자=A).encode("cp949")}, "삼성전자", A.pct_change()),
}


@pytest.mark.parametrize("case", ADVICE)
def test_the_advice_for_a_factor_file_works(tmp_path, case):
    files, name, expected = ADVICE[case]
    for file, content in files.items():
        (tmp_path / file).write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(fm.InputError) as refusal:
        fm.load_market(COINS, tmp_path)
    market = fm.load_market(COINS, tmp_path, settings=advised(str(refusal.value)))
    assert market.factors[name].iloc[-1] == pytest.approx(expected.iloc[-1], abs=1e-6)


def test_a_name_decides_that_a_coin_is_in_dollars(tmp_path):
    (tmp_path / "BTC_EUR_desk.csv").write_text(csv(Close=A))
    with pytest.raises(fm.InputError) as refusal:
        fm.load_market(tmp_path)
    assert list(fm.load_market(tmp_path, settings=advised(str(refusal.value))).coins) == ["BTC"]


def test_returns_under_the_heading_close_are_returns(tmp_path):
    (tmp_path / "X.csv").write_text(csv(Close=R))
    assert fm.load_market(COINS, tmp_path).factors["X"].tolist() == R.tolist()


def test_sheets_that_clash_are_chosen_between(tmp_path):
    with pd.ExcelWriter(tmp_path / "f.xlsx") as book:
        for sheet, sign in (("NAME", 1), ("Other", -1)):
            (sign * R).rename("USA").to_excel(book, sheet_name=sheet)
    with pytest.raises(fm.InputError) as refusal:
        fm.load_market(COINS, tmp_path)
    market = fm.load_market(COINS, tmp_path, settings=advised(str(refusal.value)))
    assert market.factors["USA"].tolist() == R.tolist()


def test_swapped_coins_and_assets_are_noticed():
    stocks, factors = A.to_frame("SPY"), B.to_frame("F")
    with pytest.raises(fm.InputError, match="swapped"):
        fm.load_market(stocks, factors, COINS)
    filled = stocks.asfreq("D").ffill()
    for coins, assets in ((COINS, stocks), (COINS.reindex(DAYS), filled)):
        assert list(fm.load_market(coins, factors, assets).assets) == ["SPY"]
