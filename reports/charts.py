"""Native Excel charts, tied to the cells of the workbook's tables."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from factormodel.reports import theme
from factormodel.reports.content import DATE, Chart, Table

_DAY, _DAY_LABEL_PIXELS = "d mmm yyyy", 115
_MONTH, _MONTH_LABEL_PIXELS = "mmm yyyy", 80
_THREE_MONTHS = pd.Timedelta(days=93)
_DAY_ZERO = pd.Timestamp("1899-12-30")
"""A spreadsheet counts days from here."""

_PERCENTS = ((0.1, "0%"), (0.01, "0.0%"), (0.001, "0.00%"))
"""A spreadsheet steps by 1, 2 or 5 times a power of ten, in about ten steps at most."""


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
    kind = _kind(chart)
    drawn = book.add_chart({"type": kind} | ({"subtype": "straight"} if kind == "scatter" else {}))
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


def _dates(chart: Chart) -> pd.DatetimeIndex | None:
    if chart.table.columns[_position(chart.table, chart.x)].format is not DATE:
        return None
    dates = pd.DatetimeIndex(chart.table.frame[chart.x].iloc[: chart.rows or None])
    return dates.tz_localize(None)


def _kind(chart: Chart) -> str:
    """A short line of dates is drawn against numbers.

    LibreOffice garbles dates on a text axis, and on a date axis rounds a few to months or years.
    """
    dates = _dates(chart)
    if chart.kind == "line" and dates is not None and (len(dates) <= 12 or _is_short(dates)):
        return "scatter"
    return chart.kind


def _is_short(dates: pd.DatetimeIndex) -> bool:
    return bool(dates.max() - dates.min() <= _THREE_MONTHS)


def _day_axis(dates: pd.DatetimeIndex, width: int) -> dict[str, Any]:
    """A scatter chart's, with equal steps that end on the last date."""
    first, last = ((day - _DAY_ZERO).days for day in (dates.min(), dates.max()))
    steps = max(min(width // _DAY_LABEL_PIXELS, len(dates) - 1, last - first), 1)
    step = max(math.ceil((last - first) / steps), 1)
    return {"num_format": _DAY, "min": last - steps * step, "max": last, "major_unit": step}


def _date_axis(dates: pd.DatetimeIndex, width: int) -> dict[str, Any]:
    """Level labels a round number of days or months apart, as many as have room."""
    span = (dates.max() - dates.min()).days
    if _is_short(dates) and not dates.to_period("M").is_unique:
        room = max(width // _DAY_LABEL_PIXELS, 2)
        unit, notation, step = "days", _DAY, max(math.ceil(span / room), 1)
    else:
        room, months = max(width // _MONTH_LABEL_PIXELS, 2), span / 30.4
        steps = (1, 2, 3, 6, 12 * math.ceil(months / room / 12))
        unit, notation, step = "months", _MONTH, next(n for n in steps if months / n <= room)
    return {"date_axis": True, "num_format": notation, "major_unit": step, "major_unit_type": unit}


def _notation(chart: Chart, key: Any) -> str:
    """Percentages with no more decimals than the axis's steps can have."""
    notation = chart.table.columns[_position(chart.table, key)].format.excel
    if not notation.endswith("%"):
        return notation
    keys = [key] if key == chart.x else [*chart.series, *chart.lines, *chart.points]
    values = (
        chart.table.frame[keys].iloc[: chart.rows or None].apply(pd.to_numeric, errors="coerce")
    )
    least, most = values.min(axis=None), values.max(axis=None)
    span = max(most, 0) - min(least, 0) if chart.kind in ("bar", "column") else most - least
    return next((shown for reach, shown in _PERCENTS if span >= reach), "0.000%")


def _dress(drawn: Any, chart: Chart, width: int, legend: bool) -> None:
    font = {"name": theme.FONT, "size": 9, "color": theme.INK, "bold": False}

    def axis(title: str, key: Any) -> dict[str, Any]:
        return {
            "name": title or None,
            "name_font": font,
            "num_font": font,
            "num_format": _notation(chart, key),
            "line": {"color": theme.RULE},
            "label_position": "low",
            "major_gridlines": {"visible": False},
        }

    across = axis(chart.x_title, chart.x)
    if (dates := _dates(chart)) is not None:
        scale = _day_axis if _kind(chart) == "scatter" else _date_axis
        across |= scale(dates, width) | {"num_font": font | {"rotation": 0}}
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
    title_font = font | {"size": 10, "bold": True, "color": theme.NAVY}
    drawn.set_title({"name": chart.title, "name_font": title_font})
    drawn.set_legend({"position": "bottom", "font": font} if legend else {"none": True})
    drawn.set_chartarea({"border": {"color": theme.RULE}})
