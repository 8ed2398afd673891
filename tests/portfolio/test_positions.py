from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import factormodel as fm
from factormodel.portfolio.instruments import Linear
from factormodel.portfolio.positions import Position, Positions

HEDGED = pd.DataFrame(
    {
        "Asset": ["BTC", "BTC", "Cash"],
        "Quantity": [2, 1, 400],
        "Market Value": [600, 0, 400],
        "Notional Value": [600, 300, 400],
        "Side": ["Long", "Short", "Long"],
    }
)


def test_a_future_has_an_exposure_and_no_value():
    book = fm.load_holdings(HEDGED)
    assert book.nav == 1000
    assert book.positions[0] == Position("BTC", Linear.SPOT, 2, 0.6, 0.6, {"Side": "Long"})
    assert book.positions[1] == Position("BTC", Linear.FUTURE, -1, 0.0, -0.3, {"Side": "Short"})
    assert book.lines["weight"].tolist() == [0.6, -0.3, 0.4]


def test_a_short_future_hedges(model):
    assert model.risk(HEDGED).es == pytest.approx(model.risk({"BTC": 0.3}).es)


def test_quantities_have_no_value_until_a_model_prices_them(frames, model):
    book = fm.load_holdings(pd.DataFrame({"Asset": ["bitcoin", "Cash"], "Quantity": [3, 500]}))
    assert book.positions[0].quantity == 3
    assert np.isnan([book.positions[0].value, book.positions[0].exposure]).all()

    risk, worth = model.risk(book), 3 * frames[0]["BTC"].iloc[-1]
    assert risk.nav == pytest.approx(worth + 500)
    line = risk.book.positions[0]
    assert (line.asset, line.quantity) == ("BTC", 3)
    assert line.value == line.exposure == pytest.approx(worth / (worth + 500))


def test_resizing_keeps_each_lines_kind():
    resized = fm.load_holdings(HEDGED).positions.with_exposures(np.array([0.3, -0.6, 0.4]))
    assert resized.quantities.tolist() == [1, -2, 400]
    assert resized.values.tolist() == [0.3, 0.0, 0.4]


def test_lines_with_different_labels_share_their_headings():
    first = Positions.of([Position("BTC", labels={"Custodian": "Cold"})])
    both = first.with_line(Position("ETH", labels={"Sleeve": "Core"}))
    assert both.labels.to_dict("list") == {"Custodian": ["Cold", ""], "Sleeve": ["", "Core"]}


def test_lines_that_a_caller_edits_are_what_is_measured(model):
    book = fm.load_holdings(pd.DataFrame({"Asset": ["BTC", "SPY"], "Weight": [0.5, 0.5]}))
    halved = replace(book, lines=book.lines.assign(weight=0.25))
    assert model.risk(halved).es == pytest.approx(model.risk(book).es / 2)
    book.lines.loc[0, "weight"] = 0.0
    assert model.risk(book).es == pytest.approx(model.risk({"SPY": 0.5}).es)
    book.lines.loc[0, "weight"] = np.nan
    with pytest.raises(fm.InputError, match="BTC has no weight"):
        model.risk(book)


def test_a_new_label_leaves_a_future_a_future():
    book = fm.load_holdings(HEDGED)
    book.lines["Desk"] = "A"
    assert book.positions[1].instrument is Linear.FUTURE
    assert (book.positions[1].value, book.positions[1].labels["Desk"]) == (0, "A")


OVERLAY = pd.DataFrame(
    {
        "Asset": ["BTC", "SPY", "Cash"],
        "Market Value": [0, 800, 200],
        "Notional Value": [500, 800, 200],
        "Custodian": ["Exchange", "Bank", "Exchange"],
    }
)


@pytest.mark.parametrize(
    ("trade", "weights"),
    [
        ({"remove": ["BTC"]}, [0, 0.8, 0.2]),
        ({"add": {"BTC": 0.4}}, [0.9, 0.8, 0.2]),
        ({"add": {"ETH": 0.1}, "funding": "pro-rata"}, [0.45, 0.72, 0.18, 0.1]),
    ],
)
def test_trades_are_paid_for_in_value_and_a_future_has_none(model, trade, weights):
    after = fm.what_if(model, OVERLAY, **trade).after
    assert after.lines["weight"].tolist() == pytest.approx(weights)
    assert after.book.positions.values.sum() == pytest.approx(1)


def test_a_future_cannot_pay_and_resizing_it_moves_no_cash(model):
    with pytest.raises(fm.InputError, match="no net value"):
        fm.what_if(model, OVERLAY, add={"ETH": 0.1}, funding=["BTC"])
    trades = fm.optimize(model, OVERLAY, "hedge", ["BTC"]).trades
    assert trades.index[trades["trade"] != 0].tolist() == ["BTC"]


def test_a_custodian_loses_what_is_held_there_and_not_a_futures_notional(model):
    stressed = fm.stress(model, OVERLAY, {"theft": {"custodian": "Exchange"}})
    assert stressed.scenarios.at["theft", "loss"] == pytest.approx(0.2)
    theft = {"custodians": {"Exchange": {"probability": 0.02}}}
    ours, expected = (
        model.risk(book, settings={"events": theft})
        for book in (OVERLAY, OVERLAY.assign(Custodian=["Bank", "Bank", "Exchange"]))
    )
    assert ours.es == pytest.approx(expected.es)
