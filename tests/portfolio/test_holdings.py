import pandas as pd
import pytest

import factormodel as fm


def read(tmp_path, text, **options):
    (tmp_path / "book.csv").write_text(text)
    return fm.load_holdings(tmp_path / "book.csv", **options)


def test_market_values_with_brackets_repeats_and_labels(data):
    book = fm.load_holdings(data / "holdings/digital-fund.csv")
    weights = book.lines.groupby("asset")["weight"].sum()
    assert book.nav == 100_000_000
    assert weights[["BTC", "DOGE", "BITO"]].tolist() == pytest.approx([0.485, -0.024, -0.1])
    assert book.labels == ["Custodian", "Sleeve"]


@pytest.mark.parametrize(
    "text",
    [
        "Asset,Weight\nSPY,0.7\nBTC,0.3\n",
        "Asset,Weight\nSPY,70%\nBTC,30%\n",
        "Ticker;Weight (%)\nSPY;70,0\nBTC;30,0\n",
        'Our book\n\nSYMBOL,market value\nSPY,"$7,000"\nBTC,"$3,000"\nTotal,"$10,000"\nSource: us\n',
    ],
)
def test_ordinary_spellings_of_one_book(tmp_path, text):
    assert read(tmp_path, text).lines["weight"].tolist() == pytest.approx([0.7, 0.3])


def test_weights_are_reported_and_never_rescaled(tmp_path):
    book = read(tmp_path, "Asset,Weight\nSPY,0.5\nBTC,0.3\n")
    assert book.lines["weight"].tolist() == [0.5, 0.3]
    assert "80.00%" in book.notes[0]


def test_a_long_short_book_needs_its_net_asset_value(tmp_path):
    text = "Asset,Value\nBTC,100\nETH,-100\n"
    with pytest.raises(fm.InputError, match="nav"):
        read(tmp_path, text)
    assert read(tmp_path, text, nav=50).lines["weight"].tolist() == [2, -2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Asset,Weight\nSPY,0.5\nBTC,\n", "line 3: BTC has no weight"),
        ("Asset,Weight\nSPY,0.5\nBTC\n", "line 3: BTC has no weight"),
        ("Asset,Weight\nSPY,0.5\n,0.5\n", "line 3.*no name"),
        ("Asset,Weight\nSPY,half\n", "line 2.*'half'"),
        ("Asset,Weight\nSPY,20\nBTC,5\n", "percent or fractions"),
        ("Asset,Weight\nSPY,50%\nBTC,0.5\n", "line 3.*no % sign"),
        ("Name,Ticker,Value\nBitcoin,BTC,100\nSPDR S&P 500,SPY,#N/A\n", "SPY has no value"),
        ("Asset,Value\nBTC,100\nSPY,200\nTotal,1000\n", "line 4.*sum to 300"),
        ("Asset,Value\nBTC,$100\nSPY,¥200\n", "one currency"),
        ("Date,Asset,Value\n2023-11-30,BTC,1\n2023-12-29,BTC,2\n", "one date"),
        ("Asset,Weight,Value\nBTC,0.5,10\nSPY,0.5,90\n", "disagree"),
        ("Asset,Amount\nBTC,10\n", "Weight or Market Value"),
        ("Asset,Colour\nSPY,red\n", "Weight or Market Value"),
    ],
)
def test_no_holding_is_dropped_or_guessed(tmp_path, text, words):
    with pytest.raises(fm.InputError, match=f"book.csv.*{words}"):
        read(tmp_path, text)


def test_frames_and_mappings():
    frame = pd.DataFrame({"Weight": [0.7, 0.3]}, ["SPY", "BTC"])
    for source in (frame, frame["Weight"], {"SPY": 0.7, "BTC": 0.3}):
        assert fm.load_holdings(source).lines.to_numpy().tolist() == [["SPY", 0.7], ["BTC", 0.3]]
    with pytest.raises(fm.InputError, match="BTC is nan"):
        fm.load_holdings({"BTC": float("nan")})


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("Asset,Value\nBTC,100\nTotal Bond Market,900\n", [0.1, 0.9]),
        ("Asset,Value\nA,1\nB,2\nEquity total,3\nC,7\nSubtotal,7\nTotal,10\n", [0.1, 0.2, 0.7]),
        ("Asset,Value,Side\nBTC,150,Long\nBITO,50,Short\n", [1.5, -0.5]),
        ("Asset,Value,Side\nBTC,150,Long\nBITO,-50,Short\n", [1.5, -0.5]),
        ("Asset,Weight,Value\nBTC,0.05,50\nETH,0.1,100\n", [0.05, 0.1]),
    ],
)
def test_totals_sides_and_partial_books(tmp_path, text, weights):
    assert read(tmp_path, text).lines["weight"].tolist() == pytest.approx(weights)
