"""The format of one snapshot: Parquet tables, and a JSON manifest with their hashes."""

import hashlib
import io
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from factormodel.config.settings import Settings
from factormodel.data.dates import to_day
from factormodel.estimation.proxies import proxy_notes
from factormodel.mappings.calendars import Clock
from factormodel.model.data import ModelData
from factormodel.model.diagnostics import Diagnostics
from factormodel.model.traits import completed, is_crypto
from factormodel.storage.reading import content_of, entries, unreadable
from factormodel.support.errors import InputError
from factormodel.support.files import write_durably
from factormodel.support.version import __version__

FORMAT = 4
MANIFEST = "manifest.json"
_TABLES = (
    *("exposures", "factor_covariance", "mapping", "assets"),
    *("factor_scenarios", "specific_scenarios", "returns", "factor_returns"),
)
_OPTIONAL_TABLES = ("implied", "implied_scenarios")
_DIAGNOSTIC = "diagnostics."


def write_snapshot(model: ModelData, folder: Path) -> None:
    """Into an empty folder."""
    hashes = {}
    for name, table in _tables(model).items():
        content = table.to_parquet()
        write_durably(folder / f"{name}.parquet", content)
        hashes[name] = hashlib.sha256(content).hexdigest()
    manifest = {
        "format": FORMAT,
        "version": __version__,
        "method_version": model.method_version,
        "as_of": f"{model.as_of:%Y-%m-%d}",
        "clock": vars(model.clock),
        "closing_lag": model.closing_lag,
        "notes": list(model.notes),
        "settings": stored_settings(model),
        "inputs": dict(model.inputs),
        "tables": hashes,
    }
    manifest["sha256"] = _digest(manifest)
    write_durably(folder / MANIFEST, json.dumps(manifest, indent=1).encode())


def verified_files(folder: Path) -> tuple[dict[str, Any], dict[str, bytes]]:
    manifest, contents = _read_manifest(folder), {}
    for name, expected in manifest["tables"].items():
        contents[name] = _read_file(folder, f"{name}.parquet")
        if hashlib.sha256(contents[name]).hexdigest() != expected:
            raise _damaged(folder, f"{name}.parquet does not match its hash")
    return manifest, contents


def model_from(manifest: dict[str, Any], contents: dict[str, bytes]) -> ModelData:
    tables = {name: pd.read_parquet(io.BytesIO(contents.pop(name))) for name in list(contents)}
    diagnostics = {
        name.removeprefix(_DIAGNOSTIC): table
        for name, table in tables.items()
        if name.startswith(_DIAGNOSTIC)
    }
    if "crypto_part" not in tables["assets"]:
        # Up to format 2, an asset was all crypto or not at all, and no volatility faded.
        traits = tables["assets"]
        tables["assets"] = completed(traits.assign(crypto_part=is_crypto(traits).astype(float)))
    model = ModelData(
        as_of=to_day(manifest["as_of"]),
        settings=Settings.model_validate(manifest["settings"]),
        clock=Clock(**manifest["clock"]),
        closing_lag=manifest["closing_lag"],
        specific_risk=tables["specific_risk"]["specific_risk"],
        diagnostics=Diagnostics(**diagnostics),
        notes=tuple(manifest["notes"]),
        inputs=manifest["inputs"],
        usual_factors=tables["usual_factors"]["scale"] if "usual_factors" in tables else None,
        method_version=manifest.get("method_version", 1),
        **{name: tables[name] for name in _TABLES},
        **{name: tables.get(name) for name in _OPTIONAL_TABLES},
    )
    return _with_typed_notes(model) if model.settings.proxies else model


def _with_typed_notes(model: ModelData) -> ModelData:
    """The manifest has notes as text. Those of proxies are made again, to get their kind back."""
    resolver = model.resolver
    proxies = {
        name: proxy for name, proxy in resolver.proxies.items() if resolver.can_expand(name, proxy)
    }
    typed = {str(note): note for note in proxy_notes(resolver.expand(proxies))}
    return replace(model, notes=tuple(typed.get(note, note) for note in model.notes))


def stored_settings(model: ModelData) -> dict[str, Any]:
    """Without the paths of other files, which may be elsewhere when the model is next opened."""
    is_a_file = isinstance(model.settings.holdings.identifiers, Path)
    return model.settings.model_dump(
        mode="json",
        exclude={
            "inputs": True,
            "fetch": True,
            "parallel": True,
            "cache": True,
            "holdings": {"identifiers"} if is_a_file else set(),
            "report": {"logo"},
            "host": {"covariance", "exposures", "specific_risk"},
        },
    )


def same_estimates(model: ModelData, stored: ModelData) -> bool:
    """The same estimates. Rows added to the files since do not count."""
    ours, theirs = _tables(model), _tables(stored)
    if ("implied" in ours) != ("implied" in theirs):
        return False
    compared = ["exposures", "factor_covariance", "specific_risk", "specific_scenarios"]
    # Earlier formats kept no unadjusted closes, which alone does not make theirs another model.
    compared += {"implied", f"{_DIAGNOSTIC}unadjusted"} & ours.keys() & theirs.keys()
    for name in compared:
        a, b = ours[name], theirs[name]
        if list(a.index) != list(b.index) or list(a.columns) != list(b.columns):
            return False
        if not np.allclose(a, b, rtol=1e-7, atol=1e-12, equal_nan=True):
            return False
    return model.settings.model == stored.settings.model


def _tables(model: ModelData) -> dict[str, pd.DataFrame]:
    tables = {name: getattr(model, name) for name in _TABLES}
    if model.implied is not None:
        tables |= {name: getattr(model, name) for name in _OPTIONAL_TABLES}
    tables["specific_risk"] = model.specific_risk.to_frame("specific_risk")
    if model.usual_factors is not None:
        tables["usual_factors"] = model.usual_factors.to_frame("scale")
    return tables | {_DIAGNOSTIC + name: table for name, table in model.diagnostics.items()}


def _digest(manifest: dict[str, Any]) -> str:
    content = {key: value for key, value in manifest.items() if key != "sha256"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _read_manifest(folder: Path) -> dict[str, Any]:
    content = _read_file(folder, MANIFEST)
    try:
        manifest = json.loads(content)
        newer = manifest["format"] > FORMAT
    except (ValueError, KeyError, TypeError):
        raise _damaged(folder, f"{MANIFEST} is not a manifest") from None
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
    content = content_of(folder / name)
    if content is not None:
        return content
    # A file is lost only if its folder can be listed without it.
    listed = entries(folder)
    if listed is None or name in (entry.name for entry in listed):
        raise unreadable(folder / name, "it was there a moment ago, but is out of reach")
    raise _damaged(folder, f"{name} is missing")


def _damaged(folder: Path, problem: str) -> InputError:
    return InputError(
        f"The stored model {folder} is damaged: {problem}. Restore the folder from a backup, or "
        f"estimate it again with `factormodel update --as-of {folder.name[:10]} --replace`."
    )
