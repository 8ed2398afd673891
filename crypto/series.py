"""A caller's returns or losses, checked and put in order."""

from typing import Any

import numpy as np
import pandas as pd

from factormodel.support.errors import InputError


def as_table(values: Any, what: str) -> pd.DataFrame:
    """A float copy, oldest first, without the rows that have a missing value."""
    try:
        table = pd.DataFrame(values).astype(float).dropna()
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers: {error}.") from None
    if table.empty or np.isinf(table.to_numpy()).any():
        raise InputError(f"{what} are empty or hold an infinite value. Look for a price of zero.")
    return table.sort_index(kind="stable") if isinstance(table.index, pd.DatetimeIndex) else table


def as_series(values: Any, what: str) -> pd.Series:
    table = as_table(values, what)
    if table.shape[1] != 1:
        raise InputError(f"{what} must be one series, not {table.shape[1]}. Pass one column.")
    return table.iloc[:, 0]


def log_losses(closes: pd.Series) -> pd.Series:
    """Minus the log return from each price to the next."""
    return -np.log(closes.dropna()).diff().iloc[1:]


def price_fall(log_loss: Any) -> Any:
    """The fraction of its price that an asset loses in a log loss."""
    return -np.expm1(-log_loss)
