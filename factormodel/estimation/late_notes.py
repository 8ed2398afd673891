"""Tells the user which factors' days are estimates, and how good those are."""

from dataclasses import replace

import pandas as pd

from factormodel.estimation.added_assets import with_diagnostics
from factormodel.estimation.gaps import Gaps
from factormodel.model.data import ModelData
from factormodel.model.diagnostics import ESTIMATED_DAYS
from factormodel.support.errors import listing

_POORLY_EXPLAINED = 0.5


def describe_gaps(model: ModelData, gaps: Gaps, ends: pd.Series) -> ModelData:
    """The notes come first among the model's, and the coverage table has each factor's figures."""
    explained = gaps.explained().clip(lower=0.0)
    days = pd.Series(gaps.is_estimated.sum(axis=0), gaps.timeline.factors.columns)
    coverage = model.coverage
    coverage[ESTIMATED_DAYS] = days.reindex(coverage.index, fill_value=0)
    for name, share in explained.items():
        coverage.at[name, "reason"] += (
            f". It is late: its last {days[name]} days are estimated from other series, which "
            f"explain {share:.0%} of its variance"
        )
    # A late factor's last price is too old to value a quantity at.
    prices = model.diagnostics.prices.drop(ends.index, errors="ignore")
    model = with_diagnostics(model, coverage=coverage, prices=prices)
    return replace(model, notes=(*_notes(ends[explained.index], days, explained), *model.notes))


def _notes(ends: pd.Series, days: pd.Series, explained: pd.Series) -> list[str]:
    spans = "; ".join(
        f"{listing(group.index)} after {end:%Y-%m-%d} ({days[group.index[0]]} trading days)"
        for end, group in ends.groupby(ends)
    )
    low, high = (f"{share:.0%}" for share in (explained.min(), explained.max()))
    notes = [
        f"Late factors are estimated: {spans}. Those days come from a regression on the other "
        f"factors, stocks and funds, which explains {low if low == high else f'{low} to {high}'} of "
        "their variance; the rest is added back."
    ]
    if len(poor := explained.index[explained < _POORLY_EXPLAINED]):
        notes.append(
            f"{listing(poor)}: other series explain under half of the variance, so a change in "
            "volatility since the data end may be missed. Update the file, or add the prices of "
            "funds that follow the factor."
        )
    return notes
