"""What moves contracts on each day of simulated paths: prices, implied volatility and basis."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.portfolio.derivatives import Derivative, Option, crash_volatility
from factormodel.portfolio.instruments import Move
from factormodel.risk.drivers import Drivers
from factormodel.risk.path_contracts import Contracts, Course
from factormodel.risk.path_events import PathEvents
from factormodel.risk.scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class Courses:
    """A course has every path without events, and then those of the `events` once more, with them.

    `growth` has a table of days and paths for each underlying, by its place among the book's assets.
    `draws` are the days of history behind the paths.
    """

    model: ModelData
    book: Book
    growth: dict[int, Array]
    draws: np.ndarray
    events: PathEvents
    _of_asset: dict[int, dict[str, Array]] = field(default_factory=dict)

    def of(self, group: Contracts) -> Course:
        """Only the last asset's tables are kept, so groups should come in order of their assets."""
        line, each = group.lines[0], group.instruments[0]
        tables = self._tables(line)
        has_basis = isinstance(each, Derivative) and any(each.basis)
        days = len(tables["growth"]) - 1
        if isinstance(each, Option) and "volatility" not in tables:
            tables["volatility"] = self._faded(self._daily.volatility(each.underlying), days)
            tables["volatility"][:, self.draws.shape[1] :] += crash_volatility(1 - tables["left"])
        if has_basis and "rate" not in tables:
            tables["rate"] = self._faded(self._daily.basis_rate(each), days)
        gaps = self._daily.basis_gap(each) if has_basis else None

        def move(day: int) -> Move:
            found = Move(tables["growth"][day] - 1, day * self.model.clock.typical_span)
            if isinstance(each, Option):
                found = replace(found, volatility=tables["volatility"][day])
            if gaps is not None:
                gap = gaps[self._draws[day - 1]]
                found = replace(found, basis_rate=tables["rate"][day], basis_gap=gap)
            return found

        return Course(tables["growth"], move)

    def _tables(self, line: int) -> dict[str, Array]:
        asset = int(self.book.asset_of_line[line])
        if asset not in self._of_asset:
            calm = self.growth[asset]
            left = self.events.left_of_price(line, len(calm) - 1)
            growth = np.hstack([calm, calm[:, self.events.paths] * left])
            self._of_asset.clear()
            self._of_asset[asset] = {"growth": growth, "left": left}
        return self._of_asset[asset]

    def _faded(self, daily: Array, days: int) -> Array:
        """On each day, what `Drivers` would give for a horizon that ended then."""
        kept = 0.5 ** (1 / self.model.settings.model.fading_half_life)
        levels = np.zeros((days + 1, self._draws.shape[1]))
        for day in range(days):
            levels[day + 1] = kept * levels[day] + daily[self._draws[day]]
        return levels

    @cached_property
    def _draws(self) -> np.ndarray:
        return np.hstack([self.draws, self.draws[:, self.events.paths]])

    @cached_property
    def _daily(self) -> Drivers:
        """With each past day as a scenario, so that they give that day's own change."""
        nothing = np.empty((len(self.model.factor_scenarios), 0))
        return Drivers(self.model, Scenarios(nothing, nothing, nothing))
