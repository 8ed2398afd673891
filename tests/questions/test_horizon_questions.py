"""Questions over a horizon, under a term structure that is simple enough to work out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import factormodel as fm
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.portfolio.book import open_book
from factormodel.reports.sheets import summary
from factormodel.risk import year_tail
from factormodel.risk.review import review

BOOK = pd.Series({"SPY": 0.5, "AGG": 0.3, "BTC": 0.1, "ETH": 0.1})
NAMES = list(BOOK.index)
EARLY_DAYS, LATER_FACTORS, LATER_SPECIFIC = 4, 0.25, 9.0
FEW_PATHS = {"risk": {"paths": 1000}}


class Later(Submodel):
    @property
    def factor_covariance(self):
        return LATER_FACTORS * Submodel(self.model, self.assets).factor_covariance

    @property
    def specific_variance(self):
        return LATER_SPECIFIC * Submodel(self.model, self.assets).specific_variance


@pytest.fixture(autouse=True)
def two_stretches(monkeypatch):
    def stretches(self, horizon):
        runs = [(min(horizon, EARLY_DAYS), self)]
        return runs + [(horizon - EARLY_DAYS, Later(self.model, self.assets))] * (
            horizon > EARLY_DAYS
        )

    monkeypatch.setattr(Submodel, "stretches", stretches)


def covariance(model, horizon):
    exposures, early = model.exposures.loc[NAMES], min(EARLY_DAYS / horizon, 1)
    common = (exposures @ model.factor_covariance @ exposures.T).to_numpy()
    specific = np.diag(model.specific_risk[NAMES] ** 2)
    later = LATER_FACTORS * common + LATER_SPECIFIC * specific
    return early * (common + specific) + (1 - early) * later


def volatility(model, weights, horizon):
    return np.sqrt(weights @ covariance(model, horizon) @ weights)


@pytest.mark.parametrize("horizon", [1, 10])
def test_volatility_and_tracking_error_are_for_the_horizon_as_a_whole(model, horizon):
    risk = model.risk(BOOK, horizon=horizon, events=False, method="normal", benchmark={"SPY": 1})
    whole, active = volatility(model, BOOK, horizon), BOOK - [1, 0, 0, 0]
    marginals = covariance(model, horizon) @ BOOK / whole
    assert risk.positions["marginal_volatility"].tolist() == pytest.approx(marginals)
    assert risk.factors["volatility"].sum() == pytest.approx(whole)
    assert risk.tracking_error == pytest.approx(volatility(model, active, horizon))
    assert risk.one_year.volatility == pytest.approx(volatility(model, BOOK, 252))
    assert risk.one_year.tracking_error == pytest.approx(volatility(model, active, 252))
    returns = fm.break_even(model, BOOK, 0.2, horizon=horizon)
    assert returns["without_events"].tolist() == pytest.approx(0.2 * marginals)


def test_events_add_the_same_variance_at_any_horizon(model):
    added = 252 * 0.0001 * 0.2**2 * (0.8**2 + 0.03**2)
    risk = model.risk(BOOK, horizon=10, method="normal")
    assert risk.volatility**2 == pytest.approx(volatility(model, BOOK, 10) ** 2 + added, rel=1e-3)


def test_sizing_uses_the_horizon(model):
    terms = {"horizon": 10, "events": False, "settings": FEW_PATHS}
    matrix = covariance(model, 10)

    def after(*arguments, **more):
        found = fm.optimize(model, BOOK, *arguments, **terms, **more)
        return found.what_if.after.positions["weight"][NAMES].to_numpy()

    assert volatility(model, after(budget={"volatility": 0.3}), 10) == pytest.approx(0.3, rel=1e-4)
    active = after(budget={"tracking_error": 0.05}, benchmark=BOOK) - BOOK
    assert volatility(model, active, 10) == pytest.approx(0.05, rel=1e-4)
    assert matrix[2] @ after("hedge", ["BTC"]) == pytest.approx(0, abs=1e-5)
    mix = after("risk-budget", NAMES)
    assert mix * (matrix @ mix) / (mix @ matrix @ mix) == pytest.approx([0.25] * 4, abs=1e-3)
    swept = fm.sweep(model, BOOK, "BTC", [0.1], **terms)
    assert swept.at[0.1, "volatility"] == pytest.approx(volatility(model, BOOK, 10))
    tried = fm.what_if(model, BOOK, {"BTC": 0.0}, **terms)
    expected = volatility(model, BOOK * [1, 1, 0, 1], 252)
    assert tried.one_year.at["volatility", "after"] == pytest.approx(expected)
    assert tried.after.horizon == 10


def test_a_limit_has_its_own_horizon_or_the_one_given(model):
    limit = {"measure": "volatility", "max": 1, "events": False}
    limits = [limit, limit | {"horizon": 252}, limit | {"measure": "tracking_error"}]
    table = fm.check_limits(model, BOOK, {"Cash": 1}, horizon=10, settings={"limits": limits})
    expected = [volatility(model, BOOK, horizon) for horizon in (10, 252, 10)]
    assert table["value"].tolist() == pytest.approx(expected)
    assert "next 252 days" in table.at[1, "limit"]


@pytest.mark.parametrize("horizon", [0, 2.5, 1000, True])
def test_a_bad_horizon_is_refused(model, horizon):
    with pytest.raises(fm.InputError, match="horizon"):
        fm.break_even(model, BOOK, horizon=horizon)


def test_next_years_tail_is_the_risk_at_that_horizon(model, monkeypatch):
    monkeypatch.setattr(year_tail, "_MOST_PATHS", 1000)
    settings, book = model.settings, open_book(model, BOOK, model.settings)
    found = year_tail.year_tail(model, book, settings.risk, settings.events)
    risk = model.risk(BOOK, horizon=252, settings=FEW_PATHS)
    assert (found.method, found.paths) == ("filtered", 1000)
    assert found.total == pytest.approx({"var": risk.var, "es": risk.es})


def test_a_book_too_large_to_simulate_gets_the_normal_method_by_name(model, monkeypatch):
    monkeypatch.setattr(year_tail, "_MOST_DRAWS", 100_000)
    found = review(model, open_book(model, BOOK, model.settings), None, model.settings)
    table = summary.headline(found.market, found.total, None, found.year_tail).frame
    shown = table.set_index("measure").at["VaR, 99%, next year, normal method", "market"]
    assert shown == pytest.approx(stats.norm.ppf(0.99) * volatility(model, BOOK, 252))
    equivalent = found.to_dict()["volatility_equivalent"]
    day = model.risk(BOOK, method="normal")
    assert equivalent["exact"] == pytest.approx(day.var / stats.norm.ppf(0.99) * np.sqrt(252))
    assert equivalent["note"].index(f"{equivalent['exact']:.1%}") < equivalent["note"].index(
        f"{equivalent['volatility']:.1%}"
    )


def test_a_model_without_a_term_structure_says_so_and_shows_no_year(model, monkeypatch):
    monkeypatch.setattr(ModelData, "has_term_structure", False)
    cure = "factormodel update --replace"
    today, later = (model.risk(BOOK, horizon=days, method="normal") for days in (1, 10))
    assert today.one_year is None
    assert not today.notes
    assert cure in later.notes[0]
    assert cure in today.to_dict()["one_year_note"]
    assert cure in summary.headline(today, None).note
    assert cure in fm.break_even(model, BOOK, horizon=10).attrs["notes"][0]
    settings = {"limits": [{"measure": "volatility", "max": 1, "horizon": 252}]}
    limit = fm.check_limits(model, BOOK, settings=settings).iloc[0]
    assert limit["matched"]
    assert cure in limit["note"]
