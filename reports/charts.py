"""Native Excel charts, tied to the cells of the workbook's tables."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from factormodel.reports import theme
from factormodel.reports.content import DATE, Chart, Table

_DATE_LABEL_PIXELS = 65


@dataclass(frozen=True)
class Place:
    """Where a table's headings were written."""

    sheet: str
    header_row: int


def draw(book: Any, chart: Chart, place: Place, width: int) -> Any:
    """An XlsxWriter chart of the table at `place`, to be `width` pixels wide."""
    table = chart.table
    count = min(len(table.frame), chart.rows or len(table.frame))
    overlaid = [*chart.lines, *chart.points]
    kind = {"type": chart.kind} | ({"subtype": "straight"} if chart.kind == "scatter" else {})
    drawn = book.add_chart(kind)
    over = book.add_chart({"type": "line"}) if overlaid and chart.kind == "column" else drawn

    def cells(key: Any) -> list[Any]:
        column = _position(table, key)
        return [place.sheet, place.header_row + 1, column, place.header_row + count, column]

    for number, key in enumerate([*chart.series, *overlaid]):
        series = {
            "name": [place.sheet, place.header_row, _position(table, key)],
            "categories": cells(chart.x),
            "values": cells(key),
            **_look(chart, key, number, count),
        }
        (over if key in overlaid else drawn).add_series(series)
    if over is not drawn:
        drawn.combine(over)
    _dress(drawn, chart, width, legend=len(chart.series) + len(overlaid) > 1)
    return drawn


def _position(table: Table, key: Any) -> int:
    return [column.key for column in table.columns].index(key)


def _look(chart: Chart, key: Any, number: int, count: int) -> dict[str, Any]:
    colour = theme.SERIES[number % len(theme.SERIES)]
    if key in chart.points:
        paint = {"fill": {"color": theme.ALERT}, "border": {"color": theme.ALERT}}
        return {"line": {"none": True}, "marker": {"type": "diamond", "size": 6, **paint}}
    if chart.kind in ("bar", "column") and key not in chart.lines:
        return {"fill": {"color": colour}, "gap": 60, "invert_if_negative": False}
    dash = theme.DASHES[number % len(theme.DASHES)] if count < 100 else "solid"
    line = {"color": colour, "width": 2 if count < 100 else 1.25, "dash_type": dash}
    paint = {"fill": {"color": colour}, "border": {"color": colour}}
    marked = count < 15 and key not in chart.lines
    return {"line": line, "marker": {"type": "circle", "size": 4, **paint} if marked else {}}


def _date_axis(dates: pd.DatetimeIndex, width: int) -> dict[str, Any]:
    """Level labels a round number of months apart, as many as have room."""
    room = max(width // _DATE_LABEL_PIXELS, 2)
    months = (dates.max() - dates.min()).days / 30.4
    if len(dates) <= 12 or months < 3:
        return {
            "text_axis": True,
            "num_format": "d mmm" if months < 3 else "mmm yy",
            "interval_unit": math.ceil(len(dates) / room),
        }
    steps = (1, 2, 3, 6, 12 * math.ceil(months / room / 12))
    return {
        "date_axis": True,
        "num_format": "mmm yy",
        "major_unit": next(step for step in steps if months / step <= room),
        "major_unit_type": "months",
    }


def _dress(drawn: Any, chart: Chart, width: int, legend: bool) -> None:
    font = {"name": theme.FONT, "size": 9, "color": theme.INK, "bold": False}
    columns = {column.key: column for column in chart.table.columns}

    def axis(title: str, key: Any) -> dict[str, Any]:
        notation = columns[key].format.excel
        return {
            "name": title or None,
            "name_font": font,
            "num_font": font,
            "num_format": "0.0%" if notation in ("0.00%", "0.000%") else notation,
            "line": {"color": theme.RULE},
            "label_position": "low",
            "major_gridlines": {"visible": False},
        }

    across = axis(chart.x_title, chart.x)
    if columns[chart.x].format is DATE:
        dates = pd.DatetimeIndex(chart.table.frame[chart.x].iloc[: chart.rows or None])
        across |= _date_axis(dates, width) | {"num_font": font | {"rotation": 0}}
    values = axis(chart.y_title, [*chart.series, *chart.points][0])
    values["major_gridlines"] = {"visible": True, "line": {"color": theme.RULE}}
    plotted = chart.table.frame[[*chart.series, *chart.lines, *chart.points]]
    if chart.kind in ("bar", "column") and not (plotted.iloc[: chart.rows or None] < 0).any(
        axis=None
    ):
        # Left alone, a spreadsheet starts the axis near similar values, and lengths then mislead.
        values["min"] = 0
    if chart.kind == "bar":
        drawn.set_y_axis(across | {"reverse": True})
        drawn.set_x_axis(values | {"label_position": "high"})
    else:
        drawn.set_x_axis(across)
        drawn.set_y_axis(values)
    title_font = font | {"size": 11, "bold": True, "color": theme.NAVY}
    drawn.set_title({"name": chart.title, "name_font": title_font})
    drawn.set_legend({"position": "bottom", "font": font} if legend else {"none": True})
    drawn.set_chartarea({"border": {"color": theme.RULE}})
