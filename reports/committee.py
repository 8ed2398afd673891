"""The committee's workbook: its sheets, in the order that a reader asks the questions."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from factormodel.data.holdings import HoldingsLike, load_holdings
from factormodel.data.market import Market
from factormodel.files import checked_workbook_path, replacing, write_durably
from factormodel.findings import Findings
from factormodel.job import examine
from factormodel.model import RiskModel
from factormodel.reports.content import Sheet
from factormodel.reports.sheets import (
    backtest,
    books,
    change,
    events,
    factors,
    holding,
    positions,
    records,
    stress,
    summary,
    tails,
    whatif,
)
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
    stress.sheet,
    whatif.sheet,
    holding.liquidity_sheet,
    holding.limits_sheet,
    change.sheet,
    backtest.sheet,
    records.coverage_sheet,
    records.quality_sheet,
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
    book = load_holdings(holdings, settings=chosen)
    against = None if benchmark is None else load_holdings(benchmark, settings=chosen)
    content = committee_workbook(examine(model, [book], against, chosen, market)[0])
    with replacing(target) as draft:
        write_durably(draft, content)
    return target


def committee_workbook(findings: Findings) -> bytes:
    risk = findings.review.total
    return render([sheet(findings) for sheet in SHEETS], f"{risk.name}, {risk.as_of:%Y-%m-%d}")


def workbook_paths(out: Path, names: list[str]) -> list[Path]:
    """`out` alone for one book. For many it holds their comparison, and each has its own beside it."""
    if len(names) == 1:
        return [out]
    hints = [re.sub(r"[^\w-]+", "-", name)[:60] for name in names]
    if len(set(map(str.lower, hints))) < len(hints):
        hints = [f"{number}-{hint}" for number, hint in enumerate(hints, 1)]
    return [out, *(checked_workbook_path(out.with_stem(f"{out.stem}-{hint}")) for hint in hints)]


def workbooks(findings: list[Findings]) -> Iterator[bytes]:
    if len(findings) > 1:
        yield render([books.findings_sheet(findings)], "Books compared")
    yield from map(committee_workbook, findings)
