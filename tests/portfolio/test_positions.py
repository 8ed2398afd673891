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
