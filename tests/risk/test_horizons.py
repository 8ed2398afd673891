"""Risk over several days, in markets simple enough that every path can be counted."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import tail_of
from scipy import stats


def with_days_of_spy(model, returns):
    """The model in which nothing moves but SPY, whose possible days are `returns`."""
    days = pd.RangeIndex(len(returns))
    return replace(
        model,
        factor_scenarios=pd.DataFrame(0.0, days, model.factor_scenarios.columns),
        specific_scenarios=pd.DataFrame({"SPY": returns}).reindex(
            columns=model.specific_scenarios.columns, fill_value=0.0
        ),
    )


def test_paths_compound_as_a_binomial_tree_does(model):
    """All days are of one size, so volatility has no reason to move."""
    tree = with_days_of_spy(model, [0.1, -0.1] * 100)
    falls = stats.binom(10, 0.5).ppf(0.975)
    long, short = (tree.risk({"SPY": side}, 0.975, 10, events=False).var for side in (1, -1))
    assert long == pytest.approx(1 - 0.9**falls * 1.1 ** (10 - falls))
    assert short == pytest.approx(1.1**falls * 0.9 ** (10 - falls) - 1)


def test_a_large_day_raises_the_volatility_of_the_next(model):
    days = np.array([-0.04] * 10 + [0.04 / 19] * 190)
    memory = model.settings.model.listed_memory
    short_speed, long_speed = 1 - 0.5 ** (1 / memory.short), 1 - 0.5 ** (1 / memory.long)
    speed = memory.short_weight * short_speed + (1 - memory.short_weight) * long_speed
    rise = np.sqrt(1 - speed + speed * 0.04**2 / np.mean(days**2))
    assert rise > 1.2

    # One path in 400 has two falls, and this tail holds no other.
    risk = with_days_of_spy(model, days).risk({"SPY": 1}, 0.999, 2, events=False)
    assert risk.es == pytest.approx(1 - (1 - 0.04) * (1 - 0.04 * rise))


def test_historical_over_ten_days_is_the_loss_from_close_to_close(frames, model):
    book = pd.Series({"SPY": 0.3, "BTC": 0.7})
    closes = frames[2].join(frames[0])[book.index]
    losses = -closes.pct_change(10).loc[model.factor_scenarios.index[9:]] @ book
    risk = model.risk(book, 1 - 20 / len(losses), 10, events=False, method="historical")
    assert (risk.var, risk.es) == pytest.approx(tail_of(losses, 20))
