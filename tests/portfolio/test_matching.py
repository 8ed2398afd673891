"""A line is matched by what it is, and not by its ticker alone."""

import pandas as pd
import pytest

import factormodel as fm

SPELLINGS = {
    "AAPL": ["AAPL US Equity", "AAPL UW", "aapl equity", "NASDAQ:AAPL", "AAPL.O", "AAPL**"],
    "BTC": ["XBTUSD Curncy", "XBT Curncy", "XBT.M", "COINBASE:BTCUSD", "Bitcoin (BTC)"],
    "ETH": ["XETUSD BGN Curncy", "XETH", "ETH2.S", "ETH2"],
    "Cash": ["USD Curncy", "ZUSD", "US Dollar", "USD.HOLD"],
    None: ["DASH US Equity", "BTC Equity", "BTC1 Curncy", "BTC Cash", "SPY Cash", "AAPL LN Equity"],
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_terminals_and_exchanges_spellings(named_model, name):
    assert set(named_model.resolver.find_all(SPELLINGS[name])) == {name}


def held(model, settings=None, **columns):
    book = pd.DataFrame({**columns, "Weight": 1 / len(columns["Ticker"])})
    return model.risk(book, events=False, settings=settings).lines["asset"].tolist()


@pytest.mark.parametrize(
    "sign",
    [
        {"Security Type": "Common Stock"},
        {"Description": "MEAL CARRIER INC"},
        {"Major Asset Class": "Equity"},
        {"Anything": "ETF"},
        {"Exchange": "NASDAQ"},
        {"CUSIP": "25809K105"},
        {"ISIN": "US25809K1051"},
        {"Sector": "Consumer Discretionary"},
        {"Asset Class": "Crypto", "Name": "Dash Trust ETF"},
    ],
)
def test_any_sign_of_a_security_keeps_a_line_from_the_coin(named_model, sign):
    with pytest.raises(fm.InputError, match="no prices for DASH Equity"):
        held(named_model, Ticker=["DASH"], **sign)
    assert held(named_model, {"proxies": {"DASH Equity": "SPY"}}, Ticker=["DASH"], **sign) == [
        "DASH Equity"
    ]


@pytest.mark.parametrize(
    "label",
    [{"Name": "Smith Family Trust"}, {"Asset Class": "Alternatives"}, {"Type": "Cash"}],
)
def test_other_labels_leave_a_coin_a_coin(named_model, label):
    assert held(named_model, Ticker=["DASH", "BTC"], **label) == ["DASH", "BTC"]


@pytest.mark.parametrize(
    ("sign", "words"),
    [
        ({"Name": "FRUIT MAKER 3.85% 05/04/2043"}, "AAPL is a bond"),
        ({"Maturity": "May 04, 2043"}, "AAPL is a bond"),
        ({"Name": "FRUIT MAKER INC", "Asset Class": "Fixed Income"}, "AAPL is a bond"),
        ({"Security Type": "Corporate Bond"}, "AAPL is a bond"),
        ({"Name": "A TRUST ETF", "Strike": 150}, "AAPL is an option"),
        ({"put_call": "Put"}, "AAPL is an option"),
    ],
)
def test_a_bond_or_an_option_is_not_its_issuers_stock(named_model, sign, words):
    with pytest.raises(fm.InputError, match=words):
        held(named_model, Ticker=["AAPL"], **sign)


def test_a_coins_issuer_or_purpose_does_not_change_what_it_is(named_model):
    names = {"Name": ["Acme Holdings Ltd", "A money market token"]}
    assert held(named_model, Ticker=["BTC", "DOT"], **names) == ["BTC", "DOT"]


def test_a_namesake_with_no_sure_sign_gets_a_warning(named_model):
    book = pd.DataFrame({"Ticker": ["DASH", "SOL", "AAPL"], "Weight": 1 / 3})
    book = book.assign(Name=["DoorDash", "Solana", "Apple"], Exchange=["", "", "Borsa Italiana"])
    notes = " ".join(named_model.risk(book, events=False).notes)
    assert ": DASH is taken for the coin" in notes
    assert "AAPL trades in another market" in notes


def test_longs_and_shorts_under_one_rule_get_a_warning(named_model):
    risk = named_model.risk({"A": 1, "B": -0.5}, settings={"proxies": {"Ticker: *": "SPY"}})
    assert any("cancel" in note for note in risk.notes)
    assert (risk.leverage.gross, risk.leverage.net) == (1.5, 0.5)


@pytest.mark.parametrize(
    ("title", "day"),
    [
        ("Holdings as of 11/30/2023", "2023-11-30"),
        ("Positions at 30 November 2023,,", "2023-11-30"),
        ("As of date:,2022-12-30", "2022-12-30"),
        ("As of 01/02/2024", None),
        ("Holdings as of 12/31/2023", None),
        ("A fund begun on 11/30/2003", None),
    ],
)
def test_a_file_of_another_date_gets_a_warning(named_model, tmp_path, title, day):
    (tmp_path / "book.csv").write_text(f"{title}\nTicker,Market Value\nSPY,90\nBTC-USD,10\n")
    notes = named_model.risk(tmp_path / "book.csv", events=False).notes
    stated = [note.partition("says that it is of ")[2][:10] for note in notes]
    assert [*filter(None, stated)] == ([day] if day else [])


def test_a_stock_is_not_the_style_factor_of_its_ticker(named_frames):
    coins, factors, assets = named_frames
    factors, assets = (
        factors.rename(columns={"Noise1": "CMA"}),
        assets.rename(columns={"TECH": "CMA"}),
    )
    model = fm.estimate(fm.load_market(coins, factors, assets))
    assert held(model, Ticker=["CMA"]) == ["CMA"]
    assert held(model, Ticker=["CMA"], Name="A BANK INC") == ["CMA Equity"]


def test_cash_is_only_what_shows_itself_so(named_model):
    classes = {"Asset Class": ["Cash", "Cash equivalents"]}
    assert held(named_model, Ticker=["AGG", "STIF"], **classes) == ["AGG", "Cash"]
    for line in (
        {"Ticker": ["XYZ"], "Type": "Cash"},
        {"Ticker": ["PYUSD"], "Asset Class": "Cash"},
        {"Ticker": ["CASH"], "Name": "A BANK INC"},
        {"Ticker": ["EUR Cash"]},
        {"Ticker": ["Cash"], "Name": "Euro"},
        {"Ticker": ["KRW Cash"], "Asset Class": "Cash"},
        {"Ticker": ["LIQ1"], "Name": "Sample EUR Liquidity Fund"},
        {"Ticker": ["Cash"], "Currency": "EUR"},
    ):
        with pytest.raises(fm.InputError, match=r"no prices|exchange rate"):
            held(named_model, **line)


def test_a_label_proxy_covers_only_lines_without_prices_and_the_first_rule_wins(named_model):
    rules = {"proxies": {"asset class: fixed income": "AGG", "Asset: *": "SPY"}}
    classes = {"Asset Class": ["Fixed Income", "Fixed Income", "Art"]}
    found = held(named_model, rules, Ticker=["AGG", "NOTE 1", "Vase"], **classes)
    assert found == ["AGG", "asset class: fixed income", "Asset: *"]


def test_a_proxy_may_still_be_named_by_a_spelling(named_model):
    proxies = {"proxies": {"AAPL US Equity": "AAPL", "SOL.S": {"mix": {"SOL": 0.5}}}}
    half = named_model.risk({"SOL.S": 1}, events=False, settings=proxies).volatility
    assert half == pytest.approx(named_model.risk({"SOL": 0.5}, events=False).volatility, rel=1e-3)


def test_a_price_far_from_the_coins_is_noticed(named_model, named_frames):
    price = named_frames[0]["BTC"].iloc[-1] / 1000
    with pytest.raises(fm.InputError, match="name it BTC Equity"):
        named_model.risk(pd.DataFrame({"Ticker": ["BTC"], "Quantity": 10, "Price": price}))
    valued = pd.DataFrame({"Ticker": ["BTC"], "Quantity": 1e4, "Value": 1e4 * price})
    assert any("far from the coin's price" in note for note in named_model.risk(valued).notes)


@pytest.fixture(scope="module")
def twins(named_frames):
    coins, factors, assets = named_frames
    return fm.load_market(coins, factors, assets.rename(columns={"TECH": "DASH", "NVDA": "LTC"}))


def test_a_coin_and_a_stock_of_one_ticker(twins, named_model):
    model = fm.estimate(twins)
    both = ["DASH", "DASH Equity"]
    assert held(model, Ticker=both) == held(model, Ticker=["DASH-USD", "DASH US Equity"]) == both
    assert held(model, Ticker=["DASH", "DASH"], Type=["Crypto", "Equity"]) == both
    ours, theirs = model.covariance(both), named_model.covariance(["DASH", "TECH"])
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy())
    with pytest.raises(fm.InputError, match=r"line 1.*Write DASH-USD for the coin or DASH Equity"):
        held(model, Ticker=["DASH", "SPY"])
    with pytest.raises(fm.InputError, match="LTC is a coin"):
        held(model, Ticker=["LTC"], Type="Crypto")

    books = {"typed": pd.DataFrame({"Ticker": ["DASH"], "Type": "Equity", "Weight": 1.0})}
    loss = fm.backtest(twins, books, "2023-12-29").forecasts["loss"][0]
    assert loss == pytest.approx(-twins.assets["DASH Equity"].pct_change().iloc[-1])
