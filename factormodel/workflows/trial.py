"""What `factormodel whatif` works out: a change to the book, and the changed book's limits."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from factormodel.config.settings import Settings
from factormodel.portfolio.book import Opened, open_books
from factormodel.questions.break_even import BreakEven, implied_returns
from factormodel.questions.changes import Change, LineSelection
from factormodel.questions.ledger import Funding, names_needed
from factormodel.questions.limits import limit_table, limit_warnings
from factormodel.questions.sweep import SWEEP, Sweep, swept
from factormodel.questions.whatif import WhatIf, changed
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
    stored, settings, against = subject.model, subject.settings, subject.benchmark
    swept_lines = [LineSelection.parse(sweep_asset)] if sweep_asset else []
    names = names_needed([*(change.lines for change in changes), *swept_lines], funding)
    model, book, benchmark = open_books(stored, settings, subject.holdings, against, names)
    result = changed(model, book, changes, funding, benchmark, events, settings, stored)
    after, sweep = result.after.book, None
    if model is not stored or after.positions.is_contract.any():
        names = names_needed(swept_lines, funding)
        model, after, benchmark = open_books(stored, settings, result.holdings, against, names)
    if sweep_asset:
        sweep = swept(model, after, sweep_asset, SWEEP, funding, events, settings)
    limits = limit_table(model, after, benchmark, settings)
    notes = [*model.notes, *result.notes, *(sweep.notes if sweep else ()), *limit_warnings(limits)]
    return Trial(result, sweep, limits, notes, Opened(model, after, benchmark), settings)
