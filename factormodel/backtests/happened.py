"""The returns that really happened, on the model's days."""

from typing import NamedTuple

import pandas as pd

from factormodel.config.settings import Settings
from factormodel.data.market import Market
from factormodel.data.quality import clean
from factormodel.estimation.currency import converted
from factormodel.estimation.timeline import align


class Passed(NamedTuple):
    """From the close of `origin` to that of `end`. `daily` has a row for each day between."""

    origin: pd.Timestamp
    end: pd.Timestamp
    daily: pd.DataFrame

    @classmethod
    def within(cls, returns: pd.DataFrame, origin: pd.Timestamp, end: pd.Timestamp) -> "Passed":
        return cls(origin, end, returns.loc[origin:end].iloc[1:])

    @property
    def calendar_days(self) -> int:
        return (self.end - self.origin).days


def returns_of(market: Market, settings: Settings) -> pd.DataFrame:
    """Of every series, in the report's currency. Unlike a model's, they include dead coins."""
    timeline = align(clean(market, settings.data)[0])
    return converted(timeline.history, timeline.factors, timeline.coins.columns, settings.data)
