"""The committee's workbook: its sheets, in the order that a reader asks the questions."""

import os
from collections.abc import Callable
from pathlib import Path

from factormodel.data.holdings import HoldingsLike
from factormodel.data.market import Market
from factormodel.files import checked_workbook_path, replacing, write_durably
from factormodel.job import Findings, examine
from factormodel.model import RiskModel
from factormodel.reports.content import Sheet
from factormodel.reports.sheets import backtest, events, factors, positions, records, summary, tails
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
    tails.sheet,
    backtest.sheet,
    records.coverage_sheet,
    records.settings_sheet,
]


def write_report(
    model: RiskModel,
    holdings: HoldingsLike,
    path: str | os.PathLike[str],
    *,
    benchmark: HoldingsLike | None = None,
    market: Market | None = None,
    settings: SettingsLike = None,
) -> Path:
    """Write the workbook of `factormodel run` for one book, by default with the model's settings.

    The sheets that need price history are filled in only if the `market` is given.
    """
    target = checked_workbook_path(path)
    chosen = model.settings if settings is None else load_settings(settings)
    content = committee_workbook(examine(model, holdings, benchmark, chosen, market))
    with replacing(target) as draft:
        write_durably(draft, content)
    return target


def committee_workbook(findings: Findings) -> bytes:
    risk = findings.review.total
    return render([sheet(findings) for sheet in SHEETS], f"{risk.name}, {risk.as_of:%Y-%m-%d}")
