"""Holdings from a file, a table or a mapping of weights."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

from factormodel.config.loading import SettingsLike, load_settings
from factormodel.config.settings import Settings
from factormodel.data.contracts.names import contract_named, spelled
from factormodel.data.contracts.terms import Contract, Quote
from factormodel.data.grid import Grid
from factormodel.data.holdings.books import book_grids
from factormodel.data.holdings.contract_amounts import weight_notes
from factormodel.data.holdings.contract_lines import proxy_note
from factormodel.data.holdings.identifiers import key_of, read_identifiers
from factormodel.data.holdings.names import KnownNames
from factormodel.data.holdings.table import HoldingsTable, read_tables
from factormodel.data.holdings.weights import are_surely_fractions, sums_to_a_hundred
from factormodel.numerics.weighting import Array
from factormodel.portfolio.holdings import Holdings, HoldingsLike
from factormodel.portfolio.instruments import Linear, Unpriced
from factormodel.portfolio.positions import Positions
from factormodel.support.errors import InputError, listing


def load_holdings(
    source: HoldingsLike, *, nav: float | None = None, settings: SettingsLike = None
) -> Holdings:
    """Read a book from `source`: a file or DataFrame of holdings, or weights by name.

    Market values are divided by `nav`, which by default is their sum.
    """
    book, *others = load_books(source, nav=nav, settings=settings)
    if others:
        raise InputError(
            f"{book.source} is one of {len(others) + 1} books, and this takes one. Only `run` and "
            "`risk` take many."
        )
    return book


def load_books(
    source: HoldingsLike, *, nav: float | None = None, settings: SettingsLike = None
) -> list[Holdings]:
    """Read every book in `source`: a folder of holdings files, or a table with a Portfolio column.

    `nav` is as for `load_holdings`.
    """
    if nav is not None and not 0 < nav < np.inf:
        raise InputError(f"The net asset value is {nav:g}, but must be a positive amount.")
    if isinstance(source, Holdings):
        return [replace(source, nav=nav) if nav and not source.nav else source]
    if isinstance(source, Mapping | pd.Series):
        return [_from_weights(source, nav, load_settings(settings))]
    if not isinstance(source, pd.DataFrame | str | os.PathLike):
        raise InputError('Holdings must be a file, a DataFrame or weights such as {"BTC": 1.0}.')

    chosen = load_settings(settings)
    grids = book_grids(source if isinstance(source, pd.DataFrame) else Path(source), chosen)
    books = [book for name, grid in grids for book in books_in(grid, name, nav, chosen)]
    counts = Counter(book.name for book in books)
    if repeated := sorted(name for name, count in counts.items() if count > 1):
        raise InputError(f"Two books are named {listing(repeated)}. Rename one.")
    if nav and len(books) > 1:
        raise InputError(
            "One net asset value cannot serve several books. Set nav for each file under [data.files]."
        )
    return books


def books_in(grid: Grid, lone_name: str, nav: float | None, settings: Settings) -> list[Holdings]:
    """The books of one table. If it has just one, that is called `lone_name`."""
    tables = read_tables(grid, nav, settings, KnownNames.of(settings))
    return [_from_table(table, grid, name or lone_name) for name, table in tables.items()]


def _from_weights(
    weights: Mapping[str, float] | pd.Series, nav: float | None, settings: Settings
) -> Holdings:
    pairs = list(weights.items())
    if not pairs:
        raise InputError("The holdings are empty. Give at least one asset and its weight.")
    for name, weight in pairs:
        if not isinstance(weight, Real) or not np.isfinite(float(weight)):
            raise InputError(f"The weight of {name} is {weight!r}. Give a fraction such as 0.05.")
    if sums_to_a_hundred(sum(weight for _, weight in pairs)):
        raise InputError("The weights sum to about 100. Give fractions: 0.05 for 5%.")
    names, sizes = [str(name) for name, _ in pairs], np.array([float(w) for _, w in pairs])
    written = names
    if tickers := read_identifiers(settings.holdings.identifiers, settings.data):
        names = [tickers.get(key_of(name), name) for name in names]
    doubt = (
        f"The weights sum to {sizes.sum():.0%}, and were taken as fractions: 0.05 is 5%. For "
        "quantities, pass a table with a Quantity column."
    )
    notes: tuple[str, ...] = () if are_surely_fractions(sizes) else (doubt,)
    likely = [at for at, name in enumerate(names) if name != written[at] or spelled(name)]
    found = ((at, contract_named(names[at], settings)) for at in likely)
    contracts = {at: contract for at, contract in found if contract}
    if proxied := [written[at] for at in likely if at not in contracts and spelled(written[at])]:
        notes += (proxy_note(proxied),)
    if not contracts:
        return Holdings(pd.DataFrame({"asset": names, "weight": sizes}), nav, notes=notes)
    notes += tuple(note[0].upper() + note[1:] for note in weight_notes(list(contracts.values())))
    return Holdings.of(_weighted(names, sizes, contracts), nav=nav, notes=notes)


def _weighted(names: list[str], weights: Array, contracts: dict[int, Contract]) -> Positions:
    """A future's weight is its notional, and an option's its premium."""
    assets, instruments = _held(names, {at: (each, Quote()) for at, each in contracts.items()})
    values, exposures = weights.copy(), weights.copy()
    exposures[[at for at, each in contracts.items() if each.is_option]] = np.nan
    values[[at for at, each in contracts.items() if not each.is_option]] = 0.0
    unknown, labels = np.full(len(names), np.nan), pd.DataFrame(index=pd.RangeIndex(len(names)))
    return Positions(assets, instruments, unknown, values, exposures, labels)


def _from_table(table: HoldingsTable, grid: Grid, name: str) -> Holdings:
    assets, instruments = _held(table.assets, table.contracts)
    instruments[table.is_future] = Linear.FUTURE
    positions = Positions(
        assets=assets,
        instruments=instruments,
        quantities=table.quantities,
        values=table.values,
        exposures=table.exposures,
        labels=pd.DataFrame(table.labels, pd.RangeIndex(len(table.assets))),
    )
    return Holdings.of(
        positions,
        nav=table.nav,
        name=name,
        source=grid.label,
        digest=grid.digest,
        notes=tuple(table.notes),
        _account=table.account,
    )


def _held(
    names: list[str], contracts: dict[int, tuple[Contract, Quote]]
) -> tuple[np.ndarray, np.ndarray]:
    """Each line's asset, and its instrument: spot, unless it is among the `contracts`."""
    assets = np.array(names, dtype=object)
    instruments = np.full(len(names), Linear.SPOT, dtype=object)
    for at, (contract, quote) in contracts.items():
        assets[at], instruments[at] = contract.underlying, Unpriced(contract, quote)
    return assets, instruments
