"""A caller's DataFrame as dated series. The frame itself is never changed."""

import hashlib

import numpy as np
import pandas as pd

from factormodel.config.data import Data
from factormodel.data.dates import to_day
from factormodel.data.grid import frame_grid, heading_key, options_for
from factormodel.data.prices import columns
from factormodel.data.prices.days import by_day
from factormodel.data.prices.series import Panel, Role, finished, wide_panels
from factormodel.data.prices.tables import read_panels
from factormodel.support.errors import InputError, listing


def frame_panels(frame: pd.DataFrame | pd.Series, role: Role, data: Data) -> list[Panel]:
    """A column for each series, dated by the index or by a column named Date."""
    label = f"The {role} DataFrame"
    table = pd.DataFrame(frame)
    if isinstance(table.columns, pd.MultiIndex):
        raise InputError(f"{label} has several levels of columns. Pass only the closes.")
    table = table.rename(columns=str)
    if {"symbol", "ticker"} & set(map(heading_key, table)):
        return read_panels(frame_grid(table, role, "date", data), role)
    dated = [name for name in table if heading_key(name) in columns.DATE_HEADINGS]
    if dated and not isinstance(table.index, pd.DatetimeIndex):
        table = table.set_index(dated[0])
    table = table.drop(columns=[name for name in table if columns.is_rate(name, role)])
    if table.empty:
        raise InputError(f"{label} is empty. It needs a column of closes for each series.")
    if table.columns.has_duplicates:
        repeated = listing(table.columns[table.columns.duplicated()])
        raise InputError(f"{label} has more than one column for {repeated}. Keep one.")
    if "close" in columns.find_fields(list(table.columns)):
        raise InputError(f"{label} looks like one asset's bars. Name each column by its ticker.")
    try:
        values = table.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (ValueError, TypeError) as error:
        raise InputError(f"{label} holds something that is not a number: {error}.") from None
    if np.isinf(values).any():
        names = listing(table.columns[np.isinf(values).any(axis=0)])
        raise InputError(f"{label} has infinite values for {names}. Replace them with NaN.")
    table = by_day(pd.DataFrame(values, _dates(table.index, label), table.columns), label, {})[0]
    digest = hashlib.sha256(table.to_numpy().tobytes() + table.index.to_numpy().tobytes())
    cure = f"set {{}} under [data.files.{role}] in the settings"
    options = options_for(role, data)
    panels = wide_panels(table, label, options, cure, role, digest.hexdigest())
    return finished(panels, options, cure)


def _dates(index: pd.Index, label: str) -> pd.DatetimeIndex:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        index = pd.DatetimeIndex([to_day(value, f"{label}'s index value") for value in index])
    if index.tz is not None and (index.tz_convert("UTC").normalize() == index).all():
        index = index.tz_convert("UTC")  # UTC days, shown in the caller's zone.
    return index.tz_localize(None).as_unit("ns")
