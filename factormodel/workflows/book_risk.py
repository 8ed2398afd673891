"""What `factormodel risk` works out: each book's risk, limits and break-even returns."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.portfolio.book import open_benchmark, open_book
from factormodel.portfolio.extension import extended
from factormodel.portfolio.holdings import Holdings
from factormodel.questions.break_even import BreakEven, implied_returns
from factormodel.questions.limits import limit_table, limit_warnings
from factormodel.questions.reconciliation import Reconciliation, reconcile
from factormodel.risk.engine import Engine
from factormodel.risk.margin import margin_warnings
from factormodel.risk.result import Risk
from factormodel.support.json_values import json_values
from factormodel.workflows.inputs import read_benchmark, read_books


@dataclass(frozen=True, eq=False)
class BookRisk:
    """`market` is the risk without events, and `total` with them, if they were asked for.

    `model` has the rows that the books' funds and contracts needed.
    """

    model: ModelData
    market: Risk
    total: Risk | None
    limits: pd.DataFrame
    break_even: BreakEven
    notes: list[str]
    reconciliation: Reconciliation
    engine: Engine

    @property
    def shown(self) -> Risk:
        return self.total or self.market

    def to_dict(self) -> dict[str, Any]:
        result = self.shown.to_dict()
        result |= {"limits": self.limits, "break_even": self.break_even.table, "notes": self.notes}
        result["reconciliation"] = self.reconciliation
        if self.total:
            result["without_events"] = self.market
        return json_values(result)


def measure_books(
    model: ModelData, settings: Settings, events: bool, calendar_days: int | None
) -> list[BookRisk]:
    """Of the books, and against the benchmark, that the settings name."""
    books, policy = read_books(settings), read_benchmark(settings)
    return measure(model, settings, books, policy, events, calendar_days)


def measure(
    model: ModelData,
    settings: Settings,
    given: list[Holdings],
    policy: Holdings | None,
    events: bool,
    calendar_days: int | None = None,
) -> list[BookRisk]:
    model = extended(model, settings, [*given, policy])
    books = [open_book(model, holdings, settings) for holdings in given]
    benchmark = open_benchmark(model, policy, settings)
    results = []
    for holdings, book in zip(given, books, strict=True):
        engine = Engine(model, book, settings.risk, calendar_days)
        market = engine.risk(book, None, benchmark)
        total = engine.risk(book, settings.events, benchmark) if events else None
        limits = limit_table(model, book, benchmark, settings)
        shown = total or market
        notes = [*margin_warnings(shown.margin), *model.notes, *shown.notes]
        notes += limit_warnings(limits)
        returns, account = (
            implied_returns(model, book, settings),
            reconcile(model, holdings, settings),
        )
        results.append(BookRisk(model, market, total, limits, returns, notes, account, engine))
    return results
