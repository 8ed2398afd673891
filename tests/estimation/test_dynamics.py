"""Volatilities and scenarios, in simulated markets whose true volatility is known."""

import numpy as np
import pandas as pd
import pytest
from helpers import garch_path

import factormodel as fm


def test_a_weekends_move_makes_a_scenario_of_a_typical_days_size(model):
    def mondays_over_other_days(returns):
        is_monday = returns.index.day_of_week == 0
        return returns[is_monday].stack().std() / returns[~is_monday].stack().std()

    coins = ["BTC", "ETH", "C03", "C04"]
    assert mondays_over_other_days(model.returns[coins]) > 1.5
    assert mondays_over_other_days(model.specific_scenarios[coins]) == pytest.approx(1, abs=0.1)


def test_a_fall_raises_volatility_more_than_a_rise_where_history_says_so(frames):
    coins, factors, _ = frames
    returns, _ = garch_path(np.random.default_rng(0), len(factors), 2e-6, 0.0, 0.88, gamma=0.2)

    def volatility_after(last_return):
        closes = 100 * np.cumprod(1 + np.append(returns[:-1], last_return))
        market = fm.load_market(coins, pd.DataFrame({"Equity": closes}, factors.index))
        return fm.estimate(market).volatilities()["Equity"]

    assert volatility_after(-0.03) > 1.2 * volatility_after(0.03)
