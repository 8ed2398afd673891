"""Results as the plain values that JSON can hold."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd


def json_values(value: Any) -> Any:
    """Tables become lists of records, dates ISO text, and a figure that is unavailable None."""
    if isinstance(value, pd.DataFrame):
        named = any(name is not None for name in value.index.names)
        return json_values((value.reset_index() if named else value).to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {str(json_values(key)): json_values(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [json_values(item) for item in value]
    if value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.to_dict() if hasattr(value, "to_dict") else value
