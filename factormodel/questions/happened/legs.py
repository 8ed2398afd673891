"""The period in legs, each with the model whose exposures and forecasts apply to it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from factormodel.config.settings import Settings
from factormodel.estimation.proxies import with_proxies
from factormodel.model.data import CASH_ROW, ModelData
from factormodel.portfolio.extension import extended
from factormodel.portfolio.holdings import Holdings
from factormodel.questions.happened.period import Period
from factormodel.storage.store import read_model, snapshots
from factormodel.support.errors import InputError, UnavailableError, listing
from factormodel.support.notes import as_clause
from factormodel.support.tickers import CASH


class Leg(NamedTuple):
    """From the period's close number `first` to number `last`."""

    model: ModelData
    first: int
    last: int


@dataclass(frozen=True, eq=False)
class Models:
    """The `given` model, and those of the `store`, each with the rows that the `books` need."""

    given: ModelData
    store: Path | None
    books: Sequence[Holdings]
    settings: Settings
    _read: dict[pd.Timestamp, ModelData] = field(default_factory=dict)

    def dates(self, period: Period) -> list[pd.Timestamp]:
        """The last stored date up to the start, and those within the period; or none at all."""
        if self.store is None:
            return []
        if not self.store.is_dir():
            raise InputError(f"{self.store} is not a folder of stored models. Name another store.")
        stored = sorted(snapshots(self.store))
        before = [day for day in stored if day <= period.start]
        within = [day for day in stored if day in period.closes[1:-1]]
        return [before[-1], *within] if before else []

    def stored(self, day: pd.Timestamp) -> ModelData:
        """Raises `UnavailableError` for a model that is whole, but does not suit the given one."""
        assert self.store is not None
        if day not in self._read:
            self._read.clear()
            self._read[day] = self._suited(read_model(self.store, day))
        return self._read[day]

    def legs(self, period: Period, assets: pd.Index) -> tuple[list[Leg], list[str]]:
        """Also says where the given model had to take a stored one's place."""
        last, dates = len(period.closes) - 1, self.dates(period)
        if not dates:
            return [Leg(self._covering(self.given, assets), 0, last)], []
        edges = [0, *period.closes.get_indexer(dates[1:]), last]
        legs: list[Leg] = []
        notes = []
        for day, first, end in zip(dates, edges, edges[1:], strict=False):
            try:
                model = self._lightened(self._covering(self.stored(day), assets))
            except UnavailableError as error:
                # What died after the start is only in earlier models, and what is young in later.
                earlier = legs[-1].model if legs else None
                model = earlier or self._covering(self.given, assets)
                notes.append(
                    f"The model of {model.as_of:%Y-%m-%d} takes the place of the stored one of "
                    f"{day:%Y-%m-%d}, as {as_clause(str(error))}"
                )
            legs.append(Leg(model, first, end))
        return legs, notes

    def _suited(self, model: ModelData) -> ModelData:
        ours, theirs = self.given.settings.data.currency, model.settings.data.currency
        if ours != theirs:
            raise UnavailableError(f"That model is in {theirs}, not in {ours}.")
        if len(gone := model.mapping.columns.difference(self.given.mapping.columns)):
            raise UnavailableError(
                f"That model's factor {listing(gone)} is no longer in the files."
            )
        try:
            model = with_proxies(model, self.settings.proxies, self.settings.funds)
            return extended(model, self.settings, self.books)
        except InputError as error:
            raise UnavailableError(str(error)) from None

    def _lightened(self, model: ModelData) -> ModelData:
        """Years of large models would fill the memory, and only options need their histories."""
        if any(book.positions.is_contract.any() for book in self.books):
            return model
        return replace(model, returns=pd.DataFrame(), specific_scenarios=pd.DataFrame())

    @staticmethod
    def _covering(model: ModelData, assets: pd.Index) -> ModelData:
        if len(lacking := assets[(model.rows_of(assets) == CASH_ROW) & (assets != CASH)]):
            raise UnavailableError(
                f"The model of {model.as_of:%Y-%m-%d} does not cover {listing(lacking)}."
            )
        return model
