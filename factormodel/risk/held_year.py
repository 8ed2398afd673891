"""A book bought today and held, valued on every day of the engine's own paths."""

from dataclasses import dataclass

import numpy as np

from factormodel.config.risk import Events, RiskOptions
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.model.traits import crypto_part_of_weight
from factormodel.numerics.groups import sum_by_group
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.risk.baskets import Pooled, pooled
from factormodel.risk.incidents import EventSource, event_sources
from factormodel.risk.line_groups import Grouping
from factormodel.risk.path_contracts import (
    Contracts,
    Followed,
    contract_groups,
    days_by_asset,
    revaluation_interval,
)
from factormodel.risk.path_courses import Courses
from factormodel.risk.path_events import PathEvents
from factormodel.risk.path_figures import PathFigures
from factormodel.risk.paths import Material, walk
from factormodel.risk.scenarios import Scenarios

_NO_VENUE = -1


@dataclass(frozen=True, eq=False)
class HeldYear:
    """The same market paths for the book with cash in crypto's place, as it is, and with events.

    `ends` are the assets' returns at the end, as the engine would have them unless `pooled_count`
    assets were in baskets. Contracts were revalued on one day in `every` so many.
    """

    without_crypto: PathFigures
    with_crypto: PathFigures
    with_events: PathFigures
    ends: Scenarios
    pooled_count: int
    every: int


def held_year(
    model: ModelData, book: Book, options: RiskOptions, events: Events, is_pooled: bool = False
) -> HeldYear:
    """Over the horizon of the `options`, and with their number of paths."""
    sources, span = event_sources(model, book, events), model.clock.typical_span
    venues = _failing_venues(book, sources)
    is_revalued = venues != _NO_VENUE
    is_revalued[book.positions.nonlinear] = True
    groups = contract_groups(book, np.flatnonzero(is_revalued), options.horizon, span, venues)
    every = revaluation_interval(groups, options.paths)
    incidents = PathEvents.drawn(sources, options, every)

    if is_pooled:
        market, stops = pooled(model, book, options, is_revalued), set()
    else:
        material = Material.of(Submodel(model, book.assets), options)
        market = Pooled(material, np.arange(len(book.assets)), 0)
        stops = Grouping(book, options.horizon, options.horizon * span).stops
    ledger = _Ledger(book, ~is_revalued, market, options, incidents, days_by_asset(book, groups))
    ends = walk(market.material, options, stops, ledger.record)
    if groups:
        courses = Courses(model, book, ledger.underlyings, ends.drawn_days, incidents)
        ledger.add_contracts(groups, courses, every, venues)

    with_crypto = PathFigures.of(1 + ledger.gain, ledger.crypto)
    struck = PathFigures.of(1 + ledger.struck_gain, ledger.struck_crypto)
    return HeldYear(
        without_crypto=PathFigures.of(1 + ledger.gain_without),
        with_crypto=with_crypto,
        with_events=with_crypto.replacing(incidents.paths, struck),
        ends=ends,
        pooled_count=market.pooled_count,
        every=every,
    )


class _Ledger:
    """The book's gain and its exposure to crypto, by day (rows, from today) and path.

    `gain_without` has cash in crypto's place. The `struck` tables are with events, for the paths
    that have any. Lines that are linear are entered as the paths are walked, and contracts after.
    """

    def __init__(
        self,
        book: Book,
        is_linear: np.ndarray,
        market: Pooled,
        options: RiskOptions,
        events: PathEvents,
        underlying_days: dict[int, int],
    ) -> None:
        self.book, self.events, self.column_of_asset = book, events, market.column_of_asset
        self.crypto_shares = crypto_part_of_weight(book.traits)
        self.weights = book.weights * is_linear
        self.columns = len(market.material.is_coin)
        shares = [np.ones(len(is_linear)), self.crypto_shares, 1 - book.crypto_parts]
        self.held = self._by_column(self.weights * np.array(shares))
        # What incidents have left of the first two, in each path that has any.
        self.left = np.repeat(self.held[:2, None], len(events.paths), axis=1)

        days = options.horizon + 1
        self.tables = np.zeros((3, days, options.paths))
        self.gain, self.crypto, self.gain_without = self.tables
        self.struck_gain, self.struck_crypto = np.zeros((2, days, len(events.paths)))
        self.crypto[:] = self.struck_crypto[0] = self.held[1].sum()
        self.underlyings = {
            asset: np.ones((last + 1, options.paths), np.float32)
            for asset, last in underlying_days.items()
        }

    def record(self, day: int, chunk: slice, growth: Array) -> None:
        self.tables[:, day, chunk] += self.held @ (growth - 1).T
        for asset, table in self.underlyings.items():
            if day < len(table):
                table[day, chunk] = growth[:, self.column_of_asset[asset]]

        places = slice(*self.events.paths.searchsorted([chunk.start, chunk.stop]))
        hit = places.start + np.flatnonzero((self.events.days[:, places] == day).any(axis=0))
        if len(hit):
            left = self.weights * self.events.left_of_lines(day, hit)
            self.left[:, hit] = self._by_column(left), self._by_column(left * self.crypto_shares)
        own = growth[self.events.paths[places] - chunk.start]
        value, crypto = np.einsum("kpc,pc->kp", self.left[:, places], own)
        self.struck_gain[day, places] = value - self.held[0].sum()
        self.struck_crypto[day, places] = crypto

    def add_contracts(
        self, groups: list[Contracts], courses: Courses, every: int, venues: np.ndarray
    ) -> None:
        days, paths = self.gain.shape
        jumps = np.zeros((days + 1, paths + len(self.events.paths)), dtype=bool)
        jumps[self.events.days, paths + np.arange(len(self.events.paths))] = True
        at_venue = {each: np.zeros((2, *self.struck_gain.shape)) for each in np.unique(venues)}
        beyond_crypto = 1 - self.book.crypto_parts
        for group in groups:
            line, (gain, exposure) = group.lines[0], group.follow(courses.of(group), every, jumps)
            share, calm = self.crypto_shares[line], Followed(gain[:, :paths], exposure[:, :paths])
            calm.add_to(self.gain, self.crypto, share)
            if beyond_crypto[line]:
                calm.scaled(beyond_crypto[line]).add_to(self.gain_without)
            venue_gain, venue_crypto = at_venue[venues[line]]
            Followed(gain[:, paths:], exposure[:, paths:]).add_to(venue_gain, venue_crypto, share)
        for venue, (gain, crypto) in at_venue.items():
            if venue != _NO_VENUE:
                self._fail(venue, venues == venue, gain, crypto)
            self.struck_gain += gain
            self.struck_crypto += crypto

    def _fail(self, number: int, is_there: np.ndarray, gain: Array, crypto: Array) -> None:
        """What a venue's failure does to the tables of its derivatives, in place.

        As in the engine, the theft takes its share of their net value but is not reckoned on their
        gains, and those that end are never paid their gains. What they have lost by then stays lost.
        """
        failure, each_day = self.events.days[number], np.arange(len(gain))[:, None]
        has_failed = failure <= each_day
        lost = np.minimum(gain[np.minimum(failure, len(gain) - 1), np.arange(len(failure))], 0.0)
        if self.events.sources[number].closes.any():
            np.copyto(gain, lost, where=has_failed)
            crypto[has_failed] = 0.0
        value = np.maximum(self.book.positions.values[is_there].sum() + lost, 0.0)
        gain -= has_failed * self.events.losses[number] * value

    def _by_column(self, by_line: Array) -> Array:
        return sum_by_group(by_line, self.column_of_asset[self.book.asset_of_line], self.columns)


def _failing_venues(book: Book, sources: list[EventSource]) -> np.ndarray:
    """For each derivative that a theft can touch, the number of that source."""
    venues = np.full(len(book.weights), _NO_VENUE)
    for number, source in enumerate(sources):
        if source.is_theft:
            venues[book.positions.is_derivative & ((source.exposure != 0) | source.closes)] = number
    return venues
