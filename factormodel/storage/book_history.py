"""What each run held and measured, kept beside the stored models for the next one to compare with."""

import hashlib
import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from factormodel.portfolio.holdings import Holdings
from factormodel.risk.result import MEASURES, Risk
from factormodel.storage.reading import content_of, entries, unreadable
from factormodel.storage.recorded_lines import as_rows, can_be_recorded, from_rows
from factormodel.support.errors import InputError
from factormodel.support.files import check_folder, drafted
from factormodel.support.json_values import json_values

_TERMS = ["confidence", "horizon", "method"]
_WEIGHTS_ALONE, _WITH_INSTRUMENTS = 1, 2
"""The formats of a record. The second is only for a book with derivatives."""


def _folder(store: Path, name: str) -> Path:
    """A book's name may hold anything, so it is only a hint in its folder's."""
    hint = re.sub(r"[^A-Za-z0-9]+", "-", name)[:40]
    return store / "books" / f"{hint}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def figures(risk: Risk) -> dict[str, object]:
    result = {key: getattr(risk, key) for key in ["as_of", *_TERMS, *MEASURES]}
    return result | {"crypto_weight": risk.crypto.at["total", "weight"]}


def _path(store: Path, name: str, as_of: pd.Timestamp) -> Path:
    return _folder(store, name) / f"{as_of:%Y-%m-%d}.json"


def _same_terms(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return all(one[key] == other[key] for key in _TERMS)


def record(store: Path, holdings: Holdings, risk: Risk, overwrite: bool) -> list[str]:
    """Record a run. Other holdings of the same date are kept unless `overwrite`, with a warning."""
    made = new_record(store, holdings, risk, overwrite)
    if isinstance(made, str):
        return [made]
    with drafted(*made) as draft:
        draft.place()
    return []


def new_record(
    store: Path, holdings: Holdings, risk: Risk, overwrite: bool
) -> tuple[Path, bytes] | str:
    """The path and the content that `record` writes, or the warning that it gives instead."""
    path, today, others = _path(store, holdings.name, risk.as_of), figures(risk), []
    if len(holdings.positions.unpriced):
        holdings = replace(holdings.with_positions(risk.book.positions), nav=risk.nav)
    if not can_be_recorded(holdings.positions):
        return f"{holdings.name} has an instrument that the store cannot hold, and is not recorded."
    if not overwrite and path in _records(store, holdings.name):
        recorded, measured = _read(path)
        differences = _weights(recorded).sub(_weights(holdings), fill_value=0)
        if differences.abs().max() > 1e-9:
            return (
                f"Other holdings of {holdings.name} are recorded for {risk.as_of:%Y-%m-%d}, and later "
                "months will be compared with those. If these are the right ones, pass --replace."
            )
        others = [row for row in measured if not _same_terms(row, today)]
    content = {
        "format": _WEIGHTS_ALONE,
        "name": holdings.name,
        "nav": holdings.nav,
        "lines": holdings.lines,
        "risk": today,
        "on_other_terms": others,
    }
    if holdings.positions.is_derivative.any():
        content |= {"format": _WITH_INSTRUMENTS, "positions": as_rows(holdings.positions)}
    return path, json.dumps(json_values(content)).encode()


def check_history(store: Path, name: str, as_of: pd.Timestamp, overwrite: bool) -> None:
    """Say before the long work that the book's records cannot be read, or added to."""
    today = _path(store, name, as_of)
    for path in _records(store, name):
        if path < today or (path == today and not overwrite):
            _read(path)
    check_folder(today.parent, today)


def _records(store: Path, name: str) -> list[Path]:
    """Oldest first. Not by `glob`, which finds nothing in a folder that it may not read."""
    paths = (Path(entry.path) for entry in entries(_folder(store, name)) or [])
    return sorted(path for path in paths if path.match("????-??-??.json"))


def _weights(holdings: Holdings) -> pd.Series:
    return holdings.lines.groupby("asset")["weight"].sum()


def _read(path: Path) -> tuple[Holdings, list[dict[str, Any]]]:
    """The holdings, and their figures at each confidence, horizon and method that was run."""
    written = content_of(path)
    if written is None:
        raise unreadable(path, "it was there a moment ago, but is out of reach")
    try:
        content = json.loads(written)
        lines = pd.DataFrame(content["lines"])
        holdings = Holdings(lines, content["nav"], content["name"], str(path))
        if content.get("format") == _WITH_INSTRUMENTS:
            positions = from_rows(content["positions"], lines[holdings.labels])
            holdings = holdings.with_positions(positions)
        return holdings, [content["risk"], *content.get("on_other_terms", [])]
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"The record {path} is damaged. Restore it from a backup, or delete it."
        ) from None


def recorded_holdings(store: Path, name: str, as_of: pd.Timestamp) -> Holdings | None:
    """With its contracts as they were priced on that date, though they may since have expired."""
    path = _path(store, name, as_of)
    return _read(path)[0] if path in _records(store, name) else None


def recorded_dates(store: Path, name: str) -> list[pd.Timestamp]:
    """The dates for which the book's holdings are recorded, oldest first."""
    return [pd.Timestamp(path.stem) for path in _records(store, name)]


def risk_history(store: Path | None, risk: Risk) -> pd.DataFrame:
    """The book's earlier figures on the same terms as `risk`, and then its own."""
    paths = _records(store, risk.name) if store else []
    earlier = [path for path in paths if path.stem < f"{risk.as_of:%Y-%m-%d}"]
    today = figures(risk)
    rows = [row for path in earlier for row in _read(path)[1] if _same_terms(row, today)]
    table = pd.DataFrame([*rows, today])
    return table.assign(as_of=table["as_of"].map(pd.Timestamp)).drop(columns=_TERMS)
