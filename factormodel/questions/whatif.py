"""A book's risk before and after a change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factormodel.config.layering import override
from factormodel.config.loading import SettingsLike
from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.portfolio.book import Book, Opened, open_benchmark, open_book, open_books
from factormodel.portfolio.extension import extended
from factormodel.portfolio.holdings import Holdings, HoldingsLike
from factormodel.questions.amounts import Amount
from factormodel.questions.changes import Change, changes_from
from factormodel.questions.ledger import Funding, Ledger, names_needed
from factormodel.questions.settings import under_settings
from factormodel.questions.trade_files import TradeFile, read_trades
from factormodel.risk.engine import Engine
from factormodel.risk.result import MEASURES, Risk
from factormodel.support.display import NUMBER, Shown, as_html, largest_first
from factormodel.support.json_values import json_values
from factormodel.support.tickers import CASH

DECIMALS = 8
"""Of a trade. Beyond them lies only rounding, or a solver's noise."""


@dataclass(frozen=True, eq=False)
class WhatIf:
    """A book's risk before and after a change."""

    before: Risk
    """The risk of the book as it is."""
    after: Risk
    """The risk of the book with the changes made."""
    holdings: Holdings
    """The book with the changes made."""
    notes: tuple[str, ...]
    """Warnings and assumptions, a sentence each."""
    trades: pd.DataFrame
    """Each position that changes, other than cash: its `trade`, and its weights `before` and `after`,
    which for a contract are notionals. `contracts` is the quantity traded, and `premium` what options
    cost, as a fraction of net asset value.
    """

    @property
    def measures(self) -> pd.DataFrame:
        """Every measure before and after, and its change.

        A book with derivatives also has its `gross_leverage`, and its `vega`: the fraction of net
        asset value that it gains from one point of volatility.
        """
        has_derivatives = bool(self.after.book.positions.is_derivative.any())
        return _side_by_side(
            *(headline_figures(side, has_derivatives) for side in (self.before, self.after))
        )

    @property
    def one_year(self) -> pd.DataFrame | None:
        """As `measures`, for the next year's volatility and tracking error, if the model has them."""
        before, after = self.before.one_year, self.after.one_year
        if before is None or after is None:
            return None
        names = [key for key in ("volatility", "tracking_error") if getattr(after, key) is not None]
        return _side_by_side(
            *({name: getattr(side, name) for name in names} for side in (before, after))
        )

    @property
    def positions(self) -> pd.DataFrame:
        """Each position's weights at delta, and the changes in its contributions to the book's."""
        after = self.after.positions
        before = self.before.positions.reindex(after.index, fill_value=0.0)
        table = (after[MEASURES] - before[MEASURES]).assign(
            before=before["weight"], after=after["weight"]
        )
        order = table["es"].abs().sort_values(ascending=False, kind="stable").index
        return table.loc[order, ["before", "after", *MEASURES]]

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for JSON."""
        return json_values(
            {
                name: getattr(self, name)
                for name in ("before", "after", "measures", "positions", "trades", "notes")
            }
        )

    def __repr__(self) -> str:
        before, after = self.before, self.after
        return (
            f"WhatIf(volatility {before.volatility:.2%} to {after.volatility:.2%}, "
            f"ES {before.es:.2%} to {after.es:.2%})"
        )

    def _repr_html_(self) -> str:
        return before_and_after_html(f"What-if on {self.before.name}", self)


def before_and_after_html(title: str, result: WhatIf) -> str:
    risk = result.after
    terms = f"VaR and ES are {risk.horizon}-day at {100 * risk.confidence:g}%"
    tables = [
        Shown("Trades", largest_first(result.trades, "trade"), columns={"contracts": NUMBER}),
        Shown(f"Before and after. {terms}", result.measures, rows={"gross_leverage": NUMBER}),
    ]
    return as_html(title, None, tables, result.notes)


def what_if(
    model: ModelData,
    holdings: HoldingsLike,
    set: Mapping[str, Amount] | None = None,
    *,
    add: Mapping[str, Amount] | None = None,
    remove: Sequence[str] = (),
    move: Mapping[str, str] | None = None,
    trades: TradeFile | None = None,
    funding: Funding = "cash",
    benchmark: HoldingsLike | None = None,
    events: bool = True,
    horizon: int | None = None,
    settings: SettingsLike = None,
) -> WhatIf:
    """Risk before and after a change to the book.

    `set` gives positions new amounts, `add` buys or sells amounts, and `remove` sells whole positions.
    `trades` is a file or a table of such changes.

    A position is an asset or a contract, or "BTC@Exchange A" for its lines at one custodian. An amount
    is a fraction of net asset value, or text such as "3%", "$5m", "2 coins" or "-10 contracts". For a
    contract, a percentage or money is its notional, and a bare number is its quantity; but a fraction
    of a dollar, or of a contract that is not one coin, is a fraction of net asset value.

    `move` gives positions new custodians. `funding` is "cash", "pro-rata", or the assets that are to
    pay. `horizon` is in the model's days, by default the settings'.
    """
    model, chosen = under_settings(model, settings)
    chosen = override(chosen, "risk", horizon=horizon)
    changes = [] if trades is None else read_trades(trades, chosen)
    changes += changes_from(set, add, remove, move)
    names = names_needed((change.lines for change in changes), funding)
    wider, book, against = open_books(model, chosen, holdings, benchmark, names)
    return changed(wider, book, changes, funding, against, events, chosen, stored=model)


def changed(
    model: ModelData,
    book: Book,
    changes: list[Change],
    funding: Funding,
    benchmark: Book | None,
    events: bool,
    settings: Settings,
    stored: ModelData | None = None,
) -> WhatIf:
    """`stored` is the model before `open_books` added rows, which depend on what a book holds."""
    baseline = Baseline(Opened(model, book, benchmark), events, settings, stored)
    return baseline.changed(changes, funding).what_if


class Changed(NamedTuple):
    """A what-if, with the books `after` the change and the `engine` that measured them."""

    what_if: WhatIf
    after: Opened
    engine: Engine


class Baseline:
    """A book as it stands, measured once for any number of changes. `stored` is as for `changed`."""

    def __init__(
        self, opened: Opened, events: bool, settings: Settings, stored: ModelData | None
    ) -> None:
        self._opened, self._settings, self._stored = opened, settings, stored
        self._events = settings.events if events else None
        self._engine = self._last_engine = Engine(opened.model, opened.book, settings.risk)

    def changed(self, changes: list[Change], funding: Funding) -> Changed:
        ledger = Ledger(self._opened.model, self._opened.book, self._settings)
        ledger.apply(changes, funding)
        holdings = ledger.holdings()
        after = self._reopened(holdings)
        engine = self._engine_for(after)
        before, risk = self._before, engine.risk(after.book, self._events, after.benchmark)
        notes = tuple(dict.fromkeys([*risk.notes, *ledger.notes]))
        result = WhatIf(before, risk, holdings, notes, _trades(ledger, after.book))
        return Changed(result, after, engine)

    @cached_property
    def _before(self) -> Risk:
        return self._engine.risk(self._opened.book, self._events, self._opened.benchmark)

    @cached_property
    def _benchmarks_holdings(self) -> Holdings | None:
        model, _, benchmark = self._opened
        return Ledger(model, benchmark, self._settings).holdings() if benchmark else None

    def _reopened(self, holdings: Holdings) -> Opened:
        (model, _, benchmark), stored, settings = self._opened, self._stored, self._settings
        if stored is not None and (stored is not model or holdings.positions.is_contract.any()):
            model = extended(stored, settings, [holdings, self._benchmarks_holdings])
        if model is not self._opened.model:
            benchmark = open_benchmark(model, self._benchmarks_holdings, settings)
        return Opened(model, open_book(model, holdings, settings), benchmark)

    def _engine_for(self, after: Opened) -> Engine:
        """The next change is often to the size of the same new line, and needs no new simulation."""
        for engine in (self._engine, self._last_engine):
            lines = engine.simulated_book.positions.names
            has_same_lines = np.array_equal(lines, after.book.positions.names)
            is_alike = has_same_lines and moves_alike(engine.simulated_book, after.book)
            if is_alike and engine.model is after.model:
                return engine
        self._last_engine = engine = Engine(after.model, after.book, self._settings.risk)
        return engine


def moves_alike(one: Book, other: Book) -> bool:
    """Whether one simulation serves a book and a change of it, which may differ in more than size."""

    def markets(book: Book) -> list[tuple[str, float]]:
        contracts = book.positions.instruments[book.positions.is_contract]
        return [(each.market, each.last_day) for each in contracts]

    is_on_same_assets = np.array_equal(one.positions.assets, other.positions.assets)
    return is_on_same_assets and markets(one) == markets(other)


def _trades(ledger: Ledger, book: Book) -> pd.DataFrame:
    positions, trades = ledger.lines.positions, ledger.trades
    contracts = np.flatnonzero(positions.is_contract)
    units = np.full(len(trades), np.nan)
    units[contracts] = [each.unit for each in positions.instruments[contracts]]
    by_line = {
        "trade": trades,
        "before": positions.exposures,
        "after": ledger.weights,
        "contracts": trades * (book.nav or np.nan) / units,
        "premium": np.where(positions.is_contract, trades * ledger.lines.costs, 0.0) + 0.0,
    }
    traded = np.flatnonzero(np.round(book.by_name(trades), DECIMALS))
    columns = {key: book.by_name(each)[traded] for key, each in by_line.items()}
    return pd.DataFrame(columns, book.names[traded]).drop(CASH, errors="ignore")


def _side_by_side(before: dict[str, float], after: dict[str, float]) -> pd.DataFrame:
    table = pd.DataFrame({"before": before, "after": after})
    return table.assign(change=table["after"] - table["before"]).rename_axis("measure")


def headline_figures(risk: Risk, has_derivatives: bool) -> dict[str, float]:
    figures = {name: getattr(risk, name) for name in MEASURES}
    if risk.tracking_error is not None:
        figures["tracking_error"] = risk.tracking_error
    crypto = risk.crypto.loc["total"]
    figures |= {
        "crypto_weight": crypto["weight"],
        "crypto_volatility_share": crypto["volatility"],
        "crypto_es_share": crypto["es"],
    }
    if has_derivatives:
        figures["gross_leverage"] = risk.leverage.gross
        figures["vega"] = float(risk.greeks["vega"].sum()) / (risk.nav or 1.0)
    return figures
