"""Stored models: a folder for each as-of date, of Parquet tables and a JSON manifest."""

import hashlib
import io
import json
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike, scandir
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

from factormodel import __version__
from factormodel.data.dates import DateLike, to_day
from factormodel.errors import InputError, UnavailableError, listing
from factormodel.files import write_durably
from factormodel.mappings.calendars import Clock
from factormodel.model import RiskModel
from factormodel.settings import Settings

FORMAT = 1
MANIFEST = "manifest.json"

_TABLES = (
    *("exposures", "factor_covariance", "mapping", "assets"),
    *("factor_scenarios", "specific_scenarios", "returns", "factor_returns"),
)
_DIAGNOSTIC = "diagnostics."
_SNAPSHOT = re.compile(r"(\d{4}-\d\d-\d\d)(\.replaced)?")
_LOCK_SECONDS = 120
_REREADS = 3


def save_model(model: RiskModel, store: Path, replace: bool = False) -> Path:
    """Write the snapshot beside its place and rename it there: it appears whole or not at all."""
    target = store / f"{model.as_of:%Y-%m-%d}"
    with _writing(store):
        if not replace and (stored := stored_twin(model, store)):
            if _stored_settings(stored) != _stored_settings(model):
                raise _taken(target)
            return target
        draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=store)) / target.name
        try:
            _write(model, draft)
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


def stored_twin(model: RiskModel, store: Path) -> RiskModel | None:
    """The stored model of the same date, if there is one. One with other estimates is an error."""
    folder = snapshots(store).get(model.as_of)
    if folder is None:
        return None
    stored = _read(folder)
    if not _same(model, stored):
        raise _taken(folder)
    return stored


def _taken(folder: Path) -> InputError:
    return InputError(
        f"{folder} holds a different model of the same date: the data, the settings or the "
        "version have changed. Pass --replace to overwrite it, or use another --store."
    )


def load_model(store: str | PathLike[str], as_of: DateLike | None = None) -> RiskModel:
    """The stored model of a date, or by default the newest.

    A date that is not a trading day finds the model of the last one before it.
    """
    found = snapshots(Path(store))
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
        if nearest == day or (model.clock.days_a_year < 365 and not len(skipped)):
            return model
    dates = listing(f"{stored:%Y-%m-%d}" for stored in sorted(found, reverse=True))
    raise InputError(f"{store} has no model as of {day:%Y-%m-%d}. It has {dates}.")


def load_previous(store: Path, as_of: pd.Timestamp) -> RiskModel:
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


def _tables(model: RiskModel) -> dict[str, pd.DataFrame]:
    tables = {name: getattr(model, name) for name in _TABLES}
    tables["specific_risk"] = model.specific_risk.to_frame("specific_risk")
    return tables | {_DIAGNOSTIC + name: table for name, table in model.diagnostics.items()}


def _stored_settings(model: RiskModel) -> dict[str, Any]:
    return model.settings.model_dump(
        mode="json",
        exclude={
            "inputs": True,
            "fetch": True,
            "parallel": True,
            "report": {"logo"},
            "host": {"covariance", "exposures", "specific_risk"},
        },
    )


def _write(model: RiskModel, folder: Path) -> None:
    folder.mkdir()
    hashes = {}
    for name, table in _tables(model).items():
        content = table.to_parquet()
        write_durably(folder / f"{name}.parquet", content)
        hashes[name] = hashlib.sha256(content).hexdigest()
    manifest = {
        "format": FORMAT,
        "version": __version__,
        "as_of": f"{model.as_of:%Y-%m-%d}",
        "clock": vars(model.clock),
        "closing_lag": model.closing_lag,
        "notes": list(model.notes),
        "settings": _stored_settings(model),
        "inputs": dict(model.inputs),
        "tables": hashes,
    }
    manifest["sha256"] = _digest(manifest)
    write_durably(folder / MANIFEST, json.dumps(manifest, indent=1).encode())


def _digest(manifest: dict[str, Any]) -> str:
    content = {key: value for key, value in manifest.items() if key != "sha256"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _verified(folder: Path) -> tuple[dict[str, Any], dict[str, bytes]]:
    manifest, contents = _read_manifest(folder), {}
    for name, expected in manifest["tables"].items():
        contents[name] = _read_file(folder, f"{name}.parquet")
        if hashlib.sha256(contents[name]).hexdigest() != expected:
            raise _damaged(folder, f"{name}.parquet does not match its hash")
    return manifest, contents


def _settled(folder: Path) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Readers take no lock, so a snapshot that is replaced under one looks damaged, but only once."""
    for _ in range(_REREADS):
        with suppress(InputError):
            return _verified(folder)
        folder = snapshots(folder.parent).get(to_day(folder.name[:10]), folder)
    return _verified(folder)


def _read(folder: Path) -> RiskModel:
    manifest, contents = _settled(folder)
    tables = {name: pd.read_parquet(io.BytesIO(contents.pop(name))) for name in list(contents)}
    diagnostics = {
        name.removeprefix(_DIAGNOSTIC): table
        for name, table in tables.items()
        if name.startswith(_DIAGNOSTIC)
    }
    return RiskModel(
        as_of=to_day(manifest["as_of"]),
        settings=Settings.model_validate(manifest["settings"]),
        clock=Clock(**manifest["clock"]),
        closing_lag=manifest["closing_lag"],
        specific_risk=tables["specific_risk"]["specific_risk"],
        diagnostics=diagnostics,
        notes=tuple(manifest["notes"]),
        inputs=manifest["inputs"],
        **{name: tables[name] for name in _TABLES},
    )


def _read_manifest(folder: Path) -> dict[str, Any]:
    content = _read_file(folder, MANIFEST)
    try:
        manifest = json.loads(content)
        newer = manifest["format"] > FORMAT
    except (ValueError, KeyError, TypeError):
        raise _damaged(folder, f"{MANIFEST} cannot be read") from None
    if newer:
        raise InputError(
            f"{folder} is in store format {manifest['format']}, from factormodel "
            f"{manifest.get('version')}. This version reads up to format {FORMAT}: upgrade it."
        )
    if manifest.get("sha256") != _digest(manifest):
        raise _damaged(folder, f"{MANIFEST} does not match its hash")
    if not folder.name.startswith(manifest["as_of"]):
        raise _damaged(folder, f"it holds the model of {manifest['as_of']}")
    return manifest


def _read_file(folder: Path, name: str) -> bytes:
    try:
        return (folder / name).read_bytes()
    except OSError as error:
        raise _damaged(folder, f"{name} cannot be read ({error.strerror})") from None


def _damaged(folder: Path, problem: str) -> InputError:
    return InputError(
        f"The stored model {folder} is damaged: {problem}. Restore the folder from a backup, or "
        f"estimate it again with `factormodel update --as-of {folder.name[:10]} --replace`."
    )


def _same(model: RiskModel, stored: RiskModel) -> bool:
    """The same estimates. Rows added to the files since do not count."""
    ours, theirs = _tables(model), _tables(stored)
    for name in ("exposures", "factor_covariance", "specific_risk", "specific_scenarios"):
        a, b = ours[name], theirs[name]
        if list(a.index) != list(b.index) or list(a.columns) != list(b.columns):
            return False
        if not np.allclose(a, b, rtol=1e-7, atol=1e-12, equal_nan=True):
            return False
    return model.settings.model == stored.settings.model
