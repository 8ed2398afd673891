"""A book's risk and constraints as cvxpy expressions of the weights that may be traded."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import CLASSES, Book, open_book
from factormodel.questions.changes import Funding, Ledger, shares
from factormodel.questions.limits import group_lines
from factormodel.risk.engine import Engine
from factormodel.risk.methods import METHODS
from factormodel.risk.outcomes import WithoutHistory
from factormodel.support.errors import InputError, UnavailableError, suggestion

Bounds = Mapping[str, tuple[float | None, float | None]]

_SCALE = 100.0
"""Risk is in percent inside the solver, whose tolerances suit numbers near one."""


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
        if any("@" in name or model.resolver.find(name) == "Cash" for name in assets):
            raise InputError(
                "The optimiser trades whole assets with risk. Leave out cash and @Custodian."
            )
        ledger = Ledger(model, book)
        rows = [ledger.lines_of(name, create=True) for name in assets]
        traded = np.concatenate(rows).tolist()
        if len(set(traded)) < len(traded):
            raise InputError("An asset is named twice among those to trade. Name it once.")
        paying = (
            np.zeros(len(ledger.assets)) if funding is None else ledger.sources(funding, traded)
        )
        self.model, self.settings, self.events = (
            model,
            settings,
            settings.events if events else None,
        )
        self.book = open_book(model, ledger.holdings(), settings)
        self.names = [str(ledger.assets[lines[0]]) for lines in rows]
        self.held = np.array([ledger.weights[lines].sum() for lines in rows])
        self.slopes = np.tile(-paying[:, None], len(rows))
        for column, lines in enumerate(rows):
            self.slopes[lines, column] = shares(ledger.weights[lines])
        self.base = ledger.weights - self.slopes @ self.held
        self.engine = Engine(model, self.book.assets, settings.risk)
        self.x = cp.Variable(len(rows))
        self.rules: dict[str, Any] = {}

    def at(self, x: Array) -> Book:
        return self.book.with_weights(self.base + self.slopes @ x)

    def linear(self, matrix: Array) -> Any:
        """`matrix`, with a column for each line, times the lines' weights."""
        return matrix @ self.base + (matrix @ self.slopes) @ self.x

    def constrain(
        self, bounds: Bounds, groups: Bounds, turnover: float | None, long_only: bool
    ) -> None:
        given = {self.model.resolver.require(name): pair for name, pair in bounds.items()}
        for column, name in enumerate(self.names):
            low, high = given.pop(name, (None, None))
            low = (
                (0.0 if long_only and (high is None or high >= 0) else -3.0) if low is None else low
            )
            self._between(
                name,
                self.x[column],
                low,
                max(3.0 - 2 * long_only, self.held.sum()) if high is None else high,
            )
        for name, (low, high) in given.items():
            self._between(
                name, self.linear(1.0 * (self.book.lines["asset"] == name).to_numpy()), low, high
            )
        for name, (low, high) in groups.items():
            lines = group_lines(self.book.lines, self.book.traits, name)
            if not lines.any():
                labels = [*CLASSES, *map(str, self.book.lines.to_numpy().ravel())]
                raise InputError(f"The book has no group {name}.{suggestion(name, labels)}")
            self._between(name, self.linear(1.0 * lines), low, high)
        if turnover is not None:
            moves = self.slopes[self.book.is_risky] @ (self.x - self.held)
            self.rules[f"turnover at most {turnover:.2%}"] = cp.norm1(moves) <= turnover

    def deviation(self, benchmark: Book | None = None, states: bool = True) -> Any:
        """Annual volatility in percent; with a benchmark, the tracking error.

        With events it leaves out the square of the mean loss, which is a probability times smaller.
        """
        assets = (
            self.book.assets
            if benchmark is None
            else self.book.assets.union(benchmark.assets, sort=False)
        )
        submodel, offset = Submodel(self.model, assets), np.zeros(len(assets))
        if benchmark is not None:
            offset[assets.get_indexer(benchmark.assets)] = benchmark.by_asset(benchmark.weights)
        eigenvalues, vectors = np.linalg.eigh(submodel.factor_covariance)
        root = submodel.exposures @ (vectors * np.sqrt(np.maximum(eigenvalues, 0)))
        each = self.engine.daily_losses(
            self.book, self.events if states and benchmark is None else None
        ).states
        blocks = []
        for chance, keep, loss, spread in zip(
            each.probability, each.keep, each.loss, each.spread, strict=True
        ):
            kept = np.zeros((len(self.names) + 1, len(assets)))
            kept[:, : len(self.book.assets)] = self.book.by_asset(self._terms * keep)
            kept[-1] -= offset
            parts = [
                kept @ root,
                kept * np.sqrt(submodel.specific_variance),
                self._terms @ np.array([loss, spread]).T,
            ]
            blocks.append(np.sqrt(chance) * np.hstack(parts))
        size = _SCALE * np.sqrt(self.model.clock.days_a_year)
        triangle = np.linalg.qr(size * np.hstack(blocks).T).R
        return cp.norm2(triangle[:, :-1] @ self.x + triangle[:, -1])

    def shortfall(self) -> Any:
        """ES in percent, by Rockafellar and Uryasev's programme; an event has its mean loss."""
        options = self.settings.risk
        method = options.method if METHODS[options.method].counts else "filtered"
        engine = Engine(
            self.model,
            self.book.assets,
            options.model_copy(update={"method": method, "paths": min(options.paths, 5000)}),
        )
        joined = engine.losses(self.book, self.events)
        blocks, chances = [], []
        for state, chance in enumerate(joined.states.probability):
            # Rare states are coarser: they weigh little, and their event decides their loss.
            step = 1 if state == 0 else 25
            kept = self.book.by_asset(self._terms * joined.states.keep[state])
            means = (
                joined.outcomes.losses(kept)[1] + (self._terms @ joined.states.loss[state])[:, None]
            )
            if isinstance(joined.outcomes, WithoutHistory):
                # The programme knows only scenarios, so a vendor's specific risks are drawn.
                root = np.linalg.qr((kept * np.sqrt(joined.outcomes.variance)).T).R
                draws = np.random.default_rng(options.seed).normal(size=(len(root), means.shape[1]))
                means = means + root.T @ (draws - draws.mean(axis=1, keepdims=True)) * np.sqrt(
                    joined.outcomes.scales
                )
            blocks.append(means[:, ::step].T)
            chances.append(np.full(len(blocks[-1]), chance / len(blocks[-1])))
        losses, level = _SCALE * np.vstack(blocks), cp.Variable()
        excess = cp.pos(losses[:, :-1] @ self.x + losses[:, -1] - level)
        return level + np.concatenate(chances) @ excess / (1 - options.confidence)

    def solve(self, objective: Any, extra: Mapping[str, Any] | None = None) -> Array:
        rules = {**self.rules, **(extra or {})}
        status = self._status(objective, rules)
        if status.startswith("infeasible"):
            # Drop each rule that the rest conflict without; those that remain cannot all hold.
            for name in list(rules):
                rest = {key: rule for key, rule in rules.items() if key != name}
                if self._status(cp.Minimize(0), rest).startswith("infeasible"):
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
    def _terms(self) -> Array:
        """The lines' slopes in each traded weight and, last, their constant."""
        return np.vstack([self.slopes.T, self.base])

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
                warnings.simplefilter(
                    "ignore", UserWarning
                )  # It repeats the status, which is checked.
                problem.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return "a failure"
        return str(problem.status)
