"""The optimiser's rules: bounds on positions and on groups, and turnover."""

from collections import defaultdict
from typing import Any

import cvxpy as cp
import numpy as np

from factormodel.numerics.weighting import Array
from factormodel.portfolio.derivatives import Option
from factormodel.portfolio.groups import ASSET_CLASSES, in_group
from factormodel.questions.changes import Bounds, LineSelection
from factormodel.questions.program import Program, WeightBound
from factormodel.support.errors import InputError, listing, suggestion

_MOST_LEVERAGE = 3.0
"""The bound on a hedge's weight unless the user gives one. It keeps every programme bounded."""

_MOST_COVER = 3.0
"""Options' notional over what they hedge. At the money it takes two, and far options would take dozens."""

_AT_THE_BOUND = 0.999


class Constraints:
    """Gives the `program` its rules. A contract's bound is on its notional; groups count it at delta."""

    def __init__(
        self,
        program: Program,
        bounds: Bounds,
        groups: Bounds,
        turnover: float | None,
        long_only: bool,
    ) -> None:
        self._program, self._long_only, book = program, long_only, program.book
        self._capped: dict[str, list[int]] = defaultdict(list)
        named = program.ledger.lines.name_of
        given = {named(LineSelection(name))[0]: pair for name, pair in bounds.items()}
        for column, name in enumerate(program.names):
            self._bound(column, *given.pop(name, (None, None)))
        self._caps = {asset: self._cap(asset, columns) for asset, columns in self._capped.items()}
        for asset, cap in self._caps.items():
            bought = cp.sum(cp.pos(program.x[self._capped[asset]]))
            self._between(f"options on {asset}", bought, None, cap)
        for name, (least, most) in given.items():
            self._between(name, program.total_of(book.positions.names == name), least, most)
        for name, (least, most) in groups.items():
            lines = in_group(book.labels, book.traits, name)
            if not lines.any():
                labels = [*ASSET_CLASSES, *map(str, book.labels.to_numpy().ravel())]
                raise InputError(f"The book has no group {name}.{suggestion(name, labels)}")
            self._between(name, program.total_of(lines * book.positions.deltas), least, most)
        if turnover is not None:
            trades = program.slopes[~book.is_cash] @ (program.x - program.held)
            program.rules[f"turnover at most {turnover:.2%}"] = cp.norm1(trades) <= turnover

    def notes(self, weights: Array) -> list[str]:
        """Where a bound that the user did not give has decided the answer."""
        return [
            f"The notional of {listing(self._program.names[at] for at in self._capped[asset])} stops "
            f"at {cap:.2%} of net asset value, since by default a hedge buys no more than "
            f"{_MOST_COVER:g} times what it covers. For more, give a bound."
            for asset, cap in self._caps.items()
            if np.maximum(weights[self._capped[asset]], 0).sum() >= _AT_THE_BOUND * cap > 0
        ]

    def _bound(self, column: int, least: float | None, most: float | None) -> None:
        program, instrument = self._program, self._program.instruments[column]
        is_option, must_be_short = isinstance(instrument, Option), most is not None and most < 0
        if least is None and is_option and not must_be_short:
            # A hedge only buys. Other goals may sell what is held, and write no more.
            held = program.held[column]
            least = min(held, 0.0) if self._long_only else min(held, held if most is None else most)
        elif least is None:
            least = -_MOST_LEVERAGE if must_be_short or not self._long_only else 0.0
        if (
            most is None
            and is_option
            and not self._long_only
            and least <= max(program.held[column], 0)
        ):
            self._capped[instrument.underlying].append(column)
        elif most is None:
            most = max(1.0 if self._long_only else _MOST_LEVERAGE, program.held.sum())
        name = program.names[column]
        program.rules[f"{name} at least {least:.2%}"] = WeightBound(column, -1.0, least)
        if most is not None:
            program.rules[f"{name} at most {most:.2%}"] = WeightBound(column, 1.0, most)

    def _cap(self, asset: str, columns: list[int]) -> float:
        """What there is to cover is the book's beta to the asset, and the options written on it."""
        program, book = self._program, self._program.book
        others = program.held.copy()
        others[columns] = np.minimum(others[columns], 0.0)
        weights = program.base + program.slopes @ others
        driver = np.zeros(len(book.assets))
        driver[book.asset_of_line[program.trades[:, columns[0]].argmax()]] = 1.0
        covariances = program.engine.mean_day.covariance_times(driver[None, :])[0]
        beta = covariances @ book.asset_weights(weights) / (covariances @ driver)
        written = sum(
            max(-weights[line], 0.0)
            for line in book.positions.options
            if book.positions.instruments[line].underlying == asset
        )
        held = np.maximum(program.held[columns], 0.0).sum()
        return float(max(_MOST_COVER * (abs(beta) + written), held))

    def _between(self, name: str, value: Any, low: float | None, high: float | None) -> None:
        if low is not None:
            self._program.rules[f"{name} at least {low:.2%}"] = value >= low
        if high is not None:
            self._program.rules[f"{name} at most {high:.2%}"] = value <= high
