"""The model as users hold it: its data, with the methods that need the layers above the data."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import get_args

import pandas as pd

from factormodel.config.layering import lay_over, override
from factormodel.config.loading import SettingsLike
from factormodel.config.risk import Method
from factormodel.data.dates import DateLike
from factormodel.data.market import Market
from factormodel.model.covariance import NO_TERM_STRUCTURE, annual_covariance
from factormodel.model.data import ModelData
from factormodel.portfolio.book import open_books
from factormodel.portfolio.funds import with_funds
from factormodel.portfolio.holdings import HoldingsLike
from factormodel.questions.settings import under_settings
from factormodel.risk.engine import Engine
from factormodel.risk.result import Risk
from factormodel.storage.store import read_model, save_model
from factormodel.support.booleans import refusing_booleans
from factormodel.support.display import NUMBER, Shown, as_html
from factormodel.support.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class RiskModel(ModelData):
    """The joint risk model of one date, from `estimate` or `load_model`.

    The covariance of assets is `exposures @ factor_covariance @ exposures.T`, plus `specific_risk`
    squared on the diagonal. The factors are the host's, the crypto factors net of the host, and the
    `shared_factors`.

    `clock`, `diagnostics`, `usual_factors`, `method_version`, `implied`, `implied_scenarios`,
    `has_term_structure`, `resolver`, `rows_of`, `history_columns_of` and `traits_of` serve the
    package, and may change.
    """

    @refusing_booleans
    def covariance(
        self, names: Iterable[str] | None = None, horizon: int | None = None
    ) -> pd.DataFrame:
        """Annual covariance of market risk, labelled by `names` as given; by default of all.

        Without a `horizon` it is at today's volatilities. With one, it is for that many of the
        model's days as a whole: volatilities fade to their usual levels, and noise that reverses
        counts once.
        """
        days = override(
            self.settings, "risk", horizon=1 if horizon is None else horizon
        ).risk.horizon
        if days > 1 and not self.has_term_structure:
            warnings.warn(NO_TERM_STRUCTURE, stacklevel=3)
        wanted = None if names is None else [names] if isinstance(names, str) else list(names)
        return annual_covariance(with_funds(self, self.settings, [], wanted or ()), wanted, days)

    @refusing_booleans
    def risk(
        self,
        holdings: HoldingsLike,
        confidence: float | None = None,
        horizon: int | None = None,
        events: bool = True,
        *,
        method: Method | None = None,
        benchmark: HoldingsLike | None = None,
        calendar_days: int | None = None,
        allow_uncovered: bool | None = None,
        settings: SettingsLike = None,
    ) -> Risk:
        """Volatility, VaR, ES and their contributions, as fractions of net asset value.

        Arguments left as None come from the settings: by default a `confidence` of 99%, one day, and
        the `method` of filtered historical simulation. The horizon's days are typical ones, unless
        `calendar_days` says how many calendar days they span: 3 from a Friday's close to Monday's. A
        holding that the model does not cover is an error; `allow_uncovered` leaves it out with a
        note.
        """
        if str(events) in get_args(Method):
            raise InputError(
                f"events is {events!r}, but must be True or False. Write method={events!r}."
            )
        model, chosen = under_settings(self, settings)
        terms = {"confidence": confidence, "horizon": horizon, "method": method}
        chosen = override(chosen, "risk", **terms, allow_uncovered=allow_uncovered)
        model, book, against = open_books(model, chosen, holdings, benchmark)
        engine = Engine(model, book, chosen.risk, calendar_days)
        return engine.risk(book, chosen.events if events else None, against)

    def save(self, store: str | os.PathLike[str], *, replace: bool = False) -> Path:
        """Write the model into the folder `store`, under its date, and return the new folder.

        A different model of the same date is kept, and this one refused, unless `replace` is set.
        """
        return save_model(self, Path(store), replace)

    def __repr__(self) -> str:
        assets, factors = self.exposures.shape
        return f"RiskModel(as of {self.as_of:%Y-%m-%d}, {assets} assets, {factors} factors)"

    def _repr_html_(self) -> str:
        assets, factors = self.exposures.shape
        table = self.assets[["treatment"]].assign(
            volatility=self.volatilities(), specific_risk=self.specific_risk
        )
        tables = [
            Shown("Assets, with annual market risk", table),
            Shown("Crypto factors' betas to the host's", self.mapping, NUMBER),
        ]
        title = f"Risk model as of {self.as_of:%Y-%m-%d}"
        return as_html(title, {"Assets": assets, "Factors": factors}, tables, self.notes)


def estimate(
    market: Market, as_of: DateLike | None = None, *, settings: SettingsLike = None
) -> RiskModel:
    """The joint model of coins, host factors and listed assets, from data up to `as_of`.

    By default that is the last trading day on which the live series have prices. `settings`, a
    file or a mapping, is laid by section over those that the market was loaded with.
    """
    # Imported here, so that a question to a stored model does not wait for it.
    from factormodel.estimation.pipeline import estimate_model

    if not isinstance(market, Market):
        raise InputError("estimate needs a market: call load_market on the prices first.")
    chosen = lay_over(market.settings, settings)
    return _public(estimate_model(market, as_of, chosen))


def load_model(store: str | os.PathLike[str], as_of: DateLike | None = None) -> RiskModel:
    """The model of the date `as_of` in the folder `store`, or by default the newest.

    A date that is not a trading day finds the model of the last one before it.
    """
    return _public(read_model(Path(store), as_of))


def _public(data: ModelData) -> RiskModel:
    return RiskModel(**{each.name: getattr(data, each.name) for each in fields(data)})
