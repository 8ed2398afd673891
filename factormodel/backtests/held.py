"""A book as it was really held: each date's quantities, kept until the next date's are known."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from factormodel.backtests.carried import Carried
from factormodel.backtests.happened import Passed
from factormodel.backtests.result import Scope
from factormodel.numerics.weighting import Array


class Stake(NamedTuple):
    """What a portfolio holds at one close. An `obstacle` is why it cannot be tested."""

    weights: Array
    carried: Carried | None = None
    obstacle: str = ""


@dataclass(frozen=True, eq=False)
class Spell:
    """One date's holdings, from that close on. `returns` has a row for each close of the spell,
    the first included, and a column for each asset that the holdings follow."""

    returns: pd.DataFrame
    weights: pd.Series
    carried: Carried | None = None
    obstacle: str = ""
    specific_risk: float = 0.0
    """That of its proxies, which the `weights` leave out."""

    @property
    def start(self) -> pd.Timestamp:
        return self.returns.index[0]

    def on(self, origin: pd.Timestamp, assets: pd.Index) -> Stake:
        """Nothing is traded, so each weight has drifted with its price and with the book's value."""
        if self.obstacle:
            return Stake(np.zeros(len(assets)), None, self.obstacle)
        since, carried = Passed.within(self.returns, self.start, origin), self.carried
        growth = (1 + since.daily[self.weights.index]).prod()
        nav = 1 + self.weights @ (growth - 1)
        if carried:
            contracts = carried.contracts
            nav += contracts.exposures @ carried.gains(contracts.instruments, since)
        if not nav > 0:
            return Stake(np.zeros(len(assets)), None, "The book had lost all of its value.")
        weights = (self.weights * growth / nav).reindex(assets, fill_value=0.0).to_numpy()
        aged = carried.aged(since, nav) if carried else None
        return Stake(weights, aged if aged and len(aged.contracts) else None)


@dataclass(frozen=True, eq=False)
class HeldBook:
    """`spells` are in order, and do not overlap."""

    spells: list[Spell]
    scope: Scope

    @property
    def assets(self) -> list[str]:
        return list(dict.fromkeys(name for spell in self.spells for name in spell.returns))

    @property
    def specific_risk(self) -> float:
        """The root mean square of the tested spells'."""
        risks = [spell.specific_risk for spell in self.spells if not spell.obstacle]
        return float(np.sqrt(np.mean(np.square(risks)))) if risks else 0.0

    def on(self, origin: pd.Timestamp, assets: pd.Index) -> Stake | None:
        """With a weight for each of the `assets`; None before the first holdings."""
        begun = bisect_right(self.spells, origin, key=lambda spell: spell.start)
        if not begun or origin not in self.spells[begun - 1].returns.index:
            return None
        return self.spells[begun - 1].on(origin, assets)
