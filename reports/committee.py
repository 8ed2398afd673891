"""The committee's workbook: its sheets, in the order that a reader asks the questions."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from factormodel.reports.book_results import BookResults
from factormodel.reports.content import Sheet
from factormodel.reports.sheets import (
    books,
    change,
    coverage,
    derivatives,
    events,
    factors,
    hindsight,
    limits,
    liquidity,
    live,
    mapping,
    positions,
    provenance,
    reconciliation,
    reference,
    stress,
    summary,
    tails,
    whatif,
)
from factormodel.reports.workbook import render
from factormodel.support.errors import InputError
from factormodel.support.files import checked_workbook_path
from factormodel.support.text import read_bytes

SHEETS: dict[Callable[[BookResults], Sheet | list[Sheet]], str] = {
    positions.sheet: "Which positions carry the risk?",
    positions.groups_sheet: "Which asset classes, custodians and sleeves? How far from the benchmark?",
    derivatives.sheets: "What leverage, greeks and margin calls do futures and options bring?",
    factors.sheet: "What is the book exposed to?",
    factors.crypto_sheet: "What moves the coins together?",
    mapping.mapping_sheet: "How does crypto move with stocks and bonds?",
    factors.correlations_sheet: "How do the positions move together?",
    events.methods_sheet: "Do other methods agree? What does crypto add, compared with cash?",
    events.sheet: "What do a ban, a theft or a default add?",
    tails.sheet: "How bad can one coin get, and how sure are we?",
    stress.sheet: "What would a crisis cost?",
    whatif.sheet: "What if we held more? What return would justify it?",
    live.sheets: "What if I change the weights myself?",
    liquidity.liquidity_sheet: "How fast could we sell?",
    limits.limits_sheet: "Are we within our limits?",
    change.sheet: "Why did risk change since last time?",
    hindsight.sheets: "Did past forecasts hold?",
    reconciliation.sheet: "Was every holding read, and what was it taken for?",
    coverage.coverage_sheet: "How was each asset modelled?",
    coverage.quality_sheet: "What was wrong with the data?",
    reference.method_sheet: "How are the figures made?",
    reference.glossary_sheet: "What do the terms mean?",
    provenance.settings_sheet: "From which settings, version and files?",
}
"""Each question's sheet. Any further sheets of a question are detail, and go to the back.

A question that does not arise for a book gives no sheets.
"""


def committee_workbook(results: BookResults) -> bytes:
    risk, main, detail = results.review.total, [], []
    for build, question in SHEETS.items():
        if not (built := build(results)):
            continue
        first, *rest = (
            part
            for sheet in (built if isinstance(built, list) else [built])
            for part in sheet.split()
        )
        main.append((first, question))
        detail += [(sheet, f"Detail for {first.name}") for sheet in rest]
    front = replace(summary.sheet(results), logo=read_logo(results.review.settings.report.logo))
    listed = [(front, "How much could we lose, and how much of that is crypto?"), *main, *detail]
    sheets = [front, reference.contents_sheet(listed), *(sheet for sheet, _ in listed[1:])]
    return render(sheets, f"{risk.name}, {risk.as_of:%Y-%m-%d}")


def read_logo(path: Path | None) -> bytes | None:
    image = read_bytes(path) if path else None
    if image is not None and not (
        image.startswith((b"\x89PNG\r\n", b"\xff\xd8")) and len(image) > 50
    ):
        raise InputError(f"The logo {path} is not a PNG or a JPEG. Save it as one.")
    return image


def workbook_paths(out: Path, names: list[str]) -> list[Path]:
    """`out` alone for one book. For many it holds their comparison, and each has its own beside it."""
    if len(names) == 1:
        return [out]
    hints = [re.sub(r"[^\w-]+", "-", name)[:60] for name in names]
    if len(set(map(str.lower, hints))) < len(hints):
        hints = [f"{number}-{hint}" for number, hint in enumerate(hints, 1)]
    return [out, *(checked_workbook_path(out.with_stem(f"{out.stem}-{hint}")) for hint in hints)]


def workbooks(results: list[BookResults]) -> Iterator[bytes]:
    if len(results) > 1:
        yield render([books.results_sheet(results)], "Books compared")
    yield from map(committee_workbook, results)
