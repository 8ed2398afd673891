"""What was read or fetched."""

import pandas as pd

from factormodel.portfolio.holdings import Holdings
from factormodel.reports.content import (
    DATE,
    MONEY,
    NUMBER,
    WHOLE,
    Block,
    Column,
    Sheet,
    Table,
    Text,
    label,
)


def series_sheet(series: pd.DataFrame) -> Sheet:
    columns = [
        label("name", "Name"),
        label("taken_as", "Taken as"),
        label("kind", "Kind"),
        label("units", "Units"),
    ]
    columns += [
        Column("first", "First", DATE),
        Column("last", "Last", DATE),
        Column("days", "Days", WHOLE),
    ]
    blocks: list[Block] = [Table("Series", series, columns)]
    for row in series.head(60).itertuples():
        words = f"{row.name}: from the columns {', '.join(row.columns)}."
        words += f" Dropped: {'; '.join(row.dropped) or 'nothing'}."
        if row.shift_days:
            words += (
                f" Dates were moved by {row.shift_days:+d}, to the day that each close belongs to."
            )
        blocks.append(Text(" ".join([words, *row.notes])))
    return Sheet(
        "Inspection", "How each series was understood. Returns are turned into fractions.", blocks
    )


def holdings_sheet(books: list[Holdings]) -> Sheet:
    blocks: list[Block] = []
    for book in books:
        amount = Column("weight", "Weight")
        if not book.positions.are_valued:
            amount = Column("weight", "Quantity", NUMBER)
        title = f"{book.name}: {len(book.lines)} lines" + (
            f", net asset value {MONEY.text(book.nav)}" if book.nav else ""
        )
        blocks += [
            Table(
                title,
                book.lines,
                [label("asset", "Asset"), amount],
                f"Labels: {', '.join(book.labels) or 'none'}.",
            )
        ]
        blocks += [Text(note, "warning") for note in book.notes]
    return Sheet("Inspection", "How the holdings were understood.", blocks)


def fetch_sheet(files: pd.DataFrame) -> Sheet:
    frame = files.assign(
        result=files["error"].map(lambda error: "Failed" if error else "Up to date")
    )
    columns = [
        label("name", "Series"),
        label("file", "File"),
        Column("last", "Last day", DATE),
        label("result", "Result"),
    ]
    return Sheet(
        "Downloads", "A file whose download failed is unchanged.", [Table("", frame, columns)]
    )
