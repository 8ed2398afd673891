"""Every line's gains by cause, leg by leg, and their sums for any sizes of the lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array, ratio
from factormodel.questions.happened.factors import factor_returns, main_factors
from factormodel.questions.happened.forecast import Forecast
from factormodel.questions.happened.holding import (
    CURVATURE,
    DECAY,
    FUNDING,
    PARTS,
    VOLATILITY,
    Holding,
)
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
        book, causes = self.holding.book, self._causes(sizes)
        gains, expected = (
            each[causes].mul(sizes, axis=0) for each in (self._gains, self._expected)
        )
        variances = [each.forecast.variances(sizes, book) for each in self._booked]
        gross = np.abs(sizes * book.weights)[~book.is_cash].sum()
        beside = partial(_beside_forecasts, least=_NO_RISK * np.sqrt(self.years) * gross)

        group_of = self._groups[causes]
        by_factor = pd.DataFrame({"return": gains.sum(), "expected": expected.sum()})
        factors = beside(by_factor, [each.factors for each in variances])
        factors.insert(0, "exposure", self._booked[0].exposures.T @ sizes)
        factors.insert(0, "group", group_of)
        groups = beside(
            by_factor.groupby(group_of, sort=False).sum(), [v.groups for v in variances]
        )

        by_line = np.array([each.to_numpy().sum(axis=1) for each in (gains, expected)])
        by_name = pd.DataFrame(book.by_name(by_line).T, book.names, by_factor.columns)
        positions = beside(by_name, [pd.Series(each.positions, book.names) for each in variances])
        positions.insert(0, "weight", book.by_name(sizes * book.delta_weights))
        for group in Group:
            parts = gains.to_numpy()[:, group_of == group].sum(axis=1)
            positions[group.name.lower()] = book.by_name(parts) + 0.0

        whole = beside(by_factor.sum().to_frame().T, [pd.Series([v.total]) for v in variances])
        total, mean, forecast, deviations = whole.iloc[0].tolist()
        return Split(
            total=total,
            expected=mean,
            forecast=forecast,
            deviations=deviations,
            groups=groups.rename_axis("group"),
            factors=factors.rename_axis("factor"),
            positions=positions.join(self._assets)[book.by_name(np.abs(sizes)) > 0],
        )

    def _causes(self, sizes: Array) -> pd.Index:
        """Without the parts of derivatives that none of these lines can have."""
        positions = self.holding.book.positions
        if sizes[positions.options].any():
            return self._groups.index
        has_futures = sizes[positions.nonlinear].any()
        return self._groups.index.drop([CURVATURE, VOLATILITY, DECAY] if has_futures else [*PARTS])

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
    def _expected(self) -> pd.DataFrame:
        """Assets are expected to return nothing, but decay and carry hold no surprise."""
        means = sum(each.forecast.means for each in self._booked)
        known = self._gains[[DECAY, FUNDING]].join(means)
        return known.reindex(columns=self._gains.columns, fill_value=0.0)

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


def _beside_forecasts(parts: pd.DataFrame, by_leg: list[pd.Series], least: float) -> pd.DataFrame:
    """`parts` has the columns `return` and `expected`, and `by_leg` their variances."""
    variance = by_leg[0] if len(by_leg) == 1 else pd.concat(by_leg, axis=1).sum(axis=1)
    forecast = np.sqrt(np.maximum(variance.reindex(parts.index).to_numpy(), 0.0))
    returns, expected = parts.to_numpy().T + 0.0
    deviations = (returns - expected) / np.where(forecast > least, forecast, np.nan)
    table = {
        "return": returns,
        "expected": expected,
        "forecast": forecast,
        "deviations": deviations,
    }
    return pd.DataFrame(table, parts.index)
