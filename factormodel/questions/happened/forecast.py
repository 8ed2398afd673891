"""The variance that a model forecast for each part of a leg's return."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.groups import sum_by_group
from factormodel.numerics.weighting import Array, ratio
from factormodel.portfolio.book import Book
from factormodel.questions.happened.factors import main_factors
from factormodel.questions.happened.holding import CURVATURE, VOLATILITY, option_parts
from factormodel.questions.happened.result import SPECIFIC, Group
from factormodel.risk.filtered import filtered
from factormodel.risk.line_groups import Grouping

_PATHS = 4000
"""As many as the engine takes for the variance that options add."""


class Variances(NamedTuple):
    """Each of a part by itself. `factors` and `groups` lack the parts that hold no surprise."""

    total: float
    factors: pd.Series
    groups: pd.Series
    positions: Array


class _Options(NamedTuple):
    """For a unit of each option's (rows) exposure, in each scenario.

    About its mean, `curvature` plus `volatility` is `slopes` times the asset's return, plus
    `residuals`.
    """

    curvature: Array
    volatility: Array
    slopes: Array
    residuals: Array


@dataclass(frozen=True, eq=False)
class Forecast:
    """Market risk without events, of the `book` as it stood at the leg's start.

    Of the leg's `days`, each line follows its asset for as many as `lives` says. The options on
    assets `without_index` are forecast no change in implied volatility, as none is measured.
    """

    model: ModelData
    book: Book
    days: int
    calendar_days: float
    lives: np.ndarray
    without_index: Collection[str]

    def variances(self, sizes: Array, named: Book) -> Variances:
        """With each line multiplied by its entry of `sizes`. Positions are those of `named`."""
        book, options, lines = self.book, self._options, self.book.positions.options
        weights, count = sizes * book.weights, len(main_factors(self.model))
        extra = np.zeros(len(weights))
        extra[lines] = weights[lines] * options.slopes
        asset_of_name = np.zeros(len(named.names), dtype=int)
        asset_of_name[named.name_of_line] = book.asset_of_line

        total, factors, groups = 0.0, np.zeros(count), np.zeros(3)
        positions = np.zeros(len(named.names))
        for days, day, is_running in self._stretches:
            deltas = weights * book.positions.deltas * is_running
            by_asset, covariance = book.by_asset(deltas), day.factor_covariance
            exposures = by_asset @ day.exposures
            factors += days * (exposures**2 * np.diag(covariance))[:count]
            blocks = (slice(day.host_count), day.crypto_factors, day.shared_factors)
            groups += [days * exposures[b] @ covariance[b, b] @ exposures[b] for b in blocks]
            groups[-1] += days * by_asset**2 @ day.specific_variance
            moving = book.by_asset(deltas + extra)
            total += days * moving @ day.covariance_times(moving)
            own = ((day.exposures @ covariance) * day.exposures).sum(axis=1) + day.specific_variance
            positions += days * named.by_name(deltas + extra) ** 2 * own[asset_of_name]

        by_factor = pd.Series([*factors, groups[-1]], [*main_factors(self.model), SPECIFIC])
        by_group = pd.Series(groups, [Group.HOST, Group.CRYPTO, Group.SPECIFIC])
        if len(lines):
            curvature, volatility = (weights[lines] @ part for part in options[:2])
            by_factor[CURVATURE], by_factor[VOLATILITY] = curvature.var(), volatility.var()
            by_group[Group.DERIVATIVES] = (curvature + volatility).var()
            total += (weights[lines] @ options.residuals).var()
            places, names = pd.factorize(named.name_of_line[lines])
            by_name = sum_by_group(weights[lines] * options.residuals.T, places, len(names))
            positions[names] += by_name.var(axis=0)
        return Variances(total, by_factor, by_group, positions)

    @cached_property
    def means(self) -> pd.DataFrame:
        """Each line's expected gain from curvature and from volatility."""
        means, lines = np.zeros((len(self.lives), 2)), self.book.positions.options
        means[lines] = np.column_stack([part.mean(axis=1) for part in self._options[:2]])
        return pd.DataFrame(self.book.weights[:, None] * means, columns=[CURVATURE, VOLATILITY])

    @cached_property
    def _first_day(self) -> Submodel:
        """Coins move more in days that span more weekends than usual."""
        weekends = float(self.model.clock.variance_factor(self.calendar_days / self.days))
        return Submodel(self.model, self.book.assets, weekends)

    @cached_property
    def _stretches(self) -> list[tuple[int, Submodel, np.ndarray]]:
        """Runs of like days: how many, their submodel, and the lines that have not yet ended."""
        counts, submodels = zip(*self._first_day.stretches(self.days), strict=True)
        ends = np.cumsum(counts)
        return [
            (last - first, submodels[ends.searchsorted(last)], self.lives >= last)
            for first, last in pairwise(np.union1d([0, *ends], self.lives))
        ]

    @cached_property
    def _options(self) -> _Options:
        lines = self.book.positions.options
        curvature, volatility = np.zeros((2, len(lines), _PATHS))
        if not len(lines):
            return _Options(curvature, volatility, np.zeros(0), curvature)
        book = self.book.on_lines(np.isin(np.arange(len(self.lives)), lines))
        grouping, day = Grouping(book, self.days, self.calendar_days), self._first_day
        terms = self.model.settings.risk.model_copy(update={"horizon": self.days, "paths": _PATHS})
        scenarios = filtered(replace(day, assets=book.assets), terms, grouping.stops)

        curvature, volatility = np.zeros((2, len(lines), len(scenarios.returns)))
        for group in grouping.groups(self.model, scenarios, day.crypto_variance):
            is_still = group.instruments[0].underlying in self.without_index
            move = replace(group.move, volatility=0.0) if is_still else group.move
            curvature[group.lines], volatility[group.lines] = option_parts(group.instruments, move)[
                :2
            ]
        returns = scenarios.returns[:, scenarios.column_of_asset[book.asset_of_line]].T
        both, returns = (
            each - each.mean(axis=1, keepdims=True) for each in (curvature + volatility, returns)
        )
        slopes = ratio((both * returns).sum(axis=1), (returns**2).sum(axis=1), 0.0)
        return _Options(curvature, volatility, slopes, both - slopes[:, None] * returns)
