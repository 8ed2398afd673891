"""Sets aside the rows without an amount that are headings or prose, and labels the rows under them."""

import re
from dataclasses import replace

from factormodel.data.dates import parse_stamp
from factormodel.data.grid import Grid, heading_key
from factormodel.data.holdings.body import Body
from factormodel.data.holdings.columns import Columns
from factormodel.data.holdings.reconciliation import Findings, RowKind
from factormodel.data.holdings.tables import Table
from factormodel.data.holdings.text_rows import (
    caption_of,
    is_group_name,
    is_prose,
    without_share,
)
from factormodel.data.holdings.unsized_rows import text_kinds
from factormodel.support.currencies import codes_in
from factormodel.support.errors import InputError, listing

ACCOUNT, PORTFOLIO, SECTION, CURRENCY = "Account", "Portfolio", "Section", "Currency"
"""The labels that titles and headings become."""

_DATE = re.compile(
    r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|[A-Za-z]{3,9} \d\d?, \d{4}|\d\d? \w{3,9} \d{4}"
)


_OTHER_DATE = re.compile(r"(?i)incept|open|since|matur|expir|print|generat|download")


def without_text(body: Body, tables: list[Table], columns: Columns, findings: Findings) -> Body:
    """Any other row without an amount stays, to be refused as a position that has no value."""
    kinds = text_kinds(body, columns, findings)
    labels: dict[str, list[str]] = {key: [] for key in (ACCOUNT, PORTFOLIO, SECTION, CURRENCY)}
    current = dict.fromkeys(labels, "")
    kept, blocks, block, table = [], [], 0, -1
    for at, row in enumerate(body.rows):
        if body.tables[at] != table:
            table, block = body.tables[at], block + 1
            current |= _title_labels(body.grid, tables[table])
        if kinds.get(at) is RowKind.HEADING:
            findings.skip(row, RowKind.HEADING, "Heads the rows below it")
            current |= _labels_of(body.grid.rows[row], SECTION)
            block += 1
        elif at in kinds:
            findings.skip(row, RowKind.PROSE, "Text, with no amount")
        else:
            kept.append(at)
            blocks.append(block)
            for key, cells in labels.items():
                cells.append(current[key])
            if current[SECTION] and _closes(body.grid.rows[row], current[SECTION]):
                current[SECTION] = ""
    _refuse_several_dates(body.grid, tables)

    rest = replace(body.take(kept), blocks=blocks)
    taken = set(map(heading_key, body.cells))
    is_grouped = RowKind.HEADING in kinds.values()
    for key, cells in labels.items():
        tells_apart = len(set(cells) - ({""} if key == CURRENCY else set())) > 1
        if heading_key(key) not in taken and (tells_apart or (key == SECTION and is_grouped)):
            rest = rest.with_column(key, cells) if any(cells) else rest
    return rest


def _closes(cells: list[str], section: str) -> bool:
    """Whether a row is the total that names a section, and so ends it."""
    key = heading_key(without_share(section))
    return any("total" in cell.lower() and key in heading_key(cell) for cell in cells)


def _title_labels(grid: Grid, table: Table) -> dict[str, str]:
    """A table without a title goes on under the one before it, as after a page break."""
    labels: dict[str, str] = {}
    for row in table.titles:
        cells = grid.rows[row]
        text = next(filter(None, cells))
        is_of_an_account = re.search(r"(?i)\baccount\b", text) and len(text) < 100
        is_plain = sum(map(bool, cells)) == 1 and (is_of_an_account or not is_prose(text))
        if caption_of(cells) or is_plain:
            labels |= _labels_of(cells, SECTION if is_group_name(text) else ACCOUNT)
    return labels


def _labels_of(cells: list[str], default: str) -> dict[str, str]:
    text = " ".join(filter(None, cells))
    key, value = caption_of(cells) or ("", text.rstrip(":"))
    codes = codes_in(text)
    labels = {CURRENCY: min(codes)} if len(codes) == 1 else {}
    if key in ("currency", "as of", "date", "client") or " of " in key:
        return labels
    label = {"": default, "portfolio": PORTFOLIO, "custodian": ACCOUNT}.get(key, ACCOUNT)
    return ({} if label == SECTION else {SECTION: ""}) | labels | {label: value}


def _refuse_several_dates(grid: Grid, tables: list[Table]) -> None:
    """Two months' statements, one under the other, are not two accounts."""
    by_table = []
    for table in tables:
        titles = [" ".join(grid.rows[row]) for row in table.titles]
        found = [
            match[0]
            for text in titles
            if (match := _DATE.search(text)) and not _OTHER_DATE.search(text)
        ]
        by_table += found[:1]
    if len({parse_stamp(text) or parse_stamp(text, True) for text in by_table} - {None}) > 1:
        dates = listing(dict.fromkeys(by_table))
        raise InputError(f"{grid.label} has holdings of {dates}. Keep one date.")
