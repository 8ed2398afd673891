"""What the other files check on the papers' samples, checked on simulated ones."""

import numpy as np
import pandas as pd
import pytest
from helpers import garch_path
from scipy import stats

import factormodel as fm


def test_the_statistics_match_scipys_and_tell_clustering_from_noise():
    random = np.random.default_rng(0)
    noise, (clustered, _) = random.normal(0, 0.02, 2000), garch_path(random, 2000, 1e-5, 0.15, 0.8)
    table = fm.describe_returns(clustered)
    expected = [stats.skew(clustered), stats.kurtosis(clustered, fisher=False)]
    assert table.loc[["skew", "kurtosis"], "value"].tolist() == pytest.approx(expected)
    tests = ["arch_lm", "ljung_box_squared"]
    assert table.loc[tests, "p_value"].max() < 1e-6
    assert fm.describe_returns(noise).loc[tests, "p_value"].min() > 0.01


def test_extreme_figures_of_a_pareto_tail_match_its_closed_forms():
    index, level = 0.3, 0.9999
    losses = np.random.default_rng(0).uniform(size=50_000) ** -index
    found = fm.tail_estimates(losses, k=1000, confidence=level, market=losses)["value"]
    quantile = (1 - level) ** -index
    assert found["hill"] == pytest.approx(index, rel=0.08)
    assert found["weissman_quantile"] == pytest.approx(quantile, rel=0.12)
    # Against itself, a series' MES is its ES.
    assert found["qmes"] == pytest.approx(quantile / (1 - index), rel=0.15)


def test_a_short_sample_saturates_on_its_worst_day_in_any_units():
    losses = pd.DataFrame(np.random.default_rng(0).normal(0, 0.02, (60, 3)), columns=list("ABC"))
    losses.loc[17] = 0.3
    for unit in (1, 100):
        vector = fm.vector_at_risk(unit * losses, confidence=0.99)
        assert (vector.saturated, vector.worst_day) == (True, 17)
        assert vector.var.tolist() == pytest.approx([0.3 * unit] * 3, rel=0.02)
