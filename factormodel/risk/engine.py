"""Portfolio risk: one book, one method, one horizon. Start reading at `Engine.risk`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from factormodel.config.risk import Events, RiskOptions
from factormodel.crypto.mixture import Equivalent, Measure
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.risk import tables
from factormodel.risk.compounding import compounded_losses
from factormodel.risk.contract_notes import contract_notes
from factormodel.risk.contributions import BookLosses, Contributions
from factormodel.risk.curvature import Curvature, curvature_of
from factormodel.risk.expansion import checked_against_exact
from factormodel.risk.gains import MOST_VENDOR_PATHS, WithoutHistory
from factormodel.risk.greeks import greeks_of
from factormodel.risk.incidents import EventSource, event_sources, unmatched_events
from factormodel.risk.margin import margin_by_venue
from factormodel.risk.mean_day import MeanDay, horizon_notes
from factormodel.risk.methods import METHODS
from factormodel.risk.outcomes import Outcomes, Request, typical_days
from factormodel.risk.parametric import Parametric, normal, normal_over
from factormodel.risk.result import OneYear, Risk
from factormodel.risk.states import over_lives, states_of_a_day
from factormodel.risk.tracking import track
from factormodel.support.errors import InputError, UnavailableError
from factormodel.support.threads import numpy_single_threaded

LONGEST_SPAN = 10
"""Calendar days that one trading day may span: more than any market's longest holiday."""

_EQUIVALENT_CONFIDENCE = 0.99
_MARGIN_PATHS = 5000
_ROUNDING = 1e-9
"""A bought option's ES is often just its premium, and must not seem to exceed it."""


class Tail(NamedTuple):
    var: Measure
    es: Measure
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Engine:
    """Simulates the market once, for `simulated_book`, and then measures it at any weights.

    So the `book` of every call is that one, or one with the same lines in other sizes: a sweep or an
    optimiser tries many on one simulation. `events` is None for market risk alone. Without
    `calendar_days`, the horizon's days are typical ones.
    """

    model: ModelData
    simulated_book: Book
    options: RiskOptions
    calendar_days: float | None = None

    @numpy_single_threaded
    def risk(self, book: Book, events: Events | None, benchmark: Book | None = None) -> Risk:
        losses = self.losses(book, events)
        var, es, caveats = self.tail(losses)
        parts = {
            "volatility": self.volatility(book, events),
            "var": losses.contributions(var),
            "es": losses.contributions(es),
        }
        tracking = track(self.model, book, benchmark, self.options.horizon) if benchmark else None
        notes = [*book.notes, *(tracking.notes if tracking else ()), *caveats]
        notes += horizon_notes(self.model, self.options.horizon)
        notes += contract_notes(self.model, book, self._request.calendar_days)
        if events is not None:
            notes += unmatched_events(book, events, self.model.assets.index)
        exposures = book.asset_weights() @ self._typical_day.exposures
        return Risk(
            volatility=parts["volatility"].total,
            var=var.value,
            es=es.value,
            positions=tables.by_position(book, parts),
            lines=tables.by_line(book, parts),
            factors=tables.by_factor(
                pd.Series(exposures, self.model.exposures.columns),
                parts,
                compounds=self.options.horizon > 1 and not isinstance(self._outcomes, Parametric),
                has_events=events is not None,
                has_contracts=bool(book.positions.is_contract.any()),
            ),
            as_of=self.model.as_of,
            confidence=self.options.confidence,
            horizon=self.options.horizon,
            method=self.options.method,
            events=events is not None,
            calendar_days=self.calendar_days,
            name=book.name,
            nav=book.nav,
            notes=tuple(notes),
            _tracking=tracking,
            _book=book,
            _greeks=partial(greeks_of, self.model, book),
            _margin=partial(
                margin_by_venue, self.model, book, partial(_market_var, self.model, self.options)
            ),
            _one_year=partial(one_year, self.model, book, events, benchmark),
        )

    @numpy_single_threaded
    def totals(self, book: Book, events: Events | None) -> dict[str, float]:
        """Volatility, VaR and ES alone, which is quicker than `risk`."""
        var, es, _ = self.tail(self.losses(book, events))
        volatility = self.daily_losses(book, events).mixture.deviation().value * self._root_year
        return {"volatility": volatility, "var": var.value, "es": es.value}

    def losses(self, book: Book, events: Events | None) -> BookLosses:
        """The distribution of the loss over the horizon, by the chosen method."""
        outcomes, sources = self._outcomes, self._sources(book, events)
        # An event's probability is for a typical day, so a weekend has more of it than a weekday.
        days = float(self.options.horizon)
        if self.calendar_days is not None:
            days = self.calendar_days / self.model.clock.typical_span
        if sources and self.options.horizon > 1:
            return compounded_losses(book, outcomes, sources, days, self.options.confidence)
        return BookLosses(book, outcomes, states_of_a_day(sources, book, days))

    def daily_losses(self, book: Book, events: Events | None) -> BookLosses:
        """The horizon's mean day in a normal market: what annual volatility is measured on."""
        return self._normal_day(book, events, self.mean_day, self.curvature)

    def tail(self, losses: BookLosses, confidence: float | None = None) -> Tail:
        recipe, notes = METHODS[self.options.method], []
        confidence = confidence or self.options.confidence
        if recipe.counts_scenarios:
            self._check_scenario_count(losses.mixture.mean.shape[1], confidence)
        var, es = recipe.tail(losses.mixture, confidence)
        if self.options.method == "cornish-fisher" and losses.mixture.expansion.capped:
            notes.append(
                "Cornish-Fisher is capped: no monotone expansion has this book's skew and kurtosis."
            )
        if self.options.method == "cornish-fisher" and len(losses.states.probability) > 1:
            (var, es), warnings = checked_against_exact(
                losses.mixture, (var, es), confidence, self.options.horizon
            )
            notes = [*warnings, *notes]
        if self.options.horizon > 1 and isinstance(losses.outcomes, WithoutHistory):
            notes.append(
                f"The book has over {MOST_VENDOR_PATHS} of the vendor's assets, so their daily returns "
                "are summed and not compounded. Over months that overstates a long position's loss, "
                "and understates a short one's."
            )
        if isinstance(losses.outcomes, Parametric) and len(losses.book.positions.options):
            notes.append(
                "This method does not revalue options: it sees their deltas, and gamma and vega only "
                "as more variance. It misses their lopsided tails, so rely on the filtered method."
            )
        everything = _total_loss(losses)
        if es.value > everything * (1 + _ROUNDING) > 0:
            notes.append("The method's tail goes past a total loss, and is held at that.")
            var, es = var.at_most(everything), es.at_most(everything)
        return Tail(var, es, notes)

    def volatility(self, book: Book, events: Events | None) -> Contributions:
        """Annual, for the horizon as a whole."""
        daily = self.daily_losses(book, events)
        return daily.contributions(daily.mixture.deviation().scaled(self._root_year))

    def volatility_equivalent(self, book: Book, events: Events | None) -> Equivalent:
        """The annual volatility of the normal that has the same quantile over a typical day."""
        today = self._normal_day(book, events, MeanDay(self._typical_day, 1), self._curvature_today)
        return today.mixture.equivalent(_EQUIVALENT_CONFIDENCE).scaled(self._root_year)

    def period_volatility(self, book: Book) -> float:
        """The standard deviation of the market loss over the horizon, from the covariance."""
        market = normal(self._request)
        return float(np.sqrt(market.losses(book.weights[None, :]).variance.item()))

    def first_day_covariance(self) -> Array:
        """Of the simulated book's assets, on the horizon's first day."""
        return self._horizons_day.covariance()

    @cached_property
    def mean_day(self) -> MeanDay:
        """Of a horizon of typical days."""
        return MeanDay(self._typical_day, self.options.horizon)

    @cached_property
    def curvature(self) -> Curvature:
        """What derivatives add to the variance of a horizon of typical days."""
        return curvature_of(typical_days(self.model, self.simulated_book, self.options))

    @cached_property
    def _curvature_today(self) -> Curvature:
        if self.options.horizon == 1:
            return self.curvature
        one_day = self.options.model_copy(update={"horizon": 1})
        return curvature_of(typical_days(self.model, self.simulated_book, one_day))

    @cached_property
    def _outcomes(self) -> Outcomes:
        return METHODS[self.options.method].outcomes(self._request)

    @cached_property
    def _request(self) -> Request:
        days = self.calendar_days or self.options.horizon * self.model.clock.typical_span
        return Request(self.simulated_book, self._horizons_day, self.options, days)

    @cached_property
    def _typical_day(self) -> Submodel:
        return Submodel(self.model, self.simulated_book.assets)

    @cached_property
    def _horizons_day(self) -> Submodel:
        """One of the horizon's days: coins move more in one that spans a weekend."""
        span, horizon = self.calendar_days, self.options.horizon
        if span is None:
            return self._typical_day
        if isinstance(span, str) or not horizon <= span <= LONGEST_SPAN * horizon:
            raise InputError(
                f"{horizon} trading days cannot span {span!r} calendar days. Count them from close "
                "to close: Friday to Monday is 3."
            )
        crypto_variance = float(self.model.clock.variance_factor(span / horizon))
        return Submodel(self.model, self.simulated_book.assets, crypto_variance)

    @property
    def _root_year(self) -> float:
        return float(np.sqrt(self.model.clock.days_a_year))

    def _sources(self, book: Book, events: Events | None) -> list[EventSource]:
        return event_sources(self.model, book, events) if events else []

    def _normal_day(
        self, book: Book, events: Events | None, day: MeanDay, curvature: Curvature
    ) -> BookLosses:
        states = states_of_a_day(self._sources(book, events), book, 1.0)
        if events and day.horizon > 1 and (is_contract := book.positions.is_contract).any():
            lives = np.full(len(is_contract), np.inf)
            lives[is_contract] = [each.last_day for each in book.positions.instruments[is_contract]]
            states = over_lives(states, lives / (day.horizon * self.model.clock.typical_span))
        return BookLosses(book, normal_over(1, self.simulated_book, day, curvature), states)

    def _check_scenario_count(self, scenarios: int, confidence: float) -> None:
        # Paths combine days into outcomes worse than any one of them; a single day cannot.
        if self.options.horizon == 1:
            scenarios = len(self.model.factor_scenarios)
        check_scenario_count(scenarios, confidence)


def check_scenario_count(scenarios: int, confidence: float) -> None:
    if scenarios * (1 - confidence) <= 1 + 1e-9:
        raise UnavailableError(
            f"VaR and ES at {100 * confidence:g}% are unavailable: none of the {scenarios:,} "
            "scenarios lies beyond the VaR. Lower the confidence, give more history, or use "
            "the student-t method."
        )


def one_year(
    model: ModelData, book: Book, events: Events | None, benchmark: Book | None
) -> OneYear | None:
    """The figures that need no simulation; None if the model has no term structure."""
    if not model.has_term_structure:
        return None
    horizon = round(model.clock.days_a_year)
    engine = Engine(model, book, model.settings.risk.model_copy(update={"horizon": horizon}))
    return OneYear(
        horizon=horizon,
        volatility=engine.volatility(book, events).total,
        tracking_error=track(model, book, benchmark, horizon).error if benchmark else None,
    )


def _market_var(
    model: ModelData, options: RiskOptions, book: Book, horizon: int
) -> Callable[[Array], float]:
    """For margin, which needs options revalued whatever the method of the headline figures."""
    terms = {"method": "filtered", "paths": min(options.paths, _MARGIN_PATHS), "horizon": horizon}
    engine = Engine(model, book, options.model_copy(update=terms))
    return lambda weights: engine.tail(engine.losses(book.with_weights(weights), None)).var.value


def _total_loss(losses: BookLosses) -> float:
    """The most that long assets and bought options can lose. Other lines have no such bound."""
    book, options = losses.book, losses.book.positions.options
    # Cash is at stake too if a custodian may lose it.
    is_at_stake = ~book.is_cash | losses.states.loss.any(axis=0)
    if (book.weights[is_at_stake] < 0).any() or len(book.positions.nonlinear) > len(options):
        return np.inf
    most = book.weights.copy()
    most[options] *= [each.premium / each.price for each in book.positions.instruments[options]]
    return float(most[is_at_stake].sum())
