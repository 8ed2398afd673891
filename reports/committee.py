"""The committee's workbook: its sheets, in the order that a reader asks the questions."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from factormodel.reports.book_results import BookResults
from factormodel.reports.content import Sheet
from factormodel.reports.fitting import on_one_page
from factormodel.reports.layout import Layout
from factormodel.reports.sheets import (
    attribution,
    books,
    change,
    coverage,
    derivatives,
    drawdowns,
    events,
    factors,
    hindsight,
    limits,
    live,
    mapping,
    positions,
    provenance,
    reconciliation,
    reference,
    risk_sources,
    stress,
    summary,
    tails,
    whatif,
)
from factormodel.reports.sheets.contents import Entry, contents_sheet
from factormodel.reports.workbook import draw, render
from factormodel.support.errors import InputError
from factormodel.support.files import checked_workbook_path
from factormodel.support.text import read_bytes

Builder = Callable[[BookResults], Sheet | list[Sheet]]


def _live(results: BookResults) -> list[Sheet]:
    """The data behind the live what-if's formulas is not for reading."""
    page, *data = (part for sheet in live.sheets(results) for part in sheet.split())
    return [page, *(replace(sheet, printed=False) for sheet in data)]


PAGES: dict[Builder, str] = {
    summary.sheet: "How much could we lose, and how much of that is crypto?",
    lambda results: attribution.sheets(results.attribution): "What did the month bring, and why?",
    risk_sources.sheet: "Where does the risk come from?",
    change.sheet: "Why did risk change since last time?",
    stress.sheet: "What would a crisis cost?",
    lambda results: drawdowns.sheet(results.drawdowns): "How bad could a year be?",
    whatif.sheets: "What if we held more? What return would justify it?",
    limits.sheets: "Are we within our limits? How fast could we sell?",
    hindsight.sheets: "Did past forecasts hold?",
    derivatives.sheets: "What leverage, greeks and margin calls do futures and options bring?",
}
"""The committee's part: ten questions at most, and one printed page for the first sheet of each.

A question's further sheets go to the appendix, with whatever finds no room on its page.
"""

APPENDIX: dict[Builder, str] = {
    positions.sheet: "Which positions carry the risk?",
    positions.groups_sheet: "Which asset classes, custodians and sleeves? How far from the benchmark?",
    factors.sheet: "What is the book exposed to?",
    factors.crypto_sheet: "What moves the coins together?",
    mapping.mapping_sheet: "How does crypto move with stocks and bonds?",
    factors.correlations_sheet: "How do the positions move together?",
    events.methods_sheet: "Do other methods agree? What does crypto add, compared with cash?",
    events.sheet: "What do a ban, a theft or a default add?",
    tails.sheet: "How bad can one coin get, and how sure are we?",
    change.history_sheet: "What did earlier runs record?",
    _live: "What if I change the weights myself?",
    reconciliation.sheet: "Was every holding read, and what was it taken for?",
    coverage.coverage_sheet: "How was each asset modelled?",
    coverage.quality_sheet: "What was wrong with the data?",
    reference.method_sheet: "How are the figures made?",
    reference.glossary_sheet: "What do the terms mean?",
    provenance.settings_sheet: "From which settings, version and files?",
}


def committee_workbook(results: BookResults) -> bytes:
    """The committee's pages, then the contents, which open the appendix."""
    front, back, left_out = _arranged(results)
    logo = read_logo(results.review.settings.report.logo)
    pages, appendix = [], []
    for number, (sheet, question, further) in enumerate(front):
        page, *overflow = on_one_page(replace(sheet, logo=None if number else logo))
        pages.append(Entry(Layout(page), question))
        appendix += _details([*overflow, *further], sheet)
    for sheet, question, further in back:
        appendix += [_appended(sheet, question), *_details(further, sheet)]
    appendix.sort(key=lambda entry: not entry.layout.sheet.printed)
    contents = Entry(Layout(contents_sheet(pages, appendix, left_out)), "")
    risk = results.review.total
    layouts = [entry.layout for entry in (*pages, contents, *appendix)]
    return draw(layouts, f"{risk.name}, {risk.as_of:%Y-%m-%d}")


class _Answer(NamedTuple):
    first: Sheet
    question: str
    further: list[Sheet]


def _arranged(results: BookResults) -> tuple[list[_Answer], list[_Answer], list[Sheet]]:
    """The committee's answers, those of the appendix, and the sheets that have nothing to show."""
    front: list[_Answer] = []
    back: list[_Answer] = []
    left_out: list[Sheet] = []
    for build, question in (PAGES | APPENDIX).items():
        built = build(results)
        sheets = built if isinstance(built, list) else [built]
        left_out += [sheet for sheet in sheets if sheet.left_out]
        if parts := [part for sheet in sheets if not sheet.left_out for part in sheet.split()]:
            (front if build in PAGES else back).append(_Answer(parts[0], question, parts[1:]))
    return front, back, left_out


def _details(sheets: list[Sheet], first: Sheet) -> list[Entry]:
    return [_appended(sheet, f"Detail for {first.name}") for sheet in sheets]


def _appended(sheet: Sheet, question: str) -> Entry:
    return Entry(Layout(replace(sheet, in_appendix=True)), question)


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
