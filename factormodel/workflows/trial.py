"""What `factormodel whatif` works out: a change to the book, and the changed book's limits."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import pandas as pd

from factormodel.config.settings import Settings
from factormodel.portfolio.book import Opened, open_books
from factormodel.questions.break_even import BreakEven, implied_returns
from factormodel.questions.changes import Change, LineSelection
from factormodel.questions.ledger import Funding, names_needed
from factormodel.questions.limits import limit_table, limit_warnings
from factormodel.questions.sweep import SWEEP, Sweep, swept
from factormodel.questions.whatif import Baseline, WhatIf
from factormodel.support.json_values import json_values
from factormodel.workflows.inputs import Subject


@dataclass(frozen=True, eq=False)
class Trial:
    """The sweep, break-even returns and limits are all of the book after the change."""

    what_if: WhatIf
    sweep: Sweep | None
    limits: pd.DataFrame
    notes: list[str]
    after: Opened
    settings: Settings

    @cached_property
    def break_even(self) -> BreakEven:
        return implied_returns(self.after.model, self.after.book, self.settings)

    def to_dict(self) -> dict[str, Any]:
        extras = {
            "sweep": self.sweep.table if self.sweep else None,
            "break_even": self.break_even.table,
            "limits": self.limits,
            "notes": self.notes,
        }
        return self.what_if.to_dict() | json_values(extras)


def try_changes(
    subject: Subject,
    changes: list[Change],
    funding: Funding,
    events: bool,
    sweep_asset: str | None = None,
) -> Trial:
    settings = subject.settings
    swept_lines = [LineSelection.parse(sweep_asset)] if sweep_asset else []
    names = names_needed([*(change.lines for change in changes), *swept_lines], funding)
    result, after, engine = _baseline(subject, tuple(names), events).changed(changes, funding)
    sweep = None
    if sweep_asset:
        names = names_needed(swept_lines, funding)
        model, book, _ = open_books(
            subject.model, settings, result.holdings, subject.benchmark, names
        )
        sweep = swept(model, book, sweep_asset, SWEEP, funding, events, settings)
    limits = limit_table(*after, settings, (engine, result.after))
    notes = [*after.model.notes, *result.notes, *(sweep.notes if sweep else ())]
    return Trial(result, sweep, limits, [*notes, *limit_warnings(limits)], after, settings)


@lru_cache(2)
def _baseline(subject: Subject, names: tuple[str, ...], events: bool) -> Baseline:
    """Kept, as the page asks again at each keystroke."""
    model, settings = subject.model, subject.settings
    opened = open_books(model, settings, subject.holdings, subject.benchmark, names)
    return Baseline(opened, events, settings, model)
