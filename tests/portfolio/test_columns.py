"""Columns are checked against one another, and that chooses among them."""

import re
import tomllib
from dataclasses import replace

import pytest

import factormodel as fm
from factormodel.config.data import Data
from factormodel.data.grid import read_grid
from factormodel.data.holdings.names import KnownNames
from factormodel.data.holdings.table import read_tables


@pytest.mark.parametrize(
    "text",
    [
        "Asset,Value,Market Value,Weight\nBTC,100,300,0.1\nSPY,900,700,0.9\n",
        "Asset,Qty,Price,Value,Fair Value\nBTC,1,100,300,100\nSPY,3,300,700,900\n",
        "Asset,Value,Fair Value\nBTC,300,100\nSPY,900,900\nTotal,1000,1000\n",
        "Asset,Market Value,Market Value USD\nBTC,100,100\nSPY,135000,900\n",
        "Asset,Ccy,Qty,Price,Value\nBTC,USD,1,100,100\nSPY,JPY,3,45000,900\n",
        "Asset,Ccy,Value,Weight\nBTC,USD,100,10%\nSPY,JPY,900,90%\n",
        "Asset,Ccy,Value,FX Rate,Weight\nBTC,USD,100,1,10%\nSPY,JPY,135000,150,90%\n",
        "Asset,Ccy,Value,FXRateToBase\nBTC,USD,100,1\nSPY,EUR,720,1.25\n",
        "Asset,Denomination,Value (LC),Value (RC)\nBTC,USD,100,100\nSPY,JPY,135000,900\n",
        "Coin,BTC Value,USD Value\nBTC,0.01,100\nSPY,0.09,900\n",
        "Coin,Amount,Price,Total\nBTC,2,50,100\nSPY,3,300,900\n",
        "Currency,Balance,Value (USD)\nBTC,2,100\nSPY,3,900\n",
        "Position,Cost Value,Value\nBTC,7,100\nSPY,8,900\n",
        "Asset,Market Value ($000)\nBTC,0.1\nSPY,0.9\n",
        "Asset,Qty,Price,Value\nBTC,1,100,100\nT 4.5% 2030,1000,89,900\n",
        "Bezeichnung;Stück;Kurs;Kurswert\nBTC;2;50,00;100,00\nSPY;3;300,00;900,00\nSumme;;;1.000,00\n",
    ],
)
def test_the_file_itself_shows_which_column_has_the_values(read, text):
    book = read(text)
    assert book.nav == pytest.approx(1000)
    assert book.lines["weight"].tolist() == pytest.approx([0.1, 0.9])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Asset,Value,Fair Value\nBTC,100,300\nSPY,900,700\n", "'Value' and 'Fair Value' give"),
        ("Asset,Weight,Value\nBTC,10.50%,100\nSPY,89.50%,900\n", "line 2.*disagree"),
        ("Asset,Qty,Price,Value\nBTC,1,10,100\nSPY,3,300,900\n", "disagrees"),
        ("Asset,Qty,Price,Weight\nBTC,1,500,0.1\nSPY,3,300,0.9\n", "line 2.*disagrees"),
        ("Asset,Local Currency,Value\nBTC,USD,100\nSPY,JPY,900\n", "JPY, USD"),
        (
            "Asset,Market Currency,Qty,Price,Value\nBTC,USD,1,100,100\nSPY,JPY,3,300,900\n",
            "JPY, USD",
        ),
        ("Asset,Settled In,Value\nBTC,USD,100\nSPY,JPY,900\n", "JPY, USD"),
        ("Asset,Amount\nBTC,100\nSPY,900\n", "for money or quantity"),
    ],
)
def test_a_doubt_is_refused_and_the_setting_that_the_message_gives_decides(read, text, words):
    with pytest.raises(fm.InputError, match=words) as refusal:
        read(text)
    advice = tomllib.loads(re.search(r'(value|weight) = "[^"]+"', str(refusal.value))[0])
    assert read(text, **advice).lines["weight"].tolist() == pytest.approx([0.1, 0.9])


def test_a_named_column_that_is_missing_is_not_passed_over_in_silence(read):
    (note,) = read("Asset,Qty,Market Value\nBTC,1,100\n", value="Market Valu").notes
    assert "Did you mean Market Value" in note
    assert not read("Asset,Weight\nBTC,1\n", value="Market Valu").notes


def test_stated_net_assets_must_be_met(read):
    with pytest.raises(fm.InputError, match="net assets are 2,000"):
        read("Asset,Value,Net Assets\nBTC,100,2000\nSPY,900,2000\n")


@pytest.mark.parametrize(
    "text",
    [
        "Asset,Market Value,Notional\nSPY,1020,\nBTC,-20,-500\n",
        "Asset,Market Value,Notional,Side\nSPY,980,980,Long\nBTC,20,500,Short\n",
        "Asset,Market Value,Exposure,Quantity\nSPY,980,980,3\nBTC,20,500,-2\n",
        "Asset,Type,Qty,Price,Multiplier,Value\nSPY,ETF,10,100,1,1000\nBTC,Future,-1,100,5,-500\n",
        "Asset,Market Value,Economic Exposure\nSPY,1000,1000\nBTC,,-500\n",
        "Asset,Market Value,Notional %\nSPY,990,99%\nBTC,10,-50%\n",
        "Asset,Type,Market Value,Notional Value\nSPY,ETF,700,700\nBTC,Swap,300,-500\n",
    ],
)
def test_a_future_risks_its_notional_and_adds_only_its_value(read, text):
    book = read(text)
    assert (book.nav, book.lines["weight"][1]) == (1000, -0.5)


def test_a_notional_beside_weights_and_a_bonds_face_value(read):
    assert read("Asset,Weight,Notional\nSPY,1,1000\nBTC,0,500\n").lines["weight"][1] == 0.5
    text = "Asset,Name,Value,Notional\nSPY,FUND,800,800\nXYZ,XYZ 5% 2030,200,1000\n"
    assert read(text).lines["weight"][1] == 0.2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Asset,Type,Value\nSPY,ETF,1000\nBTC,Future,20\n", "line 3.*Notional Value"),
        ("Asset,Type,Quantity\nSPY,ETF,10\nBTC,Future,2\n", "line 3.*does not show its exposure"),
        ("Asset,Quantity,Value\nSPY,1,900\nBTC,-1,100\n", "line 3.*one sign"),
        (
            "Asset,Ccy,Base Value,Notional\nA,USD,100,100\nB,JPY,900,135000\n",
            "line 3.*may be in JPY",
        ),
    ],
)
def test_an_exposure_is_not_guessed(read, text, words):
    with pytest.raises(fm.InputError, match=words):
        read(text)


def test_weights_that_look_like_quantities_get_a_warning():
    assert "800%" in fm.load_holdings({"BTC": 5, "ETH": 3}).notes[0]


def test_weights_that_have_lost_their_percent_format_are_not_divided_again(tmp_path):
    """An .xls file gives 0.03 for a cell that shows 3%."""

    def weights(text):
        (tmp_path / "b.csv").write_text(text)
        grid = replace(read_grid(tmp_path / "b.csv", Data()), has_formats=False)
        settings = fm.Settings()
        return read_tables(grid, None, settings, KnownNames.of(settings))[""].exposures.tolist()

    assert weights("Asset,Weight %\nBTC,0.03\nSPY,0.97\n") == [0.03, 0.97]
    with pytest.raises(fm.InputError, match="percent or fractions"):
        weights("Asset,Weight %\nBTC,0.03\nSPY,0.47\n")
