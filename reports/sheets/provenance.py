"""The settings, version and files behind a workbook."""

import json
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import pandas as pd

from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    Sheet,
    Table,
    label,
)
from factormodel.support.version import __version__


def settings_sheet(results: BookResults) -> Sheet:
    review = results.review
    # Estimation used the model's own settings, whatever the file says now.
    used = review.settings.model_dump(
        mode="json", exclude={"inputs", "fetch", "parallel"}, exclude_none=True
    )
    used |= review.model.settings.model_dump(mode="json", include={"data", "model"})
    rows = [("version", __version__), ("as_of", f"{review.model.as_of:%Y-%m-%d}"), *_flat(used)]
    settings = pd.DataFrame([row for row in rows if row[1]], columns=["name", "value"])
    empty = f"Empty: {', '.join(name for name, value in rows if not value) or 'none'}."
    columns = [label("name", "Setting"), label("value", "Value")]
    files = [(PurePath(name).name, digest) for name, digest in results.inputs.items()]
    inputs = pd.DataFrame(files, columns=["name", "digest"])
    blocks = [
        Table("Settings used", settings, columns, empty, filters=False),
        Table("Inputs", inputs, [label("name", "File"), label("digest", "SHA-256")], printed=False),
    ]
    if results.notes:
        warnings = pd.DataFrame({"note": results.notes})
        blocks.insert(0, Table("All warnings", warnings, [label("note", "Warning")]))
    guide = (
        "What is needed to produce this workbook again, under the names of factormodel.toml. The "
        "input files and their hashes are at the foot of the sheet, and are not printed."
    )
    return Sheet("Settings and provenance", guide, blocks)


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from _flat(value, f"{prefix}{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield from (
                (f"{prefix}{key}, {number}", json.dumps(entry, ensure_ascii=False))
                for number, entry in enumerate(value, 1)
            )
        elif value is not None:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield prefix + key, "" if text in ("{}", "[]") else text
