"""The store's folders, one for each as-of date: finding, locking and replacing them."""

import re
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from factormodel.data.dates import DateLike, to_day
from factormodel.mappings.calendars import CALENDAR_DAYS_A_YEAR
from factormodel.model.data import ModelData
from factormodel.storage.reading import entries
from factormodel.storage.snapshot import (
    model_from,
    same_estimates,
    stored_settings,
    verified_files,
    write_snapshot,
)
from factormodel.support.errors import (
    InputError,
    UnavailableError,
    UnwritableError,
    cause_of,
    listing,
)
from factormodel.support.files import check_folder
from factormodel.support.permissions import copy_group, copy_permissions

_SNAPSHOT = re.compile(r"(\d{4}-\d\d-\d\d)(\.replaced)?")
_LOCK_SECONDS = 120
_REREADS = 3


def save_model(model: ModelData, store: Path, replace: bool = False) -> Path:
    """Write the snapshot beside its place and rename it there: it appears whole or not at all."""
    target = store / f"{model.as_of:%Y-%m-%d}"
    with _writing(store):
        if not replace and (stored := stored_twin(model, store)):
            if stored_settings(stored) != stored_settings(model):
                raise _taken(target)
            return target
        draft = _draft_name(store)
        try:
            # Not mkdtemp: on Windows, what is made in its folder stays private even when moved out.
            draft.mkdir()
            copy_permissions(target, draft, also=stat.S_IRWXU)
            write_snapshot(model, draft)
            for file in draft.iterdir():
                with suppress(OSError):  # An unreadable snapshot can be replaced on request too.
                    copy_permissions(target / file.name, file)
            _move_in(draft, target)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return target


def _draft_name(store: Path) -> Path:
    return store / f".draft-{uuid.uuid4().hex}"


def _move_in(draft: Path, target: Path) -> None:
    # Readers fall back on the displaced snapshot should we be killed between the renames.
    displaced = target.with_suffix(".replaced")
    if target.exists():
        _discard(displaced)
        target.rename(displaced)
    try:
        draft.rename(target)
    except OSError:
        with suppress(OSError):
            displaced.rename(target)
        raise
    _discard(displaced)


def _discard(folder: Path) -> None:
    """Renamed first, so that it is out of the way even if it is a colleague's and cannot be deleted."""
    with suppress(OSError):
        shutil.rmtree(folder.rename(_draft_name(folder.parent)), ignore_errors=True)


def stored_twin(model: ModelData, store: Path) -> ModelData | None:
    """The stored model of the same date, if there is one. One with other estimates is an error."""
    folder = snapshots(store).get(model.as_of)
    if folder is None:
        return None
    stored = _read(folder)
    if not same_estimates(model, stored):
        raise _taken(folder)
    return stored


def _taken(folder: Path) -> InputError:
    return InputError(
        f"{folder} holds a different model of the same date: the data, the settings or the "
        "version have changed. Pass --replace to overwrite it, or use another --store."
    )


def read_model(store: Path, as_of: DateLike | None = None) -> ModelData:
    """The stored model of a date, or by default the newest.

    A date that is not a trading day finds the model of the last one before it.
    """
    found = snapshots(store)
    if not found and entries(store) is None:
        raise InputError(
            f"{store} has no stored model: there is no such folder. If it is on a shared drive, "
            "connect that. If not, run `factormodel update` first, or name another --store."
        )
    if not found:
        raise InputError(
            f"{store} has no stored model. Run `factormodel update` first, or name another --store."
        )
    if as_of is None:
        return _read(found[max(found)])
    day = to_day(as_of, "The as-of date")
    nearest = max((stored for stored in found if stored <= day), default=None)
    if nearest is not None and (day - nearest).days <= 3:
        model = _read(found[nearest])
        skipped = pd.bdate_range(nearest, day)[1:]
        skips_weekends = model.clock.days_a_year < CALENDAR_DAYS_A_YEAR
        if nearest == day or (skips_weekends and not len(skipped)):
            return model
    dates = listing(f"{stored:%Y-%m-%d}" for stored in sorted(found, reverse=True))
    raise InputError(f"{store} has no model as of {day:%Y-%m-%d}. It has {dates}.")


def load_previous(store: Path, as_of: pd.Timestamp) -> ModelData:
    folder = _previous(store, as_of)
    if folder is None:
        raise UnavailableError(
            f"The store has no model before {as_of:%Y-%m-%d}. `factormodel update --as-of DATE` adds one."
        )
    return _read(folder)


def check_store(store: Path) -> None:
    """Say before the long work that the store cannot be read or written."""
    snapshots(store)
    check_folder(store, store)


def check_previous(store: Path, as_of: pd.Timestamp) -> None:
    """Raise what `load_previous` would for a model that is there, but unreadable or damaged."""
    if folder := _previous(store, as_of):
        _settled(folder)


def _previous(store: Path, as_of: pd.Timestamp) -> Path | None:
    earlier = {day: folder for day, folder in snapshots(store).items() if day < as_of}
    return earlier[max(earlier)] if earlier else None


def snapshots(store: Path) -> dict[pd.Timestamp, Path]:
    found = {}
    # One listing, with no second look: a snapshot that is being replaced must not seem absent.
    # Nor must one that is out of reach, so all but plain files count.
    names = [
        entry.name for entry in entries(store) or [] if not entry.is_file(follow_symlinks=False)
    ]
    for name in sorted(names, reverse=True):
        if match := _SNAPSHOT.fullmatch(name):
            found[to_day(match[1], f"The folder {store / name}")] = store / name
    return found


@contextmanager
def _writing(store: Path) -> Iterator[None]:
    """One writer at a time, who also clears what a killed one left."""
    try:
        store.mkdir(parents=True, exist_ok=True)
        # Whoever may write to the store must be able to take its lock.
        mode = store.stat().st_mode & 0o666 | stat.S_IRUSR | stat.S_IWUSR
        with FileLock(store / ".lock", timeout=_LOCK_SECONDS, mode=mode):
            copy_group(store, store / ".lock")
            for draft in store.glob(".draft-*"):
                shutil.rmtree(draft, ignore_errors=True)
            yield
    except Timeout:
        raise InputError(f"Another update is writing to {store}. Wait for it to end.") from None
    except OSError as error:
        place = f" ({error.filename})" if error.filename else ""
        raise UnwritableError(
            f"The model could not be stored in {store}: {cause_of(error)}{place}. Earlier models are "
            "unchanged. Check the free space and your permissions, or name another --store."
        ) from None


def _settled(folder: Path) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Readers take no lock, so a snapshot that is replaced under one looks damaged, but only once."""
    for _ in range(_REREADS):
        with suppress(InputError):
            return verified_files(folder)
        folder = snapshots(folder.parent).get(to_day(folder.name[:10]), folder)
    return verified_files(folder)


def _read(folder: Path) -> ModelData:
    return model_from(*_settled(folder))
