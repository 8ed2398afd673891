"""Futures and options revalued along paths, simulated or past, as they age and expire."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from factormodel.numerics.weighting import Array, ratio
from factormodel.portfolio.book import Book
from factormodel.portfolio.derivatives import Option, option_gains
from factormodel.portfolio.instruments import Move

_INTERVALS = (1, 2, 5, 10, 21)
_MOST_VALUES = 25_000_000
"""Contracts times paths times days of revaluation: about half a second."""
_OPTIONS_A_GROUP, _PATHS_A_GROUP = 6, 2000
"""Any revaluation of a group costs as much as so many more options, on at least so many paths."""

_MOST_PRICES = 50_000_000
"""Underlyings times days times paths that are kept for revaluation: 200 MB."""
_FEWEST_PATHS = 500

_BUMP = 1e-4
"""The return by which a delta is measured."""


class Course(NamedTuple):
    """An underlying along paths: its `growth` by day (rows, from today), and its `move` up to a day."""

    growth: Array
    move: Callable[[int], Move]


class Followed(NamedTuple):
    """By day (rows, from today) and path, as fractions of today's net asset value.

    `exposure` is at delta. Both tables end on the day of expiry, after which the gain stays as it is.
    """

    gain: Array
    exposure: Array

    def scaled(self, share: float) -> "Followed":
        return Followed(share * self.gain, share * self.exposure)

    def add_to(self, gain: Array, exposure: Array | None = None, share: float = 1.0) -> None:
        """To tables of all the days, in place. The `share` is of the exposure."""
        days = len(self.gain)
        gain[:days] += self.gain
        gain[days:] += self.gain[-1]
        if exposure is not None and share:
            exposure[:days] += share * self.exposure


@dataclass(frozen=True, eq=False)
class Contracts:
    """Some `lines` that share a move. They are followed for so many `days`, and may then `expire`."""

    lines: np.ndarray
    instruments: list[Any]
    weights: Array
    days: int
    expire: bool

    def follow(self, course: Course, every: int, jumps: np.ndarray | None = None) -> Followed:
        """Revalued on one day in `every` so many, and on their last.

        On the days between they move by the mean of the deltas at both ends, and what that leaves
        unexplained is spread evenly. But where `jumps` marks an incident at the later end, by day and
        path, nothing of it may show beforehand.
        """
        growth = course.growth[: self.days + 1]
        gain, deltas = np.zeros((2, *growth.shape))
        deltas[0] = self.weights @ [each.delta for each in self.instruments]
        for start, end in pairwise([*range(0, self.days, every), self.days]):
            gain[end], deltas[end] = self._revalued(course.move(end))
            if end == start + 1:
                continue
            between, part = (
                slice(start + 1, end),
                np.arange(1, end - start)[:, None] / (end - start),
            )
            is_smooth = True if jumps is None else ~jumps[end]
            turn = is_smooth * (deltas[end] - deltas[start])
            mean_delta = deltas[start] + turn / 2
            unexplained = gain[end] - gain[start] - mean_delta * (growth[end] - growth[start])
            gain[between] = gain[start] + mean_delta * (growth[between] - growth[start])
            gain[between] += part * (is_smooth * unexplained)
            deltas[between] = deltas[start] + part * turn
        if self.expire:
            deltas[-1] = 0.0
        return Followed(gain, deltas * growth)

    def _revalued(self, move: Move) -> tuple[Array, Array]:
        """The gain, and its slope by the underlying's growth. One call values both sides of that."""
        rise = _BUMP * (1 + move.returns)
        drivers = {name: getattr(move, name) for name in ("volatility", "basis_rate", "basis_gap")}
        twice: dict[str, Any] = {
            name: np.tile(each, 2) for name, each in drivers.items() if np.ndim(each)
        }
        both = replace(move, returns=np.append(move.returns, move.returns + rise), **twice)
        if isinstance(self.instruments[0], Option):
            gains = option_gains(self.instruments, both)
        else:
            gains = np.array([each.gains(both) for each in self.instruments])
        gain, higher = (self.weights @ gains).reshape(2, -1)
        return gain, ratio(higher - gain, rise, 0.0)


def contract_groups(
    book: Book, lines: np.ndarray, days: int, span: float, venues: np.ndarray | None = None
) -> list[Contracts]:
    """In order of their assets. A day has `span` calendar days, and no group is at two `venues`."""
    instruments, members = book.positions.instruments, defaultdict[Hashable, list[int]](list)
    for line in lines[np.argsort(book.asset_of_line[lines], kind="stable")]:
        each, venue = instruments[line], None if venues is None else venues[line]
        if isinstance(each, Option):
            terms = each.underlying, each.days, each.market, each.basis
            members[book.asset_of_line[line], venue, terms].append(line)
        else:
            members[line].append(line)
    groups = []
    for own in members.values():
        life = getattr(instruments[own[0]], "last_day", np.inf) / span
        last = max(ceil(min(life, days) - 1e-9), 1)
        held = instruments[own].tolist()
        groups.append(Contracts(np.array(own), held, book.weights[own], last, life <= days))
    return groups


def days_by_asset(book: Book, groups: list[Contracts]) -> dict[int, int]:
    """For how long each underlying, by its place among the book's assets, is needed."""
    days = defaultdict[int, int](int)
    for group in groups:
        asset = int(book.asset_of_line[group.lines[0]])
        days[asset] = max(days[asset], group.days)
    return dict(days)


def revaluation_interval(groups: list[Contracts], paths: int) -> int:
    """The fewest days between revaluations that are quick, and at most a month."""
    days = np.array([group.days for group in groups])
    costs = paths * np.array([len(group.lines) for group in groups])
    costs += _OPTIONS_A_GROUP * max(paths, _PATHS_A_GROUP)
    for every in _INTERVALS:
        if costs @ np.ceil(days / every) <= _MOST_VALUES:
            break
    return every


def most_paths(book: Book, days: int, span: float) -> int:
    """As many as leave room for the daily prices of the book's underlyings."""
    groups = contract_groups(book, book.positions.nonlinear, days, span)
    prices = sum(days_by_asset(book, groups).values())
    return max(_MOST_PRICES // max(prices, 1) // 100 * 100, _FEWEST_PATHS)
