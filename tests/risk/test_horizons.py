"""Risk over several days, in markets simple enough that every path can be counted."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import tail_of
from scipy import signal, stats

from factormodel.risk.runs import draw_runs, variance_ratios


def with_days_of_spy(model, returns):
    """The model in which nothing moves but SPY, whose possible days are `returns`."""
    days = pd.RangeIndex(len(returns))
    return replace(
        model,
        assets=model.assets.assign(usual_residual=1.0),
        factor_scenarios=pd.DataFrame(0.0, days, model.factor_scenarios.columns),
        specific_scenarios=pd.DataFrame({"SPY": returns}).reindex(
            columns=model.specific_scenarios.columns, fill_value=0.0
        ),
    )


def test_paths_compound_as_a_binomial_tree_does(model):
    """All days are of one size, so volatility stays, and every run of ten is as common as any other."""
    rises = np.append(signal.max_len_seq(10)[0], 0)
    tree = with_days_of_spy(model, 0.2 * rises - 0.1)
    falls = stats.binom(10, 0.5).ppf(0.975)
    long, short = (tree.risk({"SPY": side}, 0.975, 10, events=False).var for side in (1, -1))
    assert long == pytest.approx(1 - 0.9**falls * 1.1 ** (10 - falls), rel=0.01)
    assert short == pytest.approx(1.1**falls * 0.9 ** (10 - falls) - 1, rel=0.01)


def test_a_large_day_raises_the_volatility_of_the_next(model):
    # One fall in twenty is followed by another, as it would be by chance.
    is_fall = np.zeros(400, bool)
    is_fall[[*range(0, 380, 20), 1]] = True
    days, options = np.where(is_fall, -0.04, 0.04 / 19), model.settings.model
    memory = options.listed_memory
    short_speed, long_speed = 1 - 0.5 ** (1 / memory.short), 1 - 0.5 ** (1 / memory.long)
    speed = memory.short_weight * short_speed + (1 - memory.short_weight) * long_speed
    speed *= 0.5 ** (1 / options.fading_half_life)
    rise = np.sqrt(1 - speed + speed * 0.04**2 / np.mean(days**2))
    assert rise > 1.2

    # One path in 400 has two falls, and this tail holds no other.
    risk = with_days_of_spy(model, days).risk({"SPY": 1}, 0.999, 2, events=False)
    assert risk.es == pytest.approx(1 - (1 - 0.04) * (1 - 0.04 * rise))


def test_runs_add_the_variance_that_the_formula_says(model):
    shocks = np.random.default_rng(0).normal(size=(1000, 2))
    days = shocks + np.roll(shocks, 1, axis=0) * [0.5, -0.5]
    days -= days.mean(axis=0)
    sums = days[draw_runs(1000, 2, model.settings.risk.model_copy(update={"horizon": 10}))].sum(0)
    simulated = sums.var(axis=0) / (10 * days.var(axis=0))
    np.testing.assert_allclose(variance_ratios(days, 10), simulated, rtol=0.04)
    assert simulated[0] > 1.4 and simulated[1] < 0.6


def test_rises_that_come_in_runs_thicken_the_tail_of_a_short_position(model):
    random = np.random.default_rng(0)
    days = random.normal(0, 0.01, 1000)
    days[np.arange(1000) % 200 < 5] += 0.04
    in_runs, apart = (
        with_days_of_spy(model, each - each.mean()).risk({"SPY": -1}, 0.99, 10, events=False).var
        for each in (days, random.permutation(days))
    )
    assert in_runs > 1.2 * apart


def test_historical_over_ten_days_is_the_loss_from_close_to_close(frames, model):
    book = pd.Series({"SPY": 0.3, "BTC": 0.7})
    closes = frames[2].join(frames[0])[book.index]
    losses = -closes.pct_change(10).loc[model.factor_scenarios.index[9:]] @ book
    risk = model.risk(book, 1 - 20 / len(losses), 10, events=False, method="historical")
    assert (risk.var, risk.es) == pytest.approx(tail_of(losses, 20))
