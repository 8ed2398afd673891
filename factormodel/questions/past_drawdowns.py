"""Today's book carried back through history: its years, and its deepest drawdowns."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from factormodel.estimation.fund_prices import own_returns
from factormodel.estimation.tracker_rows import made_up_noise
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import NEARLY_ALL, Array
from factormodel.portfolio.book import Book
from factormodel.portfolio.derivatives import Option
from factormodel.portfolio.instruments import Move
from factormodel.questions.underlyings import underlyings_of
from factormodel.questions.volatility_moves import index_logs
from factormodel.risk.path_contracts import Course, contract_groups, revaluation_interval
from factormodel.risk.path_figures import PathFigures
from factormodel.support.errors import UnavailableError, listing

_DAYS_BETWEEN_YEARS = 5
"""A year that starts a day after another says nothing new."""
_MOST_SHOWN = 3
_ROUNDING = 1e-12
_ASSETS_A_CHUNK = 500
_MOSTLY = 0.5

EPISODE_COLUMNS = ["drawdown", "peak", "trough", "recovery", "without_crypto"]


class Ruin(NamedTuple):
    """`asset` lost most of the book, by its return `change`; None if no single one did."""

    bought: pd.Timestamp
    wiped_out: pd.Timestamp
    asset: str | None
    change: float


@dataclass(frozen=True, eq=False)
class Past:
    """`growth` has each of the book's assets (columns) at the close of each of the `days`, from one.

    `filled_days` counts, by asset, those on which it had no prices and followed its exposures.
    """

    model: ModelData
    book: Book
    days: pd.DatetimeIndex
    growth: Array
    filled_days: np.ndarray

    @classmethod
    def of(cls, model: ModelData, book: Book) -> Self:
        """The longest run of days on which each asset has prices, or most of its factors have."""
        chunks = range(0, len(book.assets), _ASSETS_A_CHUNK)
        parts = [_daily(model, book.assets[first : first + _ASSETS_A_CHUNK]) for first in chunks]
        returns, is_filled, is_unknown = (np.hstack(each) for each in zip(*parts, strict=True))
        is_unknown &= book.by_asset(np.abs(book.weights)) > 0
        # The first day serves only as the close from which the next is measured.
        ends = np.flatnonzero(np.r_[True, is_unknown[1:].any(axis=1), True])
        longest = np.diff(ends).argmax()
        first, after_last = ends[longest], ends[longest + 1]
        if after_last - first <= model.clock.days_a_year:
            cause = ""
            if is_unknown[1:].any():
                lacking = book.assets[is_unknown.sum(axis=0) == is_unknown.sum(axis=0).max()]
                cause = f" Before that, nothing is known of {listing(lacking, 4)} or its factors."
            raise UnavailableError(
                f"The book's history is only {after_last - first - 1} days, less than a year.{cause}"
            )
        growth = returns[first:after_last]
        np.maximum(growth, -NEARLY_ALL, out=growth)
        growth += 1
        growth[0] = 1.0
        filled_days = is_filled[first + 1 : after_last].sum(axis=0)
        days = model.returns.index[first:after_last]
        return cls(model, book, days, np.cumprod(growth, axis=0, out=growth), filled_days)

    def years(self) -> tuple[PathFigures, PathFigures]:
        """Without crypto and with it: bought on every fifth day, and held for a year."""
        _, (without, held) = self._years
        return PathFigures.of(without), PathFigures.of(held)

    def ruin(self) -> Ruin | None:
        """The latest of the past years in which the book lost everything, if there is one."""
        starts, (_, held) = self._years
        if not len(years := np.flatnonzero(held.min(axis=0) <= 0)):
            return None
        start = starts[years[0]]
        end = start + np.argmax(held[:, years[0]] <= 0)
        returns = self.growth[end] / self.growth[start] - 1
        losses = -self.book.asset_weights() * returns
        worst = losses.argmax()
        asset = self.book.assets[worst] if losses[worst] > _MOSTLY else None
        return Ruin(self.days[start], self.days[end], asset, float(returns[worst]))

    def episodes(self) -> pd.DataFrame:
        """The deepest drawdowns, if the book is bought anew at each month's end."""
        months = self.days.to_period("M")
        starts = np.union1d(0, np.flatnonzero(months[:-1] != months[1:]))
        lengths = np.diff(starts, append=len(self.days) - 1)
        without, held = (_chained(each, lengths) for each in self._values(starts, lengths.max()))
        rows = []
        for peak, trough, recovery in deepest_spells(held, _MOST_SHOWN):
            dates = [pd.NaT if day is None else self.days[day] for day in (peak, trough, recovery)]
            beside = 1 - without[trough] / without[peak] if without[peak] else np.nan
            rows.append((1 - held[trough] / held[peak], *dates, beside))
        return pd.DataFrame(rows, columns=EPISODE_COLUMNS)

    def short_histories(self) -> pd.DataFrame:
        """The assets that lack prices on some of the days, the largest in gross weight first."""
        columns = {
            "weight": self.book.by_asset(np.abs(self.book.delta_weights)),
            "share_of_days": self.filled_days / (len(self.days) - 1),
        }
        table = pd.DataFrame(columns, self.book.assets)
        return table[(table > 0).all(axis=1)].sort_values("weight", ascending=False, kind="stable")

    @cached_property
    def implied_logs(self) -> dict[str, Array]:
        """By option's underlying, the log of its volatility index; NaN where it has none."""
        names = dict.fromkeys(underlyings_of(self.book)[self.book.positions.options])
        return {name: index_logs(self.model, name, self.days) for name in names}

    @cached_property
    def _years(self) -> tuple[np.ndarray, Array]:
        """Their first days, the latest first, and their values."""
        length = round(self.model.clock.days_a_year)
        starts = np.arange(len(self.days) - 1 - length, -1, -_DAYS_BETWEEN_YEARS)
        return starts, self._values(starts, length)

    def _values(self, starts: np.ndarray, length: int) -> Array:
        """Without crypto and with it, the value on each day (rows) after each of the `starts`."""
        book, span = self.book, self.model.clock.typical_span
        closes = np.minimum(starts + np.arange(length + 1)[:, None], len(self.days) - 1)
        shares = np.array([1 - book.crypto_parts, np.ones(len(book.weights))])
        linear = shares * book.weights
        linear[:, book.positions.nonlinear] = 0.0
        values = np.ones((2, *closes.shape))
        for own, weights in zip(values, book.by_asset(linear), strict=True):
            if not weights.any():
                continue
            worth = self.growth @ (weights / self.growth[starts]).T
            worth = np.take_along_axis(worth, closes, axis=0)
            own += worth - worth[0]

        groups = contract_groups(book, book.positions.nonlinear, length, span)
        every = revaluation_interval(groups, len(starts))
        for group in groups:
            line, each = group.lines[0], group.instruments[0]
            prices = self.growth[:, book.asset_of_line[line]]
            growth, changes = prices[closes] / prices[starts], np.zeros(closes.shape)
            if isinstance(each, Option):
                logs = self.implied_logs[each.underlying]
                changes = np.nan_to_num(logs[closes] - logs[starts])
            followed = group.follow(Course(growth, partial(_move, growth, changes, span)), every)
            for own, share in zip(values, shares[:, line], strict=True):
                followed.scaled(share).add_to(own)
        return values


def deepest_spells(values: Array, most: int) -> list[tuple[int, int, int | None]]:
    """The peak, trough and recovery of the deepest spells below a peak; None if it has not recovered."""
    depths = 1 - values / np.maximum.accumulate(values)
    peaks = np.flatnonzero(depths <= _ROUNDING)
    spells = [
        (int(peak), int(peak + depths[peak:end].argmax()), int(end) if end < len(values) else None)
        for peak, end in zip(peaks, [*peaks[1:], len(values)], strict=True)
        if end > peak + 1
    ]
    return sorted(spells, key=lambda spell: -depths[spell[1]])[:most]


def _move(growth: Array, changes: Array, span: float, day: int) -> Move:
    return Move(growth[day] - 1, day * span, changes[day])


def _chained(values: Array, lengths: np.ndarray) -> Array:
    """One series from months (columns) that each start at one. From zero there is no way back."""
    series = [np.ones(1)]
    for month, length in zip(values.T, lengths, strict=True):
        series.append(series[-1][-1] * month[1 : length + 1])
    joined = np.concatenate(series)
    return np.where(np.minimum.accumulate(joined) > 0, joined, 0.0)


def _daily(model: ModelData, assets: pd.Index) -> tuple[Array, np.ndarray, np.ndarray]:
    """By day and asset: the return; whether prices did not give it; and whether nothing did.

    Between its first price and its last, an asset's missed day falls into its next return.
    """
    submodel, days = Submodel(model, assets).settled, model.returns.index
    own = model.returns.reindex(columns=assets)
    funds = assets.intersection(list(model.resolver.trackers))
    for name in funds:
        own[name] -= made_up_noise(model, name)
    returns = own.to_numpy(dtype=float, copy=True)
    is_blank = np.isnan(returns)
    is_given = _within(~is_blank)
    is_priced = is_given.copy(order="K")
    for name in funds:
        is_priced[:, assets.get_loc(name)] = _within(
            own_returns(model, name).reindex(days).notna().to_numpy()
        )
    returns[is_blank] = 0.0
    lacking = np.flatnonzero(~is_given.all(axis=1))
    implied = submodel.net_factor_returns(days[lacking]) @ submodel.exposures.T
    returns[lacking] = np.where(is_given[lacking], returns[lacking], implied)

    main = slice(submodel.shared_factors.start)
    factors = model.factor_returns.reindex(index=days, columns=model.exposures.columns[main])
    variances = (submodel.exposures**2 * np.diag(submodel.factor_covariance))[:, main]
    is_missing = ~_within(factors.notna().to_numpy())
    is_unknown, lacks = np.zeros_like(is_given), is_missing.any(axis=1)
    is_unknown[lacks] = is_missing[lacks] @ variances.T > _MOSTLY * variances.sum(axis=1)
    return returns, ~is_priced & ~submodel.is_cash, is_unknown & ~is_given


def _within(is_known: np.ndarray) -> np.ndarray:
    """From each column's first known day to its last."""
    return np.logical_or.accumulate(is_known) & np.logical_or.accumulate(is_known[::-1])[::-1]
