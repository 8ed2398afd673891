import numpy as np
import pytest
from scipy.stats import norm

from factormodel.crypto.mixture import Losses
from factormodel.risk.distribution import loss_distribution


def test_a_mixture_of_normals_has_its_closed_form():
    losses = Losses(np.array([0.99, 0.01]), np.array([0.0, 0.1]), np.array([0.01, 0.02]) ** 2)
    ranges = loss_distribution(losses, es=0.1)

    def up_to(loss):
        return 0.99 * norm.cdf(loss, 0, 0.01) + 0.01 * norm.cdf(loss, 0.1, 0.02)

    assert ranges["chance"].to_numpy() == pytest.approx(
        up_to(ranges["high"]) - up_to(ranges["low"])
    )
    assert ranges["low"].iloc[-1] > 0.1


def test_scenarios_are_counted():
    scenarios = np.random.default_rng(0).standard_t(4, 2000) / 100
    ranges = loss_distribution(Losses(np.full(2000, 1 / 2000), scenarios, np.zeros(2000)), 0.05)
    counts = [((scenarios > low) & (scenarios <= high)).sum() for low, high, _ in ranges.values]
    assert 2000 * ranges["chance"].to_numpy() == pytest.approx(counts)


def test_a_certain_loss_has_no_ranges():
    assert loss_distribution(Losses(np.ones(1), np.zeros(1), np.zeros(1)), 0.0).empty
