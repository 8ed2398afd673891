"""The same stress scenarios, before and after a change to the book."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from factormodel.config.questions import Scenario
from factormodel.config.settings import Settings
from factormodel.portfolio.book import Opened
from factormodel.questions.equity_falls import equity_falls
from factormodel.questions.stress import stressed
from factormodel.questions.usual_scenarios import usual_scenarios
from factormodel.support.errors import InputError


def stress_change(
    before: Opened, after: Opened, settings: Settings, only: Mapping[str, Scenario] | None = None
) -> pd.DataFrame:
    """Each scenario's loss `before` and `after`, its `change` and a `note`; the worst after first.

    The usual scenarios depend on what is held, so those of either book are put to both. A worst
    day or week is each book's own. A loss is NaN where a scenario does not apply to the book.
    """
    if after is before:
        first = second = stressed(before.model, before.book, settings, only).scenarios
    else:
        first = _with_those_of(after, before, settings, only)
        second = _with_those_of(before, after, settings, only)
    table = pd.DataFrame({"before": first["loss"], "after": second["loss"]})
    notes = second["note"].reindex(table.index).where(table["after"].notna(), first["note"])
    table = table.assign(change=table["after"] - table["before"], note=notes)
    return table.rename_axis("scenario").sort_values("after", ascending=False, kind="stable")


def _with_those_of(
    other: Opened, own: Opened, settings: Settings, only: Mapping[str, Scenario] | None
) -> pd.DataFrame:
    table = stressed(own.model, own.book, settings, only).scenarios[["loss", "note"]]
    others = {} if only else usual_scenarios(other.model, other.book, equity_falls(other.model))
    for name, scenario in others.items():
        if name not in table.index:
            try:
                found = stressed(own.model, own.book, settings, {name: scenario}).scenarios
                table.loc[name] = found.loc[name]
            except InputError as error:
                table.loc[name] = [np.nan, str(error)]
    return table
