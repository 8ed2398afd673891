from dataclasses import replace

import numpy as np
import pytest

import factormodel as fm

BOOK = {"BTC": 0.3, "WBTC": -0.3, "BITO": 0.1, "SPY": 0.5}


def shocked(model, shocks, book=BOOK):
    return fm.stress(model, book, {"it": {"shocks": shocks}})


@pytest.fixture(scope="module")
def steep(real_model):
    """The crypto market's history made five times the equity market's, in logarithms."""
    history = real_model.factor_returns.copy()
    history["Crypto market"] = (1 + history["Mkt-RF"]) ** 5 - 1
    return replace(real_model, factor_returns=history)


@pytest.mark.parametrize("size", [-0.3, -0.001, 0.001, 0.1])
def test_crypto_follows_falls_by_the_downside_beta_and_rises_by_the_ordinary(steep, size):
    result = shocked(steep, {"Mkt-RF": size})
    betas, returns = result.equity_betas, result.positions["return"]["it"]
    assert betas.loc["Crypto market", ["downside", "in_stress"]].tolist() == pytest.approx([5, 5])
    covariances = steep.covariance(["BTC", "SPY", "Mkt-RF"])["Mkt-RF"]
    ordinary = covariances / covariances["Mkt-RF"]
    excess = (5 - betas.at["Crypto market", "ordinary"]) * steep.exposures.at[
        "BTC", "Crypto market"
    ]

    used = np.log1p(returns) / np.log1p(size)
    assert used["BTC"] == pytest.approx(ordinary["BTC"] + excess * (size < 0), rel=0.1)
    assert used["BTC"] == pytest.approx(betas.at["BTC", "in_stress" if size < 0 else "ordinary"])
    assert used[["SPY", "WBTC"]].tolist() == pytest.approx([ordinary["SPY"], used["BTC"]], abs=0.02)
    assert used["BITO"] == pytest.approx(used["BTC"], abs=0.5)
    assert ("downside beta, 5.00" in result.scenarios.at["it", "note"]) == (size < 0)


def test_a_fund_can_lead_the_fall_and_a_coin_cannot(real_model, steep):
    by_factor, by_fund = (
        shocked(steep, {name: -0.2}).positions["return"]["it", "BTC"] for name in ("Mkt-RF", "SPY")
    )
    assert by_fund == pytest.approx(by_factor, abs=0.03)
    with_steep, with_real = (shocked(each, {"ETH": -0.5}) for each in (steep, real_model))
    assert with_steep.positions.equals(with_real.positions)
    both = shocked(steep, {"SPY": -0.2, "BTC": -0.1}).positions["return"]["it"]
    assert both[["SPY", "BTC", "WBTC"]].tolist() == pytest.approx([-0.2, -0.1, -0.1])


def test_without_an_equity_factor_the_stress_says_so(model):
    assert "Equities fall 20%" in fm.stress(model, {"BTC": 1}).scenarios.index
    options = model.settings.model.model_copy(update={"equity_factor": "none"})
    without = replace(model, settings=model.settings.model_copy(update={"model": options}))
    result = shocked(without, {"SPY": -0.2}, {"BTC": 1}).to_dict()
    assert (result["equity_factor"], result["equity_betas"]) == (None, [])
    assert "No downside beta is used" in result["scenarios"][0]["note"]
