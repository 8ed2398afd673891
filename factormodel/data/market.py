"""Everything that estimation may see, and the one place where the future is cut off."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from factormodel.data.dates import DateLike, to_day
from factormodel.mappings.host import HostModel
from factormodel.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Series by date, a column each; NaN where a series has no value.

    `coins` and `assets` are closes, and `factors` decimal returns, each on its own market's dates.
    `high` and `low` belong to the coins. `volume` is money traded a day and, like `market_cap`,
    has only the columns for which the files give it. `inputs` has each source's SHA-256.
    """

    coins: pd.DataFrame
    factors: pd.DataFrame
    assets: pd.DataFrame
    high: pd.DataFrame
    low: pd.DataFrame
    volume: pd.DataFrame
    market_cap: pd.DataFrame
    inputs: dict[str, str] = field(default_factory=dict)
    host: HostModel | None = None
    settings: Settings = field(default_factory=Settings)

    def until(self, as_of: DateLike) -> "Market":
        """The market as it was known on a date: no later row, and no series that starts later."""
        day = to_day(as_of)
        tables = {
            name: _known(table, day)
            for name, table in vars(self).items()
            if isinstance(table, pd.DataFrame)
        }
        return replace(self, **tables)

    def __repr__(self) -> str:
        return (
            f"Market({self.coins.shape[1]} coins, {self.factors.shape[1]} factors, "
            f"{self.assets.shape[1]} listed assets)"
        )


def _known(table: pd.DataFrame, day: pd.Timestamp) -> pd.DataFrame:
    rows = table.iloc[: table.index.searchsorted(day, side="right")]
    started = ~np.isnan(rows.to_numpy()).all(axis=0)
    return rows if np.all(started) else rows.loc[:, started]
