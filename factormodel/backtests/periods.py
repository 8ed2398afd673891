"""A month's periods, each with the model of its first close and the returns that followed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.backtests.schedule import Month
from factormodel.config.data import Data
from factormodel.config.risk import RiskOptions
from factormodel.config.settings import Settings
from factormodel.data.market import Market
from factormodel.data.quality import clean
from factormodel.estimation.assembly import assemble_each
from factormodel.estimation.currency import converted, in_currency
from factormodel.estimation.dynamics import track_volatilities
from factormodel.estimation.shared import fit_shared
from factormodel.estimation.structure import Structure, fit_structure
from factormodel.estimation.timeline import Timeline, align, check_day, late_factors
from factormodel.estimation.usual import with_usual_levels
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.risk.engine import LONGEST_SPAN, Engine
from factormodel.support.errors import InputError, listing


@dataclass(frozen=True, eq=False)
class Period:
    """From the close of the model's date to that of `end`. `daily` has each day's real returns."""

    model: ModelData
    end: pd.Timestamp
    daily: pd.DataFrame

    @property
    def calendar_days(self) -> int:
        return (self.end - self.model.as_of).days

    def engine(self, book: Book, options: RiskOptions) -> Engine:
        days = min(self.calendar_days, LONGEST_SPAN * options.horizon)
        return Engine(self.model, book, options, days)

    def returns(self) -> Array:
        """By column of `daily`; unknown for an asset that has no price at the end."""
        daily = self.daily.to_numpy()
        return np.where(np.isnan(daily[-1]), np.nan, np.nanprod(1 + daily, axis=0) - 1)


class Timelines:
    """Keeps the last one, since one month ends on the close with which the next begins."""

    def __init__(self) -> None:
        self._last: tuple[tuple[object, ...], Timeline, list[pd.Timestamp]] | None = None

    def until(
        self, market: Market, day: pd.Timestamp, options: Data
    ) -> tuple[Timeline, list[pd.Timestamp]]:
        """The market as it was known on that day, and the days on which cleaning revised a price."""
        last = self._last
        if last is None or last[0] != (market, day, options):
            known, cleaning = clean(market.until(day), options)
            last = self._last = (market, day, options), align(known), cleaning.revised
        return last[1:]


def structure_before(
    market: Market, month: Month, settings: Settings, timelines: Timelines | None = None
) -> Structure:
    """One structure, from the data before the month, serves all its periods."""
    day = month.origins[0]
    known = market.until(day)
    if len(late := late_factors(known, day)):
        raise InputError(f"{listing(late.index[late == late.min()])} had no recent data.")
    check_day(known, day, max_delay=0)
    timeline, _ = (timelines or Timelines()).until(market, day, settings.data)
    return fit_structure(timeline, settings.model)


def periods_of(
    market: Market,
    month: Month,
    structure: Structure,
    assets: pd.Index,
    settings: Settings,
    timelines: Timelines | None = None,
    narrow: bool = False,
) -> Iterator[Period]:
    """Their returns are those of the `assets`. A `narrow` model serves a day's risk of those alone."""
    whole, revised = (timelines or Timelines()).until(market, month.ends[-1], settings.data)
    happened = converted(whole.history, whole.factors, whole.coins.columns, settings.data)
    happened = happened.reindex(columns=assets)
    ends, shared = iter(month.ends), None
    for origins, timeline in _as_known(market, month, whole, revised, settings.data):
        dynamics = track_volatilities(structure, timeline, settings.model)
        shared = shared or fit_shared(structure, dynamics, origins[0], settings.model)
        only = assets if narrow else None
        for model in assemble_each(structure, shared, dynamics, origins, settings, only):
            if settings.risk.horizon > 1:
                model = with_usual_levels(model, structure, dynamics)
            end = next(ends)
            first, last = happened.index.get_loc(model.as_of), happened.index.get_loc(end)
            yield Period(in_currency(model), end, happened.iloc[first + 1 : last + 1])


def _as_known(
    market: Market, month: Month, whole: Timeline, revised: list[pd.Timestamp], options: Data
) -> Iterator[tuple[pd.DatetimeIndex, Timeline]]:
    """Runs of origins, each with a timeline that is as they knew it at their closes.

    No row of the dynamics depends on a later day, so the `whole` month serves every origin, unless
    cleaning on a later day `revised` an earlier price. Origins before such a day get their own.
    """
    revisions_ahead = np.array([sum(day > origin for day in revised) for origin in month.origins])
    for ahead in pd.unique(revisions_ahead):
        origins = month.origins[revisions_ahead == ahead]
        yield origins, align(clean(market.until(origins[-1]), options)[0]) if ahead else whole
