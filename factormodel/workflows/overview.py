"""A book at a glance: its risk, the distribution of its loss, and its risk over time."""

from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from factormodel.config.layering import with_risk_options
from factormodel.portfolio.book import Opened, open_books
from factormodel.portfolio.extension import extended
from factormodel.portfolio.valuation import valued_by_model
from factormodel.questions.search import tradable
from factormodel.risk.distribution import loss_distribution
from factormodel.risk.engine import Engine
from factormodel.storage.book_history import risk_history
from factormodel.support.errors import InputError
from factormodel.workflows.book_risk import BookRisk, measure
from factormodel.workflows.desk import Desk
from factormodel.workflows.inputs import Subject

_MOST_MODELS = 36
_KEPT = 4
"""Answers are kept for this many subjects, since an analyst goes back and forth between a few."""


@lru_cache(_KEPT)
def opened(subject: Subject) -> Opened:
    return open_books(subject.model, subject.settings, subject.holdings, subject.benchmark)


@lru_cache(_KEPT)
def book_risk(subject: Subject) -> BookRisk:
    """What `factormodel risk` gives."""
    return measure(subject.model, subject.settings, [subject.holdings], subject.benchmark, True)[0]


@lru_cache(_KEPT)
def tradable_names(subject: Subject) -> dict[str, str]:
    return tradable(subject.model, opened(subject).book, subject.settings)


def distribution(subject: Subject) -> pd.DataFrame:
    """With events."""
    found = book_risk(subject)
    losses = found.engine.losses(found.shown.book, subject.settings.events)
    return loss_distribution(losses.mixture, found.shown.es)


@dataclass(frozen=True, eq=False)
class OverTime:
    """Tables of `as_of`, `volatility`, `var` and `es`, with events.

    `carried` has today's weights under each stored model, and `recorded` what the monthly job found
    for the book as it then was. `notes` say what is missing from the first.
    """

    carried: pd.DataFrame
    recorded: pd.DataFrame
    notes: list[str]


@lru_cache(_KEPT)
def over_time(desk: Desk, subject: Subject) -> OverTime:
    today, options = book_risk(subject).shown, subject.settings.risk
    recorded = risk_history(desk.given.inputs.store, today)
    if today.book.positions.is_contract.any():
        note = "Contracts are priced for one date, so this book is not carried back."
        return OverTime(recorded.iloc[:0], recorded, [note])
    model = extended(subject.model, subject.settings, [subject.holdings])
    weights = valued_by_model(model, subject.holdings, subject.settings)
    rows, failures = [recorded.iloc[-1].to_dict()], {}
    for day in [day for day in desk.dates if day < today.as_of][:_MOST_MODELS]:
        try:
            model, settings = desk.read_model(day)
            terms = (options.confidence, options.horizon, options.method, options.allow_uncovered)
            settings = with_risk_options(settings, *terms)
            model, book, _ = open_books(model, settings, weights)
            totals = Engine(model, book, settings.risk).totals(book, settings.events)
            rows.append({"as_of": day, **totals})
        except InputError as error:
            failures[day] = str(error).partition(". ")[0].rstrip(".")
    notes = [
        f"{len(failures)} of the earlier models cannot measure this book. That of {day:%Y-%m-%d} "
        f"says: {reason}."
        for day, reason in list(failures.items())[:1]
    ]
    return OverTime(pd.DataFrame(rows[::-1]), recorded, notes)
