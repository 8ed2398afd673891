"""A period's return in its parts, each beside the risk that was forecast for it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import pandas as pd

from factormodel.support.display import Shown, as_html, figure, largest_first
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
    """A period's return in its parts, as fractions of the net asset value at the start. Gains are
    positive.

    Each table has the columns `return`, `expected`, `forecast` and `deviations`. `return` sums to
    `total`. `forecast` is for a part by itself, so it does not sum.
    """

    total: float
    """The return over the whole period."""
    expected: float
    """The mean that was forecast for it. Only contracts are expected to return anything: their decay
    and carry, and the mean gain from curvature and volatility."""
    forecast: float
    """The standard deviation that was forecast for it."""
    deviations: float
    """`total` less `expected`, over `forecast`; NaN where next to no risk was forecast."""
    groups: pd.DataFrame
    """The split into host factors, crypto factors, specific returns and derivatives beyond delta."""
    factors: pd.DataFrame
    """The split by factor, with each one's `group` and the `exposure` at the start."""
    positions: pd.DataFrame
    """The split by position. It also has the `weight` at the start, with an option at its delta; the
    `asset_return`, and where that was `priced` from; and the return's parts `host`, `crypto`,
    `specific` and `derivatives`."""

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for JSON."""
        return json_values(vars(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(total {self.total:.2%}, forecast {self.forecast:.2%})"

    def _repr_html_(self) -> str:
        return as_html("A period's return", self._figures(), self._tables())

    def _figures(self) -> dict[str, Any]:
        return {
            "Return": self.total,
            "Expected": self.expected,
            "Standard deviation, as forecast": self.forecast,
            "Deviations from what was expected": figure(self.deviations, ".2f"),
        }

    def _tables(self) -> list[Shown]:
        columns, styles = ["return", "expected", "forecast", "deviations"], {"deviations": ".2f"}
        parts = {"group": self.groups, "factor": self.factors, "position": self.positions}
        return [
            Shown(f"By {name}", largest_first(table[columns], "return"), columns=styles)
            for name, table in parts.items()
        ]


@dataclass(frozen=True, eq=False, repr=False)
class Attribution(Split):
    """A book's return over a period and where it came from, beside the risk that was forecast.

    Returns are fractions of the net asset value at the start, and gains are positive. `groups`,
    `factors` and `positions` have the columns `return`, which sums to `total`, `expected`, `forecast`
    and `deviations`.
    """

    name: str
    """The book's name."""
    start: pd.Timestamp
    """The day at whose close the period starts."""
    end: pd.Timestamp
    """The day at whose close it ends."""
    days: int
    """The trading days between them."""
    crypto: pd.DataFrame
    """The rows `return`, `forecast` and `volatility` (the forecast as an annual rate), for the book
    as `held`, with `cash_instead` of crypto, and what crypto `added`."""
    benchmark: str | None
    """The benchmark's name; None without one."""
    benchmark_total: float | None
    """The benchmark's own return."""
    active: Split | None
    """The same split of the book's return less the benchmark's."""
    holdings_used: HoldingsUsed
    """Whether the starting holdings were given, recorded on an earlier date, or rolled back from the
    end."""
    exposures_used: ExposuresUsed
    """Whether the exposures come from models that were made before the days that they explain."""
    exposure_dates: tuple[pd.Timestamp, ...]
    """The dates of those models."""
    unpriced: float
    """The gross weight whose return does not rest on its own prices alone."""
    notes: tuple[str, ...]
    """Warnings and assumptions, a sentence each."""

    def _repr_html_(self) -> str:
        title = f"Return of {self.name} from {self.start:%Y-%m-%d} to {self.end:%Y-%m-%d}"
        figures = self._figures() | {"The benchmark's return": self.benchmark_total}
        return as_html(title, figures, self._tables(), self.notes)
