"""Where each block of a sheet goes, and how the sheet stands on A4 paper. In points."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from factormodel.reports import theme
from factormodel.reports.content import Block, Chart, Sheet, Table, Text
from factormodel.reports.typeset import BOLD, letters_that_fit, lines_of, width_of
from factormodel.reports.widths import Needs, margin_of, needs_of

_PORTRAIT, _LANDSCAPE = (520.0, 745.0), (766.0, 498.0)
"""The room across and down, inside the margins and with a little to spare."""

_SCALES = (1.0, 0.96, 0.92)
"""At the last, 9-point type still prints at more than 8."""

_MOST_ROWS_ON_A_PAGE = 60
MOST_PRINTED_ROWS = 100


@dataclass(frozen=True, eq=False)
class Band:
    """Rows of the sheet, from `row` down: a text, a table with its headings, or charts abreast."""

    content: Text | Table | tuple[Chart, ...]
    row: int
    heights: list[float]

    @property
    def end(self) -> int:
        return self.row + len(self.heights)


class Layout:
    """A sheet at the largest scale at which it fits on one page or, failing that, across one."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.cells = {
            block: block.by_column() for block in sheet.blocks if isinstance(block, Table)
        }
        needs = needs_of(self.cells)
        self.landscape = not sheet.one_page and needs.easy > _PORTRAIT[0] / _SCALES[-1]
        across = (_LANDSCAPE if self.landscape else _PORTRAIT)[0]
        scales = [scale for scale in _SCALES if needs.easy <= across / scale] or [_SCALES[-1]]
        if not (self._fits_at_any(scales, needs) or self._fits_upright(needs)):
            self._arrange(scales[0], needs)

    def _fits_upright(self, needs: Needs) -> bool:
        """One upright page with more wrapping is better than two on their side."""
        if not self.landscape:
            return False
        self.landscape = False
        self.landscape = not self._fits_at_any([_SCALES[-1]], needs)
        return not self.landscape

    def _fits_at_any(self, scales: list[float], needs: Needs) -> bool:
        if any(len(table.frame) > _MOST_ROWS_ON_A_PAGE for table in self.cells if table.printed):
            return False
        for scale in scales:
            self._arrange(scale, needs)
            if self.fits_one_page:
                return True
        return False

    def _arrange(self, scale: float, needs: Needs) -> None:
        across, down = _LANDSCAPE if self.landscape else _PORTRAIT
        self.room_across, self.room_down = across / scale, down / scale
        self.widths = needs.within(self.room_across)
        self.columns = self._columns_by_page()
        self.text_width = sum(self.widths[: self.columns[0].stop])
        self.bands, self.unprinted = self._stack()

    @property
    def fits_one_page(self) -> bool:
        height = sum(sum(band.heights) for band in self.bands)
        return len(self.columns) == 1 and height <= self.room_down

    @cached_property
    def heights(self) -> list[float]:
        return [height for band in (*self.bands, *self.unprinted) for height in band.heights]

    def is_cut(self, table: Table) -> bool:
        """Whether the table is too long to be printed whole."""
        is_long = len(table.frame) > 1.2 * MOST_PRINTED_ROWS
        return is_long and table.printed and self.sheet.printed

    def has_filters(self, table: Table) -> bool:
        is_plain = table.filters and not table.ranges and not table.row_formats
        return is_plain and len(table.frame) > 10 and not self.sheet.one_page

    def _columns_by_page(self) -> list[range]:
        """Columns that find no room go on further pages, where the first is repeated."""
        starts, used = [0], 0.0
        for place, width in enumerate(self.widths):
            if used + width > self.room_across + 0.5 and place > starts[-1] + 1:
                starts.append(place)
                used = self.widths[0]
            used += width
        return list(map(range, starts, [*starts[1:], len(self.widths)]))

    def _stack(self) -> tuple[list[Band], list[Band]]:
        """The bands that are printed, the title first; and those below them that are not."""
        sheet = self.sheet
        below = [table for table in self.cells if sheet.printed and not table.printed]
        above = _contents([block for block in sheet.blocks if block not in below])
        contents = [Text(sheet.title or sheet.name, "title"), self._guide(), *above]
        printed = len(contents)
        if below:
            contents += [Text("Not printed", "heading"), *_contents(list(below))]
        heights = list(map(self._heights, contents))
        rows = accumulate(map(len, heights), initial=0)
        bands = list(map(Band, contents, rows, heights))
        return bands[:printed], bands[printed:]

    def _guide(self) -> Text:
        words = self.sheet.guide
        if lengths := [f"{len(table.frame):,}" for table in self.cells if self.is_cut(table)]:
            words += (
                f" Only the first {MOST_PRINTED_ROWS} rows of a long table are printed: the "
                f"workbook has all {' and '.join(lengths)}."
            )
        return Text(words, "note")

    def _heights(self, content: Text | Table | tuple[Chart, ...]) -> list[float]:
        if isinstance(content, Text):
            return [self._text_height(content)]
        if isinstance(content, Table):
            return self._table_heights(content)
        usual = theme.CHART_HEIGHT_ON_ONE_PAGE if self.sheet.one_page else theme.CHART_HEIGHT
        return [7.5] + [15.0] * round(max(chart.height or usual for chart in content) / 15)

    def _text_height(self, text: Text) -> float:
        look = theme.BASE | theme.STYLES[text.style]
        size = look["font_size"] / theme.FONT_SIZE
        room = (self.text_width - 5) / size / (BOLD if look.get("bold") else 1.0)
        if text.style == "title" and self.sheet.logo:
            return max(39.0, 21.0 * lines_of(text.words, room - theme.LOGO_WIDTH / size))
        line, extra = {"title": (21.0, 3.0), "heading": (15.0, 9.0)}.get(
            text.style, (theme.LINE_HEIGHT, 3.0)
        )
        return line * lines_of(text.words, room) + extra

    def _table_heights(self, table: Table) -> list[float]:
        rooms = [self.widths[at] - margin_of(column, at) for at, column in enumerate(table.columns)]
        headings = [column.heading for column in table.columns]
        lines = max(map(lines_of, headings, [room / BOLD for room in rooms]))
        # A filter's button sits at the foot of its heading, and needs a line of its own.
        heading = theme.LINE_HEIGHT * (lines + self.has_filters(table)) + 4.5
        looks = row_looks(table)
        counts = [1] * len(looks)
        for (values, _), room in zip(self.cells[table], rooms, strict=True):
            if not any(issubclass(kind, str) for kind in set(map(type, values))):
                continue
            surely_fits = letters_that_fit(room / BOLD)
            for row, value in enumerate(values):
                is_long = isinstance(value, str) and len(value) > surely_fits
                if is_long and BOLD * width_of(value) > room:
                    weight = 1.0 if looks[row] == "cell" else BOLD
                    counts[row] = max(counts[row], lines_of(value, room / weight))
        return [heading, *(theme.LINE_HEIGHT * count + 1.5 for count in counts)]


def row_looks(table: Table) -> list[str]:
    """The name of each row's style."""
    looks = ["cell"] * len(table.frame) + ["total"] * (table.total is not None)
    for row, is_alert in enumerate(table.alerts):
        if is_alert:
            looks[row] = "alert"
    return looks


def _contents(blocks: list[Block]) -> list[Text | Table | tuple[Chart, ...]]:
    """Tables' titles and notes as texts of their own, and charts two abreast."""
    contents: list[Text | Table | tuple[Chart, ...]] = []
    for block in blocks:
        if isinstance(block, Text):
            contents.append(block)
        elif isinstance(block, Table):
            contents += [Text(block.title, "heading")] if block.title else []
            contents += [block, Text(block.note, "note")] if block.note else [block]
        elif len(block.table.frame):
            last = contents[-1] if contents else None
            if isinstance(last, tuple) and len(last) == 1 and not (block.alone or last[0].alone):
                contents[-1] = (*last, block)
            else:
                contents.append((block,))
    return contents
