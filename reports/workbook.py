"""Draws sheets of tables, text and charts as an Excel workbook."""

import io
import math
import os
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_range_abs

from factormodel.reports import charts, theme
from factormodel.reports.content import (
    FLAG,
    TEXT,
    Chart,
    Format,
    Formula,
    Input,
    Link,
    Sheet,
    Table,
    Text,
    is_blank,
)
from factormodel.reports.footer import set_footer
from factormodel.support.files import checked_workbook_path, replacing, write_durably

_WIDEST_TEXT = 64
_NARROWEST = 11
_PAGE_WIDTH = 100
"""In characters: narrower sheets are widened to fill a portrait page."""


@dataclass
class Canvas:
    """A workbook being drawn. Charts wait until every table has its place."""

    book: Any
    places: dict[Table, charts.Place] = field(default_factory=dict)
    waiting: list[tuple[Any, Chart, int, dict[str, int]]] = field(default_factory=list)
    _formats: dict[Any, Any] = field(default_factory=dict)

    def style(self, name: str, shown: Format | None = None, **extra: Any) -> Any:
        key = (name, shown, *extra.items())
        if key not in self._formats:
            look = theme.BASE | theme.STYLES[name] | extra
            if shown is not None and name != "header":
                look |= {
                    "num_format": "General" if shown is TEXT else shown.excel,
                    "text_wrap": shown is TEXT,
                }
            if shown is not None:
                look["align"] = "left" if shown is TEXT else "right"
            self._formats[key] = self.book.add_format(look)
        return self._formats[key]


def render(sheets: Sequence[Sheet], footer: str) -> bytes:
    """The bytes of an .xlsx file. Users' text is always written as text, never as a formula."""
    buffer = io.BytesIO()
    options = {
        "in_memory": True,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        # Columns are measured in this font's digits.
        "default_format_properties": {"font_name": theme.FONT, "font_size": 10},
    }
    with xlsxwriter.Workbook(buffer, options) as book:
        # A fixed date keeps the bytes the same for the same input.
        book.set_properties({"title": footer, "created": datetime(2000, 1, 1)})
        canvas = Canvas(book)
        for sheet in sheets:
            _Page(canvas, sheet, footer).draw()
        for page, chart, row, frame in canvas.waiting:
            drawn = charts.draw(book, chart, canvas.places[chart.table], frame["width"])
            drawn.set_size({"width": frame["width"], "height": frame["height"]})
            page.insert_chart(
                row, 0, drawn, {"x_offset": frame["left"], "description": chart.title}
            )
    return buffer.getvalue()


def plain_workbook(sheets: Sequence[Sheet]) -> bytes:
    """A command's sheets, under the first one's title."""
    parts = [part for sheet in sheets for part in sheet.split()]
    return render(parts, sheets[0].title or sheets[0].name)


def write_sheets(sheets: Sequence[Sheet], path: str | os.PathLike[str]) -> Path:
    target = checked_workbook_path(path)
    with replacing(target) as draft:
        write_durably(draft, plain_workbook(sheets))
    return target


class _Page:
    """One worksheet, filled from the top down."""

    def __init__(self, canvas: Canvas, sheet: Sheet, footer: str) -> None:
        self.canvas, self.sheet, self.footer = canvas, sheet, footer
        self.page = canvas.book.add_worksheet(sheet.name)
        self.tables = [block for block in sheet.blocks if isinstance(block, Table)]
        self.cells = {table: table.cells() for table in self.tables}
        self.widths = self._widths()
        self.landscape = sum(self.widths) > 140 and not sheet.one_page
        self.heights: list[float] = []
        self.starts: list[int] = []

    @property
    def row(self) -> int:
        return len(self.heights)

    def draw(self) -> None:
        for column, width in enumerate(self.widths):
            self.page.set_column_pixels(column, column, _pixels(width))
        title = self.sheet.title or self.sheet.name
        self.page.write_string(0, 0, title, self.canvas.style("title"))
        self._advance(40 if self.sheet.logo else 26)
        if self.sheet.logo:
            self._logo(self.sheet.logo)
        self.page.freeze_panes(0 if self.sheet.one_page else 1, 0)
        self._text(Text(self.sheet.guide, "note"))
        unprinted = [table for table in self.tables if self.sheet.printed and not table.printed]
        printed = [block for block in self.sheet.blocks if block not in unprinted]
        for is_chart, run in groupby(printed, lambda block: isinstance(block, Chart)):
            blocks = list(run)
            if is_chart:
                self._charts([b for b in blocks if isinstance(b, Chart) and len(b.table.frame)])
            for block in blocks:
                if isinstance(block, Table):
                    self._table(block)
                elif isinstance(block, Text):
                    self._text(block)
        if self.sheet.printed:
            self._print_setup()
        else:
            self.page.hide()
        for table in unprinted:
            self._advance()
            self._table(table)

    def _logo(self, image: bytes) -> None:
        self.page.insert_image(
            0, 0, "logo", {"image_data": io.BytesIO(image), "description": "Logo"}
        )
        placed = self.page.images[-1]
        width, height = placed.width * 96 / placed.x_dpi, placed.height * 96 / placed.y_dpi
        placed.x_scale = placed.y_scale = min(48 / height, 200 / width)
        placed.x_offset = int(sum(map(_pixels, self.widths)) - width * placed.x_scale) - 4

    def _advance(self, height: float = theme.LINE_HEIGHT + 1.5) -> None:
        self.page.set_row(self.row, min(height, 409))
        self.heights.append(height)

    def _text(self, text: Text) -> None:
        if text.style == "heading":
            self.starts.append(self.row)
        style = self.canvas.style(text.style)
        self.page.merge_range(self.row, 0, self.row, len(self.widths) - 1, "", style)
        self.page.write_string(self.row, 0, text.words[:32_000], style)
        room = sum(self.widths) * (1.25 if text.style == "note" else 1.12)
        lines = _lines(text.words, room)
        self._advance(24 if text.style == "heading" else theme.LINE_HEIGHT * lines + 2)

    def _table(self, table: Table) -> None:
        if table.title:
            self._text(Text(table.title, "heading"))
        header = self.row
        self.canvas.places[table] = charts.Place(self.sheet.name, header)
        self._headings(table)
        for number, row in enumerate(self.cells[table]):
            style = "total" if number == len(table.frame) else "cell"
            style = "alert" if any(table.alerts[number : number + 1]) else style
            lines = 1
            for column, (value, shown) in enumerate(row):
                self._cell(column, value, shown, style)
                if isinstance(value, str) and len(value) > self.widths[column]:
                    lines = max(lines, _lines(value, 1.08 * self.widths[column]))
            self._advance(theme.LINE_HEIGHT * lines + 1.5)
        self._heat(table, header)
        for name, (top, left, bottom, right) in table.ranges.items():
            cells = xl_range_abs(header + 1 + top, left, header + 1 + bottom, right)
            self.canvas.book.define_name(name, f"='{self.sheet.name}'!{cells}")
        if len(self.tables) == 1 and not self.sheet.one_page and header < 8:
            self.page.freeze_panes(header + 1, 1)
            self.page.repeat_rows(header)
        if table.note:
            self._text(Text(table.note, "note"))

    def _headings(self, table: Table) -> None:
        headings = _distinct([column.heading for column in table.columns])
        styles = [
            self.canvas.style("header", column.format, indent=int(column.format is TEXT and at > 0))
            for at, column in enumerate(table.columns)
        ]
        if len(table.frame):
            name = re.sub(r"\W+", "_", f"{self.sheet.name} {table.title}", flags=re.ASCII)[:60]
            options = {
                "name": f"{name.strip('_')}_{len(self.canvas.places)}",
                "style": None,
                "autofilter": _filters(table, self.sheet),
                "columns": [{"header": heading} for heading in headings],
            }
            last = (self.row + len(table.frame), len(headings) - 1)
            self.page.add_table(self.row, 0, *last, options)
        for column, (heading, style) in enumerate(zip(headings, styles, strict=True)):
            self.page.write_string(self.row, column, heading, style)
        lines = max(
            _lines(text, width - 1) for text, width in zip(headings, self.widths, strict=False)
        )
        # A filter's button sits at the foot of its heading, and needs a line of its own.
        button = 1.2 if _filters(table, self.sheet) else 0
        self._advance(theme.LINE_HEIGHT * (lines + button) + 4)

    def _cell(self, column: int, value: Any, shown: Format, style_name: str) -> None:
        if isinstance(value, Input):
            self.page.data_validation(self.row, column, self.row, column, dict(value.rule))
            value, style_name = value.value, "input"
        style = self.canvas.style(
            "link" if isinstance(value, Link) else style_name,
            shown,
            indent=int(shown is TEXT and column > 0),
        )
        if isinstance(value, Formula):
            formula = "=" + value.text.format(row=self.row + 1, above=self.row)
            self.page.write_formula(self.row, column, formula, style, value.value)
        elif isinstance(value, Link):
            self.page.write_url(
                self.row, column, f"internal:'{value.value}'!A1", style, value.value
            )
        elif is_blank(value) or value == "":
            self.page.write_blank(self.row, column, None, style)
        elif isinstance(value, str) or shown is FLAG or shown is TEXT:
            self.page.write_string(self.row, column, shown.text(value)[:32_000], style)
        elif isinstance(value, date):
            self.page.write_datetime(
                self.row, column, date(value.year, value.month, value.day), style
            )
        else:
            self.page.write_number(self.row, column, value, style)

    def _heat(self, table: Table, header: int) -> None:
        """One colour scale over all the heated columns, so that equal values look alike."""
        heated = [number for number, column in enumerate(table.columns) if column.heat]
        if not heated or table.frame.empty:
            return
        values = table.frame[[table.columns[number].key for number in heated]].astype(float)
        reach = float(values.abs().max(axis=None))
        reach = reach if reach > 0 and math.isfinite(reach) else 1.0
        scale: dict[str, Any] = {"type": "3_color_scale"}
        for end, value, colour in (
            ("min", -reach, "low"),
            ("mid", 0, "zero"),
            ("max", reach, "high"),
        ):
            scale |= {
                f"{end}_type": "num",
                f"{end}_value": value,
                f"{end}_color": theme.HEAT[colour],
            }
        self.page.conditional_format(header + 1, heated[0], header + len(values), heated[-1], scale)

    def _charts(self, drawn: list[Chart]) -> None:
        """Charts in rows of their own, two abreast."""
        across = sum(map(_pixels, self.widths))
        for pair in _abreast(drawn):
            self.starts.append(self.row)
            self._advance(8)
            usual = theme.CHART_ROWS_ON_ONE_PAGE if self.sheet.one_page else theme.CHART_ROWS
            rows = max(round(chart.height / 15) if chart.height else usual for chart in pair)
            width = min(across // len(pair), 900)
            for number, chart in enumerate(pair):
                frame = {"left": number * width, "width": width - 6, "height": 20 * rows - 4}
                self.canvas.waiting.append((self.page, chart, self.row, frame))
            for _ in range(rows):
                self._advance(15)

    def _widths(self) -> list[float]:
        widths: list[float] = [_NARROWEST] * max([2, *(len(t.columns) for t in self.tables)])
        for table, rows in self.cells.items():
            for number, column in enumerate(table.columns):
                longest = max((len(row[number][1].text(row[number][0])) for row in rows), default=0)
                word = max(map(len, column.heading.split()), default=0)
                wanted = max(min(longest, _WIDEST_TEXT), min(word, 30)) + 2.5
                widths[number] = max(widths[number], wanted)
        spare = max(_PAGE_WIDTH - sum(widths), 0) / len(widths)
        return [width + spare for width in widths]

    def _print_setup(self) -> None:
        page = self.page
        page.hide_gridlines(2)
        page.set_paper(9)
        page.set_margins(0.5, 0.5, 0.55, 0.65)
        if self.landscape:
            page.set_landscape()
        page.print_area(0, 0, self.row - 1, len(self.widths) - 1)
        set_footer(page, self.footer)
        if self.sheet.one_page:
            page.fit_to_pages(1, 1)
            return
        page.fit_to_pages(1, 0)
        paper_width, paper_height = (842, 595) if self.landscape else (595, 842)
        scale = min((paper_width - 72) / (0.77 * sum(map(_pixels, self.widths))), 1.0)
        page.set_h_pagebreaks(self._breaks((paper_height - 90) / scale))

    def _breaks(self, room: float) -> list[int]:
        """Start a new page rather than split a chart, or a table that would fit on one."""
        breaks, used = [], 0.0
        edges = [0, *self.starts, self.row]
        for start, end in pairwise(edges):
            height = sum(self.heights[start:end])
            if used + height > room and used > 120 and (height <= room or used > 0.7 * room):
                breaks.append(start)
                used = 0.0
            used = (used + height) % room if height > room else used + height
        return breaks


def _abreast(drawn: list[Chart]) -> list[list[Chart]]:
    rows: list[list[Chart]] = []
    for chart in drawn:
        if rows and len(rows[-1]) == 1 and not (chart.alone or rows[-1][0].alone):
            rows[-1].append(chart)
        else:
            rows.append([chart])
    return rows


def _filters(table: Table, sheet: Sheet) -> bool:
    return (
        len(table.frame) > 10
        and not sheet.one_page
        and table.filters
        and not table.ranges
        and not table.row_formats
    )


def _pixels(width: float) -> int:
    return int(6.6 * width + 5)


def _lines(text: str, width: float) -> int:
    return max(len(textwrap.wrap(text, max(int(width), 4))), 1)


def _distinct(headings: list[str]) -> list[str]:
    """Excel refuses a table with two headings alike, or with a control character in one."""
    result: list[str] = []
    for heading in headings:
        text = " ".join(re.sub(r"[\x00-\x1f]", " ", heading).split())[:200] or "(none)"
        while text.lower() in map(str.lower, result):
            text += " (2)"
        result.append(text)
    return result
