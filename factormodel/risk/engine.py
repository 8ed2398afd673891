"""Portfolio risk: one book, one method, one horizon."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from factormodel.config.risk import Events, RiskOptions
from factormodel.config.settings import Settings
from factormodel.crypto.mixture import Equivalent, Measure
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array, ratio
from factormodel.portfolio.book import Book, open_book
from factormodel.portfolio.holdings import HoldingsLike
from factormodel.risk.contributions import BookLosses, Contributions
from factormodel.risk.methods import METHODS
from factormodel.risk.outcomes import Elliptical, Outcomes, normal
from factormodel.risk.result import Risk, Tracking
from factormodel.risk.states import event_sources, event_states, unmatched_events
from factormodel.support.errors import InputError, UnavailableError
from factormodel.support.threads import numpy_single_threaded


@dataclass(frozen=True, eq=False)
class Engine:
    """Measures any weights on one set of lines, simulating the market once.

    `events` is None for market risk alone.
    """

    model: ModelData
    assets: pd.Index
    options: RiskOptions
    calendar_days: float | None = None

    @cached_property
    def typical(self) -> Submodel:
        return Submodel(self.model, self.assets)

    @cached_property
    def spanned(self) -> Submodel:
        """The submodel for days that span the calendar days asked for."""
        span, horizon = self.calendar_days, self.options.horizon
        if span is None:
            return self.typical
        if isinstance(span, str) or not horizon <= span <= 10 * horizon:
            raise InputError(
                f"{horizon} trading days cannot span {span!r} calendar days. Count them from close "
                "to close: Friday to Monday is 3."
            )
        return Submodel(
            self.model, self.assets, float(self.model.clock.variance_factor(span / horizon))
        )

    @cached_property
    def outcomes(self) -> Outcomes:
        return METHODS[self.options.method].outcomes(self.spanned, self.options)

    def period_volatility(self, weights: Array) -> float:
        """The covariance's standard deviation over the horizon, of weights by asset."""
        market = normal(self.spanned, self.options.horizon)
        return float(np.sqrt(market.losses(weights[None, :])[2][0, 0]))

    def losses(self, book: Book, events: Events | None) -> BookLosses:
        """The loss over the horizon."""
        market, days = self.outcomes, float(self.options.horizon)
        if self.calendar_days is not None:
            days = self.calendar_days / self.model.clock.typical_span
        return self._join(book, market, events, days)

    def daily_losses(self, book: Book, events: Events | None) -> BookLosses:
        """A typical day in a normal market: what annual volatility is measured on."""
        return self._join(book, normal(self.typical, 1.0), events, 1.0)

    def volatility(self, book: Book, events: Events | None) -> Contributions:
        daily = self.daily_losses(book, events)
        return daily.attribute(daily.mixture.deviation().scaled(self._root_year))

    def equivalent(self, book: Book, events: Events | None) -> Equivalent:
        """The annual Cornish-Fisher volatility equivalent, at 99%."""
        daily = self.daily_losses(book, events).mixture.equivalent(0.99)
        return Equivalent(daily.volatility * self._root_year, daily.capped)

    def tail(
        self, losses: BookLosses, confidence: float | None = None
    ) -> tuple[Measure, Measure, list[str]]:
        """VaR and ES, and any caveat."""
        recipe, book, notes = METHODS[self.options.method], losses.book, []
        confidence = confidence or self.options.confidence
        if recipe.counts:
            self._check_tail(losses.mixture.mean.shape[1], confidence)
        var, es = recipe.tail(losses.mixture, confidence)
        if self.options.method == "cornish-fisher" and losses.mixture.expansion.capped:
            notes.append(
                "Cornish-Fisher is capped: no monotone expansion has this book's skew and kurtosis."
            )
        at_stake = book.is_risky | losses.states.loss.any(axis=0)
        most = float(book.weights[at_stake].sum())
        if (book.weights[at_stake] >= 0).all() and es.value > most > 0:
            notes.append("The method's tail goes past a total loss, and is held at that.")
            var, es = var.at_most(most), es.at_most(most)
        return var, es, notes

    @numpy_single_threaded
    def totals(self, book: Book, events: Events | None) -> dict[str, float]:
        var, es, _ = self.tail(self.losses(book, events))
        volatility = self.daily_losses(book, events).mixture.deviation().value * self._root_year
        return {"volatility": volatility, "var": var.value, "es": es.value}

    @numpy_single_threaded
    def risk(self, book: Book, events: Events | None, tracking: Tracking | None = None) -> Risk:
        losses = self.losses(book, events)
        var, es, notes = self.tail(losses)
        parts = {
            "volatility": self.volatility(book, events),
            "var": losses.attribute(var),
            "es": losses.attribute(es),
        }
        if events is not None:
            notes += unmatched_events(book, events, self.model.assets.index)
        return Risk(
            volatility=parts["volatility"].total,
            var=var.value,
            es=es.value,
            positions=_positions(book, parts),
            lines=book.lines.assign(
                weight=book.weights, **{n: book.weights * p.marginals for n, p in parts.items()}
            ),
            factors=self._factors(book, parts, events is not None),
            as_of=self.model.as_of,
            confidence=self.options.confidence,
            horizon=self.options.horizon,
            method=self.options.method,
            events=events is not None,
            calendar_days=self.calendar_days,
            name=book.name,
            nav=book.nav,
            notes=(*book.notes, *(tracking.notes if tracking else ()), *notes),
            _tracking=tracking,
            _traits=book.traits,
        )

    @property
    def _root_year(self) -> float:
        return float(np.sqrt(self.model.clock.days_a_year))

    def _join(self, book: Book, market: Outcomes, events: Events | None, days: float) -> BookLosses:
        sources = event_sources(book, events, self.model.clock.days_a_year) if events else []
        return BookLosses(book, market, event_states(sources, len(book.lines), days))

    def _check_tail(self, scenarios: int, confidence: float) -> None:
        # Paths combine days into outcomes worse than any one of them; a single day cannot.
        if self.options.horizon == 1:
            scenarios = len(self.model.factor_scenarios)
        if scenarios * (1 - confidence) <= 1 + 1e-9:
            raise UnavailableError(
                f"VaR and ES at {100 * confidence:g}% are unavailable: none of the {scenarios:,} "
                "scenarios lies beyond the VaR. Lower the confidence, give more history, or use "
                "the student-t method."
            )

    def _factors(self, book: Book, parts: dict[str, Contributions], events: bool) -> pd.DataFrame:
        others = {"Specific": "specific"}
        if self.options.horizon > 1 and not isinstance(self.outcomes, Elliptical):
            others["Compounding"] = "compounding"
        if events:
            others["Events"] = "events"
        exposure = book.by_asset(book.weights) @ self.typical.exposures
        columns = {"exposure": [*exposure, *[np.nan] * len(others)]}
        for name, part in parts.items():
            columns[name] = [*part.factors, *(getattr(part, field) for field in others.values())]
        names = pd.Index([*self.model.exposures.columns, *others], name="factor")
        return pd.DataFrame(columns, names)


def measure(
    model: ModelData,
    holdings: HoldingsLike,
    settings: Settings,
    events: bool = True,
    benchmark: HoldingsLike | None = None,
    calendar_days: float | None = None,
) -> Risk:
    engine, book, tracking = _prepare(model, holdings, settings, benchmark, calendar_days)
    return engine.risk(book, settings.events if events else None, tracking)


def both_ways(
    model: ModelData,
    holdings: HoldingsLike,
    settings: Settings,
    benchmark: HoldingsLike | None = None,
    calendar_days: float | None = None,
) -> tuple[Risk, Risk]:
    """Risk without events and with them, from one simulation."""
    engine, book, tracking = _prepare(model, holdings, settings, benchmark, calendar_days)
    return engine.risk(book, None, tracking), engine.risk(book, settings.events, tracking)


def _prepare(
    model: ModelData,
    holdings: HoldingsLike,
    settings: Settings,
    benchmark: HoldingsLike | None,
    calendar_days: float | None,
) -> tuple[Engine, Book, Tracking | None]:
    book = open_book(model, holdings, settings)
    against = None if benchmark is None else open_book(model, benchmark, settings)
    tracking = track(model, book, against) if against else None
    return Engine(model, book.assets, settings.risk, calendar_days), book, tracking


def track(model: ModelData, book: Book, benchmark: Book) -> Tracking:
    """Annual volatility of the book's market return less the benchmark's."""
    assets = book.assets.union(benchmark.assets, sort=False).rename("asset")
    own, other = (
        pd.Series(side.by_asset(side.weights), side.assets).reindex(assets, fill_value=0.0)
        for side in (book, benchmark)
    )
    active, submodel = (own - other).to_numpy(), Submodel(model, assets)
    variances = model.clock.days_a_year * active * submodel.covariance_times(active)
    error = float(np.sqrt(max(variances.sum(), 0.0)))
    table = {"weight": own, "benchmark": other, "active": active}
    table["tracking_error"] = variances / (error or 1.0)
    return Tracking(benchmark.name, error, pd.DataFrame(table, assets), benchmark.notes)


def _positions(book: Book, parts: dict[str, Contributions]) -> pd.DataFrame:
    weight = book.by_asset(book.weights)
    sums = {name: book.by_asset(book.weights * part.marginals) for name, part in parts.items()}

    def marginal(name: str) -> np.ndarray:
        """Lines of one asset differ only by custodian. With no net weight, take their mean."""
        mean = book.by_asset(parts[name].marginals) / book.by_asset(np.ones(len(book.lines)))
        net = np.abs(weight) > 1e-12
        return np.where(net, np.sign(weight) * ratio(sums[name], np.abs(weight), 0.0), mean)

    table = {"weight": weight, "mes": marginal("es"), **sums}
    table["marginal_volatility"] = marginal("volatility")
    # Adding zero turns -0.0 into 0.0.
    values = np.column_stack(list(table.values())) + 0.0
    return pd.DataFrame(values, book.assets.rename("asset"), list(table))
