"""Every public result shows as HTML in a notebook, and has a `repr` that fits a screen."""

from contextlib import chdir
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from generator import public

import factormodel as fm
from factormodel.support.display import MOST_ROWS

MARKUP = "<b>R&D</b>"
LINES = 5000
QUICK = {"tails": {"replications": 50, "paths": 2000}, "backtest": {"years": 0}}


def rows(result):
    """The cells' text, row by row. The HTML must be well formed, and have only our own tags."""
    page = ElementTree.fromstring(result._repr_html_())
    assert page.find(".//b") is None
    return [[cell.text or "" for cell in row] for row in page.iter("tr")]


@pytest.fixture(scope="module")
def results(demo_original, demo_model, tmp_path_factory):
    """One of each class. The book is long, and it and its labels are named in markup."""
    model, folder = demo_model, tmp_path_factory.mktemp("display")
    names = np.resize(["STOCKS", "BONDS", "BTC", "ETH"], LINES)
    table = pd.DataFrame({"Asset": names, "Market Value": 1000.0, "Portfolio": MARKUP})
    (book,) = fm.load_books(table.assign(Desk=[f"{MARKUP} {line}" for line in range(LINES)]))
    book = replace(book, name=MARKUP)
    with chdir(demo_original):
        market = fm.load_market("crypto", "factors", "assets", settings=QUICK)
        done = fm.run(QUICK, holdings="pension.csv", store=folder / "m", out=folder / "R&D.xlsx")
    earlier = fm.load_model(demo_original / "models", "2023-11-30")
    losses = -np.log(market.coins[["BTC", "ETH"]]).diff().dropna().tail(500)
    risk = model.risk(book, benchmark={"BONDS": 1.0})
    happened = fm.attribution(model, book, benchmark={"BONDS": 1.0})
    simulated = fm.simulated_tail(losses["BTC"], paths=2000)
    study = fm.tails(
        market, ["BTC", "ETH"], settings={"tails": QUICK["tails"] | {"vector_days": 60}}
    )
    every = [
        *(market, model, book, done, risk, risk.one_year, risk.leverage, happened, happened.active),
        *(simulated, simulated.fit, study, study.vectors),
        *(fm.EventRisk(), fm.EventRisk().mixture(0.0, 0.05), fm.PearsonIV(5.0, 0.1)),
        fm.load_settings({"proxies": {f"{MARKUP} {line}": "BTC" for line in range(LINES)}}),
        fm.load_host_model(252 * market.factors.cov(), units="fraction", frequency="annual"),
        fm.what_if(model, book, {"BTC": "5%"}),
        fm.optimize(model, {"STOCKS": 0.6, "BONDS": 0.4}, budget={"volatility": 0.15}),
        fm.stress(model, book, {MARKUP: {"shocks": {"BTC": -0.5}, "others": "still"}}),
        fm.compare(earlier, model, book),
        fm.drawdowns(model, book, settings={"drawdowns": {"paths": 1000}}),
        fm.backtest(market, {MARKUP: {"BTC": 1.0}}, "2023-12-01"),
        fm.conditional_tail(losses["BTC"], interval="normal"),
    ]
    return {type(result): result for result in every}


@pytest.mark.parametrize("kind", public.results(), ids=lambda kind: kind.__name__)
def test_a_result_fits_a_screen_as_text_and_is_short_as_html(results, kind):
    result = results[kind]
    assert kind.__name__ in repr(result)
    assert len(repr(result)) < 200 and "\n" not in repr(result)
    assert 2 <= len(rows(result)) < 60
    assert not {"nan", "nan%", "None", "NaT"} & {cell for row in rows(result) for cell in row}


def test_fractions_show_as_percent_and_a_users_text_as_it_was_written(results):
    risk = results[fm.Risk]
    assert ["1-day 99% ES", f"{100 * risk.es:.2f}%"] in rows(risk)
    assert ["BTC", "25.00%"] in [row[:2] for row in rows(risk)]
    (stress,) = (result for kind, result in results.items() if kind.__name__ == "Stress")
    assert (rows(stress)[1][0], rows(stress)[1][2]) == (MARKUP, "12.50%")


def test_a_long_table_keeps_its_largest_rows_and_says_that_it_is_cut():
    weights = {f"A{line}": 1 / LINES for line in range(LINES - 1)} | {"SHORT": -0.3}
    book = fm.load_holdings(weights)
    assert f"(the first {MOST_ROWS} of 5,000 rows)" in book._repr_html_()
    assert rows(book)[2] == ["SHORT", "-30.00%"]


def test_quantities_are_not_shown_as_weights():
    book = fm.load_holdings(pd.DataFrame({"Asset": ["BTC", "Cash"], "Quantity": [2.5, 100_000]}))
    assert rows(book)[-3:] == [["asset", "quantity"], ["BTC", "2.5"], ["Cash", "100,000"]]


def test_a_contract_that_is_yet_to_be_priced_shows_no_weight(demo_original):
    weights = {row[0]: row[1] for row in rows(fm.load_holdings(demo_original / "hedged.csv"))}
    assert weights["BTCH4"] == "" and weights["IBIT"].endswith("%")


def test_settings_show_only_what_was_changed():
    settings = fm.Settings(risk={"confidence": 0.975, "horizon": 1})
    assert rows(settings)[1:] == [["risk.confidence", "0.975"]]
    assert repr(settings) == "Settings(changed: risk)"
