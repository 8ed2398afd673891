"""The store's folders, one for each as-of date: finding, locking and replacing them."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import scandir
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from factormodel.data.dates import DateLike, to_day
from factormodel.mappings.calendars import CALENDAR_DAYS_A_YEAR
from factormodel.model.data import ModelData
from factormodel.storage.snapshot import (
    model_from,
    same_estimates,
    stored_settings,
    verified_files,
    write_snapshot,
)
from factormodel.support.errors import InputError, UnavailableError, listing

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
        draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=store)) / target.name
        try:
            write_snapshot(model, draft)
            # Readers fall back on the displaced snapshot should we be killed between the renames.
            displaced = target.with_suffix(".replaced")
            if target.exists():
                shutil.rmtree(displaced, ignore_errors=True)
                target.rename(displaced)
            draft.rename(target)
            shutil.rmtree(displaced, ignore_errors=True)
        finally:
            shutil.rmtree(draft.parent, ignore_errors=True)
    return target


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
    earlier = {day: folder for day, folder in snapshots(store).items() if day < as_of}
    if not earlier:
        raise UnavailableError(
            f"The store has no model before {as_of:%Y-%m-%d}. `factormodel update --as-of DATE` adds one."
        )
    return _read(earlier[max(earlier)])


def snapshots(store: Path) -> dict[pd.Timestamp, Path]:
    found = {}
    # One listing, with no second look: a snapshot that is being replaced must not seem absent.
    names = [entry.name for entry in scandir(store) if entry.is_dir()] if store.is_dir() else []
    for name in sorted(names, reverse=True):
        if match := _SNAPSHOT.fullmatch(name):
            found[to_day(match[1], f"The folder {store / name}")] = store / name
    return found


@contextmanager
def _writing(store: Path) -> Iterator[None]:
    """One writer at a time, who also clears what a killed one left."""
    try:
        store.mkdir(parents=True, exist_ok=True)
        with FileLock(store / ".lock", timeout=_LOCK_SECONDS):
            for draft in store.glob(".draft-*"):
                shutil.rmtree(draft, ignore_errors=True)
            yield
    except Timeout:
        raise InputError(f"Another update is writing to {store}. Wait for it to end.") from None
    except OSError as error:
        raise InputError(
            f"The model could not be stored in {store}: {error.strerror}. Earlier models are "
            "unchanged. Free some space, or name a --store folder that can be written."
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
