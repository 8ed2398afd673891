"""What the monthly job finds out about one book."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from factormodel.support.json_values import json_values

# Every sheet names this class, and a quick command should not wait for all that it can hold.
if TYPE_CHECKING:
    from factormodel.backtests.result import Backtest
    from factormodel.portfolio.holdings import Holdings
    from factormodel.questions.compare import Comparison
    from factormodel.questions.stress import Stress
    from factormodel.questions.whatif import WhatIf
    from factormodel.risk.review import Review
    from factormodel.studies.tails import TailStudy


@dataclass(frozen=True, eq=False)
class BookResults:
    """Everything in one book's workbook. A part that was not computed is the reason why."""

    holdings: Holdings
    review: Review
    inputs: dict[str, str]
    limits: pd.DataFrame
    stress: Stress
    what_if: WhatIf | str
    sweep: pd.DataFrame | str
    break_even: pd.DataFrame
    liquidity: pd.DataFrame | str
    change: Comparison | str
    history: pd.DataFrame
    tails: TailStudy | str
    backtest: Backtest | str

    @property
    def notes(self) -> list[str]:
        return [*self.review.notes, *filter(None, self.limits["note"])]

    def to_dict(self) -> dict[str, Any]:
        parts = {
            key: value for key, value in vars(self).items() if key not in ("holdings", "review")
        }
        reasons = {key: value for key, value in parts.items() if isinstance(value, str)}
        return json_values(
            self.review.to_dict() | parts | dict.fromkeys(reasons) | {"not_computed": reasons}
        )
