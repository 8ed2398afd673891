"""Each goal of the optimiser, solved on a `Program`. The answer is the traded assets' weights."""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np

from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.questions.budgets import BUDGETS
from factormodel.questions.program import PERCENT_SCALE, Program
from factormodel.risk.tracking import track
from factormodel.support.errors import InputError, UnavailableError, listing

_STEP = 0.025
_FARTHEST = 2.0
"""The size is searched in steps along the line from the smallest mix (0) to the solver's largest
(1), and beyond it, since the solver's ES may be too cautious."""
_HALVINGS = 30
_INSIDE = 1e-7
"""Stepping back this far keeps the budget after the trades are rounded."""
_MIX_HALVINGS = 14
"""Fewer, since each is a solve."""


def fix_total(program: Program, names: list[str], total: float | None) -> float:
    """Hold the traded assets' summed weight at `total`, by default where it is now."""
    if total is None:
        total = float(program.held.sum())
        if not total > 0:
            raise InputError(
                f"The book holds none of {listing(names)} to mix. Give their total weight."
            )
    program.rules[f"the traded assets total {total:.2%}"] = cp.sum(program.x) == total
    return total


def least_risk(program: Program, by_es: bool) -> Array:
    return program.solve(cp.Minimize(program.shortfall() if by_es else program.deviation()))


def largest(program: Program, budget: Mapping[str, float], benchmark: Book | None) -> Array:
    """The solver picks the mix; the size is then set by the risk engine's exact figures.

    A share of risk is not convex, and the solver's ES is an approximation, so neither is left to it.
    """
    if "tracking_error" in budget and benchmark is None:
        raise InputError(
            "A budget of tracking error needs a benchmark. Pass --benchmark, or benchmark= in Python."
        )
    titles = {key: f"{BUDGETS[key]} at most {value:.2%}" for key, value in budget.items()}
    measures = {
        "volatility": program.deviation,
        "es": program.shortfall,
        "tracking_error": lambda: program.deviation(benchmark),
    }
    convex = {
        titles[key]: measures[key]() <= PERCENT_SCALE * most
        for key, most in budget.items()
        if key in measures
    }
    # The squares only choose among mixes of the same total.
    smallest = program.solve(cp.Minimize(cp.sum(program.x) + cp.sum_squares(program.x)), convex)
    biggest = program.solve(cp.Maximize(cp.sum(program.x)), convex)
    if "risk_share" in budget and len(program.names) > 1:
        biggest = _calmest_mix(program, biggest, budget["risk_share"], convex)

    def along(step: float) -> Array:
        return smallest + step * (biggest - smallest)

    def fits(step: float) -> bool:
        weights = along(step)
        return not program.broken(weights) and all(
            _measured(program, weights, key, benchmark) <= most for key, most in budget.items()
        )

    downward = np.linspace(_FARTHEST, 0, round(_FARTHEST / _STEP) + 1)
    fitting = next((step for step in downward if fits(step)), None)
    if fitting is None:
        raise UnavailableError(
            f"No weight of {listing(program.names)} has {'; '.join(titles.values())}. Raise the budget."
        )
    too_far = fitting + _STEP
    for _ in range(_HALVINGS):
        middle = (fitting + too_far) / 2
        if fits(middle):
            fitting = middle
        else:
            too_far = middle
    return along(max(fitting - _INSIDE, 0.0))


def risk_budget(
    program: Program, names: list[str], given: Mapping[str, float] | None, total: float
) -> Array:
    """Spinu's convex form: the minimum has the contributions asked for, at some scale."""
    wanted = np.array([given.get(name, np.nan) if given else 1.0 for name in names])
    if not (wanted > 0).all() or len(given or names) != len(names) or total <= 0:
        raise InputError(
            "The assets to trade, and no others, need positive risk budgets and a positive total."
        )
    covariance = program.covariance()
    volatility = np.sqrt(np.diag(covariance))
    variance = cp.quad_form(program.x, cp.psd_wrap(covariance / np.outer(volatility, volatility)))
    objective = cp.Minimize(variance / 2 - wanted / wanted.sum() @ cp.log(program.x))
    # The mix is unique, so the rules cannot shape it: they are set aside, and checked afterwards.
    rules, program.rules = program.rules, {}
    mix = program.solve(objective) / volatility
    program.rules = rules
    weights = mix * total / mix.sum()
    if broken := program.broken(weights):
        raise UnavailableError(
            f"The one mix with these risk budgets conflicts with: {'; '.join(broken)}. Relax that."
        )
    return weights


def _calmest_mix(program: Program, biggest: Array, share: float, convex: dict[str, Any]) -> Array:
    """The least-variance mix at the largest total whose share of risk is still within the budget."""
    fitting, too_large, best = 0.0, float(biggest.sum()), biggest
    objective = cp.Minimize(program.deviation())
    for _ in range(_MIX_HALVINGS):
        middle = (fitting + too_large) / 2
        mix = program.solve(objective, convex | {"a trial total": cp.sum(program.x) >= middle})
        if _measured(program, mix, "risk_share", None) <= share:
            fitting, best = middle, mix
        else:
            too_large = middle
    return best


def _measured(program: Program, weights: Array, key: str, benchmark: Book | None) -> float:
    book = program.at(weights)
    if key == "tracking_error" and benchmark:
        return track(program.model, book, benchmark, program.settings.risk.horizon).error
    if key == "es":
        return program.engine.totals(book, program.events)["es"]
    volatility = program.engine.volatility(book, program.events)
    if key == "volatility":
        return volatility.total
    from_crypto = float((book.weights * volatility.marginals) @ book.crypto_parts)
    return from_crypto / (volatility.total or 1.0)
