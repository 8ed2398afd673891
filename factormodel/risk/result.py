"""What a risk calculation returns."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from factormodel.config.risk import Method
from factormodel.data.grid import heading_key
from factormodel.model.covariance import NO_TERM_STRUCTURE
from factormodel.model.traits import crypto_part_of_risk, crypto_part_of_weight, is_coin
from factormodel.portfolio.book import Book
from factormodel.risk.greeks import by_underlying
from factormodel.risk.grid import gain_grids
from factormodel.risk.leverage import Leverage, leverage_of
from factormodel.risk.tracking import Tracking
from factormodel.support.display import NUMBER, WHOLE, Shown, as_html, figure, largest_first
from factormodel.support.errors import InputError, listing
from factormodel.support.json_values import json_values

MEASURES = ["volatility", "var", "es"]


@dataclass(frozen=True)
class OneYear:
    """Annual figures for the next year, over which today's volatilities fade to their usual levels."""

    horizon: int
    """The model's days in that year."""
    volatility: float
    """Annual, with events if the risk has them."""
    tracking_error: float | None
    """Annual, of market risk; None without a benchmark."""

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for JSON."""
        return json_values(asdict(self))

    def _repr_html_(self) -> str:
        figures = {"Volatility": self.volatility, "Tracking error": self.tracking_error}
        return as_html(f"Annual risk over the next {self.horizon} days", figures)


@dataclass(frozen=True, eq=False, repr=False)
class Risk:
    """A book's risk, in fractions of net asset value. Losses are positive.

    Volatility, VaR and ES include event risk if `events` is true. In `positions`, `lines` and
    `factors`, the columns `volatility`, `var` and `es` are contributions, and each sums to its total.
    `tracking` and `book` serve the package, and may change.
    """

    volatility: float
    """Annual: the rate expected over the `horizon` as a whole."""
    var: float
    """Value at risk: the loss over the `horizon` that is exceeded with a chance of 1 - `confidence`."""
    es: float
    """Expected shortfall: the mean loss in that tail."""
    positions: pd.DataFrame
    """By asset: its `weight` and contributions. `mes` is its mean loss in the book's tail, so that
    weight times `mes` sums to `es`; `marginal_volatility` is the like for volatility. A future or an
    option is a position of its own, whose weight is its notional times its delta."""
    lines: pd.DataFrame
    """A row for each line of the holdings: its `asset`, labels, `weight` and contributions."""
    factors: pd.DataFrame
    """By factor: the book's `exposure`, and contributions. The last rows have what the factors leave,
    such as specific risk and events."""
    as_of: pd.Timestamp
    """The model's date."""
    confidence: float
    """The confidence level of VaR and ES, such as 0.99."""
    horizon: int
    """How far ahead, in the model's days."""
    method: Method
    """The method of VaR and ES."""
    events: bool
    """Whether the figures include event risk."""
    calendar_days: float | None
    """The calendar days that the horizon was asked to span; None for typical days."""
    name: str
    """The book's name."""
    nav: float | None
    """The net asset value in money; None if it is not known."""
    notes: tuple[str, ...]
    """Warnings and assumptions, a sentence each."""
    _tracking: Tracking | None = field(repr=False)
    _book: Book = field(repr=False)
    _greeks: Callable[[], pd.DataFrame] = field(repr=False)
    _margin: Callable[[], pd.DataFrame] = field(repr=False)
    _one_year: Callable[[], OneYear | None] = field(repr=False)

    @property
    def tracking(self) -> Tracking | None:
        return self._tracking

    @property
    def book(self) -> Book:
        return self._book

    @property
    def tracking_error(self) -> float | None:
        """Annual, of market risk over the horizon as a whole; None without a benchmark."""
        return self.tracking.error if self.tracking else None

    @cached_property
    def one_year(self) -> OneYear | None:
        """The `volatility` and `tracking_error` of the next year, worked out when first asked for.

        None if the model has no term structure.
        """
        return self._one_year()

    @cached_property
    def greeks(self) -> pd.DataFrame:
        """A row for each line of the book, under its name, with figures for the whole line.

        `delta` is in units of the `underlying`, and `gamma` is its change for a rise of one in that
        price. In money are the `value`, the `notional`, the `exposure` (notional times delta),
        `vega` for one point of volatility, `theta` for a calendar day, and a year's `carry`: the
        funding or basis that a future costs. A book without a net asset value is taken to be worth
        one. An option also has its `implied_volatility`, and the `volatility_source` of that.
        """
        return self._greeks()

    @property
    def greeks_by_underlying(self) -> pd.DataFrame:
        """`greeks` summed for each asset under a contract, with the lines that hold it outright."""
        return by_underlying(self.greeks)

    @property
    def leverage(self) -> Leverage:
        """Gross and net exposure, with options at their deltas."""
        return leverage_of(self.book)

    @cached_property
    def grid(self) -> pd.DataFrame:
        """The `gain` at once, for each `underlying`, `return` and change in `volatility_points`.

        Funds and stocks that follow a coin move with it. It is empty for a book without contracts.
        """
        return gain_grids(self.book)

    @cached_property
    def margin(self) -> pd.DataFrame:
        """By venue, the variation margin of a `bad_day` and a `bad_week`, beside the `collateral`.

        Bad is at this confidence. `left_after_week` allows for the collateral's own fall. It is
        worked out when first asked for, and is empty for a book without derivatives.
        """
        return self._margin()

    @property
    def amounts(self) -> dict[str, float] | None:
        """Volatility, VaR and ES in money; None if the net asset value is not known."""
        return {name: getattr(self, name) * self.nav for name in MEASURES} if self.nav else None

    @property
    def labels(self) -> list[str]:
        """The columns that `by` can group on."""
        return [column for column in self.lines if column not in ("asset", "weight", *MEASURES)]

    @property
    def crypto(self) -> pd.DataFrame:
        """Crypto's net weight and its shares of the three totals.

        The rows are `coins` (stablecoins too), `linked` stocks and funds, and their `total`. A stock
        counts only for the part of it that follows coins.
        """
        traits, columns = self.book.traits, ["weight", *MEASURES]
        parts = [crypto_part_of_weight(traits), *[crypto_part_of_risk(traits)] * len(MEASURES)]
        by_line = self.lines[columns].to_numpy() * np.column_stack(parts)
        groups = {"coins": is_coin(traits), "linked": ~is_coin(traits), "total": slice(None)}
        # A weight is a share already; a riskless book has no shares of risk.
        wholes = [1.0, *(getattr(self, name) or float("nan") for name in MEASURES)]
        shares = [by_line[lines].sum(axis=0) / wholes + 0.0 for lines in groups.values()]
        return pd.DataFrame(shares, pd.Index(list(groups), name="group"), columns)

    def by(self, column: str = "asset_class") -> pd.DataFrame:
        """Weights and contributions summed by a `column`: asset_class, or any of the holdings."""
        matches = [label for label in self.labels if heading_key(label) == heading_key(column)]
        if not matches:
            raise InputError(f"The holdings have no column {column!r}: use {listing(self.labels)}.")
        label = column if column in matches else matches[0]
        groups = self.lines[label].replace("", "(none)")
        return self.lines[["weight", *MEASURES]].groupby(groups, sort=False).sum()

    def to_dict(self) -> dict[str, Any]:
        """The result as `factormodel risk --json` prints it."""
        names = ["name", "as_of", "confidence", "horizon", "calendar_days", "method", "events"]
        names += [*MEASURES, "tracking_error", "nav", "amounts", "positions", "factors", "crypto"]
        result = {name: getattr(self, name) for name in names}
        result["units"] = "fractions of net asset value; volatility and tracking error are annual"
        if self.horizon > 1:
            result["units"] += f", for the next {self.horizon} days as a whole"
        result["one_year"] = self.one_year
        result["one_year_note"] = "" if self.one_year else NO_TERM_STRUCTURE
        result["groups"] = {label: self.by(label).rename_axis("group") for label in self.labels}
        result["leverage"] = self.leverage
        if self.book.positions.is_derivative.any():
            tables = ("greeks", "greeks_by_underlying", "grid", "margin")
            result |= {name: getattr(self, name) for name in tables}
        return json_values(result | {"notes": self.notes})

    def __repr__(self) -> str:
        return (
            f"Risk({self.name} as of {self.as_of:%Y-%m-%d}: volatility {self.volatility:.2%}, "
            f"{self.horizon}-day {100 * self.confidence:g}% VaR {self.var:.2%}, ES {self.es:.2%}, "
            f"{'with' if self.events else 'without'} events)"
        )

    def _repr_html_(self) -> str:
        terms = f"{self.horizon}-day {100 * self.confidence:g}%"
        figures = {
            "Volatility, annual": self.volatility,
            f"{terms} VaR": self.var,
            f"{terms} ES": self.es,
            "Tracking error, annual": self.tracking_error,
            "Net asset value": figure(self.nav, WHOLE) or None,
        }
        factors = largest_first(self.factors, "es")
        tables = [
            Shown("Contributions by position", largest_first(self.positions, "es")),
            Shown("Contributions by factor", factors, columns={"exposure": NUMBER}),
        ]
        events = "with" if self.events else "without"
        title = f"Risk of {self.name} as of {self.as_of:%Y-%m-%d}: {self.method}, {events} events"
        return as_html(title, figures, tables, self.notes)
