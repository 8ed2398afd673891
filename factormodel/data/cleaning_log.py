"""The record of what looked wrong in the prices, and what was done about it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from factormodel.data.prices.joining import Remark


@dataclass
class CleaningLog:
    """`revised` has the days on which something was learnt that changes an earlier day's price."""

    remarks: list[Remark] = field(default_factory=list)
    revised: list[pd.Timestamp] = field(default_factory=list)

    def add(self, day: pd.Timestamp, name: str, issue: str, action: str) -> None:
        self.remarks.append((day, name, issue, action))

    def add_cells(self, table: pd.DataFrame, where: np.ndarray, issue: str, action: str) -> None:
        """A remark on each of the table's cells where `where` is true."""
        rows, columns = np.nonzero(where)
        for day, name in zip(table.index[rows], table.columns[columns], strict=True):
            self.add(day, name, issue, action)

    def table(self) -> pd.DataFrame:
        rows = pd.DataFrame(self.remarks, columns=["date", "name", "issue", "action"])
        days = rows.groupby(["name", "issue", "action"])["date"]
        return days.agg(days="count", first="min", last="max").reset_index()
