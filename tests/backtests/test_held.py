"""Books as they were held, on a simulated market. Losses are worked out here from quantities."""

import numpy as np
import pandas as pd
import pytest
from helpers import black, run_cli
from hypothesis import given
from hypothesis import strategies as st

import factormodel as fm
from factormodel.config.loading import load_settings
from factormodel.portfolio.history import load_histories

QUANTITIES = {
    "2023-10-31": {"BTC": 3.0, "SPY": 10.0, "Cash": 200.0},
    "2023-11-30": {"ETH": 4.0, "TECH": -3.0, "Cash": 800.0},
}
NAME = "fund as held"


@pytest.fixture(scope="module")
def small(frames):
    coins, factors, assets = (table.loc["2022-09":] for table in frames)
    return 100 * coins.iloc[:, :4] / coins.iloc[-1, :4], factors.iloc[:, :2], assets


@pytest.fixture(scope="module")
def market(small):
    return fm.load_market(*small)


@pytest.fixture(scope="module")
def closes(small):
    return small[2].join(small[0]).assign(Cash=1.0)


def dated(closes, column="Market Value"):
    rows = [
        (day, name, amount * (closes.at[day, name] if column == "Market Value" else 1))
        for day, book in QUANTITIES.items()
        for name, amount in book.items()
    ]
    return pd.DataFrame(rows, columns=["Date", "Ticker", column])


@pytest.fixture(scope="module")
def result(market, closes):
    return fm.backtest(market, {"fund": dated(closes)}, "2023-10-15", confidence=0.9)


def test_losses_are_those_of_the_quantities_held(result, closes):
    rows = result.of(NAME).forecasts
    assert rows["origin"].min() == pd.Timestamp("2023-10-31")
    assert rows["date"].max() == closes.index[-1]
    for row in rows.itertuples():
        held = pd.Series(QUANTITIES[max(d for d in QUANTITIES if pd.Timestamp(d) <= row.origin)])
        before, after = closes.loc[[row.origin, row.date], held.index] @ held
        assert row.loss == pytest.approx(1 - after / before, abs=1e-12)


def test_forecasts_are_those_of_the_drifted_weights(result, market, closes):
    values = pd.Series(QUANTITIES["2023-10-31"]) * closes.loc["2023-11-20"]
    weights = (values / values.sum()).dropna().to_dict()
    fixed = fm.backtest(market, {"fixed": weights}, "2023-11-01", "2023-11-21", 0.9).forecasts
    held = result.of(NAME).forecasts.set_index("date").loc["2023-11-21"]
    assert held["var"] == pytest.approx(fixed["var"].iloc[-1], rel=1e-9)


def test_the_last_book_is_carried_back_beside_it(result):
    assert list(result.summary.index.get_level_values(0).unique()) == ["fund", NAME]
    assert result.of("fund").forecasts["date"].min() == pd.Timestamp("2023-10-16")
    assert any("2 dates, from 2023-10-31 to 2023-11-30" in note for note in result.of(NAME).notes)


def test_quantities_are_valued_on_their_own_dates(result, market, closes):
    other = fm.backtest(market, {"fund": dated(closes, "Quantity")}, "2023-10-15", confidence=0.9)
    for column in ("loss", "var"):
        expected = result.of(NAME).forecasts[column].to_numpy()
        assert other.of(NAME).forecasts[column].to_numpy() == pytest.approx(expected)


def test_old_or_unknown_holdings_leave_periods_out_aloud(market):
    rows = [("2023-08-31", "BTC", 1.0), ("2023-12-14", "NOPE", 1.0), ("2023-12-21", "ETH", 1.0)]
    table = pd.DataFrame(rows, columns=["Date", "Ticker", "Weight"])
    result = fm.backtest(market, {"fund": table}, "2023-12-01").of(NAME)
    origins = result.forecasts["origin"]
    assert not origins.between("2023-12-10", "2023-12-20").any()
    assert {pd.Timestamp("2023-12-08"), pd.Timestamp("2023-12-21")} <= set(origins)
    assert any("3 periods" in note and "over 100 days old" in note for note in result.notes)
    assert any("5 periods" in note and "NOPE" in note for note in result.notes)


def test_a_held_option_ages_and_expires(small):
    coins = small[0]
    price = coins["BTC"]
    strike = round(price["2023-12-01"])
    rows = [
        ("2023-12-01", f"BTC-15DEC23-{strike}-P", -2, 0.6),
        ("2023-12-01", "Cash", 1000, None),
        ("2023-12-28", "Cash", 1000, None),
        ("2023-12-28", "BTC", 1, None),
    ]
    table = pd.DataFrame(rows, columns=["Date", "Asset", "Quantity", "Implied Volatility"])
    result = fm.backtest(fm.load_market(coins), {"fund": table}, "2023-12-02", confidence=0.9)
    held = result.of(NAME).forecasts.set_index("date")

    def value(day):
        left = 13 + 8 / 24 - (day - 1)
        return 1000 - 2 * black("P", price[f"2023-12-{day:02}"], strike, 0.6, left)

    for day in (2, 7, 14):
        loss = held.at[pd.Timestamp(2023, 12, day), "loss"]
        assert loss == pytest.approx(1 - value(day) / value(day - 1), abs=1e-9)
    assert (held.loc["2023-12-16":"2023-12-28", ["loss", "var"]] == 0).all().all()


def test_a_breach_names_what_was_planted(small):
    coins, factors, assets = (table.copy() for table in small)
    coins.loc["2023-12-05":] *= 0.8
    assets.loc["2023-12-12":, "TECH"] *= 0.85
    factors.loc["2023-12-19":, "Equity"] *= 0.88
    assets.loc["2023-12-19":, ["SPY", "TECH"]] *= 0.88
    book = {"BTC": 0.2, "SPY": 0.5, "TECH": 0.3}
    result = fm.backtest(
        fm.load_market(coins, factors, assets), {"b": book}, "2023-12-01", None, 0.99
    )
    found = result.breaches.set_index("date").loc[["2023-12-05", "2023-12-12", "2023-12-19"]]
    assert found["driver"].tolist() == ["Crypto", "Specific", "Equity"]
    assert found["position"].tolist() == ["BTC", "TECH", "SPY"]
    move = assets["TECH"].pct_change()["2023-12-12"]
    assert found["position_loss"].iloc[1] == pytest.approx(-0.3 * move)
    assert f"on TECH, as the price fell {-move:.1%}" in found["cause"].iloc[1]
    assert len(result.breaches) == result.summary["breaches"].sum()


def test_breaches_are_of_the_last_250_days():
    days = pd.bdate_range(end="2023-12-29", periods=300)
    table = pd.DataFrame({"date": days, "var": 0.01, "es": 0.02, "loss": 0.0})
    table.loc[[49, 50, 299], "loss"] = 0.03
    assert fm.backtest_forecasts(table, 0.99).breaches["date"].tolist() == [days[299], days[50]]


def test_the_trend_is_what_each_days_model_would_have_said(market):
    book = {"BTC": 0.1, "FUND": 0.05, "SPY": 0.85}
    first = fm.backtest(market, {"b": book}, "2023-12-01").trend.iloc[0]
    risk = fm.estimate(market, as_of=first["date"]).risk(book, events=False)
    assert first["volatility"] == pytest.approx(risk.volatility)
    assert first["crypto_share"] == pytest.approx(risk.crypto.at["total", "volatility"])


AMOUNTS = st.dictionaries(st.sampled_from(["BTC", "SPY", "AGG"]), st.integers(1, 9999), min_size=1)


@given(st.lists(AMOUNTS, min_size=2, max_size=4), st.booleans(), st.randoms())
def test_each_date_is_read_as_a_book_of_its_own(books, has_totals, random):
    days, rows = pd.date_range("2023-01-31", periods=len(books), freq="ME"), []
    for day, book in zip(days, books, strict=True):
        rows += [(f"{day:%d %b %Y}", name, amount) for name, amount in book.items()]
        rows += [("", "Total", sum(book.values()))] if has_totals else []
    if not has_totals:
        random.shuffle(rows)
    table = pd.DataFrame(rows, columns=["As Of Date", "Ticker", "Market Value"])
    (history,) = load_histories(table, load_settings(None))
    assert list(history.books) == list(days)
    for read, book in zip(history.books.values(), books, strict=True):
        values = read.lines.set_index("asset")["weight"] * read.nav
        assert values.to_dict() == pytest.approx(book)


def test_a_folder_is_dated_by_its_files_names(tmp_path):
    for name in ("book-2023-01-31.csv", "book_20230228.csv"):
        (tmp_path / name).write_text("Ticker,Weight\nBTC,1\n")
    (history,) = load_histories(tmp_path, load_settings(None))
    assert [f"{day:%m-%d}" for day in history.books] == ["01-31", "02-28"]
    (tmp_path / "other.csv").write_text("Ticker,Weight\nBTC,1\n")
    with pytest.raises(fm.InputError, match=r"other\.csv does not say of which date"):
        load_histories(tmp_path, load_settings(None))


def test_a_mistyped_date_is_refused_with_its_line(tmp_path):
    path = tmp_path / "past.csv"
    path.write_text("Date,Ticker,Weight\n2023-01-31,BTC,1\n2023-02-30,BTC,1\n")
    with pytest.raises(fm.InputError, match="line 3: '2023-02-30' is not a date"):
        load_histories(path, load_settings(None))


def test_the_command_tests_a_dated_file_and_the_stores_records(demo):
    (demo / "past.csv").write_text(
        "Date,Ticker,Weight\n2023-11-30,BTC,0.5\n2023-11-30,Cash,0.5\n2023-12-15,ETH,1\n"
    )
    ran = run_cli(demo, "backtest", "past.csv", "--start", "2023-12-01", "--json").json
    assert {row["portfolio"] for row in ran["summary"]} == {"past", "past as held"}
    ran = run_cli(demo, "backtest", "--held", "--start", "2023-11-01", "--json").json
    held = [row for row in ran["forecasts"] if row["portfolio"].endswith("as held")]
    assert min(row["origin"] for row in held).startswith("2023-10-31")
    assert np.isfinite([row["var"] for row in held]).all()
