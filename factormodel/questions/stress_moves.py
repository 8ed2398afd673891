"""What happens to a book's lines in each kind of stress scenario."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from factormodel.config.questions import Scenario
from factormodel.config.risk import Events, RiskOptions
from factormodel.config.settings import Settings
from factormodel.data.dates import to_day
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.model.traits import is_crypto_linked
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.portfolio.groups import custodian_column, held_at
from factormodel.questions.replay import ReturnSource, replay
from factormodel.questions.shocks import reverse, shocked
from factormodel.risk.engine import Engine
from factormodel.support.errors import UnavailableError, listing, suggestion

_DAYS_A_MONTH = 21


class StressKind(StrEnum):
    REPLAY = "replay"
    SHOCK = "shock"
    FAILURE = "failure"
    REVERSE = "reverse"
    CORRELATION = "correlation"
    UNAVAILABLE = "unavailable"


@dataclass(frozen=True)
class StressMove:
    """`returns` are by line, and `sources` by asset. In a theft lines are lost, and no price moves."""

    kind: StressKind
    returns: Array
    note: str
    sources: np.ndarray | ReturnSource = ReturnSource.ASSUMED
    is_theft: bool = False

    def gains(self, book: Book) -> Array:
        """Of each line, for a unit of exposure."""
        if self.is_theft:
            return self.returns * book.positions.unit_values
        return book.positions.gains(self.returns)


def stress_move(model: ModelData, book: Book, scenario: Scenario, settings: Settings) -> StressMove:
    if scenario.start and scenario.end:
        return _replay(model, book, to_day(scenario.start), to_day(scenario.end))
    if scenario.shocks:
        return _shock(model, book, scenario.shocks, follow=scenario.others == "follow")
    if scenario.custodian:
        return _custodian_fails(book, scenario.custodian, scenario.loss)
    if scenario.stablecoin:
        return _stablecoin_breaks(model, book, scenario.stablecoin, scenario.loss, settings.events)
    if scenario.reverse:
        return _reverse(model, book, scenario.reverse)
    return _correlations_of_one(model, book, settings.risk)


def _replay(model: ModelData, book: Book, start: pd.Timestamp, end: pd.Timestamp) -> StressMove:
    through = model.resolver.look_through(book.assets)
    part_returns, part_sources = replay(model, through.parts, start, end)
    note = f"{start:%Y-%m-%d} to {end:%Y-%m-%d}."
    implied = through.parts[(part_sources != ReturnSource.OWN) & through.is_used]
    if len(implied):
        note += f" By exposures, for want of prices: {listing(implied, 4)}."
        window = model.factor_returns.loc[start + pd.Timedelta(days=1) : end]
        absent = window.columns[window.isna().all() & model.exposures.loc[implied].any()]
        if len(window) and len(absent):
            note += f" No data for the factors {listing(absent, 3)}."
    sources = part_sources[: len(book.assets)]
    sources[through.is_proxy] = ReturnSource.PROXY
    returns = through.shares @ part_returns
    return StressMove(StressKind.REPLAY, returns[book.asset_of_line], note, sources)


def _shock(model: ModelData, book: Book, shocks: Mapping[str, float], follow: bool) -> StressMove:
    sizes = ", ".join(f"{name} {size:+.0%}" for name, size in shocks.items())
    note = f"{sizes}; the rest {'follow by the covariance' if follow else 'are held still'}."
    named = [model.resolver.find(name) for name in shocks]
    if not follow:
        linked = book.traits[is_crypto_linked(book.traits)]
        unmoved = linked.index[linked["follows"].isin(named) & ~linked.index.isin(named)].unique()
        if len(unmoved):
            note += f" That includes {listing(unmoved)}, which would follow: shock them too."
    # The covariance already has every proxy in it. Without it, a proxy moves with its parts.
    through = model.resolver.look_through(book.assets, whole=book.assets if follow else named)
    returns = through.shares @ shocked(model, through.parts, shocks, follow)
    return StressMove(StressKind.SHOCK, returns[book.asset_of_line], note)


def _custodian_fails(book: Book, custodian: str, loss: float | None) -> StressMove:
    is_there = held_at(book.labels, custodian)
    if not is_there.any():
        column = custodian_column(book.labels)
        near = suggestion(custodian, book.labels[column] if column else [])
        raise UnavailableError(f"{book.name} holds nothing at {custodian}.{near}")
    lost = 1.0 if loss is None else loss
    returns = np.where(is_there & (book.weights > 0), -lost, 0.0)
    note = f"{lost:.0%} of the long assets held there is lost."
    return StressMove(StressKind.FAILURE, returns, note, is_theft=True)


def _stablecoin_breaks(
    model: ModelData, book: Book, name: str, loss: float | None, events: Events
) -> StressMove:
    coin = model.resolver.require(name)
    credit = events.stablecoins.get(coin, events.stablecoin)
    lost = 1 - credit.recovery if loss is None else loss
    through = model.resolver.look_through(book.assets, whole=[coin])
    returns = through.shares @ np.where(through.parts == coin, -lost, 0.0)
    note = f"{coin} loses {lost:.0%}; nothing else moves."
    return StressMove(StressKind.FAILURE, returns[book.asset_of_line], note)


def _reverse(model: ModelData, book: Book, loss: float) -> StressMove:
    submodel = Submodel(model, book.assets).settled
    returns, daily_deviations = reverse(submodel, book.asset_weights(), loss)
    distance = daily_deviations / np.sqrt(_DAYS_A_MONTH)
    note = f"The likeliest such move is {distance:.1f} deviations of a month."
    return StressMove(StressKind.REVERSE, returns[book.asset_of_line], note)


def _correlations_of_one(model: ModelData, book: Book, options: RiskOptions) -> StressMove:
    """Every asset moves against the book by as many of its deviations as the book's own ES is."""
    market = Engine(model, book, options).totals(book, None)
    volatilities = model.volatilities().reindex(book.assets, fill_value=0.0).to_numpy()
    together = float(book.asset_weights() @ volatilities)
    es_per_volatility = market["es"] / (market["volatility"] or 1.0)
    returns = np.maximum(-np.sign(together) * volatilities * es_per_volatility, -1.0)
    note = (
        f"The market ES if all assets moved as one; annual volatility would be {abs(together):.2%}."
    )
    return StressMove(StressKind.CORRELATION, returns[book.asset_of_line], note)
