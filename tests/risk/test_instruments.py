"""A line need not be an asset times a weight. These instruments exist only in the tests."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from helpers import tail_of

import factormodel as fm
from factormodel.portfolio.positions import Position, Positions


@dataclass(frozen=True)
class Put:
    """Pays what its asset loses beyond `excess`."""

    excess: float
    delta: float = 0.0

    def gains(self, move):
        return np.maximum(-move.returns - self.excess, 0.0)


@dataclass(frozen=True)
class Doubled:
    delta: float = 2.0

    def gains(self, move):
        return 2 * move.returns


@dataclass(frozen=True)
class Decaying:
    delta: float = 0.0

    def gains(self, move):
        return np.full_like(move.returns, -0.001 * move.calendar_days)


def book_of(*lines):
    return fm.Holdings.of(Positions.of(lines))


def spot(asset, weight):
    return Position(asset, value=weight, exposure=weight)


PROTECTED = book_of(spot("BTC", 1.0), Position("BTC", Put(0.03), value=0.0, exposure=1.0))


def test_each_past_day_revalues_the_instrument(frames, model):
    returns = frames[2].join(frames[0]).pct_change().loc[model.factor_scenarios.index]
    written_put = -0.5 * np.maximum(-returns["BTC"] - 0.02, 0)
    losses = -(0.8 * returns["SPY"] + 0.1 * returns["BTC"] + written_put)
    book = book_of(
        spot("SPY", 0.8), Position("BTC", Put(0.02), value=0.0, exposure=-0.5), spot("BTC", 0.1)
    )
    risk = model.risk(book, 1 - 20 / len(losses), events=False, method="historical")
    assert (risk.var, risk.es) == pytest.approx(tail_of(losses, 20))
    worst_days = losses.nlargest(20).index
    assert risk.lines.at[1, "es"] == pytest.approx(-written_put[worst_days].mean())


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_protected_coin_loses_no_more_than_its_excess(model, horizon):
    risk = model.risk(PROTECTED, horizon=horizon, events=False)
    assert (risk.var, risk.es) == pytest.approx((0.03, 0.03))


def test_events_and_stress_revalue_it_too(model):
    crash = {"events": {"market": {"probability": 0.05}}}
    assert model.risk({"BTC": 1}, settings=crash).es > 0.8
    assert model.risk(PROTECTED, settings=crash).es == pytest.approx(0.03, rel=1e-4)
    assert fm.stress(model, PROTECTED).scenarios.at["Bitcoin halves", "loss"] == pytest.approx(0.03)


@pytest.mark.parametrize("method", ["filtered", "normal"])
def test_a_doubled_line_is_twice_the_weight(model, method):
    doubled = book_of(spot("SPY", 0.6), Position("BTC", Doubled(), value=0.1, exposure=0.1))
    ours, plain = (
        model.risk(book, method=method, benchmark={"SPY": 1})
        for book in (doubled, {"SPY": 0.6, "BTC": 0.2})
    )
    assert ours.tracking_error == pytest.approx(plain.tracking_error)
    for table in ("lines", "factors"):
        got, expected = (getattr(r, table)[["volatility", "var", "es"]] for r in (ours, plain))
        np.testing.assert_allclose(got, expected, atol=1e-10)


def test_a_geared_line_may_lose_more_than_its_exposure(model):
    doubled = book_of(Position("BTC", Doubled(), value=0.1, exposure=0.1))
    expected = model.risk({"BTC": 0.2}, horizon=60, events=False).es
    assert expected > 0.1
    assert model.risk(doubled, horizon=60, events=False).es == pytest.approx(expected)


def test_an_instrument_is_told_how_many_calendar_days_pass(model):
    book = book_of(Position("BTC", Decaying(), value=0.0, exposure=1.0))
    assert model.risk(book, events=False, calendar_days=3).es == pytest.approx(0.003)
    assert model.risk(book, horizon=10, events=False).es == pytest.approx(0.014, rel=0.01)


def test_a_what_if_keeps_the_instrument(model):
    after = fm.what_if(model, PROTECTED, {"SPY": 0.0}, events=False).after
    assert after.es == pytest.approx(0.03)


def test_nothing_takes_an_instrument_for_its_asset(market, model):
    with pytest.raises(fm.UnavailableError, match="not linear"):
        fm.optimize(model, PROTECTED, "hedge", ["BTC"])
    with pytest.raises(fm.InputError, match="only spot holdings"):
        model.risk(book_of(Position("BTC", Put(0.03), quantity=10)))
    with pytest.raises(fm.InputError, match="which of them are derivatives"):
        model.risk(replace(PROTECTED, lines=PROTECTED.lines.tail(1)))
    with pytest.raises(fm.UnavailableError, match="instruments on BTC"):
        fm.backtest(market, {"book": PROTECTED}, "2023-12-15")
