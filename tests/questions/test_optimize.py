import numpy as np
import pytest
from helpers import run_cli
from scipy import optimize

import factormodel as fm

BOOK = {"STOCKS": 0.5, "BONDS": 0.3, "Cash": 0.2}
COINS = ["BTC", "ETH", "SIMA"]


def after(result, names):
    return result.what_if.after.positions["weight"].reindex(names, fill_value=0.0).to_numpy()


def test_the_largest_weight_within_a_volatility_solves_the_quadratic(demo_model):
    covariance, held = (
        demo_model.covariance(["BTC", "STOCKS", "BONDS"]).to_numpy(),
        np.array([0.5, 0.3]),
    )
    terms = [
        covariance[0, 0],
        2 * covariance[0, 1:] @ held,
        held @ covariance[1:, 1:] @ held - 0.12**2,
    ]
    result = fm.optimize(demo_model, BOOK, budget={"volatility": 0.12}, events=False)
    assert result.trades.at["BTC", "after"] == pytest.approx(np.roots(terms).max(), rel=1e-5)


@pytest.mark.parametrize("assets", [None, COINS])
@pytest.mark.parametrize(
    ("key", "budget"),
    [("volatility", 0.11), ("es", 0.025), ("tracking_error", 0.03), ("risk_share", 0.2)],
)
def test_each_budget_is_met_exactly_when_measured_again(demo_model, key, budget, assets):
    result = fm.optimize(demo_model, BOOK, "largest", assets, budget={key: budget}, benchmark=BOOK)
    risk = demo_model.risk(result.what_if.holdings, benchmark=BOOK)
    measured = risk.crypto.at["total", "volatility"] if key == "risk_share" else getattr(risk, key)
    assert budget * 0.9995 < measured <= budget


def test_least_variance_and_the_best_hedge_match_closed_forms(demo_model):
    inverse = np.linalg.solve(demo_model.covariance(COINS), np.ones(3))
    bounds = dict.fromkeys(COINS, (-2, 2))
    result = fm.optimize(demo_model, {"ETH": 1}, "min-variance", COINS, bounds=bounds, events=False)
    np.testing.assert_allclose(after(result, COINS), inverse / inverse.sum(), atol=1e-4)
    hedges = ["BTCFUND", "STOCKS"]
    covariance = demo_model.covariance([*hedges, "ETH"]).to_numpy()
    result = fm.optimize(demo_model, {"ETH": 1}, "hedge", hedges, events=False)
    np.testing.assert_allclose(
        after(result, hedges), -np.linalg.solve(covariance[:2, :2], covariance[:2, 2]), atol=1e-4
    )


def test_least_es_is_what_a_direct_search_finds(demo_model):
    result = fm.optimize(demo_model, {"SIMA": 0.5, "ETH": 0.5}, "min-es")
    search = optimize.minimize_scalar(
        lambda w: demo_model.risk({"SIMA": w, "ETH": 1 - w}).es, bounds=(0, 1)
    )
    assert result.what_if.after.es == pytest.approx(search.fun, rel=1e-3)


def test_risk_budgets_are_the_contributions(demo_model):
    budgets = {"STOCKS": 0.5, "BONDS": 0.3, "BTC": 0.2}
    risk = fm.optimize(
        demo_model, BOOK, "risk-budget", risk_budgets=budgets, events=False
    ).what_if.after
    assert (
        risk.positions["volatility"][list(budgets)] / risk.volatility
    ).tolist() == pytest.approx([0.5, 0.3, 0.2], abs=1e-3)


def test_group_limits_and_turnover_bind(demo_model):
    wide = {"budget": {"volatility": 0.5}, "funding": "pro-rata"}
    assert after(
        fm.optimize(demo_model, BOOK, "largest", COINS, groups={"crypto": (None, 0.04)}, **wide),
        COINS,
    ).sum() == pytest.approx(0.04, abs=1e-6)
    assert fm.optimize(demo_model, BOOK, turnover=0.09, **wide).trades[
        "trade"
    ].abs().sum() == pytest.approx(0.09, abs=1e-6)


def test_an_infeasible_problem_names_just_the_constraints_in_conflict(demo_model):
    with pytest.raises(fm.InputError, match=r"these: BTC at least 5.00%; crypto at most 2.00%\."):
        fm.optimize(
            demo_model,
            BOOK,
            budget={"es": 0.5},
            bounds={"BTC": (0.05, None)},
            groups={"crypto": (None, 0.02)},
            turnover=0.5,
        )


def test_whatif_reads_the_trade_list(demo):
    flags = ["--goal", "hedge", "--asset", "BTCFUND", "--trades", "t.csv", "--json"]
    found = run_cli(demo, "optimize", *flags).json
    again = run_cli(demo, "whatif", "--trades", "t.csv", "--json").json
    assert again["after"]["es"] == pytest.approx(found["after"]["es"], rel=1e-6)
    assert found["after"]["volatility"] < found["before"]["volatility"]
