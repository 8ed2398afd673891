"""What of a sheet is printed, and where its pages end."""

from dataclasses import dataclass
from itertools import pairwise

from factormodel.reports.content import Table, Text
from factormodel.reports.layout import MOST_PRINTED_ROWS, Band, Layout

_FEWEST_ROWS = 4
"""Of a table, at the foot or the head of a page."""

_FULL_ENOUGH = 0.4
"""A page ends early to keep a table whole only if this much of it is used."""


@dataclass(frozen=True)
class Pages:
    """Each of the `areas`, of rows and columns, starts a page, as does each row in `breaks`.

    The row `repeated` heads every page after its own.
    """

    areas: list[tuple[range, range]]
    breaks: list[int]
    repeated: int | None = None

    @property
    def count(self) -> int:
        return sum(1 + sum(row in rows[1:] for row in self.breaks) for rows, _ in self.areas)


def paginate(layout: Layout) -> Pages:
    if not layout.sheet.printed:
        return Pages([], [])
    if layout.fits_one_page:
        return Pages([(range(layout.bands[-1].end), layout.columns[0])], [])
    tables = [band for band in layout.bands if isinstance(band.content, Table)]
    sections, stretches = _sections(layout), _stretches(layout)
    breaks = _breaks(layout, sections, stretches, None)
    # A sheet can repeat one row only, and does so to its end.
    repeated = None
    if tables and any(tables[-1].row < row < tables[-1].end for row in breaks):
        repeated = tables[-1].row
        breaks = _breaks(layout, sections, stretches, repeated)
    areas = [(rows, layout.columns[0]) for rows in stretches]
    areas += [
        (_printed_rows(layout, band), range(columns.start, min(columns.stop, width)))
        for columns in layout.columns[1:]
        for band in tables
        if isinstance(band.content, Table) and (width := len(band.content.columns)) > columns.start
    ]
    return Pages(areas, breaks, repeated)


def _printed_rows(layout: Layout, band: Band) -> range:
    if isinstance(band.content, Table) and layout.is_cut(band.content):
        return range(band.row, band.row + 1 + MOST_PRINTED_ROWS)
    return range(band.row, band.end)


def _sections(layout: Layout) -> list[list[Band]]:
    """Bands that belong together: a heading with what follows it, and a note with what it is on."""
    sections = [layout.bands[:2]]
    for before, band in pairwise(layout.bands[1:]):
        if len(sections[0]) == 2 or _is(before, "heading") or _is(band, "note"):
            sections[-1].append(band)
        else:
            sections.append([band])
    return sections


def _is(band: Band, style: str) -> bool:
    return isinstance(band.content, Text) and band.content.style == style


def _stretches(layout: Layout) -> list[range]:
    """The runs of printed rows. One ends at a table that is cut short, and its note is left too."""
    stretches: list[range] = []
    for section in _sections(layout):
        for band in section:
            rows = _printed_rows(layout, band)
            if stretches and stretches[-1].stop == rows.start:
                stretches[-1] = range(stretches[-1].start, rows.stop)
            else:
                stretches.append(rows)
            if rows.stop < band.end:
                break
    return stretches


def _breaks(
    layout: Layout, sections: list[list[Band]], stretches: list[range], repeated: int | None
) -> list[int]:
    between = {section[0].row for section in sections}
    within = {
        row
        for band in layout.bands
        if isinstance(band.content, Table)
        for row in _printed_rows(layout, band)[1 + _FEWEST_ROWS : 1 - _FEWEST_ROWS]
    }
    breaks = []
    for rows in stretches:
        top = rows.start
        while (limit := _first_without_room(layout, top, rows.stop, repeated)) < rows.stop:
            fitting = range(top + 1, limit + 1)
            whole = max(between.intersection(fitting), default=top)
            is_full = sum(layout.heights[top:whole]) > _FULL_ENOUGH * layout.room_down
            end = min((row for row in between if row > whole), default=rows.stop)
            is_short = sum(layout.heights[whole : min(end, rows.stop)]) <= layout.room_down
            if is_full and is_short:
                top = whole
            else:
                top = max((between | within).intersection(fitting), default=limit)
            breaks.append(top)
    return breaks


def _first_without_room(layout: Layout, top: int, stop: int, repeated: int | None) -> int:
    used = layout.heights[repeated] if repeated is not None and top > repeated else 0.0
    for row in range(top, stop):
        used += layout.heights[row]
        if used > layout.room_down and row > top:
            return row
    return stop
