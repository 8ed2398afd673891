"""Values and greeks of options, today and in scenarios.

`docs/methodology/09-derivatives.md` has the formulas.
"""

from dataclasses import replace

import numpy as np

from factormodel.numerics.options.american import (
    add_exercise,
    american_greeks,
    american_values,
    best_payoffs,
    earns_by_exercise,
)
from factormodel.numerics.options.european import (
    Greeks,
    Legs,
    european_greeks,
    european_values,
    floored_log,
    forward_payoffs,
    legs_of,
    time_values,
)
from factormodel.numerics.options.terms import Options
from factormodel.numerics.weighting import Array

__all__ = ["Greeks", "greeks", "revalued", "values"]

_FEW_OPTIONS, _FEW_VALUES = 8, 50_000
"""Within both, numpy takes a few milliseconds, and a small book is spared the loading of numba."""


def values(options: Options) -> Array:
    """For one unit of the underlying, in the currency of its price."""
    found, early = european_values(options), earns_by_exercise(options)
    if early.any():
        found[early] = american_values(options.take(early))
    if options.is_american.any():
        found = np.where(options.is_american, np.maximum(found, best_payoffs(options)), found)
    return found


def greeks(options: Options) -> Greeks:
    """Vega is for a rise of 1.00 in volatility, a hundred points, and theta for a year."""
    found, early = np.array(european_greeks(options)), earns_by_exercise(options)
    if early.any():
        found[:, early] = american_greeks(options.take(early))
    floored = np.flatnonzero(_is_only_floored(options))
    if len(floored):
        some = options.take(floored)
        exercised = floored[best_payoffs(some) > european_values(some)]
        found[:, exercised] = 0.0
        found[0, exercised] = np.where(options.is_call[exercised], 1.0, -1.0)
    return Greeks(*found)


def revalued(options: Options, price_growth: Array, volatility_growth: Array) -> Array:
    """Values with a row for each option, and a column for each scenario.

    In a scenario every option's price and volatility are multiplied by that entry of the growths.
    A growth below zero counts as zero.
    """
    growth, volatility_growth = (
        np.maximum(each, 0.0, dtype=float)
        for each in np.broadcast_arrays(np.atleast_1d(price_growth), volatility_growth)
    )
    found, early = _as_european(options, growth, volatility_growth), earns_by_exercise(options)
    if early.any() and len(growth):
        rows = found if early.all() else found[early]
        add_exercise(rows, options.take(early), growth, volatility_growth)
        if rows is not found:
            found[early] = rows
    for row in np.flatnonzero(_is_only_floored(options)):
        moved = options.take(np.full(len(growth), row))
        payoffs = best_payoffs(replace(moved, price=moved.price * growth))
        found[row] = np.maximum(found[row], payoffs)
    return found


def _is_only_floored(options: Options) -> np.ndarray:
    """A negative rate or payout can favour exercise too. It gets no curve, only the best payoff."""
    is_negative = (options.rate < 0) | (options.payout < 0)
    return options.is_american & is_negative & ~earns_by_exercise(options)


def _as_european(options: Options, growth: Array, volatility_growth: Array) -> Array:
    legs, log_growth = legs_of(options), floored_log(growth)
    if len(options) <= _FEW_OPTIONS and len(options) * len(growth) <= _FEW_VALUES:
        sign, asset, cash, deviation = (each[:, None] for each in legs)
        moved = Legs(sign, asset * growth, cash, deviation * volatility_growth)
        return forward_payoffs(moved) + time_values(moved, legs.moneyness[:, None] + log_growth)

    from factormodel.numerics.options import kernel

    found, rows = np.empty((len(options), len(growth))), np.column_stack([*legs, legs.moneyness])
    kernel.fill_european(found, rows, growth, log_growth, volatility_growth)
    return found
