"""Futures and options in a book's risk, against closed forms and identities."""

import numpy as np
import pandas as pd
import pytest
from contract_books import DAYS_TO_MARCH, MARCH, STILL, at, black, close_of, table
from helpers import tail_of
from hypothesis import given, settings
from hypothesis import strategies as st

import factormodel as fm
from factormodel.config.risk import Events, RiskOptions
from factormodel.portfolio.book import open_book
from factormodel.risk.engine import Engine
from factormodel.risk.methods import METHODS

FEW = {"risk": {"paths": 1000}}
CASH = ("Cash", 1e6)


@pytest.fixture(scope="module")
def price(model):
    return close_of(model)


@pytest.fixture(scope="module")
def strike(price):
    return max(round(price), 1)


@pytest.fixture(scope="module")
def calm(frames):
    """Its index of implied volatility never moves."""
    index = pd.DataFrame({"BTC": 60.0}, frames[0].index)
    return fm.estimate(fm.load_market(*frames, implied=index))


def coins(price):
    """So many as the cash would buy."""
    return CASH[1] / price


def straddle(strike, size, expiry=MARCH):
    return [(f"BTC-{expiry}-{strike}-{kind}", size, at(0.6)) for kind in "CP"]


def money(risk, measure):
    return getattr(risk, measure) * risk.nav


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize(("kind", "size"), [("C", 1000), ("P", -1000)])
def test_a_lone_options_var_is_its_value_at_the_coins_quantile(
    calm, price, strike, kind, size, horizon
):
    asked = {"horizon": horizon, "events": False, "settings": STILL | FEW}
    fall = calm.risk({"BTC": 1}, **asked).var
    risk = calm.risk(table(CASH, (f"BTC-{MARCH}-{strike}-{kind}", size, at(0.7))), **asked)
    left = DAYS_TO_MARCH - horizon * calm.clock.typical_span
    now = black(kind, price, strike, 0.7, DAYS_TO_MARCH)
    then = black(kind, price * (1 - fall), strike, 0.7, left)
    assert money(risk, "var") == pytest.approx(size * (now - then), rel=1e-7)


@settings(max_examples=12)
@given(
    st.floats(0.3, 3),
    st.floats(0.1, 2),
    st.sampled_from(["30DEC23", "5JAN24", MARCH]),
    st.sampled_from([(1, "filtered"), (20, "filtered"), (20, "historical"), (20, "bootstrap")]),
)
def test_a_call_less_a_put_is_a_future_in_every_scenario(
    model, price, moneyness, volatility, expiry, how
):
    name = f"BTC-{expiry}-{max(round(moneyness * price), 1)}"
    lines = [(f"{name}-C", 1, at(volatility)), (f"{name}-P", -1, at(volatility))]
    book = open_book(
        model, table(*lines, (f"BTC-{expiry}", -price), ("Cash", 5 * price)), model.settings
    )
    engine = Engine(model, book, RiskOptions(horizon=how[0], method=how[1], paths=1000))
    losses = engine.losses(book, Events()).mixture
    assert len(losses.mean) > 1
    assert np.abs(losses.mean).max() < 1e-10
    assert engine.volatility(book, Events()).total < 1e-7


def test_an_option_that_expires_is_paid_at_that_days_price(frames, model, price, strike):
    """It ends after 6.3 calendar days, which is within the fifth trading day."""
    closes = frames[0]["BTC"].loc[frames[1].index]
    starts = closes.index.get_indexer(model.factor_scenarios.index[:-19]) - 1
    paid = np.maximum(price * closes.to_numpy()[starts + 5] / closes.to_numpy()[starts] - strike, 0)
    losses = 100 * (paid - black("C", price, strike, 0.6, 6 + 1 / 3))
    book = table(CASH, (f"BTC-5JAN24-{strike}-C", -100, at(0.6)))
    risk = model.risk(book, 1 - 10 / len(losses), 20, events=False, method="historical")
    assert (money(risk, "var"), money(risk, "es")) == pytest.approx(tail_of(losses, 10))
    assert any("expires within the horizon" in note for note in risk.notes)


def test_a_delta_hedged_books_volatility_is_that_of_its_gamma(calm, price, strike):
    """With normal returns, half of gamma times a squared move has a deviation of 1 / sqrt(2) of it."""
    options = straddle(strike, -coins(price))
    greeks = calm.risk(table(CASH, *options), settings=STILL).greeks
    risk = calm.risk(
        table(CASH, *options, ("BTC", -greeks["delta"].sum())), events=False, settings=STILL
    )
    day = calm.covariance(["BTC"]).iloc[0, 0] / 252
    expected = abs(greeks["gamma"].sum()) * price**2 * day / np.sqrt(2) * np.sqrt(252)
    assert risk.greeks["delta"].sum() == pytest.approx(0, abs=1e-6)
    assert money(risk, "volatility") == pytest.approx(expected, rel=0.2)


def test_volatility_moves_without_an_index_and_says_so(model, calm, price, strike):
    book = table(CASH, *straddle(strike, -coins(price)))
    moving, still = (each.risk(book, 0.95, events=False) for each in (model, calm))
    assert moving.var > 1.2 * still.var
    assert "moves by a rule" in moving.notes[0]


def test_the_volatility_of_options_is_that_of_their_scenarios(model, price, strike):
    book = open_book(model, table(CASH, *straddle(strike, -coins(price))), model.settings)
    engine = Engine(model, book, RiskOptions())
    simulated = engine.losses(book, None).mixture.deviation().value * np.sqrt(252)
    assert engine.volatility(book, None).total == pytest.approx(simulated, rel=0.03)


def test_a_basis_trade_has_the_stated_risk_which_shrinks_toward_expiry(model, price):
    def daily(future):
        risk = model.risk(table(("BTC", 1), (future, -price)), events=False)
        return risk.volatility / np.sqrt(252)

    years = (DAYS_TO_MARCH - model.clock.typical_span) / 365
    assert daily(f"BTC-{MARCH}") == pytest.approx(np.hypot(0.005 * years, 0.001), rel=0.05)
    assert daily("BTC-PERPETUAL") == pytest.approx(0.001, rel=0.05)
    assert (
        0
        < daily("BTC-5JAN24")
        < daily("BTC-26JAN24")
        < daily(f"BTC-{MARCH}")
        < daily("BTC-27DEC24")
    )


def test_a_perpetuals_gap_does_not_add_up_and_its_funding_is_a_cost(model, price):
    book = table(("BTC", 1), ("BTC-PERPETUAL", -price))
    day, month = (model.risk(book, horizon=days, events=False, settings=FEW) for days in (1, 21))
    assert month.var < 1.5 * day.var
    assert day.greeks.at["BTC-PERPETUAL", "carry"] == pytest.approx(-0.15 * price)
    assert day.nav == pytest.approx(price)


def test_a_future_is_rolled_unless_the_settings_say_not(model, price):
    book, lapse = (
        table(("BTC", 1), ("BTC-5JAN24", -price)),
        {"derivatives": {"roll_futures": False}},
    )
    rolled, lapsed, bare = (
        model.risk(held, horizon=60, events=False, settings=FEW | rule).var
        for held, rule in [(book, {}), (book, lapse), ({"BTC": 1}, {})]
    )
    assert rolled < 0.02 < 0.8 * bare < lapsed


@pytest.mark.parametrize(
    ("held", "future", "is_rolled"),
    [(0, 1, False), (3, 1, True), (3, -1, True), (3, 0.45, False)],
    ids=["protected future", "overlay", "hedge of the coins", "delta hedge"],
)
def test_a_future_ends_with_options_only_if_it_hedges_them(
    model, price, strike, held, future, is_rolled
):
    put = (f"BTC-{MARCH}-{strike}-P", 1, at(0.6))
    book = table(("BTC", held), put, (f"BTC-{MARCH}", future * price), CASH)
    notes = " ".join(model.risk(book, horizon=100, method="normal", settings=FEW).notes)
    assert ("taken to be rolled" in notes, "is not rolled" in notes) == (is_rolled, not is_rolled)


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("method", METHODS)
def test_contributions_add_up_and_are_derivatives(model, price, strike, method, horizon):
    lines = [("BTC", 9, {"Venue": "Deribit"}), ("ETH", 5), *straddle(strike, -3)]
    lines += [(f"BTC-5JAN24-{strike}-P", 8, at(0.5)), ("BTC-PERPETUAL", -6 * price)]
    book = open_book(model, table(*lines, ("Cash", 5 * price)), model.settings)
    events = Events(
        market={"probability": 0.004, "loss": 0.3}, custodians={"Deribit": {"probability": 0.002}}
    )
    engine = Engine(model, book, RiskOptions(method=method, horizon=horizon, paths=1000))
    risk, measures = engine.risk(book, events), ["volatility", "var", "es"]
    for parts in (risk.lines, risk.positions, risk.factors):
        assert parts[measures].sum().tolist() == pytest.approx([risk.volatility, risk.var, risk.es])
    assert risk.positions["weight"] @ risk.positions["mes"] == pytest.approx(risk.es)
    step = 1e-6 * np.random.default_rng(0).normal(size=len(book.weights))
    up, down = (
        engine.totals(book.with_weights(book.weights * (1 + way * step)), events) for way in (1, -1)
    )
    for name in ("volatility", "es"):
        assert (up[name] - down[name]) / 2 == pytest.approx(risk.lines[name] @ step, rel=2e-3)


def test_a_method_without_scenarios_says_what_it_misses(model, strike):
    book = table(CASH, *straddle(strike, -1))
    said = [
        any("does not revalue" in note for note in model.risk(book, method=m).notes)
        for m in ("normal", "filtered")
    ]
    assert said == [True, False]


def test_tracking_error_sees_gamma_and_like_contracts_cancel(model, price, strike):
    book = table(CASH, *straddle(strike, -coins(price)))
    against_cash = model.risk(book, events=False, benchmark={"Cash": 1})
    assert against_cash.tracking_error == pytest.approx(against_cash.volatility)
    assert model.risk(book, benchmark=book).tracking_error == pytest.approx(0, abs=1e-9)


def test_a_future_and_an_option_on_a_vendors_stock(frames):
    factors = frames[1].columns
    host = fm.load_host_model(
        pd.DataFrame(0.03 * np.eye(len(factors)), factors, factors),
        pd.DataFrame(0.5, ["STOCK", "OTHER"], factors),
        pd.Series({"STOCK": 0.2, "OTHER": 0.2}),
        units="fraction",
        frequency="annual",
    )
    model = fm.estimate(fm.load_market(*frames[:2], host=host))
    put = {
        "Asset": "STOCK 240315P00100000",
        "Quantity": 1,
        "Market Value": 500,
        "Underlying Price": 100,
    }
    book = pd.DataFrame(
        [{"Asset": "STOCK", "Market Value": 1e4}, {"Asset": "OTHER", "Market Value": 10}, put]
    )
    assert 0.3 < money(model.risk(book), "var") / (1e4 * model.risk({"STOCK": 1}).var) < 0.7


def test_in_euros_a_dollar_future_leaves_the_dollar_unhedged(frames, price):
    factors = frames[1].assign(EURUSD=1.1 * frames[1]["Noise1"] / frames[1]["Noise1"].iloc[-1])
    in_euros = {"data": {"currency": "EUR"}}
    model = fm.estimate(
        fm.load_market(frames[0], factors.drop(columns="Noise1"), settings=in_euros)
    )
    hedged = model.risk(table(("BTC", 1), ("BTC-PERPETUAL", -price)), events=False, settings=STILL)
    dollars = model.risk({"USD Cash": 1}, events=False)
    assert hedged.nav == pytest.approx(price / 1.1)
    assert (hedged.volatility, hedged.es) == pytest.approx(
        (dollars.volatility, dollars.es), rel=0.01
    )
    assert hedged.greeks["delta"].tolist() == pytest.approx([1, -1])
    assert hedged.crypto.at["total", "weight"] == pytest.approx(0)


class TestEvents:
    @staticmethod
    def certain(**incident):
        return {"probability": 0.05, "loss_volatility": 0, **incident}

    def failure(self, model, lines, horizon=1):
        events = {"market": {"probability": 0}, "custodians": {"Deribit": self.certain(loss=1)}}
        return model.risk(table(*lines), horizon=horizon, settings={"events": events} | FEW)

    def test_an_incident_revalues_a_put_at_a_doubled_volatility(self, model, price, strike):
        book = table(("BTC", 1), (f"BTC-{MARCH}-{strike}-P", -1, at(0.6)), ("Cash", price))
        risk = model.risk(book, settings={"events": {"market": self.certain(loss=0.5)}})
        shaken = 0.6 * 2 ** np.sqrt(30 / DAYS_TO_MARCH)
        put = black("P", price / 2, strike, shaken, DAYS_TO_MARCH) - black(
            "P", price, strike, 0.6, DAYS_TO_MARCH
        )
        assert money(risk, "es") == pytest.approx(price / 2 + put)

    def test_a_put_protects_only_against_incidents_before_it_expires(self, model, price, strike):
        events = {"events": {"market": self.certain(probability=0.002, loss=0.9)}} | FEW
        soon, late = (
            model.risk(
                table(("BTC", 1), (f"BTC-{day}-{strike}-P", 1, at(0.6))),
                horizon=20,
                settings=events,
            )
            for day in ("5JAN24", MARCH)
        )
        assert late.es < 0.15 and soon.es > 0.85

    @pytest.mark.parametrize("horizon", [1, 5])
    def test_a_failure_takes_collateral_and_net_value_and_no_notional(
        self, model, price, strike, horizon
    ):
        calls = [
            (f"BTC-{MARCH}-{strike}-C", 4, at(0.6)),
            ("Cash", price, {"Venue": "Deribit"}),
            CASH,
        ]
        risk = self.failure(model, calls, horizon)
        assert money(risk, "es") == pytest.approx(
            price + 4 * black("C", price, strike, 0.6, DAYS_TO_MARCH)
        )

    def test_what_is_owed_to_a_venue_offsets_what_it_owes_but_is_not_forgiven(
        self, model, price, strike
    ):
        def stolen(bought, sold):
            legs = [
                (f"BTC-{MARCH}-{strike}-C", bought, at(0.6)),
                (f"BTC-{MARCH}-{strike}-P", -sold, at(0.6)),
            ]
            risk = self.failure(model, [*legs, ("BTC", -bought), CASH])
            return risk.factors.at["Events", "es"] * risk.nav, risk.greeks["value"].iloc[:2].sum()

        taken, net_value = stolen(3, 1)
        assert net_value > 0 and taken == pytest.approx(net_value, rel=1e-3)
        taken, net_value = stolen(1, 3)
        assert net_value < 0 and taken == 0

    def test_a_failure_leaves_what_was_hedged_unhedged(self, model, price):
        lines = [("BTC", 1), ("BTC-PERPETUAL", -price), ("Cash", price / 4, {"Venue": "Deribit"})]
        bare = model.risk({"BTC": 1}, confidence=0.8, events=False).es
        assert money(self.failure(model, lines), "es") == pytest.approx(price / 4 + price * bare)

    def test_a_failure_does_not_make_an_outright_position_safer(self, model, price):
        lines = [("BTC-PERPETUAL", price), ("Cash", price)]
        assert self.failure(model, lines).es == pytest.approx(
            model.risk(table(*lines), events=False).es
        )


class TestLeverageAndCash:
    def test_exposures_count_options_at_delta(self, model, price, strike):
        lines = [
            ("BTC", 2),
            ("BTC-PERPETUAL", -price),
            (f"BTC-{MARCH}-{strike}-P", 1, at(0.6)),
            ("Cash", price),
        ]
        risk = model.risk(table(*lines))
        up, down = (
            black("P", price * (1 + way * 1e-5), strike, 0.6, DAYS_TO_MARCH) for way in (1, -1)
        )
        put, coin = (down - up) / (2e-5 * price), price / risk.nav
        assert risk.leverage.gross == pytest.approx((3 + put) * coin)
        assert risk.leverage.net == pytest.approx((1 - put) * coin)
        assert risk.leverage.notional == pytest.approx(2 * coin)
        assert risk.crypto.at["total", "weight"] == pytest.approx(risk.leverage.net)

    def test_margin_is_the_var_of_a_venues_own_contracts(self, model, price, strike):
        lines = [("BTC", 9), ("BTC", 1, {"Venue": "Deribit"}), ("BTC-PERPETUAL", -10 * price)]
        lines.append((f"BTC-{MARCH}-{strike}-P", 1, at(0.6, Venue="Desk")))
        risk = model.risk(table(*lines), settings=STILL | FEW)
        deribit, coin = risk.margin.loc["Deribit"], price / risk.nav
        for column, days in (("bad_day", 1), ("bad_week", 5)):
            short = model.risk({"BTC": -1}, horizon=days, events=False, settings=FEW).var
            assert deribit[column] == pytest.approx(10 * coin * short)
        assert deribit["collateral"] == pytest.approx(coin)
        assert deribit["left_after_week"] == pytest.approx(coin * (1 - 9 * short))
        assert risk.margin.at["Desk", "bad_week"] == 0

    def test_the_grid_revalues_in_full(self, model, price, strike):
        risk = model.risk(
            table(("BTC", 1), (f"BTC-{MARCH}-{strike}-C", -2, at(0.6)), ("SPY", 9), CASH)
        )
        gain = risk.grid.set_index(["underlying", "return", "volatility_points"]).at[
            ("BTC", 0.3, 0.2), "gain"
        ]
        call = black("C", 1.3 * price, strike, 0.8, DAYS_TO_MARCH) - black(
            "C", price, strike, 0.6, DAYS_TO_MARCH
        )
        assert gain * risk.nav == pytest.approx(0.3 * price - 2 * call)

    def test_a_plain_book_has_none_of_these_tables(self, model):
        risk = model.risk({"BTC": 0.5, "ETH": -0.2, "Cash": 0.7})
        assert risk.grid.empty and risk.margin.empty and risk.greeks_by_underlying.empty
        assert risk.to_dict()["leverage"]["gross"] == pytest.approx(0.7)
