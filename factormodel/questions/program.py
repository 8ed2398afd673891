"""A book's risk as cvxpy expressions of the weights that may be traded."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd

from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book, open_book
from factormodel.questions.changes import LineSelection
from factormodel.questions.ledger import Funding, Ledger, shares_of_trade
from factormodel.questions.whatif import moves_alike
from factormodel.risk.curvature import curvature_of
from factormodel.risk.engine import Engine
from factormodel.risk.gains import WithoutHistory
from factormodel.risk.mean_day import MeanDay
from factormodel.risk.methods import METHODS
from factormodel.risk.outcomes import typical_days
from factormodel.support.errors import InputError, UnavailableError, listing
from factormodel.support.tickers import CASH

PERCENT_SCALE = 100.0
"""Risk is in percent inside the solver, whose tolerances suit numbers near one."""

_MOST_PATHS = 5000
_COMMON_STATE, _RARE_STATE = 0.1, 0.004
"""A state with an event gets all the scenarios at the first probability, and fewer in proportion down
to one in 25 at the second: it then weighs little, and the event decides its loss."""

_INFEASIBLE = (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE, cp.settings.INFEASIBLE_OR_UNBOUNDED)


class WeightBound(NamedTuple):
    """A rule on one traded weight. `sign` is 1 for the most that it may be, and -1 for the least.

    cvxpy takes a millisecond over each constraint, so these all reach it as one.
    """

    column: int
    sign: float
    limit: float


class Program:
    """The variable `x` is the traded positions' weights, or notionals; every line is affine in it."""

    def __init__(
        self,
        model: ModelData,
        book: Book,
        assets: Sequence[str],
        funding: Funding | None,
        events: bool,
        settings: Settings,
    ) -> None:
        selections = [LineSelection.parse(name) for name in assets]
        if any(each.custodian or model.resolver.find(each.asset) == CASH for each in selections):
            raise InputError(
                "The optimiser trades whole assets with risk. Leave out cash and @Custodian."
            )
        self.ledger = ledger = Ledger(model, book, settings)
        lines_by_name = [ledger.lines_of(selection, create=True) for selection in selections]
        traded, positions = np.concatenate(lines_by_name).tolist(), ledger.lines.positions
        if len(set(traded)) < len(traded):
            raise InputError("An asset is named twice among those to trade. Name it once.")
        nonlinear = np.intersect1d(traded, positions.nonlinear)
        if len(unnamed := nonlinear[~positions.is_contract[nonlinear]]):
            raise UnavailableError(
                f"The optimiser trades whole assets, and {listing(ledger.names[unnamed])} is "
                "also held through an instrument that is not linear. Trade other assets."
            )
        paying = np.zeros(len(ledger.weights))
        if funding is not None and ledger.lines.costs[traded].any():
            paying = ledger.shares_of_cost(funding, traded)

        self.model, self.settings = model, settings
        self.events = settings.events if events else None
        self.names = [str(ledger.names[lines[0]]) for lines in lines_by_name]
        self.instruments = [positions.instruments[lines[0]] for lines in lines_by_name]
        self.held = np.array([ledger.weights[lines].sum() for lines in lines_by_name])
        # The lines' weights are base + slopes @ x. `trades` are the slopes before anything is paid.
        self.trades = np.zeros((len(ledger.weights), len(self.names)))
        for column, lines in enumerate(lines_by_name):
            self.trades[lines, column] = shares_of_trade(ledger.weights[lines])
        self.slopes = self.trades - np.outer(paying, ledger.lines.costs @ self.trades)
        self.base = ledger.weights - self.slopes @ self.held
        self.x = cp.Variable(len(self.names))
        self.rules: dict[str, Any] = {}
        self.book = open_book(model, ledger.holdings(), settings)
        self.engine = Engine(model, self.book, settings.risk)

    def at(self, x: Array) -> Book:
        return self.book.with_weights(self.base + self.slopes @ x)

    def reopen_at(self, x: Array) -> bool:
        """Measure from the book at those weights, and say whether that changes the problem.

        Sizes decide which futures are rolled, what drives a contract, and what a venue's failure ends.
        """
        if not self.book.positions.is_contract.any():
            return False
        holdings = self.ledger.holdings(self.base + self.slopes @ x)
        book = open_book(self.model, holdings, self.settings)
        is_alike = moves_alike(book, self.book)
        self.book = book
        if not is_alike:
            self.engine = Engine(self.model, book, self.settings.risk)
        return not is_alike or bool(self.events and self.events.custodians)

    def total_of(self, lines: np.ndarray) -> Any:
        """The summed weight of the lines, each times its share in `lines`."""
        return lines @ self.base + lines @ self.slopes @ self.x

    def deviation(self, benchmark: Book | None = None) -> Any:
        """Annual volatility over the horizon, in percent; with a benchmark, the tracking error.

        The variance is a sum of squares of terms that are affine in x: in each event state, one for
        each factor and each specific risk, one for each scenario of what contracts gain beyond their
        slopes, and two for the event. It leaves out the square of the mean loss, which is a
        probability times smaller.
        """
        assets, events = self.book.assets, self.events
        if benchmark is not None:
            assets, events = assets.union(benchmark.assets, sort=False), None
        offset, their_risks = np.zeros(len(assets)), np.zeros(0)
        if benchmark is not None:
            theirs = curvature_of(typical_days(self.model, benchmark, self.settings.risk))
            places = assets.get_indexer(benchmark.assets)
            offset[places] = benchmark.by_asset(benchmark.weights * theirs.slopes)
            their_risks = theirs.risks(benchmark.weights)
        day, curvature = self._mean_day(assets), self.engine.curvature

        states, terms = self.engine.daily_losses(self.book, events).states, []
        for state, chance in enumerate(states.probability):
            kept = self._affine * states.market_kept[state]
            spared = np.zeros((len(kept), len(assets)))
            spared[:, : len(self.book.assets)] = self.book.by_asset(kept * curvature.slopes)
            spared[-1] -= offset
            curved = _less(curvature.risks(kept), their_risks)
            event = self._affine @ np.array([states.loss[state], states.spread[state]]).T
            risks = np.sqrt(chance) * np.hstack([day.independent_risks(spared), curved, event])
            # The triangle of a QR factorisation has the same norm, in far fewer rows.
            terms.append(np.linalg.qr(risks.T).R)
        to_annual_percent = PERCENT_SCALE * np.sqrt(self.model.clock.days_a_year)
        triangle = np.linalg.qr(to_annual_percent * np.vstack(terms)).R
        return cp.norm2(triangle[:, :-1] @ self.x + triangle[:, -1])

    def covariance(self) -> Array:
        """Of the traded positions' market returns: annual, for the horizon as a whole."""
        curvature = self.engine.curvature
        by_asset = self.book.by_asset(self.trades.T * curvature.slopes)
        curved = curvature.risks(self.trades.T)
        daily = self.engine.mean_day.covariance_times(by_asset) @ by_asset.T + curved @ curved.T
        return self.model.clock.days_a_year * (daily + daily.T) / 2

    def shortfall(self) -> Any:
        """ES in percent, by Rockafellar and Uryasev's programme; an event has its mean loss."""
        options = self.settings.risk
        method = options.method if METHODS[options.method].counts_scenarios else "filtered"
        fewer = options.model_copy(
            update={"method": method, "paths": min(options.paths, _MOST_PATHS)}
        )
        joined = Engine(self.model, self.book, fewer).losses(self.book, self.events)
        states, scenarios, chances = joined.states, [], []
        for state, chance in enumerate(states.probability):
            losses = joined.mean_losses(state, self._affine)
            if isinstance(joined.outcomes, WithoutHistory):
                spared = self._affine * states.market_kept[state]
                losses += self._drawn_specific_losses(joined.outcomes, spared)
            step = (
                1
                if state == 0
                else int(_COMMON_STATE / np.clip(chance, _RARE_STATE, _COMMON_STATE))
            )
            kept = losses[:, ::step].T
            scenarios.append(kept)
            chances.append(np.full(len(kept), chance / len(kept)))
        losses, var = PERCENT_SCALE * np.vstack(scenarios), cp.Variable()
        excess = cp.pos(losses[:, :-1] @ self.x + losses[:, -1] - var)
        return var + np.concatenate(chances) @ excess / (1 - options.confidence)

    def _drawn_specific_losses(self, outcomes: WithoutHistory, weights: Array) -> Array:
        """The programme knows only scenarios, so a vendor's specific risks are drawn."""
        deviations = self.book.asset_weights(weights) * np.sqrt(outcomes.variance)
        root = np.linalg.qr(deviations.T).R
        random = np.random.default_rng(self.settings.risk.seed)
        draws = random.normal(size=(len(root), len(outcomes.scales)))
        return root.T @ (draws - draws.mean(axis=1, keepdims=True)) * np.sqrt(outcomes.scales)

    def solve(self, objective: Any, extra: Mapping[str, Any] | None = None) -> Array:
        rules = {**self.rules, **(extra or {})}
        status = self._status(objective, rules)
        if status in _INFEASIBLE:
            # Drop each rule that the rest conflict without; those that remain cannot all hold.
            for name in list(rules):
                rest = {key: rule for key, rule in rules.items() if key != name}
                if self._status(cp.Minimize(0), rest) in _INFEASIBLE:
                    rules = rest
            raise UnavailableError(
                f"No book meets all of these: {'; '.join(rules)}. Relax one of them."
            )
        if status != cp.OPTIMAL:
            raise UnavailableError(
                f"The solver ended as {status}, so there is no answer. Try bounds on the weights."
            )
        return np.array(self.x.value, dtype=float)

    def broken(self, x: Array) -> list[str]:
        self.x.value = x
        rules = {name: self._constraints([rule])[0] for name, rule in self.rules.items()}
        return [name for name, rule in rules.items() if np.max(rule.violation()) > 1e-8]

    @cached_property
    def _affine(self) -> Array:
        """The lines' slopes in each traded weight and, last, their constant."""
        return np.vstack([self.slopes.T, self.base])

    def _mean_day(self, assets: pd.Index) -> MeanDay:
        return MeanDay(Submodel(self.model, assets), self.settings.risk.horizon)

    def _constraints(self, rules: Collection[Any]) -> list[Any]:
        others = [rule for rule in rules if not isinstance(rule, WeightBound)]
        if not (bounds := [rule for rule in rules if isinstance(rule, WeightBound)]):
            return others
        columns, signs, limits = map(np.array, zip(*bounds, strict=True))
        return [cp.multiply(signs, self.x[columns] - limits) <= 0, *others]

    def _status(self, objective: Any, rules: Mapping[str, Any]) -> str:
        problem = cp.Problem(objective, self._constraints(rules.values()))
        try:
            with warnings.catch_warnings():
                # The warning repeats the status, which is checked.
                warnings.simplefilter("ignore", UserWarning)
                problem.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return "a failure"
        return str(problem.status)


def _less(ours: Array, theirs: Array) -> Array:
    """The benchmark's risks come off the constant, the last row. A book without contracts has none."""
    risks = ours if ours.size else np.zeros((len(ours), len(theirs)))
    risks[-1, : len(theirs)] -= theirs
    return risks
