"""Each row of a holdings file is a position, a total, a lot, a heading or prose."""

import random

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from layouts import Layout, random_book

import factormodel as fm


def values(book):
    return list(zip(book.lines["asset"], (book.lines["weight"] * book.nav).round(6), strict=True))


def is_read_exactly(read, choices):
    """False if it is refused; any other reading fails."""
    lines = random_book(choices)
    text = Layout(choices, lines).text()
    try:
        book = read(text)
    except fm.InputError:
        return False
    nav = sum(line.value for line in lines)
    assert book.lines["asset"].tolist() == [line.ticker for line in lines], text
    assert book.lines["weight"].tolist() == pytest.approx([line.value / nav for line in lines]), (
        text
    )
    # Lines that are all in euros may be given in euros alone, and then a warning says so.
    assert book.nav == pytest.approx(nav) or any("its values are in" in n for n in book.notes), text
    accounted = [*book.account.lines, *(row.line for row in book.account.skipped)]
    assert sorted(accounted) == [n for n, row in enumerate(text.splitlines(), 1) if row], text
    return True


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.randoms(use_true_random=True))
def test_a_book_in_any_layout_is_read_exactly_or_refused(read, choices):
    is_read_exactly(read, choices)


def test_most_layouts_are_read(read):
    """Some have only local values, and so must be refused."""
    assert sum(is_read_exactly(read, random.Random(seed)) for seed in range(100)) >= 85


@settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.permutations(["Equities", "STOCKS", "Bonds", "Gold", "BTC", "Real Estate", "Cash"]),
    st.lists(st.sampled_from([0.25, 0.5, 1.0]), min_size=2, max_size=7),
    st.sampled_from([("Weight", "{:.0%}"), ("Value", "{}")]),
)
def test_a_book_of_asset_classes_loses_no_line_to_a_chance_sum(read, names, sizes, column):
    heading, form = column
    lines = [f"{name},{form.format(size)}" for name, size in zip(names, sizes, strict=False)]
    book = read("\n".join([f"Asset,{heading}", *lines]))
    assert book.lines["asset"].tolist() == names[: len(sizes)]


BOTH = [("SPY", 700), ("BTC", 300)]


@pytest.mark.parametrize(
    "text",
    [
        "Asset,Value\nTotal,1000\nSPY,700\nBTC,300\n",
        "Asset,Value\nSPY,700\nBTC,300\n,1000\n",
        "Asset,Value\nSPY,700\nBTC,300\nTotal Growth Sleeve,1000\n",
        "Asset,Value\nSPY,700\nBTC,300\nTotal,1000\nNumber of holdings,2\nAs of,2023-12-29\n",
        "Asset,Class,Value\nSPY,Equity,700\nBTC,Coin,300\nTotal Equity,,700\nTotal Coin,,300\n",
        "Asset,Value\nSPY,700\nLot 1,400\nLot 2,300\nBTC,300\n",
        "Asset,Row,Value\nSPY,Lot,400\nSPY,Lot,300\nSPY,Position,700\nBTC,Position,300\n",
        "Name,Ticker,Value\nOurs,,1000\n  Stocks,,700\n    A FUND,SPY,700\n  Coins,,300\n    X,BTC,300\n",
        "Asset,Value\nSPY,700\nPage 2\nAsset,Value\nBTC,300\n",
        "Stocks\nTicker,Shares,Market Value\nSPY,2,700\n\nCoins\nMV,Coin\n300,BTC\n",
        "Class,Value\nEquity,700\nCoin,300\nTotal,1000\n\nTicker,Value\nSPY,700\nBTC,300\n",
        "Top holding\nTicker,Value\nSPY,700\n\nAll\nTicker,Value\nSPY,700\nBTC,300\n",
        "Ticker,Value\nSPY,700\nBTC,300\n\nTrade Date,Ticker,Quantity\n2023-12-01,SPY,2\n",
        "Asset,Value\nSPY,700\nBTC,300\nNET ASSETS - 100.0%,1000\n",
        "Asset,Value\nSPY,700\nCarried forward,700\nAsset,Value\nBrought forward,700\nBTC,300\n",
        "Asset,Value\nSPY,700\nBTC,300\nLong Exposure,1000\nNet Liquidation Value,1000\n",
        "Account,Asset,Value\nA,SPY,700\nB,BTC,300\nAll Accounts,SPY,700\nAll Accounts,BTC,300\n",
        "Record Type,Asset,Value\nP,SPY,700\nL,SPY,400\nL,SPY,300\nP,BTC,300\n",
        "Asset,Value\nSPY,700\nBTC,300\n\nTax Lots\nAsset,Value\nSPY,400\nSPY,300\n",
        "Asset,Value\nSPY,700\nBTC,300\n\nClosed Positions\nAsset,Value\nETH,400\n",
        "Asset,Value\nEquities:\nSPY,700\nShort Maturity Bonds:\nBTC,300\n",
        ",Cost,Market\nAsset,Value,Value\nSPY,1,700\nBTC,2,300\n",
        "Schedule (in thousands)\nAsset,Value\nSPY,0.7\nBTC,0.3\n",
        "Total market value,1000\n\nTicker,Value\nSPY,700\nBTC,300\n",
        "Ticker,Market Value,\n,Local,Base\nSPY,105000,700\nBTC,300,300\n",
    ],
)
def test_totals_lots_and_other_tables_are_not_positions(read, text):
    assert values(read(text)) == BOTH


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Asset,Value\nBTC,500\nSPY,500\n", ["BTC", "SPY"]),
        ("Asset,Value\nBTC,500\nTotal Bond Market,500\n", ["BTC", "Total Bond Market"]),
        ("Asset,Weight\nBTC,0.5\nTotal Alpha,0.5\n", ["BTC", "Total Alpha"]),
        ("Asset,Value\nA,3\nB,2\nTotal Return Fund,5\nTotal,10\n", ["A", "B", "Total Return Fund"]),
        ("Ticker,Name,Value\nA,X,3\nB,Y,2\n,Private loan,5\n", ["A", "B", "Private loan"]),
        ("Asset,Value\nSPY,100\nSPY,60\nSPY,40\n", ["SPY"] * 3),
        ("Asset,Value\nSPY,500\n BTC,300\n ETH,200\n", ["SPY", "BTC", "ETH"]),
        ("Ticker,Name,Shares,Price,Value\nA,X,1,5,5\nSUM,Y Inc,1,5,5\n", ["A", "SUM"]),
        ("Ticker,Name,Value\nA,X,5\nSUM,Y Inc,5\n", ["A", "SUM"]),
        ("Ticker,Strategy,Value\nA,Growth,5\nB,Total,5\n", ["A", "B"]),
        ("Asset,Custodian,Purchase Date,Value\nA,X,,5\nA,Y,2023-03-05,5\n", ["A", "A"]),
        ("Asset,Row,Value\nSPY,Lot,5\nSPY,Lot,5\nBTC,Lot,10\n", ["SPY", "SPY", "BTC"]),
    ],
)
def test_a_sum_alone_or_a_sign_alone_leaves_a_position(read, text, names):
    assert read(text).lines["asset"].tolist() == names


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Asset,Value\nSPY,600000\nBTC,400000\nTotal,1001000\n", "line 4.*sum to 1,000,000"),
        ("Asset,Value\nSPY,7\nQQQ,2\nTotal Equities,10\nBTC,1\n", "line 4.*the total is 10"),
        ("Total value,2000\n\nAsset,Value\nSPY,700\nBTC,300\n", "line 1.*sum to 1,000"),
        ("Asset,Row,Value\nSPY,Position,700\nSPY,Lot,400\nSPY,Lot,200\n", "line 2.*lots"),
        ("Asset,Value\nSPY,900\nPrivate Equity,\nBTC,100\n", "line 3: Private Equity has no"),
        ("Asset,Value\nSPY,900\nSource Capital Fund,\nBTC,100\n", "line 3"),
        ("Asset,Value\nSPY,900\n\nPrivate Credit Fund II\n", "line 4"),
        ("Asset,Value\nSPY,900\nBTC\nAsset,Value\nETH,100\n", "line 3: BTC has no"),
        ("As of 2023-11-30\nAsset,Value\nA,1\n\nAs of 2023-12-29\nAsset,Value\nA,2\n", "one date"),
        ("COB Date,Asset,Value\n2023-12-28,A,1\n2023-12-29,A,2\n", "one date"),
        ("Asset,Value\nLongs:\nA,9\nShort positions\nB,1\n\nC,2\n", "line 7.*minus sign"),
        ("Ticker,Value\nA,9\nB,1\n\nSymbol,Name,Value\nA,X,9\nB,Y,1\n", "line 6.*repeats"),
        ("Ticker,Value (USD)\nA,9\n\nTicker,Value (JPY)\nB,900\n", "line 4.*cannot be added"),
    ],
)
def test_what_does_not_add_up_is_refused_with_its_line(read, text, words):
    with pytest.raises(fm.InputError, match=words):
        read(text)


def test_an_unknown_table_stops_the_work_until_the_settings_explain_it(read):
    text = "Ticker,Value\nSPY,700\n\nLoans\nBorrower,Value\nBTC,300\n"
    with pytest.raises(fm.InputError, match=r'line 5.*skip = \["Loans"\]'):
        read(text)
    assert values(read(text, skip="Loans")) == BOTH[:1]
    assert values(read(text, asset=["Ticker", "Borrower"])) == BOTH


def test_a_total_may_be_rounded_more_than_its_lines(read):
    assert read("Asset,Value\nSPY,700.25\nBTC,300.10\nTotal,1000\n").account.file_total == 1000


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Value\nLong positions\nSPY,900\nShort positions\nBTC,300\n\nCash,400\n",
        "Ticker,Value\nStocks\nSPY,900\nSold short\nBTC,(300)\nTotal sold short,(300)\nCash,400\n",
        "Ticker,payoffProfile,Value\nSPY,Long,900\nBTC,Short,300\nCash,,400\n",
        "Ticker,Type,Value\nSPY,Margin,900\nBTC,Short,300\nCash,Cash,400\n",
        "Ticker,Sleeve,Value\nSPY,Short,900\nBTC,Long,-300\nCash,,400\n",
        "Ticker,Term,Value\nSPY,Short,900\nBTC,Long,-300\nCash,,400\n",
        "Ticker,Long Market Value,Short Market Value\nSPY,900,\nBTC,,300\nCash,400,\n",
        "Ticker,Value,Weight\nSPY,900,56.25%\nBTC,-300,-18.75%\nCash,400,25%\n",
    ],
)
def test_a_hedged_book_keeps_its_signs(read, text):
    assert values(read(text)) == [("SPY", 900), ("BTC", -300), ("Cash", 400)]


def test_accounts_with_weights_of_their_own_are_books(tmp_path):
    (tmp_path / "b.csv").write_text("Account,Asset,Weight\nA,SPY,90%\nA,BTC,10%\nB,AGG,100%\n")
    assert [book.name for book in fm.load_books(tmp_path)] == ["A", "B"]


def test_a_workbooks_indents_count_and_its_other_sheets_do_not(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Our report"])
    sheet = book.create_sheet("December")
    for row in (["Asset", "Value"], ["Growth sleeve", 1000], *BOTH):
        sheet.append(row)
    sheet["A3"].alignment = sheet["A4"].alignment = openpyxl.styles.Alignment(indent=1)
    book.save(tmp_path / "b.xlsx")
    assert values(fm.load_holdings(tmp_path / "b.xlsx")) == BOTH
