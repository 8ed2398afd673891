"""All that the monthly job works out for one book: what its workbook is drawn from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from factormodel.questions.limits import limit_warnings
from factormodel.support.json_values import json_values
from factormodel.support.notes import NotComputed

# Every sheet names this class, and a quick command should not wait for all that it can hold.
if TYPE_CHECKING:
    from factormodel.backtests.result import Backtest
    from factormodel.portfolio.holdings import Holdings
    from factormodel.questions.break_even import BreakEven
    from factormodel.questions.compare import Comparison
    from factormodel.questions.drawdowns import Drawdowns
    from factormodel.questions.happened.result import Attribution
    from factormodel.questions.reconciliation import Reconciliation
    from factormodel.questions.stress import Stress
    from factormodel.questions.sweep import Sweep
    from factormodel.questions.whatif import WhatIf
    from factormodel.risk.review import Review
    from factormodel.studies.tails import TailStudy


@dataclass(frozen=True, eq=False)
class BookResults:
    """Everything in one book's workbook."""

    holdings: Holdings
    review: Review
    inputs: dict[str, str]
    limits: pd.DataFrame
    stress: Stress
    what_if: WhatIf | NotComputed
    sweep: Sweep | NotComputed
    break_even: BreakEven
    liquidity: pd.DataFrame | NotComputed
    change: Comparison | NotComputed
    attribution: Attribution | NotComputed
    """The return of the month up to the model's date."""
    drawdowns: Drawdowns | NotComputed
    history: pd.DataFrame
    trend: pd.DataFrame
    """Today's book through the backtest's years: `date`, `volatility` and `crypto_share`."""
    tails: TailStudy | NotComputed
    backtest: Backtest | NotComputed
    held: Backtest | NotComputed
    """The backtest of the holdings that the book really had."""
    reconciliation: Reconciliation
    contracts: pd.DataFrame
    """How each was understood."""

    @property
    def notes(self) -> list[str]:
        return [*self.review.notes, *limit_warnings(self.limits)]

    def to_dict(self) -> dict[str, Any]:
        parts = {key: part for key, part in vars(self).items() if key not in ("holdings", "review")}
        parts["break_even"] = self.break_even.table
        if not isinstance(self.sweep, NotComputed):
            parts["sweep"] = self.sweep.table
        reasons = {key: part.reason for key, part in parts.items() if isinstance(part, NotComputed)}
        parts |= dict.fromkeys(reasons, None)
        return json_values(self.review.to_dict() | parts | {"not_computed": reasons})
