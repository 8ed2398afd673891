"""From scenarios of the assets to a column of scenario gains for each line of a book."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from factormodel.config.risk import RiskOptions
from factormodel.crypto.mixture import Measure
from factormodel.model.submodel import Submodel
from factormodel.model.traits import is_crypto_linked
from factormodel.numerics.groups import sum_by_group
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.risk.line_groups import Grouping, LineGroup
from factormodel.risk.mean_day import MeanDay
from factormodel.risk.outcomes import MarketLosses, Request
from factormodel.risk.scenarios import Scenarios, Stop, check_size

_SCENARIOS_A_CHUNK = 16
"""So few of a large book's stay in the processor's cache."""

_FEW_STATES = 2
"""Up to here, a pass through the scenarios for each state beats a matrix product, which copies them."""

_ONE_DAY_FREEDOM = 5
"""Of the Student-t that is a day's specific return, for an asset with no history of its own."""

MOST_VENDOR_PATHS = 500
"""Up to so many of a vendor's assets in a book, each has paths of its own over several days."""

Simulate = Callable[[Submodel, RiskOptions, Collection[Stop]], Scenarios]


@dataclass(frozen=True, eq=False)
class LineGains:
    """Outcomes read off equally likely scenarios.

    `gains` has a row for each scenario, and `gains[:, column_of_line[n]]` is what line n gains for
    a unit of exposure. Linear lines on one asset share its column. `column_sums`, if given, save a
    pass through a large table.
    """

    gains: Array
    column_of_line: np.ndarray
    column_sums: Array | None
    scenarios: Scenarios
    book: Book
    groups: list[LineGroup]

    def losses(self, weights: Array) -> MarketLosses:
        count, columns = self.gains.shape
        by_column = sum_by_group(weights, self.column_of_line, columns)
        exposed_states = np.flatnonzero(by_column.any(axis=1))
        if len(exposed_states) > _FEW_STATES:
            losses = -by_column @ self.gains.T
        else:
            losses = np.zeros((len(weights), count))
            for state in exposed_states:
                losses[state] = self.gains @ -by_column[state]
        return MarketLosses(np.full(count, 1 / count), losses, np.zeros_like(losses))

    def marginals(self, weights: Array, measure: Measure) -> Array:
        """Each line's loss, averaged over the scenarios as the measure weighs them."""
        slopes = measure.d_mean
        if self.column_sums is None:
            return (-slopes @ self.gains)[:, self.column_of_line]
        # Most scenarios of a state have the same slope, so only the others need be read.
        usual = np.median(slopes, axis=1, keepdims=True)
        excess = slopes - usual
        unusual = np.flatnonzero(np.abs(excess).max(axis=0) > 1e-14 * np.abs(slopes).max())
        by_column = -usual * self.column_sums
        for first in range(0, len(unusual), _SCENARIOS_A_CHUNK):
            chunk = unusual[first : first + _SCENARIOS_A_CHUNK]
            by_column -= excess[:, chunk] @ self.gains[chunk]
        return by_column[:, self.column_of_line]

    def by_factor(self, weights: Array, measure: Measure) -> tuple[Array, float]:
        by_asset, scenarios = self.book.asset_weights(weights), self.scenarios
        factor_losses = -measure.d_mean @ scenarios.factors
        factors = ((by_asset @ scenarios.exposures) * factor_losses).sum(axis=0)
        if scenarios.compounding is None:
            return factors, 0.0
        return factors, -float((by_asset * (measure.d_mean @ scenarios.compounding)).sum())

    def beyond_delta(self, weights: Array, measure: Measure) -> float:
        book, lines = self.book, self.book.positions.nonlinear
        by_column = -measure.d_mean @ self.gains
        of_assets = by_column[:, self.scenarios.column_of_asset[book.asset_of_line[lines]]]
        excess = by_column[:, self.column_of_line[lines]] - book.positions.deltas[lines] * of_assets
        return float((weights[:, lines] * excess).sum())


@dataclass(frozen=True, eq=False)
class WithoutHistory:
    """Outcomes of a book with assets that have only exposures and a specific risk, as a vendor's do.

    There may be tens of thousands, so they get no columns. In each scenario they follow the factors,
    plus a normal whose variance is `variance` times that scenario's entry of `scales`. `exposures`
    and `variance` are by asset, and zero for the assets that are `simulated`.
    """

    simulated: LineGains
    is_simulated: np.ndarray
    book: Book
    exposures: Array
    variance: Array
    scales: Array

    def losses(self, weights: Array) -> MarketLosses:
        own = self.simulated.losses(weights[:, self.is_simulated])
        by_asset = self.book.asset_weights(weights)
        mean = own.mean - by_asset @ self.exposures @ self._factors.T
        return MarketLosses(
            own.probability, mean, np.outer(by_asset**2 @ self.variance, self.scales)
        )

    def marginals(self, weights: Array, measure: Measure) -> Array:
        common = -measure.d_mean @ self._factors @ self.exposures.T
        variance_slopes = 2 * self.book.asset_weights(weights) * self.variance
        specific = (measure.d_variance @ self.scales)[:, None] * variance_slopes
        marginals = self.book.line_slopes(common + specific)
        own = self.simulated.marginals(weights[:, self.is_simulated], measure)
        marginals[:, self.is_simulated] = own
        return marginals

    def by_factor(self, weights: Array, measure: Measure) -> tuple[Array, float]:
        factors, compounding = self.simulated.by_factor(weights[:, self.is_simulated], measure)
        exposures = self.book.asset_weights(weights) @ self.exposures
        return factors - (exposures * (measure.d_mean @ self._factors)).sum(axis=0), compounding

    def beyond_delta(self, weights: Array, measure: Measure) -> float:
        return self.simulated.beyond_delta(weights[:, self.is_simulated], measure)

    @cached_property
    def groups(self) -> list[LineGroup]:
        lines = np.flatnonzero(self.is_simulated)
        return [replace(group, lines=lines[group.lines]) for group in self.simulated.groups]

    @property
    def _factors(self) -> Array:
        return self.simulated.scenarios.factors


def left_linear(book: Book, submodel: Submodel, horizon: int) -> np.ndarray:
    """The assets that get no scenarios of their own.

    Over several days an asset must compound as its hedge does. So a vendor's get paths, from drawn
    specific returns: all of them if they are few, and otherwise those that follow coins. At any
    horizon, so do those under a derivative.
    """
    lacks_history = submodel.lacks_history.copy()
    lacks_history[book.asset_of_line[book.positions.nonlinear]] = False
    if horizon == 1:
        return lacks_history
    if lacks_history.sum() <= MOST_VENDOR_PATHS:
        return np.zeros_like(lacks_history)
    return lacks_history & ~is_crypto_linked(submodel.model.assets)[submodel.rows]


def simulated_outcomes(simulate: Simulate, request: Request) -> LineGains | WithoutHistory:
    book, submodel, options = request.book, request.submodel, request.options
    lacks_history = left_linear(book, submodel, options.horizon)
    if not lacks_history.any():
        return line_gains(simulate, request)

    is_simulated, part = ~lacks_history[book.asset_of_line], book.on_assets(~lacks_history)
    simulated = line_gains(simulate, request.of(part))
    # The sum of many days is nearer normal than one day is.
    freedom = _ONE_DAY_FREEDOM + options.horizon - 1
    scales = freedom / np.random.default_rng(options.seed).chisquare(freedom, len(simulated.gains))
    day = MeanDay(submodel, options.horizon)
    return WithoutHistory(
        simulated=simulated,
        is_simulated=is_simulated,
        book=book,
        exposures=np.where(lacks_history[:, None], day.exposures, 0.0),
        variance=np.where(lacks_history, options.horizon * day.specific_variance, 0.0),
        scales=scales / scales.mean(),
    )


def line_gains(simulate: Simulate, request: Request) -> LineGains:
    """A linear line's column is its asset's returns. Any other is revalued in each scenario."""
    book, options = request.book, request.options
    grouping = Grouping(book, options.horizon, request.calendar_days)
    scenarios = simulate(request.submodel, options, grouping.stops)
    returns, nonlinear = scenarios.returns, book.positions.nonlinear
    column_of_line = scenarios.column_of_asset[book.asset_of_line]
    if not len(nonlinear):
        return LineGains(returns, column_of_line, scenarios.column_sums, scenarios, book, [])

    check_size(len(returns), len(nonlinear), options)
    groups = grouping.groups(request.submodel.model, scenarios, request.submodel.crypto_variance)
    column_of_line[nonlinear] = returns.shape[1] + np.arange(len(nonlinear))
    by_column = np.empty((returns.shape[1] + len(nonlinear), len(returns)))
    by_column[: returns.shape[1]] = returns.T
    for group in groups:
        by_column[column_of_line[group.lines]] = group.gains(group.move)
    return LineGains(by_column.T, column_of_line, None, scenarios, book, groups)
