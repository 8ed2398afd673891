"""Draws sheets of tables, text and charts as an Excel workbook."""

import io
import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_range_abs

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
from factormodel.reports.layout import Layout, row_looks
from factormodel.reports.long_tables import LONGEST_TEXT, LongTable, completed, is_long_and_plain
from factormodel.reports.pages import paginate
from factormodel.reports.widths import is_indented
from factormodel.support.files import checked_workbook_path, replacing, write_durably

_POINTS_A_PIXEL = 0.794
"""Across a printed page: Excel gives 7 pixels to a digit of 5.56 points. Down it, 0.75."""

_TALLEST_ROW = 409


@dataclass
class Canvas:
    """A workbook being drawn. Charts wait until every table has its place."""

    book: Any
    charted: set[Table]
    long_tables: list[LongTable] = field(default_factory=list)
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
    return draw([Layout(sheet) for sheet in sheets], footer)


def draw(layouts: Sequence[Layout], footer: str) -> bytes:
    """As `render`, for sheets that are already laid out."""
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
        blocks = [block for layout in layouts for block in layout.sheet.blocks]
        canvas = Canvas(book, {block.table for block in blocks if isinstance(block, Chart)})
        for layout in layouts:
            _Page(canvas, layout).draw(footer)
        for page, chart, row, frame in canvas.waiting:
            drawn = charts.draw(book, chart, canvas.places[chart.table], frame["width"])
            drawn.set_size({"width": frame["width"], "height": frame["height"]})
            page.insert_chart(
                row, 0, drawn, {"x_offset": frame["left"], "description": chart.title}
            )
    return completed(buffer.getvalue(), canvas.long_tables)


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
    """One worksheet, filled as its layout says."""

    def __init__(self, canvas: Canvas, layout: Layout) -> None:
        self.canvas, self.layout, self.sheet = canvas, layout, layout.sheet
        self.number = len(canvas.book.worksheets())
        self.page = canvas.book.add_worksheet(self.sheet.name)
        self.pixels = [round(width / _POINTS_A_PIXEL) for width in layout.widths]
        self.text_columns = layout.columns[0].stop
        self.across = sum(self.pixels[: self.text_columns])

    def draw(self, footer: str) -> None:
        for column, pixels in enumerate(self.pixels):
            self.page.set_column_pixels(column, column, pixels)
        self.page.hide_gridlines(2)
        self.page.freeze_panes(0 if self.sheet.one_page else 1, 0)
        if self.sheet.logo:
            self._logo(self.sheet.logo)
        for band in (*self.layout.bands, *self.layout.unprinted):
            heights = [min(height, _TALLEST_ROW) for height in band.heights]
            if isinstance(band.content, Table):
                self._table(band.row, band.content, heights)
                continue
            for row, height in enumerate(heights, band.row):
                self.page.set_row(row, height)
            if isinstance(band.content, Text):
                self._text(band.row, band.content)
            else:
                self._charts(band.row + 1, band.content, sum(band.heights[1:]))
        if self.sheet.printed:
            self._print_setup(footer)
        else:
            self.page.hide()

    def _logo(self, image: bytes) -> None:
        self.page.insert_image(
            0, 0, "logo", {"image_data": io.BytesIO(image), "description": "Logo"}
        )
        placed = self.page.images[-1]
        width, height = placed.width * 96 / placed.x_dpi, placed.height * 96 / placed.y_dpi
        placed.x_scale = placed.y_scale = min(48 / height, theme.LOGO_WIDTH / 0.75 / width)
        placed.x_offset = int(self.across - width * placed.x_scale) - 4

    def _text(self, row: int, text: Text) -> None:
        style = self.canvas.style(text.style)
        self.page.merge_range(row, 0, row, self.text_columns - 1, "", style)
        self.page.write_string(row, 0, text.words[:LONGEST_TEXT], style)

    def _table(self, header: int, table: Table, heights: list[float]) -> None:
        self.canvas.places[table] = charts.Place(self.sheet.name, header)
        words = re.sub(r"\W+", "_", f"{self.sheet.name} {table.title}", flags=re.ASCII)[:60]
        name, cells = f"{words.strip('_')}_{len(self.canvas.places)}", self.layout.cells[table]
        self.page.set_row(header, heights[0])
        # A chart keeps a copy of its figures, which XlsxWriter takes from the cells that it wrote.
        if table not in self.canvas.charted and is_long_and_plain(table, cells):
            self._headings(header, table, name, 1)
            self._end_rows(header + 1, table, heights[1:])
            self.canvas.long_tables.append(
                LongTable(self.number, header, name, table, cells, heights[1:])
            )
        else:
            self._headings(header, table, name, len(table.frame))
            self._rows(header + 1, table, heights[1:])
        self._heat(table, header)
        for ranges_name, (top, left, bottom, right) in table.ranges.items():
            block = xl_range_abs(header + 1 + top, left, header + 1 + bottom, right)
            self.canvas.book.define_name(
                ranges_name, f"={quote_sheetname(self.sheet.name)}!{block}"
            )
        if len(self.layout.cells) == 1 and not self.sheet.one_page and header < 8:
            self.page.freeze_panes(header + 1, 1)

    def _headings(self, row: int, table: Table, name: str, length: int) -> None:
        headings = _distinct([column.heading for column in table.columns])
        if length:
            options = {
                "name": name,
                "style": None,
                "autofilter": self.layout.has_filters(table),
                "columns": [{"header": heading} for heading in headings],
            }
            self.page.add_table(row, 0, row + length, len(headings) - 1, options)
        for place, column in enumerate(table.columns):
            indent = int(is_indented(column, place))
            style = self.canvas.style("header", column.format, indent=indent)
            self.page.write_string(row, place, headings[place], style)

    def _end_rows(self, first: int, table: Table, heights: list[float]) -> None:
        """A long table's first row, its last, and its total."""
        looks = row_looks(table)
        for row in (0, *range(len(table.frame) - 1, len(looks))):
            self.page.set_row(first + row, heights[row])
            for column, (values, formats) in enumerate(self.layout.cells[table]):
                self._cell(first + row, column, values[row], formats[row], looks[row])

    def _rows(self, first: int, table: Table, heights: list[float]) -> None:
        """Most cells are plain numbers or blank, and take a short cut."""
        looks = row_looks(table)
        for row, height in enumerate(heights, first):
            self.page.set_row(row, height)
        for column, (values, formats) in enumerate(self.layout.cells[table]):
            usual = table.columns[column].format
            style, is_numeric = self._style("cell", usual, column), usual not in (TEXT, FLAG)
            for row, (value, shown, look) in enumerate(
                zip(values, formats, looks, strict=True), first
            ):
                if look != "cell" or shown is not usual:
                    self._cell(row, column, value, shown, look)
                elif is_blank(value):
                    # A blank is written only for the rule under it.
                    if self.sheet.printed:
                        self.page.write_blank(row, column, None, style)
                elif is_numeric and type(value) in (float, int):
                    self.page.write_number(row, column, value, style)
                else:
                    self._cell(row, column, value, shown, look)

    def _style(self, look: str, shown: Format, column: int) -> Any:
        return self.canvas.style(look, shown, indent=int(shown is TEXT and column > 0))

    def _cell(self, row: int, column: int, value: Any, shown: Format, look: str) -> None:
        if isinstance(value, Input):
            self.page.data_validation(row, column, row, column, dict(value.rule))
            value, look = value.value, "input"
        style = self._style("link" if isinstance(value, Link) else look, shown, column)
        if isinstance(value, Formula):
            formula = "=" + value.text.format(row=row + 1, above=row)
            self.page.write_formula(row, column, formula, style, value.value)
        elif isinstance(value, Link):
            self.page.write_url(row, column, f"internal:'{value.value}'!A1", style, value.value)
        elif is_blank(value) or value == "":
            self.page.write_blank(row, column, None, style)
        elif isinstance(value, str) or shown is FLAG or shown is TEXT:
            self.page.write_string(row, column, shown.text(value)[:LONGEST_TEXT], style)
        elif isinstance(value, date):
            self.page.write_datetime(row, column, date(value.year, value.month, value.day), style)
        else:
            self.page.write_number(row, column, value, style)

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

    def _charts(self, row: int, abreast: tuple[Chart, ...], height: float) -> None:
        width = self.across // len(abreast)
        for number, chart in enumerate(abreast):
            frame = {"left": number * width, "width": width - 4, "height": int(height / 0.75) - 6}
            self.canvas.waiting.append((self.page, chart, row, frame))

    def _print_setup(self, footer: str) -> None:
        page, pages = self.page, paginate(self.layout)
        page.set_paper(9)
        page.set_margins(0.5, 0.5, 0.55, 0.65)
        if self.layout.landscape:
            page.set_landscape()
        page.fit_to_pages(1, 1 if self.layout.fits_one_page else 0)
        # XlsxWriter's own method takes one area only.
        page.print_area_range = ",".join(
            f"{quote_sheetname(page.name)}!{xl_range_abs(rows[0], columns[0], rows[-1], columns[-1])}"
            for rows, columns in pages.areas
        )
        page.set_h_pagebreaks(pages.breaks)
        if pages.repeated is not None:
            page.repeat_rows(pages.repeated)
        if len(self.layout.columns) > 1:
            page.repeat_columns(0)
        set_footer(page, footer, self.sheet.in_appendix)
        page.set_tab_color(theme.RULE if self.sheet.in_appendix else theme.NAVY)


def _distinct(headings: list[str]) -> list[str]:
    """Excel refuses a table with two headings alike, or with a control character in one."""
    result: list[str] = []
    for heading in headings:
        text = " ".join(re.sub(r"[\x00-\x1f]", " ", heading).split())[:200] or "(none)"
        while text.lower() in map(str.lower, result):
            text += " (2)"
        result.append(text)
    return result
