"""How a holdings file was read, and how its names were matched to the model."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from factormodel.reports.content import (
    AMOUNT,
    MONEY,
    NUMBER,
    PERCENT,
    WHOLE,
    Block,
    Column,
    Sheet,
    Table,
    Text,
    label,
)
from factormodel.reports.sheets.contracts import contracts_table

if TYPE_CHECKING:
    from factormodel.portfolio.holdings import Holdings
    from factormodel.questions.reconciliation import Reconciliation
    from factormodel.reports.book_results import BookResults

_TOTALS = {"value": AMOUNT, "weight": PERCENT, "quantity": AMOUNT}
_AT_NOTIONAL = (
    "A contract is shown with its underlying, and at its whole notional: above zero if it was bought, "
    "even a put."
)
_LONG = 40
"""A table with more rows than this gets a sheet of its own."""


def sheet(results: BookResults) -> Sheet:
    guide = "What became of each row of the holdings file, and of each name in it."
    blocks = _blocks(results.reconciliation, results.contracts, in_workbook=True)
    return Sheet("Reconciliation", guide, blocks)


def inspection_sheet(
    books: list[Holdings],
    found: list[Reconciliation],
    contracts: list[pd.DataFrame],
    matched_to: str,
) -> Sheet:
    """`matched_to` says which model the names were matched to, or why to none."""
    blocks: list[Block] = []
    for book, reconciliation, terms in zip(books, found, contracts, strict=True):
        blocks += [_lines(book), *_blocks(reconciliation, terms, in_workbook=False)]
        blocks += [Text(note, "warning") for note in book.notes]
    return Sheet("Inspection", f"How the holdings were understood. {matched_to}", blocks)


def _lines(book: Holdings) -> Table:
    positions, frame = book.positions, book.lines[["asset", "weight"]]
    columns = [label("asset", "Asset"), Column("weight", "Weight")]
    title = f"{book.name}: {len(book.lines)} lines"
    title += f", net asset value {MONEY.text(book.nav)}" if book.nav else ""
    note = f"Labels: {', '.join(book.labels) or 'none'}."
    if positions.are_quantities:
        columns[1] = Column("weight", "Quantity", NUMBER)
    elif positions.is_contract.any():
        frame = frame.assign(
            value=positions.values, notional=positions.exposures, quantity=positions.quantities
        )
        frame["notional"] = frame["notional"].where(positions.is_derivative)
        sizes = [Column("value", "Value"), Column("notional", "Notional")]
        sizes.append(Column("quantity", "Quantity", AMOUNT))
        columns[1:] = [column for column in sizes if frame[column.key].notna().any()]
        note += " Sizes are as the file gives them. Pricing the contracts fills in the rest."
        if book.nav and frame["value"].isna().any():
            note += " Unless it was stated, the net asset value here lacks the blank values."
    return Table(title, frame, columns, note)


def _blocks(found: Reconciliation, contracts: pd.DataFrame, in_workbook: bool) -> list[Block]:
    def own_sheet(table: pd.DataFrame, name: str) -> str:
        return name if in_workbook and len(table) > _LONG else ""

    blocks: list[Block] = []
    weight, note = "weight", ""
    if len(contracts):
        weight, note = "weight or notional", _AT_NOTIONAL
        apart = own_sheet(contracts, "Contract terms")
        blocks.append(replace(contracts_table(contracts, in_workbook), own_sheet=apart))
    if found.shares is not None:
        columns = [label("modelled", "Modelled"), Column("lines", "Lines", WHOLE)]
        columns += [Column("gross", f"Gross {weight}"), Column("share", "Share of the book")]
        shares = found.shares.rename(str.capitalize).reset_index()
        is_missed = (shares["modelled"] == "Not at all") & (shares["lines"] > 0)
        blocks.append(Table("Coverage", shares, columns, filters=False, alerts=is_missed.tolist()))
    if found.account:
        blocks += [_totals(found), _rows(found)]
        columns = [label("kind", "Kind"), Column("line", "Line", WHOLE)]
        columns += [label("why", "Why"), label("text", "Text")]
        skipped = found.skipped.assign(kind=lambda rows: rows["kind"].str.capitalize())
        apart = own_sheet(skipped, "Skipped rows")
        blocks += [Table("Skipped rows", skipped, columns, own_sheet=apart)] if len(skipped) else []

    columns = [label("written", "As written"), label("taken_for", "Taken for")]
    columns += [label("modelled", "Modelled")] if found.names["modelled"].any() else []
    columns += [Column("first_line", "First line", WHOLE), Column("lines", "Lines", WHOLE)]
    columns += [Column("weight", weight.capitalize())]
    apart = own_sheet(found.names, "Names")
    blocks.append(Table("Names", found.names, columns, note, own_sheet=apart))
    elsewhere = [
        block.own_sheet for block in blocks if isinstance(block, Table) and block.own_sheet
    ]
    blocks += [Text(f"See the sheet {name}.", "note") for name in elsewhere]
    return blocks + [Text(note, "warning") for note in found.notes]


def _totals(found: Reconciliation) -> Table:
    account = found.account
    assert account is not None
    stated = account.file_total
    row = {
        "column": account.columns[account.sized_by],
        "file": "None stated" if stated is None else stated,
        "ours": account.our_total,
        "difference": None if stated is None else account.our_total - stated,
    }
    shown = _TOTALS[account.sized_by]
    columns = [label("column", "Column"), Column("file", "The file's total", shown)]
    columns += [Column("ours", "Our total", shown), Column("difference", "Difference", shown)]
    used = ", ".join(f"{heading!r} as the {role}" for role, heading in account.columns.items())
    note = " ".join([f"Columns: {used}.", *(f"{check}." for check in account.checks)])
    return Table("Totals", pd.DataFrame([row]), columns, note, filters=False)


def _rows(found: Reconciliation) -> Table:
    counts = {kind.capitalize(): count for kind, count in found.rows.items() if count}
    frame = pd.DataFrame({"kind": list(counts), "rows": list(counts.values())})
    columns = [label("kind", "Read as"), Column("rows", "Rows", WHOLE)]
    total = {"kind": "All rows", "rows": sum(counts.values())}
    return Table("Rows", frame, columns, "Empty lines are not counted.", total, filters=False)
