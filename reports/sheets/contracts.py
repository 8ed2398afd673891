"""The terms that each contract was taken to have."""

from typing import Any

import pandas as pd

from factormodel.reports.content import AMOUNT, DATE, Column, Format, Table, is_blank, label
from factormodel.support.tickers import is_well_known_coin

_STRIKE = Format("General", ",.10g")


def contracts_table(understood: pd.DataFrame, in_a_book: bool) -> Table:
    """`in_a_book` adds the columns that `inspect` has no room for."""
    rows = list(understood.itertuples())
    frame = understood.assign(kind=list(map(_kind, rows)), size=list(map(_size, rows)))
    columns = [label("name", "Contract"), label("kind", "Form"), label("underlying", "On")]
    columns += [Column("expiry", "Expiry", DATE), Column("strike", "Strike", _STRIKE)]
    columns += [label("size", "One unit"), label("venue", "Venue")]
    notes = ["An inverse contract is settled in its coin."] if frame["is_inverse"].any() else []
    if in_a_book and frame["quantity"].notna().any():
        columns.append(Column("quantity", "Quantity", AMOUNT))
    if in_a_book and (frame["driven_by"] != frame["underlying"]).any():
        columns.append(label("driven_by", "Moves with"))
        notes.append(
            "A contract may move with its underlying at another hour, or in its own currency."
        )
    return Table("Contracts", frame, columns, " ".join(notes))


def _kind(row: Any) -> str:
    style = "" if is_blank(row.is_american) else "American" if row.is_american else "European"
    if row.is_inverse and style != "American":
        style = "Inverse"
    return f"{style} {row.form}".strip().capitalize()


def _size(row: Any) -> str:
    if not is_blank(row.face):
        return f"{row.face:,.10g} USD"
    if is_blank(row.multiplier):
        return "Not given"
    may_be_on_an_index = row.form == "future" and not is_well_known_coin(row.underlying)
    return f"{row.multiplier:,.10g} {'x its price' if may_be_on_an_index else row.underlying}"
