"""How bad a year could be, as users ask it: the tables, the book's past, and the page."""

import io
import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from contract_books import MARCH, at, close_of, table
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

import factormodel as fm
from factormodel.questions.drawdowns import drawdowns
from factormodel.questions.past_drawdowns import deepest_spells
from factormodel.reports.sheets import drawdowns as page
from factormodel.reports.workbook import render

BOOK = {"SPY": 0.6, "AGG": 0.3, "BTC": 0.1}


def with_history(model, **moves):
    """A model whose past is flat but for each asset's returns on some dates."""
    returns = pd.DataFrame(0.0, model.returns.index, model.returns.columns)
    for asset, by_date in moves.items():
        returns.loc[pd.to_datetime(list(by_date)), asset] = list(by_date.values())
    return replace(model, returns=returns)


def words_on_the_page(result):
    book = openpyxl.load_workbook(io.BytesIO(render([page.sheet(result)], "")))
    return " ".join(str(cell) for row in book["A bad year"].values for cell in row if cell)


def test_a_history_made_by_hand(model):
    bitcoin = {"2021-03-01": 0.25, "2021-03-10": -0.6, "2021-06-15": 1.0, "2022-09-06": -0.2}
    past = with_history(model, BTC=bitcoin, SPY={"2021-03-10": -0.1})
    found = drawdowns(past, {"BTC": 0.4, "SPY": 0.6})
    # The book goes to 1.1, then to 0.74. June starts at 40% again and ends at 1.036, below the peak.
    (spell,) = found.past_drawdowns.itertuples()
    assert spell.drawdown == pytest.approx(1 - 0.74 / 1.1)
    assert (spell.peak, spell.trough) == (pd.Timestamp("2021-03-09"), pd.Timestamp("2021-03-10"))
    assert spell.recovery is pd.NaT
    assert spell.without_crypto == pytest.approx(0.06)
    worst = found.past_years["worst_drawdown"]
    assert worst.tolist() == pytest.approx([0.06, 1 - 0.74 / 1.1])


def test_a_past_ruin_is_named(model):
    found = drawdowns(with_history(model, ETH={"2022-05-10": 6.0}), {"ETH": -0.2, "Cash": 1.2})
    assert found.past_years.at["with_crypto", "worst_drawdown"] == 1
    assert "lost everything by 2022-05-10, as ETH moved by +600%" in words_on_the_page(found)


def test_spells_are_ranked_and_dated():
    values = np.array([1, 0.9, 1.0, 1.2, 0.6, 0.9, 1.3, 1.0])
    assert deepest_spells(values, 3) == [(3, 4, 6), (6, 7, None), (0, 1, 2)]


def test_missing_prices_are_filled_from_factors_and_said(model):
    returns = model.returns.copy()
    returns.iloc[: len(returns) // 2, returns.columns.get_loc("SPY")] = np.nan
    whole, late = (drawdowns(each, {"SPY": 1}) for each in (model, replace(model, returns=returns)))
    assert late.short_histories.at["SPY", "share_of_days"] == pytest.approx(0.5, abs=0.01)
    assert "SPY (50%)" in " ".join(late.assumptions)
    column = "median_drawdown"
    assert late.past_years[column].tolist() == pytest.approx(
        whole.past_years[column].tolist(), rel=0.15
    )


def test_under_a_year_of_history_shows_no_past(model):
    found = drawdowns(replace(model, returns=model.returns.iloc[-200:]), BOOK)
    assert found.history is None
    assert found.past_years.empty
    assert "No past years are shown" in words_on_the_page(found)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["history"] is None


@settings(max_examples=6)
@given(st.floats(-0.3, 1), st.floats(0, 1))
def test_identities(model, bitcoin, stocks):
    found = drawdowns(model, {"BTC": bitcoin, "SPY": stocks, "Cash": 1 - bitcoin - stocks})
    years = found.simulated
    assert (years["median_drawdown"] <= years["bad_drawdown"]).all()
    assert (years["bad_loss"] <= years["bad_drawdown"]).all()
    assert (found.chances.diff().iloc[1:] <= 0).all(axis=None)
    assert found.crypto_weight["today"].tolist() == pytest.approx([bitcoin] * 2)
    order = ["lowest", "end_low", "end_median", "end_high", "highest"]
    assert (found.crypto_weight[order].diff(axis=1).iloc[:, 1:] >= -1e-12).all(axis=None)
    if bitcoin >= 0:
        assert (found.chances["with_crypto"] <= found.chances["with_events"]).all()


def test_without_crypto_is_the_book_with_cash_in_its_place(model):
    found, other = drawdowns(model, BOOK), drawdowns(model, {"SPY": 0.6, "AGG": 0.3, "Cash": 0.1})
    for name in ("simulated", "past_years"):
        without, expected = getattr(found, name), getattr(other, name)
        assert without.loc["without_crypto"].tolist() == pytest.approx(
            expected.loc["with_crypto"].tolist()
        )
    assert "crypto" not in words_on_the_page(other).lower()


def test_the_falls_and_the_paths_are_settings(model):
    chosen = {"drawdowns": {"falls": [0.25, 0.02], "paths": 1000}}
    found = drawdowns(model, BOOK, settings=chosen)
    assert (found.chances.index.tolist(), found.paths) == ([0.02, 0.25], 1000)
    with pytest.raises(fm.InputError, match=r"write 0\.2"):
        drawdowns(model, BOOK, settings={"drawdowns": {"falls": [20]}})


def test_the_page_and_the_sentence_have_the_results_figures(model):
    found = drawdowns(model, BOOK)
    for case in ("with_events", "without_crypto"):
        for figure in found.simulated.loc[case, ["median_drawdown", "bad_drawdown"]]:
            assert f"{figure:.1%}" in page.sentence(found)
    assert page.sheet(found).one_page
    assert "expected return is taken to be zero" in words_on_the_page(found)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["horizon"] == 252


@pytest.mark.parametrize(
    ("book", "words"),
    [
        ({"Cash": 1}, "loses nothing"),
        ({"BTC": 1e-4, "Cash": 1 - 1e-4}, "is 0.00"),
        ({"BTC": 1}, "All of that comes from crypto"),
        ({"BTC": -3, "Cash": 4}, "loses everything"),
        ({"BTC": 500, "Cash": -499}, "loses everything"),
    ],
)
def test_unusual_books_get_a_sentence_and_a_page(model, book, words):
    found = drawdowns(model, book)
    assert words in page.sentence(found)
    assert "nan" not in words_on_the_page(found)
    json.dumps(found.to_dict(), allow_nan=False)


def test_a_put_is_bought_anew_in_each_month_of_the_past(model):
    spot = close_of(model)
    crash = with_history(model, BTC={"2022-05-10": -0.7})
    put = (f"BTC-{MARCH}-{round(0.8 * spot)}-P", 1, at(0.01))
    found = drawdowns(crash, table(("BTC", 1), put))
    assert found.past_drawdowns.at[0, "drawdown"] == pytest.approx(0.2, abs=0.01)
    # Most years that have the crash were bought over three months before it, and their put is gone.
    assert found.past_years.at["with_crypto", "worst_drawdown"] == pytest.approx(0.7)


def test_a_crypto_only_models_year_has_every_day(frames):
    found = drawdowns(fm.estimate(fm.load_market(frames[0])), {"BTC": 1})
    prices = frames[0]["BTC"][found.history[0] :]
    assert found.horizon == 365
    assert found.past_drawdowns.at[0, "drawdown"] == pytest.approx(
        1 - (prices / prices.cummax()).min()
    )


def test_a_model_without_a_term_structure_is_refused():
    model = fm.load_model(ROOT / "tests/fixtures/store-format-1")
    with pytest.raises(fm.InputError, match="Estimate it again"):
        drawdowns(model, {"BTC": 1})


def test_bitcoins_real_drawdowns_are_found(real_model):
    """From December 2017 to December 2018, and from November 2021 to November 2022."""
    found = drawdowns(real_model, {"BTC": 1}).past_drawdowns.iloc[:2]
    assert found["drawdown"].tolist() == pytest.approx([0.83, 0.77], abs=0.01)
    assert found["trough"].dt.strftime("%Y-%m").tolist() == ["2018-12", "2022-11"]
