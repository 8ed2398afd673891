"""Returns are checked against arithmetic on the closes, and options against Black's formula."""

import json

import numpy as np
import pandas as pd
import pytest
from contract_books import at, black, table
from helpers import EQUITY_BETA
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import factormodel as fm

START, END = "2023-09-29", "2023-12-29"
MONTH = "2023-11-30"
BOOK = {"SPY": 0.5, "AGG": 0.3, "BTC": 0.1, "C03": -0.05, "FUND": 0.05, "Cash": 0.1}
POLICY = {"SPY": 0.6, "TECH": 0.1, "AGG": 0.3}


@pytest.fixture(scope="module")
def closes(frames):
    return pd.concat(frames, axis=1, sort=True).assign(Cash=1.0)


@pytest.fixture(scope="module")
def index(frames):
    """Of implied volatility, in points: 50 until December, and 60 from then on."""
    days = frames[0].index
    return pd.DataFrame({"BTC": np.where(days > "2023-12-05", 60.0, 50.0)}, days)


@pytest.fixture(scope="module")
def with_index(frames, index):
    return fm.estimate(fm.load_market(*frames, implied=index))


@pytest.fixture(scope="module")
def store(market, tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for day in (START, MONTH):
        fm.estimate(market, day).save(folder)
    return folder


def by_hand(closes, weights, start=START, end=END):
    weights = pd.Series(weights)
    return weights * (closes.loc[end] / closes.loc[start] - 1)[weights.index]


def assert_sums(split):
    for part in (split.groups, split.factors, split.positions):
        assert part["return"].sum() == pytest.approx(split.total, abs=1e-12)
    causes = split.positions[["host", "crypto", "specific", "derivatives"]].sum(axis=1)
    assert causes.to_numpy() == pytest.approx(split.positions["return"].to_numpy(), abs=1e-12)


@pytest.mark.parametrize("is_stored", [False, True])
def test_the_return_is_that_of_buying_and_holding(model, closes, store, is_stored):
    result = fm.attribution(model, BOOK, START, END, store if is_stored else None, benchmark=POLICY)
    own, policy = by_hand(closes, BOOK), by_hand(closes, POLICY)
    assert result.positions["return"].to_dict() == pytest.approx(own.to_dict())
    assert result.benchmark_total == pytest.approx(policy.sum())
    active = own.sub(policy, fill_value=0.0)
    assert result.active.positions["return"].to_dict() == pytest.approx(active.to_dict())
    assert_sums(result)
    assert_sums(result.active)
    assert result.notes == ()
    assert result.exposures_used == ("known at the start" if is_stored else "hindsight")
    dates = [START, MONTH] if is_stored else [END]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["exposure_dates"] == dates


@settings(max_examples=10)
@given(
    st.dictionaries(st.sampled_from([*BOOK, "Equity"]), st.floats(-1, 1), min_size=1),
    st.integers(1, 400),
)
def test_the_parts_sum_to_the_total(model, closes, weights, days):
    start = model.returns.index[-1 - days]
    holdings = fm.Holdings(pd.DataFrame({"asset": list(weights), "weight": list(weights.values())}))
    result = fm.attribution(model, holdings, start)
    assert result.total == pytest.approx(by_hand(closes, weights, start).sum(), abs=1e-11)
    assert_sums(result)


def test_each_factor_gets_what_it_truly_caused(model, closes):
    prices = closes.dropna().loc[START:END]
    daily = prices.pct_change().iloc[1:]
    amounts = (prices / prices.iloc[0]).shift().iloc[1:]
    tech = fm.attribution(model, {"TECH": 1.0}, START).factors["return"]
    for factor, beta in (("Equity", 1.3), ("Rates", -0.5)):
        assert tech[factor] == pytest.approx(beta * amounts["TECH"] @ daily[factor], rel=0.1)
    coin = fm.attribution(model, {"ETH": 1.0}, START).factors["return"]
    assert coin["Equity"] == pytest.approx(EQUITY_BETA * amounts["ETH"] @ daily["Equity"], rel=0.4)
    factor = fm.attribution(model, {"Rates": 1.0}, START)
    assert factor.factors.at["Rates", "return"] == pytest.approx(factor.total)


def test_one_coins_own_crash_is_specific_and_the_markets_is_not(frames):
    coins = frames[0].copy()
    coins.loc["2023-12-12":, "C05"] *= 0.7
    coins.loc["2023-12-14":] *= 0.7
    model = fm.estimate(fm.load_market(coins, *frames[1:]))
    own = fm.attribution(model, {"C05": 1.0}, "2023-12-11", "2023-12-12")
    assert own.groups.at["Specific", "return"] == pytest.approx(-0.3, abs=0.06)
    shared = fm.attribution(model, {"C05": 1.0}, "2023-12-13", "2023-12-14")
    assert shared.groups.at["Crypto factors", "return"] == pytest.approx(-0.3, abs=0.08)


def test_stored_exposures_and_forecasts_owe_nothing_to_later_days(model, store):
    result, then = fm.attribution(model, BOOK, MONTH, store=store), fm.load_model(store, MONTH)
    weights = pd.Series(BOOK).drop("Cash")
    expected = weights @ then.exposures.loc[weights.index, "Equity"]
    assert result.factors.at["Equity", "exposure"] == pytest.approx(expected, rel=0.01)
    terms = {"horizon": result.days, "events": False, "method": "normal", "calendar_days": 29}
    assert result.forecast == pytest.approx(then.risk(BOOK, **terms).var / norm.ppf(0.99))
    assert result.deviations == pytest.approx(result.total / result.forecast)
    assert (result.groups["forecast"] ** 2).sum() == pytest.approx(result.forecast**2)
    alone = then.risk({"BTC": 0.1, "Cash": 0.9}, **terms).var / norm.ppf(0.99)
    assert result.positions.at["BTC", "forecast"] == pytest.approx(alone)


def test_a_store_without_a_model_from_the_start_is_hindsight(model, store):
    result = fm.attribution(model, BOOK, "2023-08-31", store=store)
    assert (result.exposures_used, result.exposure_dates) == ("hindsight", (model.as_of,))


def test_crypto_is_set_against_cash(model, closes):
    book, without = {"SPY": 0.9, "BTC": 0.1}, {"SPY": 0.9, "Cash": 0.1}
    crypto, plain = (fm.attribution(model, each, START) for each in (book, without))
    assert crypto.crypto.at["return", "added"] == pytest.approx(by_hand(closes, book)["BTC"])
    assert crypto.crypto.at["forecast", "added"] == pytest.approx(crypto.forecast - plain.forecast)


def test_a_hedged_book_has_little_from_its_factors(model):
    result = fm.attribution(model, {"FUND": 1.0, "BTC": -1.0, "Cash": 1.0}, MONTH)
    assert abs(result.groups.at["Crypto factors", "return"]) < 0.01
    assert result.forecast == pytest.approx(0.003 * np.sqrt(result.days), rel=0.5)


def test_quantities_are_valued_at_the_starts_closes(model, closes):
    held = pd.Series({"BTC": 30.0, "SPY": 100.0, "Cash": 2000.0})
    worth = closes.loc[[START, END], held.index] @ held
    result = fm.attribution(model, table(*held.items()), START)
    assert result.total == pytest.approx(worth[END] / worth[START] - 1)


def option_book(closes, start, expiry, *others):
    spot = closes.at[start, "BTC"]
    strike = round(spot)
    lines = [(f"BTC-{expiry}-{strike}-{right}", 100, at(0.5)) for right in "CP"]
    return table(*lines, ("Cash", 1000 * spot), *others), spot, strike


def test_options_are_repriced_step_by_step(with_index, closes):
    book, spot, strike = option_book(closes, MONTH, "29MAR24")
    result, days, later = (
        fm.attribution(with_index, book, MONTH),
        119 + 1 / 3,
        closes.at[END, "BTC"],
    )

    def worth(price, volatility, days):
        return 100 * sum(black(right, price, strike, volatility, days) for right in "CP")

    volatility = 0.5 * 1.2 ** np.sqrt(30 / (days - 29))
    steps = [worth(spot, 0.5, days), worth(spot, 0.5, days - 29), worth(later, 0.5, days - 29)]
    steps.append(worth(later, volatility, days - 29))
    nav, parts = steps[0] + 1000 * spot, result.factors["return"]
    delta = (worth(spot * 1.0001, 0.5, days) - worth(spot * 0.9999, 0.5, days)) / (0.0002 * spot)
    assert result.total == pytest.approx((steps[3] - steps[0]) / nav)
    assert parts["Decay"] == pytest.approx((steps[1] - steps[0]) / nav)
    curvature = steps[2] - steps[1] - delta * (later - spot)
    assert parts["Curvature"] == pytest.approx(curvature / nav, rel=1e-4)
    assert parts["Volatility"] == pytest.approx((steps[3] - steps[2]) / nav)
    assert_sums(result)


def test_an_option_books_forecast_is_the_engines(model, closes, store):
    book = option_book(closes, MONTH, "29MAR24")[0]
    still = {"derivatives": {"crypto_basis": {"rate": 0, "gap": 0}}}
    result = fm.attribution(model, book, MONTH, store=store)
    terms = {"horizon": result.days, "events": False, "settings": still}
    annual = fm.load_model(store, MONTH).risk(book, **terms).volatility
    # The engine's also has a rule for implied volatility, which is held still here.
    assert result.crypto.at["volatility", "held"] == pytest.approx(annual, rel=0.25)
    assert result.factors.at["Volatility", "return"] == 0
    # At a fair volatility, the expected gain from curvature pays for the decay.
    fair = 0.5**2 / fm.load_model(store, MONTH).covariance(["BTC"], result.days).iloc[0, 0]
    expected = result.factors["expected"]
    assert -expected["Decay"] / expected["Curvature"] == pytest.approx(fair, rel=0.3)
    assert any("held still" in note for note in result.notes)


@pytest.mark.parametrize("expiry", ["27OCT23", "15DEC23", "29MAR24"])
def test_rereading_exposures_leaves_the_contracts_returns_alone(with_index, closes, store, expiry):
    spot = closes.at[START, "BTC"]
    future = (f"BTC-{expiry}", -300, {"Price": 1.01 * spot, "Index Price": spot})
    book = option_book(closes, START, expiry, future, ("BTC-PERPETUAL", 5000))[0]
    whole, linked = (fm.attribution(with_index, book, START, store=each) for each in (None, store))
    assert linked.positions["return"].to_dict() == pytest.approx(
        whole.positions["return"].to_dict()
    )
    assert_sums(linked)


def test_an_expired_option_pays_off_and_then_stands_still(model, closes):
    book, spot, strike = option_book(closes, START, "27OCT23")
    paid = 100 * sum(black(right, spot, strike, 0.5, 27 + 1 / 3) for right in "CP")
    payoff = 100 * abs(closes.at["2023-10-27", "BTC"] - strike)
    result = fm.attribution(model, book, START)
    assert result.total == pytest.approx((payoff - paid) / (paid + 1000 * spot))
    assert any("Expired" in note for note in result.notes)


def test_a_short_perpetual_earns_its_funding(model, closes):
    spot = closes.at[MONTH, "BTC"]
    book = table(("BTC", 100), ("BTC-PERPETUAL", -100 * spot))
    result = fm.attribution(model, book, MONTH, settings={"derivatives": {"funding": 0.1}})
    notional = (closes["BTC"] / spot).where(closes["SPY"].notna()).ffill().loc[MONTH:END].iloc[:-1]
    assert result.total == pytest.approx(0.1 * notional.sum() / 365)
    assert result.factors.at["Funding and carry", "return"] == pytest.approx(result.total)
    assert result.expected == pytest.approx(result.total)
    assert any("pays 10% a year on BTC" in note for note in result.notes)


def test_a_basis_trade_earns_its_premium_by_expiry(model, closes):
    spot = closes.at[START, "BTC"]
    future = ("BTC-27OCT23", -102 * spot, {"Price": 1.02 * spot, "Index Price": spot})
    result = fm.attribution(model, table(("BTC", 100), future), START, "2023-10-27")
    assert result.total == pytest.approx(0.02)


def test_what_has_no_prices_is_named(model, closes):
    proxy = {"proxies": {"PRIVATE": {"mix": {"SPY": 1.0}, "specific_risk": 0.1}}}
    result = fm.attribution(model, {"PRIVATE": 0.2, "IBIT": 0.1, "AGG": 0.7}, START, settings=proxy)
    expected = by_hand(closes, {"SPY": 0.2, "BTC": 0.1, "AGG": 0.7})
    assert result.positions["return"].to_numpy() == pytest.approx(expected.to_numpy())
    assert result.positions["priced"].tolist() == ["its proxy", "its coin", "own prices"]
    assert result.unpriced == pytest.approx(0.3)


def test_a_young_coin_and_a_late_factor_get_no_invented_returns(frames, store):
    coins, factors, assets = (each.copy() for each in frames)
    coins["NEW"] = (coins["C01"] * coins["C02"]).loc["2023-10-16":]
    factors.loc["2023-12-01":, "Rates"] = np.nan
    model = fm.estimate(fm.load_market(coins, factors, assets))
    book = {"NEW": 0.5, "Rates": 0.5}
    result = fm.attribution(model, book, START, store=store)
    expected = [
        coins.at[END, "NEW"] / coins.at["2023-10-16", "NEW"] - 1,
        factors.at[MONTH, "Rates"] / factors.at[START, "Rates"] - 1,
    ]
    assert result.positions["asset_return"].to_numpy() == pytest.approx(expected)
    notes = " ".join(result.notes)
    assert "start or end for NEW, Rates" in notes
    assert "does not cover NEW" in notes
    earlier = fm.attribution(model, book, "2023-08-31", START)
    assert not earlier.positions.loc["NEW", ["return", "host", "crypto", "specific"]].any()
    assert any("No return in this period for NEW" in note for note in earlier.notes)


def test_a_vendors_asset_without_prices_follows_its_exposures(frames, closes):
    names = frames[1].columns
    covariance = pd.DataFrame(0.025 * np.eye(len(names)), names, names)
    exposures = pd.DataFrame(0.0, ["V1"], names).assign(Equity=1.0)
    tables = covariance, exposures, pd.Series({"V1": 0.2})
    host = fm.load_host_model(*tables, units="fraction", frequency="annual")
    result = fm.attribution(fm.estimate(fm.load_market(*frames[:2], host=host)), {"V1": 1.0}, START)
    assert result.total == pytest.approx(by_hand(closes, {"Equity": 1.0}).sum())
    assert (result.positions.at["V1", "priced"], result.unpriced) == ("its exposures", 1.0)


def test_a_real_year_is_that_of_the_closes(real_market, real_model):
    book = {"SPY": 0.6, "MSTR": 0.1, "BTC": 0.3, "SOL": 0.1, "BITO": -0.1}
    closes = real_market.coins.join(real_market.assets, rsuffix=" Equity")
    result = fm.attribution(real_model, book, "2022-12-30")
    assert result.total == pytest.approx(by_hand(closes, book, "2022-12-30").sum())
    assert_sums(result)


def test_a_report_in_euros_has_the_exchange_rates_move(frames, closes):
    factors = frames[1].rename(columns={"Noise1": "EURUSD"})
    factors["EURUSD"] /= factors.at[START, "EURUSD"] / 1.1
    market = fm.load_market(frames[0], factors, frames[2], settings={"data": {"currency": "EUR"}})
    result = fm.attribution(fm.estimate(market), table(("BTC", 10), ("Cash", 1000)), START)
    worth = 10 * closes["BTC"] / factors["EURUSD"] + 1000
    assert result.total == pytest.approx(worth[END] / worth[START] - 1)


def test_the_period_is_last_month_and_a_holiday_is_the_close_before(model):
    assert fm.attribution(model, BOOK).start == pd.Timestamp(MONTH)
    assert fm.attribution(model, BOOK, end=MONTH).start == pd.Timestamp("2023-10-31")
    result = fm.attribution(model, BOOK, "2023-09-30", "2023-12-31")
    assert (result.start, result.end) == (pd.Timestamp(START), pd.Timestamp(END))
    assert len([note for note in result.notes if "not a trading day" in note]) == 2


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [
        (END, START, "must be before the end"),
        (END, END, "must be before the end"),
        ("2001-01-02", END, "history starts on"),
        (START, "2024-01-31", "returns end on 2023-12-29"),
        ("2023-12-22", "2023-12-24", "no trading day"),
        ("soon", END, "not a clear date"),
    ],
)
def test_a_bad_period_is_refused(model, start, end, words):
    with pytest.raises(fm.InputError, match=words):
        fm.attribution(model, BOOK, start, end)


def test_a_missing_store_is_refused(model, tmp_path):
    with pytest.raises(fm.InputError, match="not a folder of stored models"):
        fm.attribution(model, BOOK, store=tmp_path / "absent")


def test_a_book_that_loses_everything_on_the_way_is_said_to(model, closes):
    growth = closes["BTC"].reindex(model.returns.loc[START:END].index)
    growth = growth / growth.iloc[0] - 1
    extreme = growth[growth.abs().idxmax()]
    for share, is_ruined in ((0.99, False), (1.01, True)):
        weight = -share / extreme
        notes = fm.attribution(model, {"BTC": weight, "Cash": 1 - weight}, START, END).notes
        day = (weight * growth <= -1).idxmax()
        said = [note.partition(".")[0] for note in notes if "whole value" in note]
        assert said == [f"The book had lost its whole value by {day:%Y-%m-%d}"] * is_ruined
