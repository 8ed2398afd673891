"""The committee's workbook: its sheets, in the order that a reader asks the questions."""

import os
from collections.abc import Callable
from pathlib import Path

from factormodel.data.holdings import HoldingsLike
from factormodel.errors import InputError
from factormodel.files import check_writable, replacing, write_durably
from factormodel.job import Findings, examine
from factormodel.model import RiskModel
from factormodel.reports.content import Sheet
from factormodel.reports.sheets import events, factors, positions, records, summary
from factormodel.reports.workbook import render
from factormodel.settings_file import SettingsLike, load_settings

SHEETS: list[Callable[[Findings], Sheet]] = [
    summary.sheet,
    positions.sheet,
    positions.groups_sheet,
    factors.sheet,
    factors.crypto_sheet,
    factors.mapping_sheet,
    events.methods_sheet,
    events.sheet,
    records.coverage_sheet,
    records.settings_sheet,
]


def write_report(
    model: RiskModel,
    holdings: HoldingsLike,
    path: str | os.PathLike[str],
    *,
    benchmark: HoldingsLike | None = None,
    settings: SettingsLike = None,
) -> Path:
    """Write the workbook of `factormodel run` for one book, by default with the model's settings."""
    target = checked_workbook_path(path)
    chosen = model.settings if settings is None else load_settings(settings)
    content = committee_workbook(examine(model, holdings, benchmark, chosen))
    with replacing(target) as draft:
        write_durably(draft, content)
    return target


def committee_workbook(findings: Findings) -> bytes:
    risk = findings.review.total
    return render([sheet(findings) for sheet in SHEETS], f"{risk.name}, {risk.as_of:%Y-%m-%d}")


def checked_workbook_path(path: str | os.PathLike[str]) -> Path:
    target = Path(path)
    if target.suffix.lower() != ".xlsx":
        raise InputError(f"{target} is to be an Excel workbook. Give it a name that ends in .xlsx.")
    check_writable(target)
    return target
