"""How likely an incident is over a horizon, whom it hits, and what it takes."""

import pandas as pd
import pytest

import factormodel as fm

NEVER = {"probability": 0}


def incident(probability, loss):
    return {"probability": probability, "loss": loss, "loss_volatility": 0}


def risk_with(model, book, events, **options):
    return model.risk(book, method="normal", settings={"events": events}, **options)


def held_at_x(asset):
    return pd.DataFrame({"Asset": [asset], "Weight": [1.0], "Custodian": ["X"]})


@pytest.mark.parametrize(("horizon", "calendar_days"), [(1, None), (21, None), (1, 1), (1, 3)])
def test_an_incidents_chance_grows_with_the_time_at_risk(model, horizon, calendar_days):
    """Cash has no market risk, so its ES is the expected theft over the size of the tail."""
    typical_days = horizon if calendar_days is None else calendar_days * 5 / 7
    chance = 1 - 0.999**typical_days
    events = {"custodians": {"X": incident(0.001, 0.5)}}
    options = {"confidence": 0.95, "horizon": horizon, "calendar_days": calendar_days}
    risk = risk_with(model, held_at_x("Cash"), events, **options)
    assert risk.es == pytest.approx(0.5 * chance / 0.05, rel=0.005)


def test_a_second_incident_takes_its_share_of_what_the_first_left(model):
    """Both happen on one day in a hundred, which is more than this tail holds."""
    events = {"market": incident(0.1, 0.5), "custodians": {"X": incident(0.1, 0.4)}}
    risk = risk_with(model, held_at_x("BTC"), events, confidence=0.995)
    assert risk.es == pytest.approx(1 - 0.5 * 0.6)


@pytest.fixture(scope="module")
def with_funds(market):
    return fm.estimate(market, settings={"proxies": {"IBIT": "BTC", "TWICE": {"mix": {"BTC": 2}}}})


@pytest.mark.parametrize("asset", ["BTC", "IBIT", "FUND"])
def test_a_coins_incident_hits_what_follows_it(with_funds, asset):
    events = {"market": NEVER, "coins": {"BTC": incident(0.05, 0.4)}}
    assert risk_with(with_funds, {asset: 1}, events).es == pytest.approx(0.4, rel=0.02)


def test_a_coins_incident_spares_other_coins(with_funds):
    events = {"market": NEVER, "coins": {"BTC": incident(0.05, 0.4)}}
    spared = with_funds.risk({"ETH": 1}, events=False, method="normal")
    assert risk_with(with_funds, {"ETH": 1}, events).es == pytest.approx(spared.es)


@pytest.mark.parametrize(("fall", "funds_fall"), [(0.3, 0.6), (0.8, 1.0)])
def test_a_geared_fund_falls_by_its_multiple_and_no_further_than_zero(with_funds, fall, funds_fall):
    """The short coin keeps the book from being held at a total loss, which would hide a fault."""
    risk = risk_with(with_funds, {"TWICE": 1, "BTC": -0.1}, {"market": incident(0.05, fall)})
    assert risk.es == pytest.approx(funds_fall - 0.1 * fall, rel=0.001)
