"""The middle rows of long tables, put straight into the workbook's XML.

XlsxWriter takes some ten microseconds a cell, which is most of the wait for a large book's report.
So it writes only a long table's first and last rows, and those between copy the first one's styles.
"""

import io
import re
import zipfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import lru_cache, partial
from math import isfinite
from typing import Any
from xml.sax.saxutils import escape

from xlsxwriter.utility import xl_col_to_name

from factormodel.reports.content import (
    FLAG,
    TEXT,
    ColumnCells,
    Format,
    Formula,
    Input,
    Link,
    Table,
    is_blank,
)

FEWEST_ROWS = 200
LONGEST_TEXT = 32_000
"""A little under what Excel allows in a cell."""

_EXCELS_DAY_ZERO = date(1899, 12, 30).toordinal()
_QUICK_COMPRESSION = 1
_BLANK = "/>"


def is_long_and_plain(table: Table, cells: Sequence[ColumnCells]) -> bool:
    """Whether its rows all look alike, and hold nothing that needs more than a cell's own XML."""
    if len(table.frame) < FEWEST_ROWS or table.row_formats or any(table.alerts):
        return False
    for values, _ in cells:
        kinds = set(map(type, values))
        if kinds & {Formula, Input, Link}:
            return False
        if any(issubclass(kind, str) for kind in kinds):
            # Excel has its own escapes, such as _x000D_, for what cannot be printed.
            words = " ".join(value for value in values if isinstance(value, str))
            if "_x" in words or not words.isprintable():
                return False
    return True


@dataclass(frozen=True, eq=False)
class LongTable:
    """Counted from zero: its `sheet`, and the row of its `header`. `heights` are of its own rows.

    XlsxWriter was told that the Excel table of that `name` ends with its first row.
    """

    sheet: int
    header: int
    name: str
    table: Table
    cells: Sequence[ColumnCells]
    heights: Sequence[float]

    def into_sheet(self, xml: str) -> str:
        first = self.header + 2  # The XML counts from one.
        start = xml.index(f'<row r="{first}"')
        end = xml.index("</row>", start) + len("</row>")
        styles = re.findall(r'<c r="\w+" s="(\d+)"', xml[start:end])
        middle = slice(1, len(self.table.frame) - 1)
        numbers = list(map(str, range(first, first + len(self.table.frame))))[middle]
        openings = [
            f'<row r="{number}" ht="{height}" customHeight="1">'
            for number, height in zip(numbers, self.heights[middle], strict=True)
        ]
        columns = []
        for place, (style, (values, formats)) in enumerate(zip(styles, self.cells, strict=True)):
            before, after = f'<c r="{xl_col_to_name(place)}', f'" s="{style}"'
            endings = zip(numbers, _endings(values[middle], formats[0]), strict=True)
            columns.append([f"{before}{number}{after}{ending}" for number, ending in endings])
        rows = map("".join, zip(openings, *columns, strict=True))
        return f"{xml[:end]}{'</row>'.join(rows)}</row>{xml[end:]}"

    def into_definition(self, xml: str) -> str:
        """The Excel table, and its filter, stretched over all the rows."""
        if f' name="{self.name}"' not in xml:
            return xml
        last = self.header + 1 + len(self.table.frame)
        return re.sub(r'( ref="\w+:[A-Z]+)\d+"', rf'\g<1>{last}"', xml)


def completed(workbook: bytes, tables: Sequence[LongTable]) -> bytes:
    """The workbook with the rows that were left out."""
    if not tables:
        return workbook
    result = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as source,
        zipfile.ZipFile(result, "w") as target,
        # One part is compressed while the next is made. A single worker keeps their order.
        ThreadPoolExecutor(1) as compressor,
    ):
        written = []
        for part in source.infolist():
            content = source.read(part)
            for table in tables:
                if part.filename == f"xl/worksheets/sheet{table.sheet + 1}.xml":
                    content = table.into_sheet(content.decode()).encode()
                elif part.filename.startswith("xl/tables/"):
                    content = table.into_definition(content.decode()).encode()
            written.append(
                compressor.submit(target.writestr, part, content, compresslevel=_QUICK_COMPRESSION)
            )
        for each in written:
            each.result()
    return result.getvalue()


def _endings(values: list[Any], shown: Format) -> list[str]:
    """Each cell's XML, from after its style."""
    ending = lru_cache(maxsize=None, typed=True)(partial(_ending, shown))
    if shown is TEXT or shown is FLAG:
        return list(map(ending, values))
    return [
        (f"><v>{value:.16G}</v></c>" if isfinite(value) else _BLANK)
        if type(value) is float
        else ending(value)
        for value in values
    ]


def _ending(shown: Format, value: Any) -> str:
    if is_blank(value) or value == "":
        return _BLANK
    if isinstance(value, str) or shown is FLAG or shown is TEXT:
        words = escape(shown.text(value)[:LONGEST_TEXT])
        space = ' xml:space="preserve"' if words != words.strip() else ""
        return f' t="inlineStr"><is><t{space}>{words}</t></is></c>'
    number = value.toordinal() - _EXCELS_DAY_ZERO if isinstance(value, date) else value
    return f"><v>{number:.16G}</v></c>"
