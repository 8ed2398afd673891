"""Sizing and hedging. Every answer is a list of trades, measured again by the risk engine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd

from factormodel.config.loading import SettingsLike
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book, open_book
from factormodel.portfolio.holdings import HoldingsLike
from factormodel.questions.changes import Change, Funding
from factormodel.questions.whatif import WhatIf, changed, settings_for
from factormodel.risk.engine import track
from factormodel.support.errors import InputError, UnavailableError, listing
from factormodel.support.json_values import json_values

if TYPE_CHECKING:
    from factormodel.questions.program import Bounds, Program

Goal = Literal["largest", "min-variance", "min-es", "risk-budget", "hedge", "hedge-es"]

_BUDGETS = {
    "volatility": "volatility",
    "es": "ES",
    "tracking_error": "tracking error",
    "risk_share": "crypto's share of volatility",
}


@dataclass(frozen=True, eq=False)
class Optimum:
    """`trades` has each asset's `trade` and its weights `before` and `after`; `what_if` reads it."""

    goal: str
    trades: pd.DataFrame
    what_if: WhatIf

    def to_dict(self) -> dict[str, Any]:
        return json_values({"goal": self.goal, "trades": self.trades, **self.what_if.to_dict()})


def optimize(
    model: ModelData,
    holdings: HoldingsLike,
    goal: Goal = "largest",
    assets: Sequence[str] | None = None,
    *,
    budget: Mapping[str, float] | None = None,
    risk_budgets: Mapping[str, float] | None = None,
    total: float | None = None,
    bounds: "Bounds | None" = None,
    groups: "Bounds | None" = None,
    turnover: float | None = None,
    funding: Funding = "cash",
    benchmark: HoldingsLike | None = None,
    events: bool = True,
    settings: SettingsLike = None,
) -> Optimum:
    """Trade `assets` toward a `goal`.

    - "largest": their largest total weight (Bitcoin's, by default) within a `budget` of "volatility",
      "es", "tracking_error" or "risk_share", which is crypto's share of volatility.
    - "min-variance", "min-es": the mix of them, at their present `total`, that suits the book best.
    - "risk-budget": the mix whose own market volatility they share equally, or as `risk_budgets` say.
    - "hedge", "hedge-es": the longs and shorts in them that leave the least variance, or ES.

    `bounds` by asset and `groups` by label are pairs of weights (least, most), either of which may be
    None. Only hedges go short unless a bound allows it. `turnover` is the sum of buys and sells.
    """
    import cvxpy as cp

    from factormodel.questions.program import Program

    if goal not in get_args(Goal):
        raise InputError(f"{goal!r} is not a goal. Use {listing(get_args(Goal))}.")
    if (goal == "largest") != bool(budget) or set(budget or ()) - set(_BUDGETS):
        raise InputError(
            f"The goal largest, and only it, needs a budget of {' or '.join(_BUDGETS)}."
        )
    if (total is not None and goal == "largest") or (risk_budgets and goal != "risk-budget"):
        raise InputError(
            "Risk budgets are for the goal risk-budget, and the goal largest takes no total."
        )
    chosen = settings_for(model, settings)
    book = open_book(model, holdings, chosen)
    against = None if benchmark is None else open_book(model, benchmark, chosen)
    names = (
        [assets]
        if isinstance(assets, str)
        else list(assets or risk_budgets or _default_assets(goal, book))
    )
    program = Program(model, book, names, funding, events, chosen)
    program.constrain(bounds or {}, groups or {}, turnover, long_only="hedge" not in goal)
    if goal == "largest":
        x = _largest(program, budget or {}, against)
    else:
        size = float(program.held.sum()) if total is None else total
        if "hedge" not in goal or total is not None:
            if total is None and not size > 0:
                raise InputError(
                    f"The book holds none of {listing(names)} to mix. Give their total weight."
                )
            program.rules[f"the traded assets total {size:.2%}"] = cp.sum(program.x) == size
        if goal == "risk-budget":
            x = _risk_budget(program, names, risk_budgets, size)
        else:
            x = program.solve(
                cp.Minimize(program.shortfall() if goal.endswith("es") else program.deviation())
            )
    moves = np.round(program.book.by_asset(program.at(x).weights - program.book.weights), 8)
    before = program.book.by_asset(program.book.weights)
    table = pd.DataFrame(
        {"trade": moves, "before": before, "after": before + moves},
        program.book.assets.rename("asset"),
    )
    table = table[table["trade"] != 0]
    # Cash is left to settle the trades, so that rounding cannot make it both traded and paying.
    trades = [
        Change("add", asset, trade)
        for asset, trade in table["trade"].drop("Cash", errors="ignore").items()
    ]
    result = changed(model, book, trades, "cash", against, events, chosen)
    table = table.drop("Cash", errors="ignore")
    if len(
        short := table.index[(table["after"] < -1e-9) & (table["before"] >= 0)].difference(
            program.names
        )
    ):
        result = replace(
            result, notes=(*result.notes, f"Paying for the trades leaves {listing(short)} short.")
        )
    return Optimum(goal, table, result)


def _default_assets(goal: str, book: Book) -> list[str]:
    if "hedge" in goal:
        raise InputError("A hedge needs instruments. Name them as the assets to trade.")
    held = book.by_asset(book.weights) > 0
    return (
        ["BTC"]
        if goal == "largest"
        else [name for name in book.assets[held] if name != "Cash"] or ["BTC"]
    )


def _largest(program: "Program", budget: Mapping[str, float], benchmark: Book | None) -> Array:
    """The solver picks the mix; the size is then set by the risk engine's exact figures.

    A share of risk is not convex, and the solver's ES is an approximation, so neither is left to it.
    """
    import cvxpy as cp

    if "tracking_error" in budget and benchmark is None:
        raise InputError("A budget of tracking error needs a benchmark. Pass --benchmark.")
    titles = {key: f"{_BUDGETS[key]} at most {value:.2%}" for key, value in budget.items()}
    measures = {
        "volatility": program.deviation,
        "es": program.shortfall,
        "tracking_error": lambda: program.deviation(benchmark),
    }
    convex = {
        titles[key]: measures[key]() <= 100 * budget[key] for key in budget if key in measures
    }
    least = program.solve(cp.Minimize(cp.sum(program.x) + cp.sum_squares(program.x)), convex)
    most = program.solve(cp.Maximize(cp.sum(program.x)), convex)
    if "risk_share" in budget and len(program.names) > 1:
        most = _calmest_mix(program, most, budget["risk_share"], convex)

    def fits(step: float) -> bool:
        x = least + step * (most - least)
        return not program.broken(x) and all(
            _measured(program, x, key, benchmark) <= budget[key] for key in budget
        )

    steps = np.linspace(2, 0, 81)
    low = next((step for step in steps if fits(step)), None)
    if low is None:
        raise UnavailableError(
            f"No weight of {listing(program.names)} has {'; '.join(titles.values())}. Raise the budget."
        )
    high = low + steps[-2]
    for _ in range(30):
        low, high = ((low + high) / 2, high) if fits((low + high) / 2) else (low, (low + high) / 2)
    return least + max(low - 1e-7, 0.0) * (most - least)


def _calmest_mix(program: "Program", largest: Array, share: float, convex: dict[str, Any]) -> Array:
    """The least-variance mix at the largest total whose share of risk is still within the budget."""
    import cvxpy as cp

    low, high, risk = 0.0, float(largest.sum()), program.deviation()
    for _ in range(14):
        middle = (low + high) / 2
        x = program.solve(
            cp.Minimize(risk), convex | {"a trial total": cp.sum(program.x) >= middle}
        )
        fine = _measured(program, x, "risk_share", None) <= share
        low, high, largest = (middle, high, x) if fine else (low, middle, largest)
    return largest


def _measured(program: "Program", x: Array, key: str, benchmark: Book | None) -> float:
    book = program.at(x)
    if key == "tracking_error" and benchmark:
        return track(program.model, book, benchmark).error
    if key == "es":
        return program.engine.totals(book, program.events)["es"]
    volatility = program.engine.volatility(book, program.events)
    part = float((book.weights * volatility.marginals)[book.is_crypto].sum())
    return volatility.total if key == "volatility" else part / (volatility.total or 1.0)


def _risk_budget(
    program: "Program", names: list[str], given: Mapping[str, float] | None, total: float
) -> Array:
    """Spinu's convex form: the minimum has the contributions asked for, at some scale."""
    import cvxpy as cp

    wanted = np.array([given.get(name, np.nan) if given else 1.0 for name in names])
    if not (wanted > 0).all() or len(given or names) != len(names) or total <= 0:
        raise InputError(
            "The assets to trade, and no others, need positive risk budgets and a positive total."
        )
    covariance = program.model.covariance(program.names).to_numpy()
    size = np.sqrt(np.diag(covariance))
    risk = cp.quad_form(program.x, cp.psd_wrap(covariance / np.outer(size, size)))
    rules, program.rules = program.rules, {}
    x = program.solve(cp.Minimize(risk / 2 - wanted / wanted.sum() @ cp.log(program.x))) / size
    x, program.rules = x * total / x.sum(), rules
    if broken := program.broken(x):
        raise UnavailableError(
            f"The one mix with these risk budgets conflicts with: {'; '.join(broken)}. Relax that."
        )
    return x
