"""What if the book were different, and what return would justify each position's risk."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factormodel.config.loading import SettingsLike, load_settings
from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.portfolio.book import Book, open_book
from factormodel.portfolio.holdings import Holdings, HoldingsLike
from factormodel.questions.changes import (
    Amount,
    Change,
    Funding,
    Ledger,
    TradeFile,
    changes_from,
    read_trades,
)
from factormodel.risk.engine import Engine, track
from factormodel.risk.result import MEASURES, Risk
from factormodel.risk.states import event_sources
from factormodel.support.errors import InputError
from factormodel.support.json_values import json_values

SWEEP = tuple(np.round(np.linspace(0, 0.2, 21), 2).tolist())


@dataclass(frozen=True, eq=False)
class WhatIf:
    """`after` is the risk of `holdings`, the book with the changes made."""

    before: Risk
    after: Risk
    holdings: Holdings
    notes: tuple[str, ...]

    @property
    def measures(self) -> pd.DataFrame:
        """Every measure before and after, and its change."""

        def figures(risk: Risk) -> dict[str, float]:
            result = {name: getattr(risk, name) for name in [*MEASURES, "tracking_error"]}
            shares = risk.crypto.loc["total"]
            result |= {
                "crypto_weight": shares["weight"],
                "crypto_volatility_share": shares["volatility"],
            }
            return {
                k: v
                for k, v in (result | {"crypto_es_share": shares["es"]}).items()
                if v is not None
            }

        table = pd.DataFrame({"before": figures(self.before), "after": figures(self.after)})
        return table.assign(change=table["after"] - table["before"]).rename_axis("measure")

    @property
    def positions(self) -> pd.DataFrame:
        """Each asset's weights, and the changes in its contributions, which sum to the book's."""
        after = self.after.positions
        before = self.before.positions.reindex(after.index, fill_value=0.0)
        table = (after[MEASURES] - before[MEASURES]).assign(
            before=before["weight"], after=after["weight"]
        )
        order = table["es"].abs().sort_values(ascending=False, kind="stable").index
        return table.loc[order, ["before", "after", *MEASURES]]

    def to_dict(self) -> dict[str, Any]:
        return json_values(
            {
                name: getattr(self, name)
                for name in ("before", "after", "measures", "positions", "notes")
            }
        )


def settings_for(model: ModelData, settings: SettingsLike) -> Settings:
    return model.settings if settings is None else load_settings(settings)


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
    settings: SettingsLike = None,
) -> WhatIf:
    """Risk before and after a change to the book.

    A position is an asset, or "BTC@Exchange A" for its lines at one custodian. An amount is a
    fraction of net asset value, or text such as "3%" or "$5m". `move` gives positions new
    custodians. `funding` is "cash", "pro-rata", or the assets that are to pay.
    """
    chosen = settings_for(model, settings)
    changes = [
        *(read_trades(trades, chosen.data) if trades is not None else []),
        *changes_from(set, add, remove, move),
    ]
    against = None if benchmark is None else open_book(model, benchmark, chosen)
    return changed(
        model, open_book(model, holdings, chosen), changes, funding, against, events, chosen
    )


def changed(
    model: ModelData,
    book: Book,
    changes: list[Change],
    funding: Funding,
    benchmark: Book | None,
    events: bool,
    settings: Settings,
) -> WhatIf:
    ledger = Ledger(model, book)
    ledger.apply(changes, funding)
    holdings = ledger.holdings()
    after = open_book(model, holdings, settings)
    engine = Engine(model, after.assets, settings.risk)
    first = (
        engine if after.assets.equals(book.assets) else Engine(model, book.assets, settings.risk)
    )
    risks = [
        each.risk(
            side,
            settings.events if events else None,
            track(model, side, benchmark) if benchmark else None,
        )
        for each, side in ((first, book), (engine, after))
    ]
    return WhatIf(
        risks[0], risks[1], holdings, tuple(dict.fromkeys([*risks[1].notes, *ledger.notes]))
    )


def sweep(
    model: ModelData,
    holdings: HoldingsLike,
    asset: str = "BTC",
    weights: Sequence[float] = SWEEP,
    *,
    funding: Funding = "cash",
    events: bool = True,
    settings: SettingsLike = None,
) -> pd.DataFrame:
    """The book's risk, and crypto's share of it, as one asset's weight runs from 0 to 20%."""
    chosen = settings_for(model, settings)
    return swept(model, open_book(model, holdings, chosen), asset, weights, funding, events, chosen)


def swept(
    model: ModelData,
    book: Book,
    asset: str,
    weights: Sequence[float],
    funding: Funding,
    events: bool,
    settings: Settings,
) -> pd.DataFrame:
    rows, engine = {}, None
    for weight in weights:
        ledger = Ledger(model, book)
        ledger.apply([Change("set", asset, f"{100 * weight}%")], funding)
        ledger.lines_of("cash", create=True)
        after = open_book(model, ledger.holdings(), settings)
        engine = engine or Engine(model, after.assets, settings.risk)
        risk = engine.risk(after, settings.events if events else None)
        shares = risk.crypto.loc["total"]
        rows[weight] = [
            risk.volatility,
            risk.var,
            risk.es,
            *shares[["weight", "volatility", "es"]],
            risk.positions.at["Cash", "weight"],
        ]
    columns = [*MEASURES, "crypto_weight", "crypto_volatility_share", "crypto_es_share", "cash"]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("weight")
    table.attrs["asset"] = model.resolver.find(asset) or asset
    return table


def break_even(
    model: ModelData,
    holdings: HoldingsLike,
    return_per_risk: float | None = None,
    *,
    settings: SettingsLike = None,
) -> pd.DataFrame:
    """The annual return above cash at which each position is just worth its risk to the book.

    `without_events` is its marginal market volatility times `return_per_risk`, by default the paper's
    one sixth. `with_events` adds its `expected_event_loss` a year.
    """
    chosen = settings_for(model, settings)
    return implied_returns(model, open_book(model, holdings, chosen), chosen, return_per_risk)


def implied_returns(
    model: ModelData, book: Book, settings: Settings, return_per_risk: float | None = None
) -> pd.DataFrame:
    price = settings.model.return_per_risk if return_per_risk is None else return_per_risk
    if not 0 < price < 5:
        raise InputError(f"The return per unit of risk is {price:g}. Give a ratio such as 0.167.")
    year, none = model.clock.days_a_year, np.zeros(len(book.weights))
    marginal = Engine(model, book.assets, settings.risk).volatility(book, None).marginals
    sources = event_sources(book, settings.events, year)
    expected = sum((year * source.event.probability * source.loss for source in sources), none)
    sizes = np.abs(book.weights) + 1e-15
    marginal, expected = (
        book.by_asset(sizes * each) / book.by_asset(sizes) for each in (marginal, expected)
    )
    table = {
        "weight": book.by_asset(book.weights),
        "marginal_volatility": marginal,
        "without_events": price * marginal,
    }
    table |= {"expected_event_loss": expected, "with_events": price * marginal + expected}
    result = pd.DataFrame(table, book.assets.rename("asset"))
    result.attrs["return_per_risk"] = price
    return result
