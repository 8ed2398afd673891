"""Downloads: the only code in the package that touches the network."""

import io
import re
import time
import urllib.error
import urllib.request
import zipfile
from collections.abc import Callable
from functools import partial
from http.client import HTTPException
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from factormodel.config.job import Fetch
from factormodel.config.settings import Settings
from factormodel.data.grid import grids_of, read_grid
from factormodel.data.prices.tables import read_panels
from factormodel.support import size_limits
from factormodel.support.errors import InputError
from factormodel.support.files import replacing, write_durably
from factormodel.support.progress import Progress

_Reply = TypeVar("_Reply")
_DAY = 86_400_000
_PAGE = 300
"""Bars asked for at once: the smallest page among the large exchanges."""

_COLUMNS = ["Open", "High", "Low", "Close", "Base Volume"]
_TRIES = 4


def fetch(settings: Settings, progress: Progress) -> pd.DataFrame:
    """Bring every file up to date. One that fails is left as it was, and the others go on."""
    options, inputs = settings.fetch, settings.inputs
    tasks: list[tuple[str, Path, Callable[[Path], pd.DatetimeIndex]]] = []
    if not (options.coins or options.french or options.fred):
        raise InputError(
            "Nothing is asked for. Pass --coin, --french or --fred, or list them under [fetch]."
        )
    if options.coins:
        exchange, folder = _exchange(options), _folder(inputs.crypto, "crypto")
        tasks += [
            (c, folder / f"{c}-{options.quote}.csv", partial(_coin, exchange, c, options))
            for c in options.coins
        ]
    for name in [*options.french, *options.fred]:
        url = (
            f"{options.fred_url}?id={name}"
            if name in options.fred
            else f"{options.french_url}/{name}_CSV.zip"
        )
        tasks.append(
            (
                name,
                _folder(inputs.factors, "factors") / f"{name}.csv",
                partial(_factors, url, settings),
            )
        )
    rows = []
    for name, path, work in tasks:
        progress(f"Fetching {name}")
        try:
            rows.append((name, str(path), work(path)[-1], ""))
        except InputError as error:
            rows.append((name, str(path), pd.NaT, str(error)))
    return pd.DataFrame(rows, columns=["name", "file", "last", "error"])


def _folder(path: Path | None, name: str) -> Path:
    if path is None or path.is_file():
        raise InputError(
            f"Downloads need a folder to go to. Pass --{name} DIR, or set {name} under [inputs]."
        )
    return path


def _retried(
    request: Callable[[], _Reply], passing: Callable[[Exception], bool], pause: float
) -> _Reply:
    for attempt in range(_TRIES - 1):
        try:
            return request()
        except Exception as error:
            if not passing(error):
                raise
            time.sleep(pause * 3**attempt)
    return request()


def _exchange(options: Fetch) -> Any:
    try:
        import ccxt
    except ImportError:
        raise InputError(
            'Fetching coins needs ccxt. In the project\'s folder, run: pip install ".[fetch]"'
        ) from None
    if options.exchange not in ccxt.exchanges:
        raise InputError(
            f"ccxt has no exchange {options.exchange!r}. Try binance, kraken or bitstamp."
        )
    exchange = getattr(ccxt, options.exchange)({"enableRateLimit": True, "timeout": 30_000})
    if isinstance(markets := exchange.options.get("fetchMarkets"), dict):
        markets["types"] = ["spot"]
    if options.exchange_url:
        exchange.urls["api"] = _rebased(exchange.urls["api"], options.exchange_url)
    return exchange


def _rebased(urls: Any, base: str) -> Any:
    if isinstance(urls, dict):
        return {key: _rebased(url, base) for key, url in urls.items()}
    return re.sub(r"^https?://[^/]+", base.rstrip("/"), urls)


def _coin(exchange: Any, coin: str, options: Fetch, path: Path) -> pd.DatetimeIndex:
    import ccxt

    old = _stored_bars(path)
    # The last stored day is asked for again, to check that the reply is the same series.
    start = old.index[-1] if len(old) else pd.Timestamp(options.since)
    since, today, bars = int(start.timestamp() * 1000), exchange.milliseconds() // _DAY * _DAY, []
    try:
        while since < today:
            request = partial(exchange.fetch_ohlcv, f"{coin}/{options.quote}", "1d", since, _PAGE)
            page = _retried(
                request, lambda error: isinstance(error, ccxt.OperationFailed), options.pause
            )
            bars += page
            # Some exchanges answer with nothing for the time before a listing.
            since = max(page[-1][0] + _DAY, since + _DAY) if page else since + _PAGE * _DAY
        new = pd.DataFrame(bars, columns=["time", *_COLUMNS]).astype(float).drop_duplicates("time")
    except (ccxt.BaseError, ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"{options.exchange} gave no bars: {type(error).__name__}: {str(error)[:200]}"
        ) from None
    new = new[new["time"] < today].sort_values("time")
    sound = (new["time"] % _DAY == 0) & (new["Close"] > 0) & (new["High"] >= new["Low"])
    new = new.set_index(pd.to_datetime(new.pop("time"), unit="ms").rename("Date"))
    if new.empty or not sound.all():
        raise InputError(
            f"{options.exchange} gave no bars, or ones that are not whole UTC days with sound prices."
        )
    if len(old) and not abs(new["Close"].get(start, 0.0) / old["Close"].iloc[-1] - 1) < 0.01:
        raise InputError(
            f"The reply does not continue {path} from {start:%Y-%m-%d}. Move the file away to start anew."
        )
    table = pd.concat([old, new[new.index > start]]) if len(old) else new
    _store(path, table.to_csv(lineterminator="\n").encode())
    return table.index


def _stored_bars(path: Path) -> pd.DataFrame:
    if not path.exists():
        return pd.DataFrame()
    try:
        table = pd.read_csv(path, index_col="Date", parse_dates=True)
        if list(table) == _COLUMNS and isinstance(table.index, pd.DatetimeIndex):
            return table.astype(float).sort_index()
    except ValueError:
        pass
    raise InputError(f"{path} was not written by fetch, and is left alone. Rename it.")


def _factors(url: str, settings: Settings, path: Path) -> pd.DatetimeIndex:
    """These files are small and their past is revised, so each is fetched whole."""
    content = _download(url, settings.fetch.pause)
    (grid, *others) = grids_of(content, url, path.name, settings.data)
    panels = read_panels(grid, "factors")
    new = pd.concat([panel.values for panel in panels], axis=1).dropna(how="all")
    if others:
        raise InputError(f"{url} holds several files. Download it by hand.")
    if path.exists():
        kept = read_panels(read_grid(path, settings.data), "factors")
        old = pd.concat([panel.values for panel in kept], axis=1).dropna(how="all")
        if list(new) != list(old) or new.index[-1] < old.index[-1] or len(new) < 0.98 * len(old):
            raise InputError(
                f"The reply has other columns or less history than {path}, which is kept."
            )
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            content = archive.read(
                next(name for name in archive.namelist() if name.endswith(grid.file_name))
            )
    _store(path, content)
    return new.index


def _download(url: str, pause: float) -> bytes:
    def request() -> bytes:
        with urllib.request.urlopen(url, timeout=60) as reply:
            content = reply.read(size_limits.MOST_BYTES + 1)
            if len(content) < int(reply.headers.get("Content-Length", 0)) <= size_limits.MOST_BYTES:
                raise HTTPException("the reply was cut short")
            return content

    def passing(error: Exception) -> bool:
        return (
            error.code in (429, 500, 502, 503, 504)
            if isinstance(error, urllib.error.HTTPError)
            else True
        )

    try:
        content = _retried(request, passing, pause)
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(
            f"{url} could not be fetched: {error}. Check the name and the network."
        ) from None
    size_limits.check_size(len(content), url)
    return content


def _store(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        write_durably(draft, content)
