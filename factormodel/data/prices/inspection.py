"""How a file is understood."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from factormodel.config.data import Data
from factormodel.data.grid import data_files, read_grids
from factormodel.data.prices.series import Panel, Role
from factormodel.data.prices.tables import read_panels
from factormodel.support.tickers import coin_ticker


@dataclass(frozen=True, eq=False)
class Inspection:
    """`series` has a row for each; `values` has the columns date, name and value."""

    series: pd.DataFrame
    values: pd.DataFrame


def inspect(path: Path, role: Role | None, data: Data) -> Inspection:
    grids = [grid for file in data_files(path) for grid in read_grids(file, data)]
    rows, values = [], []
    for panel in (panel for grid in grids for panel in read_panels(grid, role)):
        for heading, column in panel.values.items():
            name = coin_ticker(heading) if panel.role == "crypto" else heading
            kind = (
                "level"
                if panel.kind == "price" and panel.role == "factors" and (column < 0).any()
                else panel.kind
            )
            kept = column[column > 0] if kind == "price" else column.dropna()
            values.append(
                pd.DataFrame({"date": kept.index, "name": name, "value": kept.to_numpy()})
            )
            rows.append({"name": name, "kind": kind, **_facts(panel, kept, len(column))})
    return Inspection(pd.DataFrame(rows), pd.concat(values, ignore_index=True))


def _facts(panel: Panel, kept: pd.Series, rows: int) -> dict[str, object]:
    blank = [f"{rows - len(kept)} days without a value"] if rows > len(kept) else []
    return {
        "file": panel.label,
        "taken_as": panel.role,
        "units": panel.units,
        "first": kept.index.min(),
        "last": kept.index.max(),
        "days": len(kept),
        "columns": list(
            panel.columns if len(panel.values.columns) == 1 else [panel.columns[0], kept.name]
        ),
        "shift_days": panel.shift,
        "dropped": [*panel.dropped, *blank],
    }
