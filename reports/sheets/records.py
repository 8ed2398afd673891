"""The record behind the figures: coverage, settings and inputs."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import pandas as pd

from factormodel import __version__
from factormodel.findings import Findings
from factormodel.model import RiskModel
from factormodel.reports.content import (
    DATE,
    FLAG,
    SHARE,
    WHOLE,
    Block,
    Column,
    Sheet,
    Table,
    Text,
    label,
)
from factormodel.reports.sheets.summary import MOST_WARNINGS


def coverage_table(coverage: pd.DataFrame, title: str = "") -> Table:
    frame = coverage.rename_axis("name").reset_index()
    for key in ("kind", "treatment"):
        frame[key] = frame[key].str.capitalize()
    columns = [label("name", "Name"), label("kind", "Kind"), label("treatment", "Treatment")]
    columns += [Column("held", "Held", FLAG)] if "held" in frame else []
    columns += [
        Column("covered", "Covered", FLAG),
        Column("volatility", "Annual volatility", SHARE),
    ]
    columns += [Column("first", "First day", DATE), Column("last", "Last day", DATE)]
    columns += [Column("days", "Returns", WHOLE), label("reason", "How it was modelled, and why")]
    return Table(title, frame, columns)


def model_sheet(model: RiskModel) -> Sheet:
    """How many series were treated each way, and each one that was not treated as usual."""
    coverage = model.coverage
    counts = coverage.groupby(["kind", "treatment"]).size().rename("count").reset_index()
    columns = [label("kind", "Kind"), label("treatment", "Treatment")]
    title = f"The model as of {model.as_of:%Y-%m-%d}"
    blocks: list[Block] = [Table(title, counts, [*columns, Column("count", "Series", WHOLE)])]
    unusual = coverage[~coverage["treatment"].isin(["cohort", "listed", "factor"])]
    if len(unusual):
        columns = [label("name", "Name"), label("treatment", "Treatment"), label("reason", "Why")]
        blocks.append(Table("Special cases", unusual.rename_axis("name").reset_index(), columns))
    blocks.append(replace(coverage_table(coverage), workbook_only=True, own_sheet="Coverage"))
    return Sheet("Model", "How each series in the files was treated.", blocks)


def coverage_sheet(findings: Findings) -> Sheet:
    coverage = findings.review.model.coverage
    coverage["held"] = coverage.index.isin(findings.review.book.assets)
    coverage = coverage.sort_values(["held", "covered"], ascending=[False, True], kind="stable")
    guide = "Every series in the files: those held first, then any that the model does not cover."
    return Sheet("Coverage", guide, [coverage_table(coverage)])


def quality_sheet(findings: Findings) -> Sheet:
    guide = (
        "What looked wrong in the prices up to the as-of date, and what was done. trust and "
        "ignore under [data] override it."
    )
    quality = findings.review.model.quality
    if quality.empty:
        return Sheet("Data quality", guide, [Text("Nothing looked wrong.")])
    frame = quality.assign(held=quality["name"].isin(findings.review.book.assets))
    columns = [
        label("name", "Series"),
        Column("held", "Held", FLAG),
        label("issue", "Issue"),
        Column("days", "Days", WHOLE),
    ]
    columns += [
        Column("first", "First", DATE),
        Column("last", "Last", DATE),
        label("action", "What was done"),
    ]
    return Sheet(
        "Data quality",
        guide,
        [Table("", frame.sort_values(["held", "last"], ascending=False), columns)],
    )


def settings_sheet(findings: Findings) -> Sheet:
    review = findings.review
    # Estimation used the model's own settings, whatever the file says now.
    used = review.settings.model_dump(
        mode="json", exclude={"inputs", "fetch", "parallel"}, exclude_none=True
    )
    used |= review.model.settings.model_dump(mode="json", include={"data", "model"})
    rows = [("version", __version__), ("as_of", f"{review.model.as_of:%Y-%m-%d}"), *_flat(used)]
    settings = pd.DataFrame(rows, columns=["name", "value"])
    files = [(PurePath(name).name, digest) for name, digest in findings.inputs.items()]
    inputs = pd.DataFrame(files, columns=["name", "digest"])
    blocks = [
        Table("Settings used", settings, [label("name", "Setting"), label("value", "Value")]),
        Table("Inputs", inputs, [label("name", "File"), label("digest", "SHA-256")]),
    ]
    blocks += [
        Table("All warnings", pd.DataFrame({"note": findings.notes}), [label("note", "Warning")])
    ] * (len(findings.notes) > MOST_WARNINGS)
    guide = "What is needed to produce this workbook again, under the names of factormodel.toml."
    return Sheet("Settings and provenance", guide, blocks)


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield prefix + key, "none" if text in ("{}", "[]") else text
