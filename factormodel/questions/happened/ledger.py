"""Every line's gains by cause, leg by leg, and their sums for any sizes of the lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array, ratio
from factormodel.questions.happened.factors import factor_returns, main_factors
from factormodel.questions.happened.forecast import Forecast
from factormodel.questions.happened.holding import FUNDING, PARTS, Holding
from factormodel.questions.happened.legs import Leg
from factormodel.questions.happened.result import SPECIFIC, Group, Split

_NO_RISK = 1e-4
"""An annual volatility, for each unit of gross weight. Below it, a forecast is only the model's floor."""


class _Booked(NamedTuple):
    """One leg. `gains` and `exposures` have a row for each line."""

    gains: pd.DataFrame
    exposures: pd.DataFrame
    forecast: Forecast


@dataclass(frozen=True, eq=False)
class Ledger:
    """All gains are in units of the start's net asset value, so days and legs simply add up."""

    holding: Holding
    legs: Sequence[Leg]

    @cached_property
    def years(self) -> float:
        return self.legs[-1].last / self.legs[0].model.clock.days_a_year

    def total(self, sizes: Array) -> float:
        """The return with each line multiplied by its entry of `sizes`."""
        return float(sizes @ self._gains.to_numpy().sum(axis=1))

    def forecast(self, sizes: Array) -> float:
        book = self.holding.book
        return float(np.sqrt(sum(e.forecast.variances(sizes, book).total for e in self._booked)))

    def split(self, sizes: Array) -> Split:
        book, gains = self.holding.book, self._gains.mul(sizes, axis=0)
        contracts = book.positions.take(sizes != 0)
        unused = [
            p for p in PARTS if not len(contracts.nonlinear if p == FUNDING else contracts.options)
        ]
        gains = gains.drop(columns=unused)
        group_of = self._groups[gains.columns]
        by_group = gains.T.groupby(group_of, sort=False).sum()
        variances = [each.forecast.variances(sizes, book) for each in self._booked]
        least = _NO_RISK * np.sqrt(self.years) * np.abs(sizes * book.weights)[~book.is_cash].sum()

        def beside(returns: pd.Series, by_leg: list[pd.Series]) -> pd.DataFrame:
            variance = pd.concat(by_leg, axis=1).sum(axis=1).reindex(returns.index)
            forecast = np.sqrt(variance.clip(lower=0.0))
            deviations = returns / forecast.where(forecast > least)
            table = {"return": returns + 0.0, "forecast": forecast, "deviations": deviations}
            return pd.DataFrame(table)

        factors = beside(gains.sum(), [each.factors for each in variances])
        factors.insert(0, "exposure", self._booked[0].exposures.T @ sizes)
        factors.insert(0, "group", group_of)
        by_name = pd.Series(book.by_name(gains.to_numpy().sum(axis=1)), book.names)
        positions = beside(by_name, [pd.Series(each.positions, book.names) for each in variances])
        positions.insert(0, "weight", book.by_name(sizes * book.delta_weights))
        for group, parts in by_group.reindex(list(Group), fill_value=0.0).iterrows():
            positions[Group(group).name.lower()] = book.by_name(parts.to_numpy()) + 0.0
        total, forecast = self.total(sizes), float(np.sqrt(max(sum(v.total for v in variances), 0)))
        groups = beside(by_group.sum(axis=1), [each.groups for each in variances])
        return Split(
            total=total,
            forecast=forecast,
            deviations=total / forecast if forecast > least else np.nan,
            groups=groups.rename_axis("group"),
            factors=factors.rename_axis("factor"),
            positions=positions.join(self._assets)[book.by_name(np.abs(sizes)) > 0],
        )

    @cached_property
    def _booked(self) -> list[_Booked]:
        return [self._book(leg) for leg in self.legs]

    @cached_property
    def _groups(self) -> pd.Series:
        """The group of every cause, in the order of the tables. Models may differ in their factors."""
        mappings = [leg.model.mapping for leg in self.legs]
        groups = {name: Group.HOST for each in mappings for name in each.columns}
        groups |= {name: Group.CRYPTO for each in mappings for name in each.index}
        groups |= {SPECIFIC: Group.SPECIFIC} | dict.fromkeys(PARTS, Group.DERIVATIVES)
        return pd.Series(groups, dtype=object)

    @cached_property
    def _gains(self) -> pd.DataFrame:
        causes = self._groups.index
        by_leg = [each.gains.reindex(columns=causes, fill_value=0.0) for each in self._booked]
        return pd.DataFrame(np.sum(by_leg, axis=0), columns=causes)

    @cached_property
    def _assets(self) -> pd.DataFrame:
        """For each position, the return of its asset for as long as it ran."""
        holding, book = self.holding, self.holding.book
        lines = np.unique(book.name_of_line, return_index=True)[1]
        growth = holding.growth[holding.stops[lines], book.asset_of_line[lines]]
        priced = [holding.returns.of(asset).priced for asset in book.positions.assets[lines]]
        return pd.DataFrame({"asset_return": growth - 1, "priced": priced}, book.names)

    def _book(self, leg: Leg) -> _Booked:
        """A line's gain from a factor is the sum, over days, of amount times exposure times return."""
        holding, (model, first, last) = self.holding, leg
        book, closes = holding.at(first), holding.returns.period.closes
        returns = factor_returns(model, holding.returns.model, closes[first + 1 : last + 1])
        # Over several days, a fund catches up with the part of its coin's move that came late.
        day = Submodel(model, book.assets, is_settled=len(closes) > 2)
        exposures = day.exposures[book.asset_of_line, : returns.shape[1]]
        exposures = book.delta_weights[:, None] * exposures

        growth = ratio(holding.growth[first : last + 1], holding.growth[first], 0.0)
        lives = np.clip(holding.stops, first, last) - first
        amounts = growth[:-1] * holding.returns.is_trading(book.assets)[first:last]
        by_factor = np.zeros_like(exposures)
        for life in np.unique(lives):
            lines = lives == life
            on_amounts = amounts[:life].T @ returns[:life]
            by_factor[lines] = exposures[lines] * on_amounts[book.asset_of_line[lines]]
        by_delta = book.delta_weights * (growth[lives, book.asset_of_line] - 1)
        specific = by_delta - by_factor.sum(axis=1)
        gains = np.column_stack([by_factor, specific, holding.beyond_delta(book, first, last)])

        names, calendar_days = main_factors(model), holding.elapsed[last] - holding.elapsed[first]
        return _Booked(
            pd.DataFrame(gains, columns=[*names, SPECIFIC, *PARTS]),
            pd.DataFrame(exposures, columns=names),
            Forecast(model, book, last - first, calendar_days, lives, holding.without_index),
        )
