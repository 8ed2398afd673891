"""An exchange's daily bars through ccxt, page by page and with no page lost."""

import re
from http import HTTPStatus
from typing import Any, get_args

import pandas as pd

from factormodel.config.job import Fetch, Quote
from factormodel.support.errors import InputError
from factormodel.workflows.retries import retried

COLUMNS = ["Open", "High", "Low", "Close", "Base Volume"]
PAGE_DAYS = 300
"""Bars asked for at once: the smallest page among the large exchanges."""

_DAY = 86_400_000
_US_EXCHANGE = "coinbaseexchange"
_Page = list[list[Any]]


class _LostPageError(InputError):
    """An empty reply for days on which the exchange is known to have a bar."""


class Exchange:
    """Times are in milliseconds, as ccxt has them."""

    def __init__(self, options: Fetch) -> None:
        self._options, self._name, self._client = options, options.exchange, _client(options)
        self._is_blocked = False

    def bars(
        self, coin: str, start: pd.Timestamp, stop: pd.Timestamp | None = None, *, has_start: bool
    ) -> pd.DataFrame:
        """Whole UTC days from `start` up to `stop`, by default yesterday.

        `has_start` says that the exchange is known to have a bar on that day.
        """
        import ccxt

        if self._is_blocked:
            raise self._blocked()
        yesterday = (self._client.milliseconds() // _DAY - 1) * _DAY
        last = yesterday if stop is None else _milliseconds(stop)
        try:
            rows = self._history(coin, _milliseconds(start), last, has_start)
            bars = pd.DataFrame(rows, columns=["time", *COLUMNS]).astype(float)
        except InputError:
            raise
        except (ccxt.BaseError, ValueError, TypeError, KeyError) as error:
            self._is_blocked = _is_blocked(error)
            raise self._failure(coin, error) from None
        bars = bars[bars["time"] < last + _DAY].drop_duplicates("time").sort_values("time")
        sound = (bars["time"] % _DAY == 0) & (bars["Close"] > 0) & (bars["High"] >= bars["Low"])
        if bars.empty or not sound.all():
            raise InputError(
                f"{self._name} gave no bars, or ones that are not whole UTC days with sound prices."
            )
        return bars.set_index(pd.to_datetime(bars.pop("time"), unit="ms").rename("Date"))

    def _history(self, coin: str, start: int, last: int, has_start: bool) -> _Page:
        """Each page starts on the last bar so far, so an empty one is a fault and not a gap."""
        rows = self._page(coin, start, True) if has_start else self._first_page(coin, start, last)
        while rows and (reached := rows[-1][0]) < last:
            if later := [row for row in self._page(coin, reached, True) if row[0] > reached]:
                rows += later
            elif resumed := self._first_page(coin, reached + _DAY, last):
                if resumed[0][0] - reached >= PAGE_DAYS * _DAY:
                    raise self._hole(reached, resumed[0][0])
                rows += resumed
            else:
                break  # The coin is no longer listed.
        return rows

    def _first_page(self, coin: str, start: int, last: int) -> _Page:
        """Some exchanges answer with nothing for the time before a listing."""
        for since in range(start, last + 1, PAGE_DAYS * _DAY):
            if page := self._page(coin, since, False):
                break
        else:
            return []
        # Bars from a page's very first day on suggest that the empty page before it was a fault.
        while since > start and page[0][0] == since:
            since = max(since - (PAGE_DAYS - 1) * _DAY, start)
            page = self._page(coin, since, True)
        return page

    def _page(self, coin: str, since: int, has_bar: bool) -> _Page:
        import ccxt

        def request() -> _Page:
            symbol = f"{coin}/{self._options.quote}"
            page = self._client.fetch_ohlcv(symbol, "1d", since, PAGE_DAYS)
            if has_bar and not page:
                raise _LostPageError(
                    f"{self._name} keeps answering with no bars from {_date(since)} on, where it "
                    "has had some. Try again later, or pass another --exchange."
                )
            return page

        def passing(error: Exception) -> bool:
            is_fault = isinstance(error, ccxt.OperationFailed | _LostPageError)
            return is_fault and not _is_blocked(error)

        return retried(request, passing, self._options.pause)

    def _failure(self, coin: str, error: Exception) -> InputError:
        import ccxt

        if self._is_blocked:
            return self._blocked()
        if isinstance(error, ccxt.BadSymbol):
            quotes = [q for q in get_args(Quote) if f"{coin}/{q}" in (self._client.markets or ())]
            cure = f"Pass --quote {quotes[-1]}" if quotes else "Check the name, or the --exchange"
            return InputError(f"{self._name} has no market {coin}/{self._options.quote}. {cure}.")
        return InputError(
            f"{self._name} gave no bars: {type(error).__name__}: {str(error)[:200]}. Check the "
            "network, and HTTPS_PROXY if you are behind a proxy."
        )

    def _blocked(self) -> InputError:
        cure = (
            f"In the United States, pass --exchange {_US_EXCHANGE} --quote USD, or set exchange and "
            "quote under [fetch]"
        )
        if self._name == _US_EXCHANGE:
            cure = "Pass another --exchange"
        if self._options.exchange_url:
            cure += f", and take out exchange_url if it mirrors only {self._name}"
        return InputError(f"{self._name} does not serve your location (HTTP 451). {cure}.")

    def _hole(self, before: int, after: int) -> InputError:
        return InputError(
            f"{self._name} has no bars between {_date(before)} and {_date(after)}, which would leave "
            f"a hole. If trading was suspended, set since = {_date(after)} under [fetch] and move "
            "any file of the coin away. Otherwise try again later, or pass another --exchange."
        )


def _client(options: Fetch) -> Any:
    try:
        import ccxt
    except ImportError:
        raise InputError(
            'Fetching coins needs ccxt. In the project\'s folder, run: pip install ".[fetch]"'
        ) from None
    if options.exchange not in ccxt.exchanges:
        raise InputError(
            f"ccxt has no exchange {options.exchange!r}. Try binance or {_US_EXCHANGE}."
        )
    client = getattr(ccxt, options.exchange)({"enableRateLimit": True, "timeout": 30_000})
    client.session.trust_env = True  # Or ccxt would ignore HTTPS_PROXY and NO_PROXY.
    if isinstance(markets := client.options.get("fetchMarkets"), dict):
        markets["types"] = ["spot"]
    if options.exchange_url:
        client.urls["api"] = _rebased(client.urls["api"], options.exchange_url)
    return client


def _rebased(urls: Any, base: str) -> Any:
    if isinstance(urls, dict):
        return {key: _rebased(url, base) for key, url in urls.items()}
    return re.sub(r"^https?://[^/]+", base.rstrip("/"), urls)


def _is_blocked(error: Exception) -> bool:
    """ccxt's errors have no status, but are raised while it handles the HTTP error that has."""
    response = getattr(error.__context__, "response", None)
    return getattr(response, "status_code", None) == HTTPStatus.UNAVAILABLE_FOR_LEGAL_REASONS


def _milliseconds(day: pd.Timestamp) -> int:
    return int(day.timestamp() * 1000)


def _date(milliseconds: int) -> str:
    return f"{pd.Timestamp(milliseconds, unit='ms'):%Y-%m-%d}"
