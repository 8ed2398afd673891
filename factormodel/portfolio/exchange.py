"""Today's exchange rates, to turn prices and volumes into the report's currency."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from factormodel.config.settings import Settings
from factormodel.data.namesakes import currencies_of
from factormodel.estimation.currency import rate_names
from factormodel.numerics.weighting import Array
from factormodel.support.errors import UnavailableError

_DEAREST = 5.0
"""No currency is worth this many dollars, so a series that high is a fund or an index."""


def to_report_currency(
    assets: pd.Index, coins: Collection[str], prices: pd.Series, settings: Settings
) -> Array:
    """What a unit of each asset's own currency is worth in the report's. `prices` has the factors'."""
    codes = currencies_of(assets, coins, settings.data)
    rates = {code: exchange_rate(code, prices, settings) for code in set(codes)}
    return np.array([rates[code] for code in codes], dtype=float)


def exchange_rate(code: str, prices: pd.Series, settings: Settings) -> float:
    """The report's currency for one unit of another."""
    report = settings.data.currency
    if code == report:
        return 1.0
    return _dollars_per(code, prices, settings) / _dollars_per(report, prices, settings)


def _dollars_per(code: str, prices: pd.Series, settings: Settings) -> float:
    if code == "USD":
        return 1.0
    if given := settings.holdings.dollars_per.get(code):
        return given
    name = rate_names(prices.index, settings.data).get(code, "")
    price = float(prices.get(name.removeprefix("1/"), np.nan))
    rate = 1 / price if name.startswith("1/") else price
    if 0 < rate < _DEAREST:
        return rate
    raise UnavailableError(
        f"It needs today's exchange rate of {code}, and no factor gives that: returns, or a fund's "
        f"price, show only how it moves. Use a series of the rate itself, or set dollars_per = "
        f"{{ {code} = RATE }} under [holdings]."
    )
