"""Everything that estimation may see, and the one place where the future is cut off."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from factormodel.config.settings import Settings
from factormodel.data.dates import DateLike, to_day
from factormodel.mappings.host import HostModel
from factormodel.support.display import Shown, as_html
from factormodel.support.errors import InputError, listing, suggestion
from factormodel.support.tickers import coin_ticker

_SERIES = (
    *("coins", "factors", "assets", "high", "low", "volume", "market_cap", "levels"),
    *("implied", "unadjusted"),
)


def _no_series() -> pd.DataFrame:
    return pd.DataFrame(index=pd.DatetimeIndex([], name="date"))


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Price history, from `load_market`. Each table has a row for each date and a column for each
    series.

    A series is on its own market's dates, and NaN where it has no value. `declared_levels`,
    `ever_negative` and `file_names` serve the package, and may change.
    """

    coins: pd.DataFrame
    """The coins' closes, in dollars."""
    factors: pd.DataFrame
    """The host factors' returns, as fractions."""
    assets: pd.DataFrame
    """The closes of stocks and funds."""
    high: pd.DataFrame
    """The coins' daily highs."""
    low: pd.DataFrame
    """The coins' daily lows."""
    volume: pd.DataFrame
    """Money traded a day, for the series whose files give it."""
    market_cap: pd.DataFrame
    """Market value, for the series whose files give it."""
    levels: pd.DataFrame
    """The factors that came as prices or levels, as they were read."""
    remarks: pd.DataFrame
    """What was noticed in reading, by date: the series' `name`, the `issue` and the `action` taken."""
    changes: frozenset[str] = frozenset()
    """The factors that are yields, spreads, or prices that have been negative. In `factors` they are
    changes divided by 100."""
    inputs: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that was read."""
    host: HostModel | None = None
    """The vendor's model, if one was given."""
    settings: Settings = field(default_factory=Settings)
    """The settings that it was loaded with, which `estimate` uses."""
    declared_levels: frozenset[str] = frozenset()
    """The factors that their files, or the settings, say are levels."""
    ever_negative: frozenset[str] = frozenset()
    """The factors whose price is below zero on some day of the files, perhaps a later one."""
    file_names: frozenset[str] = frozenset()
    """The names that patterns under [data.files] were matched against."""
    implied: pd.DataFrame = field(default_factory=_no_series)
    """Indices of 30-day implied volatility as annual fractions, each under its asset's name."""
    unadjusted: pd.DataFrame = field(default_factory=_no_series)
    """Closes as they traded, of the stocks and funds whose files have them beside adjusted ones."""

    def until(self, as_of: DateLike) -> "Market":
        """The market as it was known on `as_of`: no later row, and no series that starts later."""
        day = to_day(as_of)
        tables = {name: _known(getattr(self, name), day) for name in _SERIES}
        return with_levels_as_changes(replace(self, **tables, remarks=self.remarks.loc[:day]))

    def __repr__(self) -> str:
        return (
            f"Market({self.coins.shape[1]} coins, {self.factors.shape[1]} factors, "
            f"{self.assets.shape[1]} listed assets)"
        )

    def _repr_html_(self) -> str:
        kinds = {"Coins": self.coins, "Factors": self.factors, "Listed assets": self.assets}
        kinds["Indices of implied volatility"] = self.implied
        rows = {
            kind: (table.shape[1], table.index.min(), table.index.max(), listing(table.columns))
            for kind, table in kinds.items()
            if not table.empty
        }
        summary = pd.DataFrame(rows.values(), list(rows), ["series", "first", "last", "names"])
        return as_html("Market", tables=[Shown("Price history", summary)])


def with_levels_as_changes(market: Market) -> Market:
    """Set the factor returns of levels. A price is a price until the day it first goes negative."""
    doubtful = market.levels.columns.isin(market.ever_negative | market.declared_levels)
    levels = market.levels.loc[:, doubtful]
    if levels.empty:
        return replace(market, changes=frozenset())
    changes = frozenset(
        name for name in levels if name in market.declared_levels or levels[name].min() < 0
    )
    moves = {
        name: column.dropna().diff() / 100 if name in changes else column[column > 0].pct_change()
        for name, column in levels.items()
    }
    others = market.factors.drop(columns=levels.columns, errors="ignore")
    factors = others.join(pd.DataFrame(moves), how="outer")
    factors = factors.dropna(how="all").dropna(axis=1, how="all").sort_index(axis=1)
    return replace(market, factors=factors, changes=changes)


def _known(table: pd.DataFrame, day: pd.Timestamp) -> pd.DataFrame:
    rows = table.iloc[: table.index.searchsorted(day, side="right")]
    started = ~np.isnan(rows.to_numpy()).all(axis=0)
    return rows if np.all(started) else rows.loc[:, started]


def known_coins(market: Market, wanted: Sequence[str] | None) -> list[str]:
    names = list(dict.fromkeys(map(coin_ticker, wanted))) if wanted else list(market.coins)
    for name in names:
        if name not in market.coins:
            raise InputError(
                f"{name} has no prices up to {market.coins.index[-1]:%Y-%m-%d}."
                f"{suggestion(name, market.coins.columns)} Correct the name, or add its file."
            )
    return names
