"""The joint risk model of one date, in factor form."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from factormodel.config.settings import Settings
from factormodel.mappings.calendars import Clock
from factormodel.support.errors import InputError, suggestion
from factormodel.support.tickers import CASH, coin_ticker, currency_of, is_cash


@dataclass(frozen=True, eq=False, repr=False)
class ModelData:
    """Covariance = exposures @ factor_covariance @ exposures.T + specific_risk squared.

    All three are annual. The factors are the host's, then the crypto factors net of the host;
    `mapping` is each crypto factor's beta to the host's. `notes` holds the warnings of estimation.

    The other fields serve the package and may change. `assets` has each asset's `treatment`, the
    coin that it `follows`, `is_coin`, its `crypto_beta`, and its share of `timing` noise.
    Scenarios are past days at today's volatilities. `returns` and `factor_returns` are history as
    it happened, the latter with the crypto factors whole.
    """

    as_of: pd.Timestamp
    settings: Settings
    exposures: pd.DataFrame
    factor_covariance: pd.DataFrame
    specific_risk: pd.Series
    mapping: pd.DataFrame
    clock: Clock
    closing_lag: float
    assets: pd.DataFrame
    factor_scenarios: pd.DataFrame
    specific_scenarios: pd.DataFrame
    returns: pd.DataFrame
    factor_returns: pd.DataFrame
    diagnostics: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    inputs: Mapping[str, str] = field(default_factory=dict)

    @property
    def coverage(self) -> pd.DataFrame:
        """A row for each series in the files: how it was modelled, or why it was not."""
        return self.diagnostics["coverage"].copy()

    @property
    def quality(self) -> pd.DataFrame:
        """What looked wrong in the prices: a row for each series and issue, with what was done."""
        return self.diagnostics["quality"].copy()

    def covariance(self, names: Iterable[str] | None = None) -> pd.DataFrame:
        """Annual covariance of market risk, labelled by `names` as given; by default of all."""
        labels = [names] if isinstance(names, str) else names
        labels = list(self.exposures.index if labels is None else labels)
        found = [self._find(name) or self._refuse(name) for name in labels]
        exposures = self.exposures.reindex(found, fill_value=0.0).to_numpy()
        specific = self.specific_risk.reindex(found, fill_value=0.0).to_numpy()
        matrix = exposures @ self.factor_covariance.to_numpy() @ exposures.T
        codes = pd.factorize(np.array(found, dtype=object))[0]
        matrix = (matrix + matrix.T) / 2 + (codes[:, None] == codes) * specific**2
        return pd.DataFrame(matrix, labels, labels)

    def volatilities(self) -> pd.Series:
        """Each asset's annual volatility: the root of the covariance's diagonal."""
        common = ((self.exposures @ self.factor_covariance) * self.exposures).sum(axis=1)
        return np.sqrt(common + self.specific_risk**2).rename("volatility")

    def _crypto_covariance(self) -> np.ndarray:
        """Of the crypto factors as a whole, with what they share with the host."""
        to_whole = np.hstack([self.mapping.to_numpy(), np.eye(len(self.mapping))])
        return to_whole @ self.factor_covariance.to_numpy() @ to_whole.T

    @cached_property
    def _memo(self) -> dict[str, Any]:
        """Work that is the same for every book."""
        return {}

    @cached_property
    def _by_key(self) -> dict[str, str]:
        names = self.exposures.index.tolist()
        return {name.upper(): name for name in names} | {name: name for name in names}

    def _find(self, name: str) -> str | None:
        """The model's name for an asset, however it is spelled."""
        text = str(name)
        if found := self._by_key.get(text) or self._by_key.get(text.strip().upper()):
            return found
        if is_cash(text, self.settings.data.currency):
            return CASH
        if "CASH" in text.upper() and currency_of(text) in self._by_key:
            return currency_of(text)
        coin = self._by_key.get(coin_ticker(text))
        return coin if coin and self.assets.at[coin, "is_coin"] else None

    def _find_all(self, names: list[str]) -> np.ndarray:
        known = self._by_key
        return np.array([known.get(name) or self._find(name) for name in names], dtype=object)

    @cached_property
    def _names(self) -> pd.Index:
        """As Python objects, in which names are looked up without converting every one."""
        return self.exposures.index.astype(object)

    def _rows(self, names: pd.Index) -> np.ndarray:
        """Each name's row in `exposures` and `assets`; -1 for cash."""
        return self._names.get_indexer(names.astype(object))

    @cached_property
    def _history_columns(self) -> np.ndarray:
        """Each row's column in `specific_scenarios`, or -1; and a last -1 for cash."""
        return np.append(self.specific_scenarios.columns.get_indexer(self.exposures.index), -1)

    def _why_not_covered(self, name: str) -> str:
        coverage = self.diagnostics.get("coverage", pd.DataFrame())
        for known in coverage.index:
            if known.upper() in (str(name).strip().upper(), coin_ticker(str(name))):
                return f"{name} is not covered. {coverage.at[known, 'reason']}."
        if (code := currency_of(str(name))) in ("EUR", "JPY", "GBP", "CHF"):
            return (
                f"{name} needs the exchange rate of {code} among the factors: see exchange_rates "
                "under [data]."
            )
        near = suggestion(str(name), self.exposures.index)
        return f"{name} has no prices up to {self.as_of:%Y-%m-%d}.{near}"

    def _refuse(self, name: str) -> str:
        raise InputError(self._why_not_covered(name))
