"""Days drawn in runs, as they followed one another (Politis and Romano's stationary bootstrap).

A rally or a crash lasts several days. Days drawn singly miss that, and give a short position in a
coin too thin a tail.
"""

import numpy as np

from factormodel.config.risk import RiskOptions
from factormodel.numerics.weighting import WEEK, Array, ratio
from factormodel.risk.scenarios import draw_days

_GOES_ON = 1 - 1 / WEEK
"""The chance that a path's next day is history's next day. So a run lasts a week on average."""

DAYS_IN_RUNS = 21
"""Later days are drawn singly. No backtest can vouch for more, and over a year the paths would
replay one crash on top of the volatility left by another."""

_VARIANCE_RATIOS = (0.25, 4.0)
"""No market's returns lie beyond these."""


def draw_runs(days: int, assets: int, options: RiskOptions) -> np.ndarray:
    """A day of history for each step (rows) of each path (columns), whatever the book holds."""
    draws, random = draw_days(days, assets, options), np.random.default_rng([options.seed, 1])
    for step in range(1, min(options.horizon, DAYS_IN_RUNS)):
        goes_on = random.random(options.paths) < _GOES_ON
        draws[step, goes_on] = (draws[step - 1, goes_on] + 1) % days
    return draws


def variance_ratios(scenarios: Array, horizon: int) -> Array:
    """For each column, the variance of its sum over the days in runs, over that of days drawn singly."""
    products, days = np.zeros(scenarios.shape[1]), min(horizon, DAYS_IN_RUNS)
    for lag in range(1, days):
        weight = 2 * (1 - lag / days) * _GOES_ON**lag
        products += weight * np.einsum("ij,ij->j", scenarios, np.roll(scenarios, lag, axis=0))
    squares = np.einsum("ij,ij->j", scenarios, scenarios)
    return np.clip(1 + ratio(products, squares, 0.0), *_VARIANCE_RATIOS)


def out_of_order(scenarios: Array, columns: np.ndarray, seed: int) -> Array:
    """A copy, with each row in one piece, in which the days of some columns no longer follow on."""
    shuffled = np.array(scenarios, order="C")
    order = np.random.default_rng([seed, 2]).permutation(len(scenarios))
    shuffled[:, columns] = scenarios[:, columns][order]
    return shuffled
