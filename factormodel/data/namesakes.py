"""A stock or a factor whose ticker is also a coin's. The coin keeps it; the other is `DASH Equity`."""

from collections.abc import Callable, Collection, Iterable

from factormodel.config.data import Data
from factormodel.support.tickers import stock_name


def apart_from(coins: Collection[str]) -> Callable[[str], str]:
    """From a stock's or a factor's name to its name beside these coins."""
    return lambda name: stock_name(name.upper()) if name.upper() in coins else name


def currencies_of(names: Iterable[str], coins: Collection[str], data: Data) -> list[str]:
    """What each is priced in. Coins are in dollars, so a shared ticker in the settings is the stock's."""
    given = data.asset_currencies
    stocks = {stock_name(name.upper()): code for name, code in given.items()} | given
    return ["USD" if name in coins else stocks.get(name, "USD") for name in names]
