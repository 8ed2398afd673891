"""Splits a period's return by position and by factor, as in `docs/methodology/14-attribution.md`."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from factormodel.config.layering import override
from factormodel.config.loading import SettingsLike
from factormodel.config.settings import Settings
from factormodel.data.dates import DateLike
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book, open_book
from factormodel.portfolio.extension import extended
from factormodel.portfolio.holdings import Holdings, HoldingsLike
from factormodel.portfolio.loading import load_holdings
from factormodel.portfolio.positions import Positions
from factormodel.questions.happened.assumptions import contract_notes, ruin_notes
from factormodel.questions.happened.factors import factor_notes
from factormodel.questions.happened.holding import Holding
from factormodel.questions.happened.ledger import Ledger
from factormodel.questions.happened.legs import Models
from factormodel.questions.happened.period import Period, period_of
from factormodel.questions.happened.result import Attribution, ExposuresUsed, HoldingsUsed
from factormodel.questions.happened.returns import Priced, RealReturns
from factormodel.questions.happened.rewinding import priced_on, rolled_back
from factormodel.questions.settings import under_settings
from factormodel.support.errors import InputError


def attribution(
    model: ModelData,
    holdings: HoldingsLike,
    start: DateLike | None = None,
    end: DateLike | None = None,
    store: str | os.PathLike[str] | None = None,
    *,
    benchmark: HoldingsLike | None = None,
    settings: SettingsLike = None,
) -> Attribution:
    """The return of `holdings` that are bought at the close of `start` and kept to that of `end`.

    By default the period is the month up to the model's date. `total` is a fraction of the net asset
    value at the start, and the column `return` of `factors` and of `positions` sums to it. Returns
    come from `model`. So do exposures and forecasts, unless the `store` has a model from the start
    or before: then they are read from that, and again at each stored date. `active` is the same
    split against a `benchmark`, which is held in the same way.
    """
    model, chosen = under_settings(model, settings)
    period = period_of(model, start, end)
    own = load_holdings(holdings, settings=chosen)
    other = None if benchmark is None else load_holdings(benchmark, settings=chosen)
    return attribute(model, own, other, period, chosen, None if store is None else Path(store))


def attribute(
    model: ModelData,
    holdings: Holdings,
    benchmark: Holdings | None,
    period: Period,
    settings: Settings,
    store: Path | None,
    used: HoldingsUsed = HoldingsUsed.GIVEN,
    of_market: Callable[[], pd.DataFrame] | None = None,
) -> Attribution:
    """The `holdings` are those of the start or, if they are to be rolled back, of the model's date."""
    given = [holdings] if benchmark is None else [holdings, benchmark]
    models = Models(extended(model, settings, given), store, given, settings)
    returns = RealReturns(models.given, period, of_market)

    def opening(each: Holdings) -> Book:
        # A book that is its own benchmark must have no active return.
        if used is HoldingsUsed.ROLLED_BACK and each.lines.equals(holdings.lines):
            return rolled_back(open_book(models.given, each, settings), returns)
        return _opened_at_start(models, each, period)

    book, *others = books = [opening(each) for each in given]
    holding = Holding(_joined(books), returns)
    legs, stand_ins = models.legs(period, holding.book.assets)
    ledger = Ledger(holding, legs)
    ours = (np.arange(len(holding.book.weights)) < len(book.weights)).astype(float)
    theirs = 1 - ours

    is_known = all(leg.model.as_of <= period.closes[leg.first] for leg in legs)
    is_unpriced = [
        returns.of(a).priced is not Priced.OWN for a in book.positions.on_underlyings().assets
    ]
    notes = [*ruin_notes(holding, ours), *period.notes]
    notes += [*returns.notes(_shown_assets(holding.book)), *stand_ins]
    notes += [*factor_notes(models.given, period), *contract_notes(holding)]
    notes += [note for each in books for note in each.notes]
    return Attribution(
        **vars(ledger.split(ours)),
        name=book.name,
        start=period.start,
        end=period.end,
        days=len(period.closes) - 1,
        crypto=_added_by_crypto(ledger, ours),
        benchmark=others[0].name if others else None,
        benchmark_total=ledger.total(theirs) if others else None,
        active=ledger.split(ours - theirs) if others else None,
        holdings_used=used,
        exposures_used=ExposuresUsed.KNOWN if is_known else ExposuresUsed.HINDSIGHT,
        exposure_dates=tuple(dict.fromkeys(leg.model.as_of for leg in legs)),
        unpriced=float(np.abs(book.delta_weights[is_unpriced]).sum()),
        notes=tuple(dict.fromkeys(notes)),
    )


def _opened_at_start(models: Models, holdings: Holdings, period: Period) -> Book:
    """Valued at the start's closes: as they were stored then, or else as today's returns imply."""
    given, settings = models.given, models.settings
    if period.start in models.dates(period):
        strict = override(settings, "risk", allow_uncovered=False)
        # Whatever is wrong with the holdings is raised below, and with the store by `legs`.
        with suppress(InputError):
            return open_book(models.stored(period.start), holdings, strict)
    if holdings.positions.are_valued:
        return open_book(given, holdings, settings)
    return open_book(priced_on(given, period.start), holdings, settings)


def _shown_assets(book: Book) -> pd.Index:
    """Without the rows by which contracts are driven in another currency or at another hour."""
    return pd.Index(pd.unique(book.positions.on_underlyings().assets))


def _joined(books: list[Book]) -> Book:
    """The lines of all the books as one, so that the same days and scenarios serve them all."""
    arrays = {
        name: np.concatenate([getattr(book.positions, name) for book in books])
        for name in ("assets", "instruments", "quantities", "values", "exposures")
    }
    asset_of_line, assets = pd.factorize(arrays["assets"])
    return replace(
        books[0],
        positions=Positions(**arrays, labels=pd.DataFrame(index=range(len(asset_of_line)))),
        assets=pd.Index(assets, name="asset"),
        asset_of_line=asset_of_line,
        traits=pd.concat([book.traits for book in books]),
    )


def _added_by_crypto(ledger: Ledger, sizes: Array) -> pd.DataFrame:
    """As in the report's risk figures, cash replaces coins and the crypto part of other holdings."""
    sides = {"held": sizes, "cash_instead": sizes * (1 - ledger.holding.book.crypto_parts)}
    table = pd.DataFrame(
        {name: [ledger.total(each), ledger.forecast(each)] for name, each in sides.items()},
        pd.Index(["return", "forecast"], name="measure"),
    )
    table.loc["volatility"] = table.loc["forecast"] / np.sqrt(ledger.years)
    return table.assign(added=table["held"] - table["cash_instead"])
