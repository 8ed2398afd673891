"""Holds a sheet to one page in readable type, whatever the book, by moving the rest to another."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from factormodel.reports.content import Block, Chart, Sheet, Table, Text
from factormodel.reports.layout import Layout

_ROW_COUNTS = (45, 35, 30, 25, 20, 16, 12, 10, 8)
"""The lengths to which long tables are cut, in the order that they are tried."""


def on_one_page(sheet: Sheet) -> list[Sheet]:
    """The page; and, if the sheet was too long for it, a second with what was cut or left off."""
    sheet = replace(sheet, one_page=True)
    tables = [block for block in sheet.blocks if isinstance(block, Table) and block.printed]
    if Layout(sheet).fits_one_page:
        return [sheet]
    name = f"{sheet.name[:22]}, in full"
    for moved, rows in _attempts(sheet.blocks):
        long = [table for table in tables if len(table.frame) > rows and _can_be_cut(table)]
        kept = [block for block in sheet.blocks if block not in moved]
        blocks = [_cut(b, rows, name) if isinstance(b, Table) and b in long else b for b in kept]
        blocks += [Text(_pointer(moved, name), "note")] if moved else []
        page = replace(sheet, blocks=blocks)
        if Layout(page).fits_one_page:
            break
    rest = [block for block in sheet.blocks if block in moved or block in long]
    return [page, Sheet(name, f"What found no room on the page {sheet.name}.", rest)]


def _attempts(blocks: Sequence[Block]) -> Iterator[tuple[list[Block], int]]:
    """The blocks to move and the rows to keep, from the mildest cure to the harshest.

    Later tables go first, then charts, then texts with the alerts last, and then the first table.
    """
    tables = [block for block in blocks if isinstance(block, Table) and block.printed]
    charts = [block for block in blocks if isinstance(block, Chart)]
    texts = [block for block in blocks if isinstance(block, Text)]
    texts.sort(key=lambda text: text.style != "alert")
    order: list[Block] = [*tables[:1], *texts, *charts, *tables[1:]]
    for kept in range(len(order), -1, -1):
        # Most attempts cannot succeed, and a page has no room for more blocks than rows.
        if kept <= _ROW_COUNTS[0]:
            yield from ((order[kept:], rows) for rows in _ROW_COUNTS)


def _can_be_cut(table: Table) -> bool:
    return not (table.ranges or table.stays_whole)


def _cut(table: Table, count: int, elsewhere: str) -> Table:
    """The first rows, but those with an alert before any others. The total stays that of all."""
    alerted = [row for row, is_alert in enumerate(table.alerts) if is_alert]
    rows = sorted(list(dict.fromkeys([*alerted, *range(count)]))[:count])
    words = f"{count} of {len(table.frame):,} rows. The sheet '{elsewhere}' has all"
    if len(alerted) > count:
        words += f", with {len(alerted) - count:,} more that are marked"
    words += ", and the total is of all." if table.total else "."
    formats = {
        new: table.row_formats[old] for new, old in enumerate(rows) if old in table.row_formats
    }
    return replace(
        table,
        frame=table.frame.iloc[rows],
        note=f"{words} {table.note}".rstrip(),
        row_formats=formats,
        alerts=[row in alerted for row in rows],
    )


def _pointer(moved: list[Block], elsewhere: str) -> str:
    parts = [block.title or "a table" for block in moved if not isinstance(block, Text)]
    styles = [block.style for block in moved if isinstance(block, Text)]
    warnings = styles.count("warning") + styles.count("alert")
    parts += [f"warnings ({warnings})"] if warnings else []
    parts += ["more text"] if len(styles) > warnings else []
    return f"On the sheet '{elsewhere}', for want of room: {'; '.join(parts)}."
