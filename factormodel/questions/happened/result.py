"""A period's return in its parts, each beside the risk that was forecast for it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import pandas as pd

from factormodel.support.json_values import json_values

SPECIFIC = "Specific"


class Group(StrEnum):
    HOST = "Host factors"
    CRYPTO = "Crypto factors"
    SPECIFIC = "Specific"
    DERIVATIVES = "Derivatives beyond delta"


class HoldingsUsed(StrEnum):
    GIVEN = "given"
    RECORDED = "recorded"
    ROLLED_BACK = "rolled back"


class ExposuresUsed(StrEnum):
    """Whether each day's exposures come from a model that was made before that day."""

    KNOWN = "known at the start"
    HINDSIGHT = "hindsight"


@dataclass(frozen=True, eq=False, repr=False)
class Split:
    """Returns are fractions of the net asset value at the start, and gains are positive.

    In `groups`, `factors` and `positions`, the column `return` sums to `total`. `forecast` is the
    standard deviation that was forecast for a part by itself over the whole period, so it does not
    sum. `deviations` is the return, less what was `expected`, over that; NaN where next to no risk
    was forecast. Only contracts are expected to return anything: their decay and carry, and the mean
    gain from curvature and volatility.
    """

    total: float
    expected: float
    forecast: float
    deviations: float
    groups: pd.DataFrame
    factors: pd.DataFrame
    """Also has each one's `group`, and the `exposure` at the start."""
    positions: pd.DataFrame
    """Also has the `weight` at the start, with an option at its delta; the `asset_return`, and where
    that was `priced` from; and the return's parts `host`, `crypto`, `specific` and `derivatives`."""

    def to_dict(self) -> dict[str, Any]:
        return json_values(vars(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(total {self.total:.2%}, forecast {self.forecast:.2%})"


@dataclass(frozen=True, eq=False, repr=False)
class Attribution(Split):
    """A book's return from the close of `start` to that of `end`, which are `days` trading days apart.

    `active` is the same split of the book's return less that of its `benchmark`. `crypto` has the
    rows `return`, `forecast` and `volatility` (the forecast as an annual rate), for the book as
    `held`, with `cash_instead` of crypto, and what crypto `added`. `exposure_dates` are those of the
    models used. `unpriced` is the gross weight whose return does not rest on its own prices alone.
    """

    name: str
    start: pd.Timestamp
    end: pd.Timestamp
    days: int
    crypto: pd.DataFrame
    benchmark: str | None
    benchmark_total: float | None
    active: Split | None
    holdings_used: HoldingsUsed
    exposures_used: ExposuresUsed
    exposure_dates: tuple[pd.Timestamp, ...]
    unpriced: float
    notes: tuple[str, ...]
