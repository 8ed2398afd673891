"""Brings a coin's file of daily bars up to date."""

from contextlib import suppress
from datetime import date
from itertools import pairwise
from pathlib import Path

import pandas as pd

from factormodel.mappings.calendars import LONGEST_BREAK
from factormodel.support.errors import InputError
from factormodel.support.files import replacing, write_durably
from factormodel.support.progress import Progress
from factormodel.workflows.exchange import COLUMNS, PAGE_DAYS, Exchange

_AGREE = 0.01


def update_coin(
    exchange: Exchange, coin: str, since: date, progress: Progress, path: Path
) -> pd.Timestamp:
    """Returns the file's last day. Stored bars are never changed."""
    table = _stored_bars(path)
    if table.empty:
        table = exchange.bars(coin, pd.Timestamp(since), has_start=False)
    else:
        last = table.index[-1]
        table = _continued(table, exchange.bars(coin, last, has_start=True), last, path)
        for before, after in _holes(table, PAGE_DAYS):
            # A hole that the exchange cannot fill is reported below, and holds up no new day.
            with suppress(InputError):
                missed = exchange.bars(coin, before, after, has_start=True)
                table = _continued(table, missed, before, path)
    with replacing(path) as draft:
        write_durably(draft, table.to_csv(lineterminator="\n").encode())
    for before, after in _holes(table, LONGEST_BREAK):
        progress(f"{path} has no bars between {before:%Y-%m-%d} and {after:%Y-%m-%d}")
    return table.index[-1]


def _continued(
    old: pd.DataFrame, new: pd.DataFrame, seam: pd.Timestamp, path: Path
) -> pd.DataFrame:
    """The stored day `seam` was asked for again, to check that the reply is the same series."""
    if not abs(new["Close"].get(seam, 0.0) / old.at[seam, "Close"] - 1) < _AGREE:
        raise InputError(
            f"The reply does not continue {path} from {seam:%Y-%m-%d}. Move the file away to start "
            "anew."
        )
    return pd.concat([old, new[~new.index.isin(old.index)]]).sort_index()


def _holes(table: pd.DataFrame, days: int) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """The bars on either side of each gap of more than `days`."""
    return [
        (before, after) for before, after in pairwise(table.index) if (after - before).days > days
    ]


def _stored_bars(path: Path) -> pd.DataFrame:
    if not path.exists():
        return pd.DataFrame()
    try:
        table = pd.read_csv(path, index_col="Date", parse_dates=True)
        is_daily = isinstance(table.index, pd.DatetimeIndex) and table.index.is_unique
        if list(table) == COLUMNS and is_daily:
            return table.astype(float).sort_index()
    except ValueError:
        pass
    raise InputError(f"{path} was not written by fetch, and is left alone. Rename it.")
