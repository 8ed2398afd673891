from dataclasses import replace

import pytest
from helpers import run_cli

import factormodel as fm
from factormodel.storage.book_history import risk_history

BOOK = {"SPY": 0.8, "BTC": 0.1, "C02": 0.1}


def moved(comparison):
    causes = comparison.steps.drop(["before", "after"])
    return list(causes.index[causes.abs().max(axis=1) > 1e-9])


def test_one_cause_at_a_time_is_told_apart(model):
    assert moved(fm.compare(model, model, BOOK, {"SPY": 1})) == ["trades"]
    assert moved(fm.compare(model, replace(model, exposures=1.1 * model.exposures), BOOK)) == [
        "exposures"
    ]
    riskier = replace(model, settings=fm.Settings(events={"market": {"probability": 0.001}}))
    assert moved(fm.compare(model, riskier, BOOK)) == ["events"]
    wilder = replace(
        model,
        factor_covariance=4 * model.factor_covariance,
        factor_scenarios=2 * model.factor_scenarios,
    )
    assert moved(fm.compare(model, wilder, BOOK)) == ["volatilities"]


def test_real_months_add_up_across_a_death_and_a_new_factor(real_market):
    earlier, later = fm.estimate(real_market, "2019-12-31"), fm.estimate(real_market, "2022-06-30")
    then, now = {"SPY": 0.9, "LUNA1": 0.1}, {"SPY": 0.8, "BTC": 0.1, "SOL": 0.1}
    result = fm.compare(earlier, later, now, then)
    assert result.steps.at["before", "es"] == pytest.approx(earlier.risk(then).es)
    assert result.steps.drop("after").sum()["es"] == pytest.approx(later.risk(now).es)
    assert result.weights.loc["LUNA1"].tolist() == [0.1, 0]
    assert result.weights.loc["SPY"].tolist() == [0.9, 0.8]
    assert (result.left, "SOL" in result.entered) == (("LUNA1",), True)


def test_the_command_finds_last_months_model_and_holdings(demo):
    (demo / "holdings.csv").write_text("Asset,Weight\nBTC,1\n")
    printed = run_cli(demo, "compare", "--json").json
    assert printed["start"] == "2023-11-30"
    assert printed["steps"][1]["volatility"] > 0.3
    assert run_cli(demo, "compare", "--since", "2023-09-29", "--json").json["entered"] == ["SIMNEW"]


def test_running_a_month_again_keeps_its_record(demo):
    (demo / "factormodel.toml").write_text(
        (demo / "factormodel.toml").read_text().replace("years = 1", "years = 0")
    )
    (demo / "holdings.csv").write_text("Asset,Weight\nSTOCKS,1\n")
    november = ["run", "--as-of", "2023-11-30"]

    def trades():
        return run_cli(demo, "compare", "--json").json["steps"][1]["es"]

    first = trades()
    assert "--replace" in run_cli(demo, *november).err.split("Other holdings")[1]
    assert trades() == first != 0
    daily = run_cli(demo, *november, "--replace", "--json").json["es"]
    assert trades() == 0
    weekly = run_cli(demo, *november, "--horizon", 5, "--json").json["es"]
    model = fm.load_model(demo / "models")
    for horizon, expected in ((1, daily), (5, weekly)):
        risk = model.risk(demo / "holdings.csv", horizon=horizon)
        assert risk_history(demo / "models", risk)["es"].iloc[-2] == expected
