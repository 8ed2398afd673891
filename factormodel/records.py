"""What each run held and measured, kept beside the stored models for the next one to compare with."""

import hashlib
import json
import re
from pathlib import Path

import pandas as pd

from factormodel.data.holdings import Holdings
from factormodel.errors import InputError
from factormodel.files import replacing, write_durably
from factormodel.plain import plain
from factormodel.risk.result import MEASURES, Risk

_TERMS = ["confidence", "horizon", "method"]


def _folder(store: Path, name: str) -> Path:
    """A book's name may hold anything, so it is only a hint in its folder's."""
    hint = re.sub(r"[^A-Za-z0-9]+", "-", name)[:40]
    return store / "books" / f"{hint}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def figures(risk: Risk) -> dict[str, object]:
    result = {key: getattr(risk, key) for key in ["as_of", *_TERMS, *MEASURES]}
    return result | {"crypto_weight": risk.crypto.at["total", "weight"]}


def record(store: Path, holdings: Holdings, risk: Risk) -> None:
    content = {
        "format": 1,
        "name": holdings.name,
        "nav": holdings.nav,
        "lines": holdings.lines,
        "risk": figures(risk),
    }
    with replacing(_folder(store, holdings.name) / f"{risk.as_of:%Y-%m-%d}.json") as draft:
        write_durably(draft, json.dumps(plain(content)).encode())


def _read(path: Path) -> tuple[Holdings, dict[str, object]]:
    try:
        content = json.loads(path.read_bytes())
        return Holdings(
            pd.DataFrame(content["lines"]), content["nav"], content["name"], str(path)
        ), content["risk"]
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"The record {path} is damaged. Restore it from a backup, or delete it."
        ) from None


def recorded_holdings(store: Path, name: str, as_of: pd.Timestamp) -> Holdings | None:
    path = _folder(store, name) / f"{as_of:%Y-%m-%d}.json"
    return _read(path)[0] if path.exists() else None


def history(store: Path | None, risk: Risk) -> pd.DataFrame:
    """The book's earlier figures on the same terms as `risk`, and then its own."""
    paths = sorted(_folder(store, risk.name).glob("????-??-??.json")) if store else []
    rows = [_read(path)[1] for path in paths if path.stem < f"{risk.as_of:%Y-%m-%d}"]
    today = figures(risk)
    table = pd.DataFrame(
        [*(row for row in rows if all(row[key] == today[key] for key in _TERMS)), today]
    )
    return table.assign(as_of=table["as_of"].map(pd.Timestamp)).drop(columns=_TERMS)
