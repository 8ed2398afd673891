"""Sizing and hedging. Every answer is a list of trades, measured again by the risk engine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd

from factormodel.config.layering import override
from factormodel.config.loading import SettingsLike
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book, open_books
from factormodel.portfolio.holdings import HoldingsLike
from factormodel.questions.amounts import Share
from factormodel.questions.budgets import BUDGETS
from factormodel.questions.changes import Bounds, Change, LineSelection, Verb
from factormodel.questions.ledger import NEGLIGIBLE, Funding, names_needed
from factormodel.questions.settings import under_settings
from factormodel.questions.whatif import DECIMALS, WhatIf, before_and_after_html, changed
from factormodel.support.errors import InputError, listing
from factormodel.support.json_values import json_values
from factormodel.support.tickers import CASH

if TYPE_CHECKING:
    from factormodel.questions.program import Program

Goal = Literal["largest", "min-variance", "min-es", "risk-budget", "hedge", "hedge-es"]
_HEDGES = ("hedge", "hedge-es")
_NOISE = 1e-6
"""The solver stops about this far short of a bound. So small a notional is no trade, and no position."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """The trades that reach a goal, and the book's risk before and after them."""

    goal: str
    """The goal that was asked for."""
    trades: pd.DataFrame
    """As `WhatIf.trades`. The function `what_if` takes it as its `trades`."""
    what_if: WhatIf
    """The risk before and after the trades, measured afresh."""

    def to_dict(self) -> dict[str, Any]:
        """The result as `factormodel optimize --json` prints it."""
        return json_values({"goal": self.goal, "trades": self.trades, **self.what_if.to_dict()})

    def __repr__(self) -> str:
        return f"Optimum({self.goal}: {self.what_if!r})"

    def _repr_html_(self) -> str:
        return before_and_after_html(f"Trades for the goal {self.goal}", self.what_if)


def optimize(
    model: ModelData,
    holdings: HoldingsLike,
    goal: Goal = "largest",
    assets: Sequence[str] | None = None,
    *,
    budget: Mapping[str, float] | None = None,
    risk_budgets: Mapping[str, float] | None = None,
    total: float | None = None,
    bounds: Bounds | None = None,
    groups: Bounds | None = None,
    turnover: float | None = None,
    funding: Funding = "cash",
    benchmark: HoldingsLike | None = None,
    events: bool = True,
    horizon: int | None = None,
    settings: SettingsLike = None,
) -> Optimum:
    """Find the trades in `assets` that reach a `goal`, which is one of these:

    - "largest": their largest total weight (Bitcoin's, by default) within a `budget` of "volatility",
      "es", "tracking_error" or "risk_share", which is crypto's share of volatility.
    - "min-variance", "min-es": the mix of them, at their present `total`, that suits the book best.
    - "risk-budget": the mix whose own market volatility they share equally, or as `risk_budgets` say.
    - "hedge", "hedge-es": the longs and shorts in them that leave the least variance, or ES.

    Any of them may be a contract, held or new. Its weight is then its notional, except that groups
    count an option at its delta. A hedge sells an option only if a bound allows it.

    `bounds` by asset and `groups` by label are pairs of weights (least, most), either of which may be
    None. Only hedges go short unless a bound allows it. `turnover` is the sum of buys and sells.
    Every measure is for the next `horizon` days, by default the settings'; volatility stays annual.
    """
    # These import cvxpy, which is slow to load.
    from factormodel.questions import goals
    from factormodel.questions.constraints import Constraints
    from factormodel.questions.program import Program

    _check_arguments(goal, budget, risk_budgets, total)
    model, chosen = under_settings(model, settings)
    chosen = override(chosen, "risk", horizon=horizon)
    if isinstance(assets, str):
        assets = [assets]
    named = map(LineSelection.parse, [*(assets or ()), *(risk_budgets or ())])
    opened = open_books(model, chosen, holdings, benchmark, names_needed(named, funding))
    wider, book, against = opened
    names = list(assets or risk_budgets or _default_assets(goal, book))
    program = Program(wider, book, names, funding, events, chosen)
    rules = Constraints(program, bounds or {}, groups or {}, turnover, goal not in _HEDGES)

    def solved() -> Array:
        if goal == "largest":
            return goals.largest(program, budget or {}, against)
        if goal == "risk-budget":
            size = goals.fix_total(program, names, total)
            return goals.risk_budget(program, names, risk_budgets, size)
        if goal not in _HEDGES or total is not None:
            goals.fix_total(program, names, total)
        return goals.least_risk(program, by_es=goal in ("min-es", "hedge-es"))

    weights = solved()
    if program.reopen_at(weights):
        weights = solved()

    result = changed(
        wider, book, _changes(program, weights), "cash", against, events, chosen, stored=model
    )
    trades, notes = result.trades, [*result.notes, *rules.notes(weights)]
    turned_short = trades.index[(trades["after"] < -NEGLIGIBLE) & (trades["before"] >= 0)]
    if len(payers := turned_short.difference(program.names)):
        notes.append(f"Paying for the trades leaves {listing(payers)} short.")
    return Optimum(goal, trades, replace(result, notes=tuple(notes)))


def _check_arguments(
    goal: Goal,
    budget: Mapping[str, float] | None,
    risk_budgets: Mapping[str, float] | None,
    total: float | None,
) -> None:
    if goal not in get_args(Goal):
        raise InputError(f"{goal!r} is not a goal. Use {listing(get_args(Goal))}.")
    needs_budget, unknown_budgets = goal == "largest", set(budget or ()) - set(BUDGETS)
    if needs_budget != bool(budget) or unknown_budgets:
        raise InputError(
            f"The goal largest, and only it, needs a budget of {' or '.join(BUDGETS)}."
        )
    if (total is not None and goal == "largest") or (risk_budgets and goal != "risk-budget"):
        raise InputError(
            "Risk budgets are for the goal risk-budget, and the goal largest takes no total."
        )


def _changes(program: "Program", weights: Array) -> list[Change]:
    """Cash is left to settle the trades, so that rounding cannot make it both traded and paying."""
    book, changes = program.book, []
    trades = np.round(book.by_name(program.slopes @ (weights - program.held)), DECIMALS)
    left, contracts = (
        book.by_name(program.base + program.slopes @ weights),
        book.positions.is_contract,
    )
    for name, trade, after, is_contract in zip(
        book.names, trades, left, book.by_name(contracts), strict=True
    ):
        noise = _NOISE if is_contract else 0.0
        if abs(trade) > noise and name != CASH:
            verb, amount = (Verb.SET, 0.0) if abs(after) < noise else (Verb.ADD, float(trade))
            changes.append(Change(verb, LineSelection(name), Share(amount)))
    return changes


def _default_assets(goal: Goal, book: Book) -> list[str]:
    if goal in _HEDGES:
        raise InputError("A hedge needs instruments. Name them as the assets to trade.")
    outright = book.by_name(book.weights * ~book.positions.is_contract)
    longs = [name for name in book.names[outright > 0] if name != CASH]
    return longs if longs and goal != "largest" else ["BTC"]
