"""Splits a table's positions into its books."""

import re
from itertools import accumulate

from factormodel.data.dates import parse_stamp
from factormodel.data.holdings.body import Body
from factormodel.data.holdings.columns import Columns
from factormodel.data.holdings.headings import Role, words_of
from factormodel.data.holdings.labels import one_spelling, owner_columns
from factormodel.data.holdings.weights import are_each_whole
from factormodel.numerics.weighting import Array
from factormodel.support.errors import SeveralDatesError, listing

_OF_A_SNAPSHOT = re.compile(
    r"(cob|nav|position|effective|snapshot|statement|reporting|period|as at|accounting|balance)"
    r"( end)? date|(reporting )?period( end)?|month( end)?|as at"
)
_MOST_DAYS_APART = 5


def split(body: Body, columns: Columns, weights: Array | None = None) -> dict[str, Body]:
    """By the Portfolio column, if it names several; otherwise there is one book, with no name.

    Accounts are added up, unless they have only `weights`, and those are each account's own.
    """
    headings = columns.all(Role.PORTFOLIO)[:1]
    if weights is not None:
        accounts = columns.all(Role.ACCOUNT)
        headings += [key for key in accounts if are_each_whole(weights, body.cells[key])]
    books = {"": body}
    for heading in headings:
        names = one_spelling(body.cells[heading])
        if len(set(names) - {""}) > 1:
            books = _by_name(body, names)
            break
    for book in books.values():
        _refuse_several_dates(book, columns)
    return books


def is_of_a_snapshot(heading: str) -> bool:
    """Whether a column so headed gives the date of the holdings, in other words than Date."""
    return bool(_OF_A_SNAPSHOT.fullmatch(" ".join(words_of(heading))))


def _by_name(body: Body, names: list[str]) -> dict[str, Body]:
    written = list(filter(None, names))
    if len(set(written)) == len(written):
        # A pivot table names each portfolio once, on its first row.
        names = list(accumulate(names, _filled_down))
    rows: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        if not name:
            raise body.error(at, "the portfolio has no name. Name it, or remove the line.")
        rows.setdefault(name, []).append(at)
    return {name: body.take(chosen) for name, chosen in rows.items()}


def _filled_down(above: str, name: str) -> str:
    return name or above


def _refuse_several_dates(body: Body, columns: Columns) -> None:
    """A few days between lines are those of their last prices, unless an asset is there on both."""
    owners = [body.cells[heading] for heading in (columns.name, *owner_columns(body, columns))]
    for heading, cells in body.cells.items():
        is_of_the_book = heading in columns.all(Role.DATE)
        if not (is_of_the_book or is_of_a_snapshot(heading)):
            continue
        dates = sorted(set(cells) - {"", "-", "--"})
        if len(dates) < 2:
            continue
        is_repeated = len(set(zip(*owners, cells, strict=True))) > len(
            set(zip(*owners, strict=True))
        )
        if is_repeated or (is_of_the_book and not _are_close(dates)):
            raise SeveralDatesError(
                f"{body.grid.label} has holdings of {listing(dates)}. Keep one date. To test the "
                "books of all the dates, give this file to `backtest`, or to `run` as --history."
            )


def _are_close(dates: list[str]) -> bool:
    for day_first in (False, True):
        days = [day for cell in dates if (day := parse_stamp(cell, day_first))]
        if len(days) == len(dates) and (max(days) - min(days)).days <= _MOST_DAYS_APART:
            return True
    return False
