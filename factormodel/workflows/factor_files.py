"""Brings French's and FRED's files up to date. They are small, and their past is revised."""

import io
import urllib.error
import urllib.request
import zipfile
from http.client import HTTPException
from pathlib import Path

import pandas as pd

from factormodel.config.settings import Settings
from factormodel.data.grid import Grid, grids_of, read_grid
from factormodel.data.prices.tables import read_panels
from factormodel.mappings.calendars import LONGEST_BREAK
from factormodel.support import size_limits
from factormodel.support.errors import InputError
from factormodel.support.files import replacing, write_durably
from factormodel.workflows.retries import retried

_PASSING_STATUSES = (429, 500, 502, 503, 504)
_LEAST_HISTORY = 0.98
"""The share of a French file's rows that the reply must have: a revision may drop a few."""
_SEAM_DAYS, _AGREE = 20, 0.01


def update_french(name: str, settings: Settings, path: Path) -> pd.Timestamp:
    """The reply takes the file's place. Returns its last day."""
    content, new = _reply(f"{settings.fetch.french_url}/{name}_CSV.zip", settings, path)
    if len(new) < _LEAST_HISTORY * len(_stored(path, new, settings)):
        raise _not_the_same(path)
    _store(path, content)
    return new.index[-1]


def update_fred(name: str, settings: Settings, path: Path) -> pd.Timestamp:
    """FRED serves some series for a rolling window, so days that the reply lacks are kept."""
    content, new = _reply(f"{settings.fetch.fred_url}?id={name}", settings, path)
    old = _stored(path, new, settings)
    if not old.index.isin(new.index).all():
        _check_seam(old, new, path)
        content = _merged(path, content)
    _store(path, content)
    return new.index[-1]


def _reply(url: str, settings: Settings, path: Path) -> tuple[bytes, pd.DataFrame]:
    """The file that `url` serves, out of its archive, and its values."""
    content = _download(url, settings.fetch.pause)
    (grid, *others) = grids_of(content, url, path.name, settings.data)
    values = _values(grid)
    if others:
        raise InputError(f"{url} holds several files. Download it by hand.")
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            content = archive.read(
                next(name for name in archive.namelist() if name.endswith(grid.file_name))
            )
    return content, values


def _stored(path: Path, new: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The file's values. A reply with other columns, or that ends sooner, is refused."""
    if not path.exists():
        return new.iloc[:0]
    old = _values(read_grid(path, settings.data))
    if list(new) != list(old) or new.index[-1] < old.index[-1]:
        raise _not_the_same(path)
    return old


def _values(grid: Grid) -> pd.DataFrame:
    panels = read_panels(grid, "factors")
    return pd.concat([panel.values for panel in panels], axis=1).dropna(how="all")


def _not_the_same(path: Path) -> InputError:
    return InputError(
        f"The reply has other columns or less history than {path}, which is kept. Try again later, "
        "or move the file away to start anew."
    )


def _check_seam(old: pd.DataFrame, new: pd.DataFrame, path: Path) -> None:
    """A hole, or an index that has been rebased, would put a false move where the two meet."""
    cure = "Move the file away to start anew."
    if (new.index[0] - old.index[-1]).days > LONGEST_BREAK:
        raise InputError(
            f"{path} ends on {old.index[-1]:%Y-%m-%d} and the reply starts on "
            f"{new.index[0]:%Y-%m-%d}, which would leave a hole. {cure}"
        )
    shared = old.index.intersection(new.index)[:_SEAM_DAYS]
    ours, theirs = old.loc[shared].to_numpy(), new.loc[shared].to_numpy()
    if (abs(ours - theirs) > _AGREE * abs(ours)).sum() > ours.size / 2:
        raise InputError(
            f"The reply disagrees with {path} from {shared[0]:%Y-%m-%d} on, as after a change of "
            f"base, so the file's earlier days cannot be joined to it. {cure}"
        )


def _merged(path: Path, reply: bytes) -> bytes:
    """The reply's cells, as written, and the file's where it has none."""
    try:
        old, new = (
            pd.read_csv(source, index_col=0, dtype=str, na_values=".")
            for source in (path, io.BytesIO(reply))
        )
        for table in (old, new):
            table.index = pd.to_datetime(table.index, format="%Y-%m-%d")
        table = new.combine_first(old.set_axis(new.columns, axis=1)).rename_axis(new.index.name)
    except ValueError:
        raise InputError(
            f"{path} is not laid out as FRED's reply is, so the two cannot be merged. Rename it."
        ) from None
    return table.sort_index().to_csv(lineterminator="\n").encode()


def _download(url: str, pause: float) -> bytes:
    def request() -> bytes:
        # A new opener reads the proxy variables as they are now.
        with urllib.request.build_opener().open(url, timeout=60) as reply:
            content = reply.read(size_limits.MOST_BYTES + 1)
            if len(content) < int(reply.headers.get("Content-Length", 0)) <= size_limits.MOST_BYTES:
                raise HTTPException("the reply was cut short")
            return content

    def passing(error: Exception) -> bool:
        return not isinstance(error, urllib.error.HTTPError) or error.code in _PASSING_STATUSES

    try:
        content = retried(request, passing, pause)
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(
            f"{url} could not be fetched: {error}. Check the name and the network."
        ) from None
    size_limits.check_size(len(content), url)
    return content


def _store(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        write_durably(draft, content)
