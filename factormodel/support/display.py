"""How results show in a notebook: a title, a few figures, tables cut to a screen, and the notes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from factormodel.support.errors import printable

PERCENT = ".2%"
NUMBER = ",.3f"
WHOLE = ",.0f"
ANY_SIZE = ".4g"
"""For figures in the caller's own units."""

MOST_ROWS = 15
_MOST_COLUMNS = 12
_MOST_NOTES = 10
_LONGEST_TEXT = 600


@dataclass(frozen=True)
class Shown:
    """A table whose floats have one `style`, but for the columns and rows that have their own."""

    title: str
    table: pd.DataFrame
    style: str = PERCENT
    columns: Mapping[str, str] = field(default_factory=dict)
    rows: Mapping[str, str] = field(default_factory=dict)


def largest_first(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """In order of a column's size, so that a table that is cut keeps what matters."""
    return table.sort_values(column, key=abs, ascending=False, kind="stable")


def figure(value: Any, style: str = PERCENT) -> str:
    """A value as text. What is missing is blank."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float | np.floating):
        return format(value, f"z{style}")
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    return str(value)


def as_html(
    title: str,
    figures: Mapping[str, Any] | None = None,
    tables: Iterable[Shown] = (),
    notes: Sequence[str] = (),
) -> str:
    """All text is escaped. Floats among the `figures` are fractions; None and empty tables are left out."""
    parts = [f"<p><strong>{_text(title)}</strong></p>", _figures(figures or {})]
    parts += [_table(shown) for shown in tables if not shown.table.empty]
    parts.append(_notes(notes))
    # These classes keep Jupyter from taking the text between two dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _text(words: str) -> str:
    cut = words if len(words) <= _LONGEST_TEXT else f"{words[:_LONGEST_TEXT]}..."
    return escape(printable(cut))


def _cell(tag: str, words: str, is_number: bool = False) -> str:
    return f'<{tag} style="text-align:{"right" if is_number else "left"}">{_text(words)}</{tag}>'


def _grid(rows: Iterable[list[str]], heading: Sequence[str] = ()) -> str:
    head = f"<thead><tr>{''.join(heading)}</tr></thead>" if heading else ""
    body = "".join(f"<tr>{''.join(cells)}</tr>" for cells in rows)
    return f'<table style="margin-left:0">{head}<tbody>{body}</tbody></table>'


def _figures(figures: Mapping[str, Any]) -> str:
    rows = [
        [_cell("th", name), _cell("td", figure(value), is_number=True)]
        for name, value in figures.items()
        if value is not None
    ]
    return _grid(rows) if rows else ""


def _table(shown: Shown) -> str:
    part = shown.table.iloc[:MOST_ROWS, :_MOST_COLUMNS]
    # An index of bare row numbers says nothing.
    is_labelled = any(part.index.names) or not pd.api.types.is_integer_dtype(part.index)
    levels = part.index.names if is_labelled else []
    are_numbers = [kind.kind in "fiu" for kind in part.dtypes]

    heading = [_cell("th", str(level or "")) for level in levels]
    heading += [_cell("th", str(name), side) for name, side in zip(part, are_numbers, strict=True)]
    rows = []
    for label, *values in part.itertuples(name=None):
        labels = label if isinstance(label, tuple) else (label,)
        cells = [_cell("th", figure(each, "g")) for each in labels[: len(levels)]]
        for column, value, side in zip(part, values, are_numbers, strict=True):
            style = shown.rows.get(label) or shown.columns.get(column, shown.style)
            cells.append(_cell("td", figure(value, style), side))
        rows.append(cells)

    sizes = zip(part.shape, shown.table.shape, ("rows", "columns"), strict=True)
    cuts = [f"{kept} of {whole:,} {word}" for kept, whole, word in sizes if kept < whole]
    cut = f" (the first {' and '.join(cuts)})" if cuts else ""
    return f"<p><em>{_text(shown.title)}</em>{cut}</p>{_grid(rows, heading)}"


def _notes(notes: Sequence[str]) -> str:
    items = [_text(note) for note in notes[:_MOST_NOTES]]
    if len(notes) > _MOST_NOTES:
        items.append(f"{len(notes) - _MOST_NOTES:,} more are in <code>notes</code>.")
    return f"<ul>{''.join(f'<li>{item}</li>' for item in items)}</ul>" if items else ""
