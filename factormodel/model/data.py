"""The joint risk model of one date, in factor form: its data, and nothing that uses them."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from factormodel.config.settings import Settings
from factormodel.mappings.calendars import Clock
from factormodel.model.diagnostics import NO_DIAGNOSTICS, Diagnostics
from factormodel.model.resolver import Resolver
from factormodel.model.traits import NON_CRYPTO, is_coin
from factormodel.support.treatments import Treatment

METHOD_VERSION = 2
"""Raised when the same prices give another model, so that `compare` can tell that from the market."""

CASH_ROW = -1
"""Cash has no row in the model's tables. Arrays that are indexed by row get a last entry for it."""

NO_HISTORY = -1
"""The column, among the specific scenarios, of an asset that has none."""


@dataclass(frozen=True, eq=False, repr=False)
class ModelData:
    """Assets' covariance = exposures @ factor_covariance @ exposures.T + diag(specific_risk ** 2).

    The factors are the host's, the crypto factors and the shared ones. A crypto factor's *whole*
    return is f = mapping @ host + u, and the model holds the *net* part u, which is unrelated to the
    host. Each shared factor is unrelated to all others.
    """

    as_of: pd.Timestamp
    """The model's date. No later price was used."""
    settings: Settings
    """The settings that it was estimated with."""
    exposures: pd.DataFrame
    """Betas: a row for each asset and a column for each factor."""
    factor_covariance: pd.DataFrame
    """The factors' annual covariance, at today's volatilities."""
    specific_risk: pd.Series
    """Each asset's annual volatility beyond the factors."""
    mapping: pd.DataFrame
    """A row for each crypto factor, with its betas to the host's factors."""
    clock: Clock
    """How many of the model's days make a year, and what a weekend adds."""
    closing_lag: float
    """The share of a coin's daily move that reaches stocks and funds only the next day."""
    assets: pd.DataFrame
    """Each asset's traits, such as its `treatment` in the model, the coin that it `follows`, its
    `crypto_beta` in a market-wide incident, and the `crypto_part` of its risk."""
    factor_scenarios: pd.DataFrame
    """Past days' factor returns, rescaled to today's volatilities and correlations."""
    specific_scenarios: pd.DataFrame
    """The same days' specific returns, rescaled. A vendor's assets have no column."""
    returns: pd.DataFrame
    """The assets' returns on the model's days, as they happened."""
    factor_returns: pd.DataFrame
    """The factors' returns as they happened. A crypto factor's is whole, not net of the host."""
    diagnostics: Diagnostics = field(default_factory=lambda: NO_DIAGNOSTICS)
    notes: tuple[str, ...] = ()
    """The warnings of estimation, a sentence each."""
    inputs: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that was read."""
    usual_factors: pd.Series | None = None
    """The usual volatility of the host's and the crypto factors, over today's. A factor that is not
    listed stays as it is. None in a model that was estimated without a term structure."""
    method_version: int = METHOD_VERSION
    implied: pd.DataFrame | None = None
    """Indices of 30-day implied volatility, annual, by calendar day and asset; None without any."""
    implied_scenarios: pd.DataFrame | None = None
    """Their log changes on the scenario days, rescaled to today's volatility of each; or NaN."""

    @property
    def has_term_structure(self) -> bool:
        return self.usual_factors is not None

    @property
    def shared_factors(self) -> pd.Index:
        """The names of the factors for what groups of assets have in common beyond the others."""
        return self.exposures.columns[sum(self.mapping.shape) :]

    @property
    def coverage(self) -> pd.DataFrame:
        """A row for each series in the files: how it was modelled, or why it was not."""
        return self.diagnostics.coverage.copy()

    @property
    def quality(self) -> pd.DataFrame:
        """What looked wrong in the prices: a row for each series and issue, with what was done."""
        return self.diagnostics.quality.copy()

    def volatilities(self) -> pd.Series:
        """Each asset's annual volatility: the root of the covariance's diagonal."""
        common = ((self.exposures @ self.factor_covariance) * self.exposures).sum(axis=1)
        return np.sqrt(common + self.specific_risk**2).rename("volatility")

    @cached_property
    def resolver(self) -> Resolver:
        coverage = self.diagnostics.coverage
        return Resolver(
            names=self.exposures.index.tolist(),
            coins=frozenset(self.assets.index[is_coin(self.assets)]),
            currency=self.settings.data.currency,
            proxies=self.settings.proxies,
            as_of=self.as_of,
            reasons={} if coverage.empty else coverage["reason"][~coverage["covered"]].to_dict(),
            stand_ins=self._stand_ins,
            foreign_cash=frozenset(
                self.assets.index[self.assets["treatment"] == Treatment.CURRENCY]
            ),
            data=self.settings.data,
        )

    def rows_of(self, assets: pd.Index) -> np.ndarray:
        """Each asset's row in `exposures` and `assets`, or `CASH_ROW`."""
        # One question asks many times for the same large book's.
        for asked, rows in tuple(self._latest_rows):
            if asked is assets or (asked.dtype == assets.dtype and asked.equals(assets)):
                return rows
        found = map(self._rows.get, assets.tolist(), repeat(CASH_ROW))
        rows = np.fromiter(found, np.intp, len(assets))
        rows.flags.writeable = False
        self._latest_rows.appendleft((assets, rows))
        return rows

    def history_columns_of(self, rows: np.ndarray) -> np.ndarray:
        """Each row's column in `specific_scenarios`, or `NO_HISTORY`."""
        return self._history_columns[rows]

    def traits_of(self, assets: pd.Index, rows: np.ndarray | None = None) -> pd.DataFrame:
        """Rows of `self.assets`, with cash as an asset that has no risk. Give `rows` if known."""
        rows = self.rows_of(assets) if rows is None else rows
        # Text stays as Python objects, which spares a large book many conversions.
        columns = {
            name: pd.Series(values[rows], assets, dtype=values.dtype)
            for name, values in self._traits_with_cash.items()
        }
        return pd.DataFrame(columns)

    @property
    def _stand_ins(self) -> frozenset[str]:
        """The proxies, except those that took the place of a coin in the files."""
        coverage = self.diagnostics.coverage
        if not self.settings.proxies or coverage.empty:
            return frozenset(self.settings.proxies)
        is_added = (coverage["treatment"] == Treatment.PROXY) & (coverage["kind"] != "coin")
        return frozenset(coverage.index[is_added])

    @cached_property
    def _rows(self) -> dict[str, int]:
        """Quicker to build than an index's own table, and a backtest builds one for every day."""
        return {name: row for row, name in enumerate(self.exposures.index.tolist())}

    @cached_property
    def _latest_rows(self) -> deque[tuple[pd.Index, np.ndarray]]:
        """For a book before a change, and after it."""
        return deque(maxlen=2)

    @cached_property
    def _history_columns(self) -> np.ndarray:
        columns = self.specific_scenarios.columns.get_indexer(self.exposures.index)
        return np.append(columns, NO_HISTORY)

    @cached_property
    def _traits_with_cash(self) -> dict[str, np.ndarray]:
        cash: dict[str, Any] = {"treatment": Treatment.CASH, **NON_CRYPTO}
        return {name: np.append(self.assets[name].to_numpy(), cash[name]) for name in cash}
