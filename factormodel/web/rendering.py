"""Templates, and what they need to show the reports' tables. All text is escaped."""

from dataclasses import replace
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.responses import HTMLResponse

from factormodel.reports.content import MONEY, PERCENT, SHARE, TEXT, Table, Text, is_blank

MOST_ROWS = 200


def _signed(value: float) -> str:
    shown = PERCENT.text(value)
    return f"+{shown}" if value > 0 and shown.strip("0.%") else shown


_TEMPLATES = Environment(
    loader=PackageLoader("factormodel.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters |= {
    "percent": PERCENT.text,
    "share": SHARE.text,
    "money": MONEY.text,
    "signed": _signed,
}
_TEMPLATES.tests |= {
    "blank": is_blank,
    "words": lambda column: column.format is TEXT,
    "table": lambda block: isinstance(block, Table),
    "text": lambda block: isinstance(block, Text),
}


def html(template: str, status: int = 200, **values: Any) -> HTMLResponse:
    return HTMLResponse(_TEMPLATES.get_template(template).render(values), status)


def shortened(table: Table, most: int = MOST_ROWS) -> Table:
    """The first rows. If the table has a total, the others are summed into one, so that it adds up."""
    frame, left = table.frame, len(table.frame) - most
    if left <= 1:
        return table
    if table.total is None:
        note = f"{table.note} The first {most} of {len(frame):,} rows are shown."
        return replace(table, frame=frame.head(most), note=note.strip())
    name, *summed = (key for key in table.total if key in frame)
    rest = {name: f"{left:,} others", **frame[summed].iloc[most:].sum(min_count=1)}
    return replace(table, frame=pd.concat([frame.head(most), pd.DataFrame([rest])]))


def with_columns(table: Table, *keys: str) -> Table:
    """A screen has room for fewer than a sheet."""
    return replace(table, columns=[column for column in table.columns if column.key in keys])
