"""What each run held and measured, kept beside the stored models for the next one to compare with."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from factormodel.portfolio.holdings import Holdings
from factormodel.risk.result import MEASURES, Risk
from factormodel.support.errors import InputError
from factormodel.support.files import replacing, write_durably
from factormodel.support.json_values import json_values

_TERMS = ["confidence", "horizon", "method"]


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
    path, today, others = _path(store, holdings.name, risk.as_of), figures(risk), []
    if path.exists() and not overwrite:
        recorded, measured = _read(path)
        differences = _weights(recorded).sub(_weights(holdings), fill_value=0)
        if differences.abs().max() > 1e-9:
            return [
                f"Other holdings of {holdings.name} are recorded for {risk.as_of:%Y-%m-%d}, and later "
                "months will be compared with those. If these are the right ones, pass --replace."
            ]
        others = [row for row in measured if not _same_terms(row, today)]
    content = {
        "format": 1,
        "name": holdings.name,
        "nav": holdings.nav,
        "lines": holdings.lines,
        "risk": today,
        "on_other_terms": others,
    }
    with replacing(path) as draft:
        write_durably(draft, json.dumps(json_values(content)).encode())
    return []


def _weights(holdings: Holdings) -> pd.Series:
    return holdings.lines.groupby("asset")["weight"].sum()


def _read(path: Path) -> tuple[Holdings, list[dict[str, Any]]]:
    """The holdings, and their figures at each confidence, horizon and method that was run."""
    try:
        content = json.loads(path.read_bytes())
        lines = pd.DataFrame(content["lines"])
        holdings = Holdings(lines, content["nav"], content["name"], str(path))
        return holdings, [content["risk"], *content.get("on_other_terms", [])]
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"The record {path} is damaged. Restore it from a backup, or delete it."
        ) from None


def recorded_holdings(store: Path, name: str, as_of: pd.Timestamp) -> Holdings | None:
    path = _path(store, name, as_of)
    return _read(path)[0] if path.exists() else None


def risk_history(store: Path | None, risk: Risk) -> pd.DataFrame:
    """The book's earlier figures on the same terms as `risk`, and then its own."""
    paths = sorted(_folder(store, risk.name).glob("????-??-??.json")) if store else []
    earlier = [path for path in paths if path.stem < f"{risk.as_of:%Y-%m-%d}"]
    today = figures(risk)
    rows = [row for path in earlier for row in _read(path)[1] if _same_terms(row, today)]
    table = pd.DataFrame([*rows, today])
    return table.assign(as_of=table["as_of"].map(pd.Timestamp)).drop(columns=_TERMS)
