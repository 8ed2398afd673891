"""Limits from the settings, with their use and headroom."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd

from factormodel.config.layering import override
from factormodel.config.loading import SettingsLike
from factormodel.config.questions import MULTIPLES, Limit
from factormodel.config.risk import RiskOptions
from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book, open_books
from factormodel.portfolio.holdings import HoldingsLike
from factormodel.portfolio.venues import at_stake
from factormodel.questions.limit_scopes import Scope, scope_of
from factormodel.questions.settings import under_settings
from factormodel.risk.engine import Engine
from factormodel.risk.greeks import greeks_of
from factormodel.risk.leverage import gross_by_line
from factormodel.risk.mean_day import horizon_notes
from factormodel.risk.result import Risk
from factormodel.risk.tracking import track
from factormodel.support.errors import InputError

_TITLES = {
    "var": "VaR",
    "es": "ES",
    "relative_var": "Relative VaR",
    "var_share": "Share of VaR",
    "es_share": "Share of ES",
    "volatility_share": "Share of volatility",
}
_TAIL_MEASURES = ("var", "es", "var_share", "es_share", "relative_var")
_SIZES = ("weight", "gross_weight", "leverage", "net_leverage", "vega")
"""The measures that need no forecast of risk."""
_GROSS = ("gross_weight", "leverage")
_COLUMNS = ["limit", "value", "min", "max", "use", "headroom", "breached", "note", "matched"]
_RISKLESS = 1e-9
_ROUNDING = 1e-12
"""A book that sits exactly on a limit keeps it."""


def check_limits(
    model: ModelData,
    holdings: HoldingsLike,
    benchmark: HoldingsLike | None = None,
    *,
    horizon: int | None = None,
    settings: SettingsLike = None,
) -> pd.DataFrame:
    """A row for each limit: its `value`, `min`, `max`, `use`, `headroom`, `breached` and a `note`.

    `matched` is false if a limit names a group, a custodian or a contract that the book does not have.
    Figures are fractions, unless the `measure` is a multiple: a leverage, or a relative VaR.
    `horizon`, in the model's days, is for the limits that have none of their own.
    """
    model, chosen = under_settings(model, settings)
    chosen = override(chosen, "risk", horizon=horizon)
    model, book, against = open_books(model, chosen, holdings, benchmark)
    return limit_table(model, book, against, chosen)


def limit_table(
    model: ModelData,
    book: Book,
    benchmark: Book | None,
    settings: Settings,
    known: tuple[Engine, Risk] | None = None,
) -> pd.DataFrame:
    """`known` is a risk of this book and its engine. They serve the limits that have their terms."""

    @cache
    def engine_for(options: RiskOptions) -> Engine:
        return known[0] if known and known[0].options == options else Engine(model, book, options)

    @cache
    def measured(options: RiskOptions, events: bool) -> Risk:
        if known and (known[0].options, known[1].events) == (options, events):
            return known[1]
        return engine_for(options).risk(book, settings.events if events else None)

    def parts(limit: Limit, options: RiskOptions) -> tuple[Array, float]:
        """Each line's part, and the whole. Only VaR and ES need a simulation, which can be slow."""
        if limit.measure in _TAIL_MEASURES:
            risk, measure = measured(options, limit.events), limit.measure.removesuffix("_share")
            return risk.lines[measure].to_numpy(), getattr(risk, measure)
        if limit.measure in _SIZES:
            return _sizes(model, book, limit.measure), 1.0
        volatility = engine_for(options).volatility(book, settings.events if limit.events else None)
        return book.weights * volatility.marginals, volatility.total

    def relative_var(limit: Limit, options: RiskOptions) -> float:
        against = _required(benchmark, "relative VaR")
        events = settings.events if limit.events else None
        theirs = Engine(model, against, options).totals(against, events)["var"]
        if theirs < _RISKLESS:
            raise InputError(
                f"A limit is on relative VaR, and the benchmark, {against.name}, has no VaR to "
                'divide by. Give a benchmark with risk, or limit the book with measure = "var".'
            )
        return measured(options, limit.events).var / theirs

    rows = []
    for limit in settings.limits:
        terms = limit.model_dump(include={"confidence", "horizon", "method"}, exclude_none=True)
        options = settings.risk.model_copy(update=terms)
        scope = scope_of(model, book, limit, settings, of_risk=limit.measure not in _SIZES)
        if limit.measure == "tracking_error":
            against = _required(benchmark, "tracking error")
            value = track(model, book, against, options.horizon).error
        elif limit.measure == "relative_var":
            value = relative_var(limit, options)
        else:
            by_line, whole = parts(limit, options)
            value = float(by_line @ _shares(limit, scope))
            if limit.measure.endswith("_share"):
                value /= whole or 1.0
            elif limit.measure == "vega":
                value = abs(value)
        least = np.nan if limit.min is None else limit.min
        most = np.nan if limit.max is None else limit.max
        use = value / most if most > 0 else np.nan
        headroom = float(np.nanmin([most - value, value - least]))
        title = limit.name or _title(limit, options, scope)
        caveats = _caveats(model, book, limit, options)
        note, is_breached = scope.warning or " ".join(caveats), headroom < -_ROUNDING
        rows.append(
            (title, value, least, most, use, headroom, is_breached, note, not scope.warning)
        )
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"breached": bool, "matched": bool})
    return table.assign(measure=np.array([limit.measure for limit in settings.limits], dtype=str))


def breaches(table: pd.DataFrame) -> list[str]:
    """A sentence for each limit that is breached."""
    sentences = []
    for row in table[table["breached"]].itertuples():
        side, bound = ("over", row.max) if row.value > row.max else ("under", row.min)
        value, bound = (_shown(figure, row.measure) for figure in (row.value, bound))
        sentences.append(f"'{row.limit}' is {value}, {side} its limit of {bound}.")
    return sentences


def breaches_by_book(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    return [
        f"Limit breached in {name}: {words}"
        for name, table in tables.items()
        for words in breaches(table)
    ]


def limit_warnings(table: pd.DataFrame) -> list[str]:
    return list(dict.fromkeys(note for note in table["note"] if note))


def _shown(figure: float, measure: str) -> str:
    if measure in MULTIPLES:
        return f"{figure:.2f}x"
    return f"{figure:.3%}" if measure == "vega" else f"{figure:.2%}"


def _sizes(model: ModelData, book: Book, measure: str) -> Array:
    """Each line's part, as a fraction of the net asset value."""
    if measure == "vega":
        return greeks_of(model, book)["vega"].to_numpy() / (book.nav or 1.0)
    if measure == "leverage":
        return gross_by_line(book)
    if measure == "net_leverage":
        return np.where(book.is_cash, 0.0, book.delta_weights)
    return book.delta_weights if measure == "weight" else np.abs(book.delta_weights)


def _shares(limit: Limit, scope: Scope) -> np.ndarray:
    """An inverse fund is a negative share of crypto, which matters only where direction does."""
    return np.abs(scope.lines) if limit.measure in (*_GROSS, "vega") else scope.lines


def _caveats(model: ModelData, book: Book, limit: Limit, options: RiskOptions) -> list[str]:
    if limit.measure not in _SIZES:
        return horizon_notes(model, options.horizon)
    if limit.measure == "weight" and limit.custodian:
        value, derivatives = at_stake(book.positions, limit.custodian)
        if derivatives.any():
            return [
                f"The weight at {limit.custodian} counts its derivatives at delta, so it is not the "
                f"{book.weights @ value:.2%} of net asset value that its failure would take."
            ]
    return []


def _title(limit: Limit, options: RiskOptions, scope: Scope) -> str:
    title = _TITLES.get(limit.measure, limit.measure.replace("_", " ").capitalize())
    if limit.measure in _TAIL_MEASURES:
        title += f", {100 * options.confidence:g}%, {options.horizon}-day"
    elif limit.measure not in _SIZES and options.horizon > 1:
        annual = "" if limit.measure.endswith("_share") else "annual, "
        title += f", {annual}next {options.horizon} days"
    if scope.name:
        title += f": {scope.name}"
    return title if limit.events else f"{title}, without events"


def _required(benchmark: Book | None, measure: str) -> Book:
    if benchmark is None:
        raise InputError(
            f"A limit is on {measure}, and there is no benchmark. "
            "Pass --benchmark, or benchmark= in Python."
        )
    return benchmark
