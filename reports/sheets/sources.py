"""What was read or fetched."""

import pandas as pd

from factormodel.reports.content import (
    DATE,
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
