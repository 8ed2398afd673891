"""Holdings matched to a model's assets."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.model.traits import crypto_part_of_risk
from factormodel.numerics.groups import sum_by_group
from factormodel.numerics.weighting import Array
from factormodel.portfolio.clocks import on_the_books_clock
from factormodel.portfolio.extension import extended
from factormodel.portfolio.groups import ASSET_CLASS, asset_classes
from factormodel.portfolio.holdings import Holdings, HoldingsLike
from factormodel.portfolio.loading import load_holdings
from factormodel.portfolio.matching import match_lines
from factormodel.portfolio.namesakes import doubts
from factormodel.portfolio.own_currencies import in_own_currencies
from factormodel.portfolio.positions import Positions
from factormodel.portfolio.rolls import with_rolls
from factormodel.portfolio.uncovered import covering_settings, why_uncovered
from factormodel.portfolio.valuation import valued_by_model
from factormodel.support.errors import InputError, listing
from factormodel.support.notes import Note, NoteKind, without_kind
from factormodel.support.tickers import CASH
from factormodel.support.treatments import Treatment

_DAYS_OF_THE_SAME_BOOK = 4
"""A month may end on the last day of a long weekend."""


@dataclass(frozen=True, eq=False)
class Book:
    """Positions under the model's names, all valued. An asset may be on several lines.

    `assets` are the distinct ones, in order of appearance, and `asset_of_line` is each line's place
    among them. `traits` has a row for each line, with its asset's traits. A contract's asset is what
    drives it, and results show it apart from that asset, under one of `names`.
    """

    name: str
    nav: float | None
    notes: tuple[str, ...]
    positions: Positions
    assets: pd.Index
    asset_of_line: np.ndarray
    traits: pd.DataFrame

    @property
    def weights(self) -> Array:
        """Each line's exposure, as a fraction of the net asset value."""
        return self.positions.exposures

    @property
    def delta_weights(self) -> Array:
        """Each line's weight as users see it: an option counts at its delta."""
        return self.weights * self.positions.deltas

    @property
    def names(self) -> pd.Index:
        """The distinct positions: assets held outright, and contracts. Without contracts, `assets`."""
        return self._named[1]

    @property
    def name_of_line(self) -> np.ndarray:
        """Each line's place among `names`."""
        return self._named[0]

    @cached_property
    def _named(self) -> tuple[np.ndarray, pd.Index]:
        if self.positions.names is self.positions.assets:
            return self.asset_of_line, self.assets
        places, names = pd.factorize(self.positions.names)
        return places, pd.Index(names, name="asset")

    @property
    def labels(self) -> pd.DataFrame:
        return self.positions.labels

    @property
    def crypto_parts(self) -> np.ndarray:
        """The share of each line's risk that counts as crypto."""
        return crypto_part_of_risk(self.traits)

    @property
    def is_cash(self) -> np.ndarray:
        return self.positions.assets == CASH

    def with_weights(self, weights: Array) -> "Book":
        return replace(self, positions=self.positions.with_exposures(weights))

    def on_assets(self, chosen: np.ndarray) -> "Book":
        """The lines of only those `assets` where `chosen` is true."""
        lines, new_place = chosen[self.asset_of_line], np.cumsum(chosen) - 1
        return replace(
            self,
            positions=self.positions.take(lines),
            assets=self.assets[chosen],
            asset_of_line=new_place[self.asset_of_line[lines]],
            traits=self.traits[lines],
        )

    def on_lines(self, chosen: np.ndarray) -> "Book":
        """Only the lines where `chosen` is true."""
        asset_of_line, used = pd.factorize(self.asset_of_line[chosen])
        return replace(
            self,
            positions=self.positions.take(chosen),
            assets=self.assets[used],
            asset_of_line=asset_of_line,
            traits=self.traits[chosen],
        )

    def by_name(self, by_line: Array) -> Array:
        """Figures for each line summed by position, along the last axis."""
        return sum_by_group(by_line, self.name_of_line, len(self.names))

    def by_asset(self, by_line: Array) -> Array:
        """Figures for each line summed by asset, along the last axis."""
        return sum_by_group(by_line, self.asset_of_line, len(self.assets))

    def mean_by_asset(self, by_line: Array) -> Array:
        """Figures for each line averaged by asset, by the lines' sizes or, if all are zero, evenly."""
        sizes = np.abs(self.weights) + 1e-15
        return self.by_asset(sizes * by_line) / self.by_asset(sizes)

    def mean_by_name(self, by_line: Array) -> Array:
        """The same by position."""
        sizes = np.abs(self.weights) + 1e-15
        return self.by_name(sizes * by_line) / self.by_name(sizes)

    def asset_weights(self, weights: Array | None = None) -> Array:
        """The spot holdings that move as the lines do for small returns: weights times deltas."""
        return self.by_asset((self.weights if weights is None else weights) * self.positions.deltas)

    def line_slopes(self, by_asset: Array) -> Array:
        """From derivatives by `asset_weights` to derivatives by the lines' own weights."""
        return by_asset[..., self.asset_of_line] * self.positions.deltas


class Opened(NamedTuple):
    """The `model` has a row for every fund that was named, and is the one to measure the books by."""

    model: ModelData
    book: Book
    benchmark: Book | None


def open_books(
    model: ModelData,
    settings: Settings,
    holdings: HoldingsLike,
    benchmark: HoldingsLike | None = None,
    names: Iterable[str] = (),
) -> Opened:
    """Where a question starts. `names` are what it will trade, shock or limit, beside the books."""
    own = load_holdings(holdings, settings=settings)
    other = None if benchmark is None else load_holdings(benchmark, settings=settings)
    model = extended(model, settings, [own, other], names)
    return Opened(model, open_book(model, own, settings), open_benchmark(model, other, settings))


def open_book(model: ModelData, source: HoldingsLike, settings: Settings) -> Book:
    """Read and value the holdings, and match each line to an asset of the model."""
    holdings = valued_by_model(model, load_holdings(source, settings=settings), settings)
    positions, warnings = _covered_positions(model, holdings, settings.risk.allow_uncovered)
    positions = with_rolls(positions, settings.derivatives.roll_futures)
    for with_stand_ins in (on_the_books_clock, in_own_currencies):
        positions, remarks = with_stand_ins(model, positions)
        warnings += [Note(remark, NoteKind.STAND_IN) for remark in remarks]
    asset_of_line, distinct = pd.factorize(positions.assets)
    assets = pd.Index(distinct, name="asset")
    by_line = pd.Index(positions.assets, dtype=object, name="asset")
    traits = model.traits_of(by_line, model.rows_of(assets)[asset_of_line])
    treatments = traits["treatment"].to_numpy()
    # A changed book comes back with its old notes, and may now have other stand-ins.
    notes = [*without_kind(holdings.notes, NoteKind.STAND_IN), *warnings]
    if len(levels := positions.assets[treatments == Treatment.LEVEL]):
        raise InputError(
            f"{holdings.source}: {listing(levels)} is a level, not a price, and cannot be held. "
            "Hold a fund that follows it."
        )
    if len(broken := pd.unique(positions.assets[treatments == Treatment.BROKEN_PEG])):
        notes.append(
            f"{listing(broken)} has broken its peg. No history tells how much more it may lose."
        )
    if ASSET_CLASS not in positions.labels:
        labels = positions.labels.assign(**{ASSET_CLASS: asset_classes(traits)})
        positions = replace(positions, labels=labels)
    return Book(
        name=holdings.name,
        nav=holdings.nav,
        notes=tuple(notes),
        positions=positions,
        assets=assets,
        asset_of_line=asset_of_line,
        traits=traits,
    )


def open_benchmark(
    model: ModelData, source: HoldingsLike | None, settings: Settings
) -> Book | None:
    return None if source is None else open_book(model, source, settings)


def _of_another_date(source: str, readings: tuple[date, ...], as_of: date) -> list[str]:
    """A warning if the date in the file's title is far from the model's, however it is read."""
    nearest = min(readings, key=lambda day: abs(day - as_of), default=as_of)
    if abs(nearest - as_of).days <= _DAYS_OF_THE_SAME_BOOK:
        return []
    return [
        f"{source} says that it is of {nearest}, but the model is of {as_of}. Its market values are "
        "taken as they stand. Check that it is the right file."
    ]


def _covered_positions(
    model: ModelData, holdings: Holdings, allow_uncovered: bool
) -> tuple[Positions, list[str]]:
    """The positions under the model's names. An unknown one stops the work, unless allowed."""
    resolver = model.resolver
    matches = match_lines(resolver, holdings)
    written = matches.positions
    positions, is_unknown = replace(written, assets=matches.assets), ~matches.is_known
    notes = list(matches.notes)
    if holdings.account:
        notes += doubts(holdings, resolver, matches, model.diagnostics.prices["price"])
        notes += _of_another_date(holdings.source, holdings.account.dates, model.as_of.date())
    if not is_unknown.any():
        return positions, notes
    if not allow_uncovered or is_unknown.all():
        raise InputError(
            f"{holdings.source}: {why_uncovered(resolver, matches)} Leaving a holding out would "
            "understate risk. Correct the name, add its prices, give it a stand-in under [proxies], "
            f"or pass --allow-uncovered.\n{covering_settings(resolver, written, matches)}".rstrip()
        )
    gross = np.abs(written.exposures[is_unknown]).sum()
    notes.append(
        f"{listing(dict.fromkeys(matches.sought[is_unknown]))} ({gross:.2%} of net asset value) is "
        "not covered and was left out, so these figures understate risk."
    )
    return positions.take(~is_unknown), notes
