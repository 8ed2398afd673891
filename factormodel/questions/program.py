"""A book's risk and constraints as cvxpy expressions of the weights that may be traded."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book, open_book
from factormodel.portfolio.groups import ASSET_CLASSES, in_group
from factormodel.questions.changes import Bounds, LineSelection
from factormodel.questions.ledger import Funding, Ledger, shares_of_trade
from factormodel.risk.engine import Engine
from factormodel.risk.gains import WithoutHistory
from factormodel.risk.mean_day import MeanDay
from factormodel.risk.methods import METHODS
from factormodel.support.errors import InputError, UnavailableError, listing, suggestion
from factormodel.support.tickers import CASH

PERCENT_SCALE = 100.0
"""Risk is in percent inside the solver, whose tolerances suit numbers near one."""
_MOST_LEVERAGE = 3.0
"""The bound on a hedge's weight unless the user gives one. It keeps every programme bounded."""

_MOST_PATHS = 5000
_COMMON_STATE, _RARE_STATE = 0.1, 0.004
"""A state with an event gets all the scenarios at the first probability, and fewer in proportion down
to one in 25 at the second: it then weighs little, and the event decides its loss."""

_INFEASIBLE = (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE, cp.settings.INFEASIBLE_OR_UNBOUNDED)


class Program:
    """The variable `x` is the traded assets' weights; every line is affine in it."""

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
        ledger = Ledger(model, book)
        lines_by_asset = [ledger.lines_of(selection, create=True) for selection in selections]
        traded = np.concatenate(lines_by_asset).tolist()
        if len(set(traded)) < len(traded):
            raise InputError("An asset is named twice among those to trade. Name it once.")
        if len(nonlinear := np.intersect1d(traded, book.positions.nonlinear)):
            raise UnavailableError(
                f"The optimiser trades whole assets, and {listing(ledger.assets[nonlinear])} is "
                "also held through an instrument that is not linear. Trade other assets."
            )
        paying = np.zeros(len(ledger.weights))
        if funding is not None:
            paying = ledger.shares_of_cost(funding, traded)

        self.model, self.settings = model, settings
        self.events = settings.events if events else None
        self.book = open_book(model, ledger.holdings(), settings)
        self.engine = Engine(model, self.book, settings.risk)
        self.names = [str(ledger.assets[lines[0]]) for lines in lines_by_asset]
        self.held = np.array([ledger.weights[lines].sum() for lines in lines_by_asset])
        # The lines' weights are base + slopes @ x.
        trades = np.zeros((len(ledger.weights), len(self.names)))
        for column, lines in enumerate(lines_by_asset):
            trades[lines, column] = shares_of_trade(ledger.weights[lines])
        self.slopes = trades - np.outer(paying, ledger.unit_values @ trades)
        self.base = ledger.weights - self.slopes @ self.held
        self.x = cp.Variable(len(self.names))
        self.rules: dict[str, Any] = {}

    def at(self, x: Array) -> Book:
        return self.book.with_weights(self.base + self.slopes @ x)

    def total_of(self, lines: np.ndarray) -> Any:
        """The summed weight of the lines, each times its share in `lines`."""
        return lines @ self.base + lines @ self.slopes @ self.x

    def constrain(
        self, bounds: Bounds, groups: Bounds, turnover: float | None, long_only: bool
    ) -> None:
        given = {self.model.resolver.require(name): pair for name, pair in bounds.items()}
        for column, name in enumerate(self.names):
            least, most = given.pop(name, (None, None))
            if least is None:
                may_be_short = not long_only or (most is not None and most < 0)
                least = -_MOST_LEVERAGE if may_be_short else 0.0
            if most is None:
                most = max(1.0 if long_only else _MOST_LEVERAGE, self.held.sum())
            self._between(name, self.x[column], least, most)
        for name, (least, most) in given.items():
            self._between(name, self.total_of(self.book.positions.assets == name), least, most)
        for name, (least, most) in groups.items():
            lines = in_group(self.book.labels, self.book.traits, name)
            if not lines.any():
                labels = [*ASSET_CLASSES, *map(str, self.book.labels.to_numpy().ravel())]
                raise InputError(f"The book has no group {name}.{suggestion(name, labels)}")
            self._between(name, self.total_of(lines), least, most)
        if turnover is not None:
            trades = self.slopes[~self.book.is_cash] @ (self.x - self.held)
            self.rules[f"turnover at most {turnover:.2%}"] = cp.norm1(trades) <= turnover

    def deviation(self, benchmark: Book | None = None) -> Any:
        """Annual volatility over the horizon, in percent; with a benchmark, the tracking error.

        The variance is a sum of squares of terms that are affine in x: in each event state, one for
        each factor and each specific risk, and two for the event. It leaves out the square of the mean
        loss, which is a probability times smaller.
        """
        assets, events = self.book.assets, self.events
        if benchmark is not None:
            assets, events = assets.union(benchmark.assets, sort=False), None
        offset = np.zeros(len(assets))
        if benchmark is not None:
            offset[assets.get_indexer(benchmark.assets)] = benchmark.asset_weights()
        day = self._mean_day(assets)

        states, terms = self.engine.daily_losses(self.book, events).states, []
        for state, chance in enumerate(states.probability):
            spared = np.zeros((len(self._affine), len(assets)))
            spared[:, : len(self.book.assets)] = self.book.asset_weights(
                self._affine * states.market_kept[state]
            )
            spared[-1] -= offset
            event = self._affine @ np.array([states.loss[state], states.spread[state]]).T
            risks = np.sqrt(chance) * np.hstack([day.independent_risks(spared), event])
            # The triangle of a QR factorisation has the same norm, in far fewer rows.
            terms.append(np.linalg.qr(risks.T).R)
        to_annual_percent = PERCENT_SCALE * np.sqrt(self.model.clock.days_a_year)
        triangle = np.linalg.qr(to_annual_percent * np.vstack(terms)).R
        return cp.norm2(triangle[:, :-1] @ self.x + triangle[:, -1])

    def covariance(self) -> Array:
        """Of the traded assets' market returns: annual, for the horizon as a whole."""
        daily = self._mean_day(pd.Index(self.names)).covariance_times(np.eye(len(self.names)))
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
        return [name for name, rule in self.rules.items() if np.max(rule.violation()) > 1e-8]

    @cached_property
    def _affine(self) -> Array:
        """The lines' slopes in each traded weight and, last, their constant."""
        return np.vstack([self.slopes.T, self.base])

    def _mean_day(self, assets: pd.Index) -> MeanDay:
        return MeanDay(Submodel(self.model, assets), self.settings.risk.horizon)

    def _between(self, name: str, value: Any, low: float | None, high: float | None) -> None:
        if low is not None:
            self.rules[f"{name} at least {low:.2%}"] = value >= low
        if high is not None:
            self.rules[f"{name} at most {high:.2%}"] = value <= high

    @staticmethod
    def _status(objective: Any, rules: Mapping[str, Any]) -> str:
        problem = cp.Problem(objective, list(rules.values()))
        try:
            with warnings.catch_warnings():
                # The warning repeats the status, which is checked.
                warnings.simplefilter("ignore", UserWarning)
                problem.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return "a failure"
        return str(problem.status)
