from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import factormodel as fm
from factormodel.risk.methods import METHODS

NAMES = ["STOCKS", "BONDS", "MINER", "BTCFUND", "BTC", "ETH", "SIMNEW", "USDC", "Gold", "Cash"]
BOOK = dict(zip(NAMES, [0.4, 0.2, 0.03, -0.05, 0.15, 0.05, 0.01, 0.06, 0.05, 0.1], strict=True))
MEASURES = ["volatility", "var", "es"]


def with_events(model, **events):
    return replace(model, settings=fm.Settings(events=events))


@given(
    st.lists(st.floats(-2, 2).map(lambda w: round(w, 3)), min_size=10, max_size=10),
    st.sampled_from(list(METHODS)),
    st.sampled_from([1, 3]),
    st.booleans(),
)
def test_every_table_sums_to_the_totals(demo_model, weights, method, horizon, events):
    """VaR's parts, and the factors' Specific row, are made to sum. Their sizes are tested below and
    in test_known_tails.py."""
    risk = demo_model.risk(
        dict(zip(NAMES, weights, strict=True)), 0.975, horizon, events, method=method
    )
    totals = pytest.approx([risk.volatility, risk.var, risk.es], abs=1e-10)
    for table in (risk.positions, risk.lines, risk.factors, risk.by("asset class")):
        assert table[MEASURES].sum().tolist() == totals
    assert risk.positions["weight"] @ risk.positions["mes"] == pytest.approx(risk.es, abs=1e-10)
    assert risk.es >= risk.var - 1e-12


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("horizon", "events"), [(1, False), (1, True), (4, True)])
def test_contributions_match_finite_differences(demo_model, method, horizon, events):
    def risk(book):
        return demo_model.risk(book, 0.99, horizon, events, method=method)

    base, step = risk(BOOK), 1e-7
    for name in ("STOCKS", "BTCFUND", "BTC", "USDC"):
        up, down = (risk(BOOK | {name: BOOK[name] + move}) for move in (step, -step))
        # A simulated VaR's slope is one scenario's loss, so its contributions are smoothed instead.
        is_smooth = not METHODS[method].counts_scenarios
        for key in MEASURES if is_smooth else ("volatility", "es"):
            slope = (getattr(up, key) - getattr(down, key)) / (2 * step)
            assert base.positions.at[name, key] == pytest.approx(
                BOOK[name] * slope, rel=2e-3, abs=1e-8
            )


def test_the_specific_part_is_the_specific_variance(demo_model):
    risk = demo_model.risk(BOOK, events=False)
    specific = (pd.Series(BOOK) * demo_model.specific_risk).pow(2).sum()
    assert risk.factors.at["Specific", "volatility"] == pytest.approx(specific / risk.volatility)


def test_normal_and_student_t_match_their_closed_forms(demo_model):
    book = pd.Series({"STOCKS": 0.7, "BTC": 0.3})
    annual = np.sqrt(book @ demo_model.covariance(book.index, horizon=10) @ book)
    scale = annual * np.sqrt(10 / 252)
    for method, law in (
        ("normal", stats.norm(0, scale)),
        ("student-t", stats.t(5, 0, scale * 0.6**0.5)),
    ):
        risk = demo_model.risk(book, 0.99, 10, False, method=method)
        assert risk.volatility == pytest.approx(annual)
        assert risk.var == pytest.approx(law.ppf(0.99), rel=1e-7)
        assert risk.es == pytest.approx(law.expect(lb=law.ppf(0.99), conditional=True), rel=1e-6)


def test_historical_is_the_books_own_history(frames, model):
    book = pd.Series({"SPY": 0.7, "BTC": 0.3})
    closes = frames[2].join(frames[0])[book.index]
    losses = np.sort(-closes.pct_change().loc[model.factor_scenarios.index] @ book)[::-1]
    risk = model.risk(book, 1 - 20 / len(losses), events=False, method="historical")
    assert (risk.var, risk.es) == pytest.approx((losses[19], losses[:20].mean()))


@pytest.mark.parametrize("horizon", [1, 10])
def test_filtered_simulation_of_a_normal_market_is_normal(model, horizon):
    for book in ({"SPY": 0.6, "AGG": 0.4}, {"C05": 1, "C06": -1}, {"SPY": 0.9, "BTC": 0.1}):
        ours, normal = (
            model.risk(book, 0.975, horizon, False, method=m) for m in ("filtered", "normal")
        )
        assert ours.es == pytest.approx(normal.es, rel=0.15)


def test_one_coin_with_events_is_the_papers_mixture(demo_model):
    daily = demo_model.volatilities()["BTC"] / np.sqrt(252)
    paper = fm.EventRisk(0.002, 0.8, 0.03).mixture(0, daily)
    risk = with_events(demo_model, market={"probability": 0.002}).risk({"BTC": 1}, method="normal")
    assert (risk.var, risk.es) == pytest.approx((paper.var(), paper.es()))
    assert risk.volatility == pytest.approx(paper.standard_deviation * np.sqrt(252))


def test_several_events_match_a_direct_simulation(demo_model):
    lines = {"Asset": ["BTC", "BTC", "ETH", "USDC"], "Weight": [0.5, 0.3, -0.2, 0.4]}
    book = pd.DataFrame(lines | {"Custodian": ["Cold", "Hot", "Hot", "Cold"]})
    model = with_events(
        demo_model,
        market={"probability": 0.004, "loss_volatility": 0},
        custodians={"hot": {"probability": 0.01, "loss": 0.5, "loss_volatility": 0}},
        coins={"ETH": {"probability": 0.01, "loss": 0.9, "loss_volatility": 0}},
        stablecoin={"annual_probability": 1 - 0.995**252, "recovery": 0.6},
    )
    random, count = np.random.default_rng(0), 2_000_000
    covariance = model.covariance(lines["Asset"]) / 252
    market = random.multivariate_normal(np.zeros(4), covariance, count)
    left = np.ones((count, 4))
    for chance, loss in (
        (0.004, [0.8, 0.8, 0.8, 0]),
        (0.01, [0, 0.5, 0, 0]),
        (0.01, [0, 0, 0.9, 0]),
        (0.005, [0, 0, 0, 0.4]),
    ):
        left[random.random(count) < chance] *= 1 - np.array(loss)
    losses = np.sort(np.where(left < 1, 1 - left, -market) @ lines["Weight"])[-count // 40 :]
    risk = model.risk(book, 0.975, method="normal")
    assert (risk.var, risk.es) == pytest.approx((losses[0], losses.mean()), rel=0.015)


def test_a_fund_hedges_its_coin_in_an_event_and_a_short_gains_nothing_from_theft(demo_model):
    model = with_events(demo_model, market={"probability": 0.003})
    assert model.risk({"BTC": 1, "BTCFUND": -1}).es < 0.1 * model.risk({"BTC": 1}).es
    theft = with_events(
        demo_model, market={"probability": 0}, custodians={"X": {"probability": 0.01}}
    )
    short = pd.DataFrame({"Asset": ["BTC"], "Weight": [-1.0], "Custodian": ["X"]})
    assert theft.risk(short).es == theft.risk(short, events=False).es
    assert "where Portfolio holds nothing" in theft.risk({"BTC": 1}).notes[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_long_coin_loses_at_most_everything(real_market, method):
    model = fm.estimate(real_market, "2022-05-13")
    risk = model.risk({"LUNA1": 1}, 0.99, 21, method=method)
    assert 0.5 < risk.var <= risk.es <= 1 + 1e-12


def test_es_with_nothing_beyond_the_var_is_unavailable(model):
    with pytest.raises(fm.UnavailableError, match="beyond the VaR"):
        model.risk({"BTC": 1}, confidence=0.9999)
    assert model.risk({"BTC": 1}, confidence=0.9999, method="student-t").es > 0


def test_a_method_in_the_place_of_events_is_refused(model):
    with pytest.raises(fm.InputError, match="method='normal'"):
        model.risk({"BTC": 1}, 0.99, 1, "normal")


def test_weights_are_taken_as_they_are(model):
    spread, double = (model.risk({"BTC": size, "ETH": -size}) for size in (1, 2))
    assert spread.var > 0.03
    assert (double.volatility, double.es) == pytest.approx((2 * spread.volatility, 2 * spread.es))
    on_two_lines = model.risk({"bitcoin": 0.5, "BTC-USD": 0.5, "cash": 3})
    assert on_two_lines.es == pytest.approx(model.risk({"BTC": 1}).es, rel=1e-12)
    cash = model.risk({"Cash": 1})
    assert (cash.volatility, cash.var, cash.es) == (0, 0, 0)


def test_a_weekend_scales_the_coins_and_not_the_host(real_model):
    def monday_over_tuesday(book):
        monday, tuesday = (real_model.risk(book, events=False, calendar_days=n) for n in (3, 1))
        return (monday.var / tuesday.var) ** 2

    assert 1.7 < monday_over_tuesday({"BTC": 1}) < 2.5
    assert monday_over_tuesday({"SPY": 1}) == pytest.approx(1)


def test_tracking_error_is_the_active_books_volatility(model):
    risk = model.risk({"SPY": 0.6, "AGG": 0.35, "BTC": 0.05}, benchmark={"SPY": 0.6, "AGG": 0.4})
    active = pd.Series({"AGG": -0.05, "BTC": 0.05})
    assert risk.tracking_error**2 == pytest.approx(active @ model.covariance(active.index) @ active)


def test_an_uncovered_holding_stops_the_work_unless_allowed(model):
    with pytest.raises(fm.InputError, match="Did you mean BTC"):
        model.risk({"SPY": 0.9, "BTX": 0.1})
    assert "BTX (10.00%" in model.risk({"SPY": 0.9, "BTX": 0.1}, allow_uncovered=True).notes[0]


@pytest.mark.parametrize("name", ["endowment", "digital-fund", "policy"])
def test_real_books_are_sensible_beside_their_own_history(data, real_model, name):
    risk = real_model.risk(data / f"holdings/{name}.csv", events=False)
    weights = risk.positions["weight"].drop("Cash", errors="ignore")
    realised = (real_model.returns[weights.index].tail(252) @ weights).std() * np.sqrt(252)
    assert risk.volatility == pytest.approx(realised, rel=0.2)
    assert 2 < risk.var / (risk.volatility / np.sqrt(252)) < 3.3
