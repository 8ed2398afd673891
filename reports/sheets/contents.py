"""The page that opens the appendix: every sheet with its page, and why any is left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import pandas as pd

from factormodel.reports.content import WHOLE, Block, Column, Link, Sheet, Table, Text, label
from factormodel.reports.layout import Layout
from factormodel.reports.pages import paginate

_COLUMNS = [label(0, "Sheet"), label(1, "What it answers"), Column(2, "Page", WHOLE)]


@dataclass(frozen=True)
class Entry:
    layout: Layout
    question: str


def contents_sheet(
    pages: Sequence[Entry], appendix: Sequence[Entry], left_out: Sequence[Sheet]
) -> Sheet:
    """It stands between the committee's `pages` and the `appendix`."""
    printed = [entry for entry in appendix if entry.layout.sheet.printed]
    hidden = [entry.layout.sheet.name for entry in appendix if entry not in printed]
    notes: list[Block] = []
    if left_out:
        notes.append(Text("Left out", "heading"))
        notes += [Text(f"{sheet.name}: {sheet.left_out}", "note") for sheet in left_out]
    if hidden:
        words = (
            f"The data behind charts and formulas is on hidden sheets: {', '.join(hidden)}. To see "
            "one, right-click any tab and choose Unhide."
        )
        notes += [Text("Not printed", "heading"), Text(words, "note")]

    def sheet(own_pages: int) -> Sheet:
        front = _table("The committee's pages", pages, 1)
        back = _table("Appendix", printed, len(pages) + own_pages + 1)
        guide = "The committee's pages come before this one. Click a sheet's name to go to it."
        title = "Contents and appendix"
        return Sheet("Contents", guide, [front, back, *notes], title, True, in_appendix=True)

    return sheet(paginate(Layout(sheet(1))).count)


def _table(title: str, entries: Sequence[Entry], first_page: int) -> Table:
    numbers = accumulate((paginate(entry.layout).count for entry in entries), initial=first_page)
    rows = [
        (Link(entry.layout.sheet.name), entry.question, number)
        for entry, number in zip(entries, numbers, strict=False)
    ]
    return Table(title, pd.DataFrame(rows), _COLUMNS, filters=False)
