"""One-year VaR and ES, and the paths behind them, at a cost that does not grow with the book."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

from factormodel.config.risk import Events, Method, RiskOptions
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.portfolio.book import Book
from factormodel.risk.compounding import compounded_losses
from factormodel.risk.contributions import BookLosses
from factormodel.risk.engine import Engine
from factormodel.risk.gains import left_linear, line_gains
from factormodel.risk.held_year import HeldYear, held_year
from factormodel.risk.incidents import event_sources
from factormodel.risk.outcomes import typical_days
from factormodel.risk.path_contracts import most_paths
from factormodel.risk.scenarios import Scenarios
from factormodel.risk.states import states_of_a_day

_MOST_DRAWS = 200_000_000
"""Paths times days times simulated series: a few seconds."""
_MOST_PATHS = 4000
_FEWEST_IN_THE_TAIL = 20
"""With fewer paths beyond the VaR, the figures would be mostly luck."""
_FEWEST_PATHS = 2000
"""A book that cannot afford so many has its smaller assets pooled, for the figures along the way."""

_last_years: WeakKeyDictionary[Book, tuple[tuple[object, ...], HeldYear]] = WeakKeyDictionary()
"""A report asks for a book's one-year VaR and for its drawdowns, and one simulation serves both."""


@dataclass(frozen=True)
class YearTail:
    """`market` has `var` and `es` without events, and `total` with them.

    `paths` is None for a method that simulates nothing. `replaces_simulation` is true where the
    normal method stands in for one that would take too long.
    """

    method: Method
    paths: int | None
    replaces_simulation: bool
    market: dict[str, float]
    total: dict[str, float]
    notes: tuple[str, ...]


def year_tail(
    model: ModelData, book: Book, options: RiskOptions, events: Events
) -> YearTail | None:
    """By the normal or Student-t method if that is chosen, and otherwise by a small simulation.

    None if the model has no term structure, or if the horizon is a year already.
    """
    horizon = round(model.clock.days_a_year)
    if not model.has_term_structure or options.horizon == horizon:
        return None
    is_parametric = options.method in ("normal", "student-t")
    paths = None if is_parametric else _affordable_paths(model, book, options, horizon)
    replaces_simulation = not is_parametric and paths is None
    method: Method = "filtered" if paths else "normal" if replaces_simulation else options.method
    terms = {"horizon": horizon, "method": method, "paths": paths or options.paths}
    engine = Engine(model, book, options.model_copy(update=terms))
    if paths and _plan(model, book) == (paths, False):
        year = simulated_year(model, book, options, events)
        losses = _losses_at_the_end(engine, year.ends, events)
    else:
        losses = [engine.losses(book, chosen) for chosen in (None, events)]
    tails = [engine.tail(each) for each in losses]
    market, total = ({"var": tail.var.value, "es": tail.es.value} for tail in tails)
    notes = tuple(dict.fromkeys(note for tail in tails for note in tail.notes))
    return YearTail(method, paths, replaces_simulation, market, total, notes)


def simulated_year(
    model: ModelData, book: Book, options: RiskOptions, events: Events, paths: int | None = None
) -> HeldYear:
    """By filtered paths, whatever the method of the `options`; without `paths`, as many as are quick."""
    affordable, is_pooled = _plan(model, book, paths)
    terms = {"horizon": round(model.clock.days_a_year), "method": "filtered", "paths": affordable}
    options = options.model_copy(update=terms)
    key, last = (model, options, events, is_pooled), _last_years.get(book)
    if last is None or last[0] != key:
        last = _last_years[book] = key, held_year(model, book, options, events, is_pooled)
    return last[1]


def _plan(model: ModelData, book: Book, wanted: int | None = None) -> tuple[int, bool]:
    """How many paths, and whether the smaller assets are pooled."""
    horizon, fewest = round(model.clock.days_a_year), min(_FEWEST_PATHS, _MOST_PATHS)
    paths = _paths_for(len(book.assets) + len(Submodel(model, book.assets).used_factors), horizon)
    in_memory = most_paths(book, horizon, model.clock.typical_span)
    return min(wanted or max(paths, fewest), in_memory), paths < fewest


def _losses_at_the_end(engine: Engine, ends: Scenarios, events: Events) -> list[BookLosses]:
    """Without and with events, as the engine would have them had it walked those paths itself."""
    model, book, options = engine.model, engine.simulated_book, engine.options
    outcomes = line_gains(lambda *_: ends, typical_days(model, book, options))
    calm = BookLosses(book, outcomes, states_of_a_day([], book, options.horizon))
    if not (sources := event_sources(model, book, events)):
        return [calm, calm]
    return [calm, compounded_losses(book, outcomes, sources, options.horizon, options.confidence)]


def _paths_for(series: int, horizon: int) -> int:
    return min(_MOST_PATHS, _MOST_DRAWS // (horizon * series) // 100 * 100)


def _affordable_paths(
    model: ModelData, book: Book, options: RiskOptions, horizon: int
) -> int | None:
    """None if too few can be had."""
    submodel = Submodel(model, book.assets)
    lacks_history = left_linear(book, submodel, horizon)
    series = int((~lacks_history).sum()) + len(submodel.used_factors)
    paths = _paths_for(series, horizon)
    return paths if round(paths * (1 - options.confidence)) >= _FEWEST_IN_THE_TAIL else None
