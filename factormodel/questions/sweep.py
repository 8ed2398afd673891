"""A book's risk as the weight of one asset runs through a range."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.config.layering import override
from factormodel.config.loading import SettingsLike
from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.portfolio.book import Book, open_book, open_books
from factormodel.portfolio.holdings import HoldingsLike
from factormodel.questions.amounts import Share
from factormodel.questions.changes import Change, LineSelection, Verb
from factormodel.questions.ledger import Funding, Ledger, names_needed
from factormodel.questions.lines import Lines
from factormodel.questions.settings import under_settings
from factormodel.questions.whatif import headline_figures, moves_alike
from factormodel.risk.engine import Engine
from factormodel.risk.mean_day import horizon_notes
from factormodel.support.tickers import CASH

SWEEP = tuple(np.round(np.linspace(0, 0.2, 21), 2).tolist())
_ROOM_TO_BUY = 1.25
"""A sweep around a holding reaches at least this multiple of it."""


@dataclass(frozen=True, eq=False)
class Sweep:
    """`table` has a row for each weight of `asset`. `notes` are on the price of a new contract."""

    asset: str
    table: pd.DataFrame
    notes: tuple[str, ...] = ()


def sweep(
    model: ModelData,
    holdings: HoldingsLike,
    asset: str = "BTC",
    weights: Sequence[float] = SWEEP,
    *,
    funding: Funding = "cash",
    events: bool = True,
    horizon: int | None = None,
    settings: SettingsLike = None,
) -> pd.DataFrame:
    """The book's risk, and crypto's share of it, at each of one `asset`'s `weights`: by default 0 to
    20%.

    A row for each weight has the book's `volatility`, `var` and `es`; `crypto_weight`,
    `crypto_volatility_share` and `crypto_es_share`; and the `cash` that is left. Contracts on the
    asset stay as they are. If `asset` is itself a contract, its notional is swept. The table's
    `attrs` have the `asset`, the `horizon`, and any `notes` on it.
    """
    model, chosen = under_settings(model, settings)
    chosen = override(chosen, "risk", horizon=horizon)
    names = names_needed([LineSelection.parse(asset)], funding)
    model, book, _ = open_books(model, chosen, holdings, names=names)
    result = swept(model, book, asset, weights, funding, events, chosen)
    days = chosen.risk.horizon
    result.table.attrs = {
        "asset": result.asset,
        "horizon": days,
        "notes": [*horizon_notes(model, days), *result.notes],
    }
    return result.table


def swept_around(
    model: ModelData, book: Book, asset: str, funding: Funding, events: bool, settings: Settings
) -> Sweep:
    """The range takes in the present weight and, for a contract or a short, both signs."""
    ledger = Ledger(model, book, settings)
    lines = ledger.lines_of(LineSelection.parse(asset), create=True)
    held, usual = ledger.weights[lines].sum(), SWEEP[-1]
    reach = max(usual, usual * np.ceil(_ROOM_TO_BUY * abs(held) / usual))
    may_be_short = held < 0 or ledger.lines.positions.is_contract[lines].any()
    weights = np.linspace(-reach if may_be_short else 0, reach, len(SWEEP)).round(6).tolist()
    return swept(model, book, asset, weights, funding, events, settings)


def swept(
    model: ModelData,
    book: Book,
    asset: str,
    weights: Sequence[float],
    funding: Funding,
    events: bool,
    settings: Settings,
) -> Sweep:
    rows, engine, selection = {}, None, LineSelection.parse(asset)
    for weight in weights:
        ledger = Ledger(model, book, settings)
        ledger.apply([Change(Verb.SET, selection, Share(weight))], funding)
        # With a line for cash at every weight, the books all have the same lines, and share an engine.
        ledger.lines_of(LineSelection(CASH), create=True)
        if engine and not engine.simulated_book.positions.is_derivative.any():
            after = engine.simulated_book.with_weights(ledger.weights)
        else:
            # Sizes decide which futures are rolled, and what drives a contract.
            after = open_book(model, ledger.holdings(), settings)
            if engine is None or not moves_alike(engine.simulated_book, after):
                engine = Engine(model, after, settings.risk)
        risk = engine.risk(after, settings.events if events else None)
        figures = headline_figures(risk, bool(after.positions.is_derivative.any()))
        rows[weight] = figures | {"cash": after.weights[after.positions.names == CASH].sum()}
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("weight")
    lines = Lines(model, book, settings)
    lines.select(selection, create=True)
    name = asset if selection.custodian else lines.name_of(selection)[0]
    return Sweep(name, table, tuple(lines.warnings))
