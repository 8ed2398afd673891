"""Splits a table's positions into its books."""

from factormodel.data.holdings.body import Body
from factormodel.data.holdings.columns import Columns
from factormodel.data.holdings.headings import Role
from factormodel.data.holdings.labels import one_spelling
from factormodel.data.holdings.weights import are_each_whole
from factormodel.numerics.weighting import Array
from factormodel.support.errors import InputError, listing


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


def _by_name(body: Body, names: list[str]) -> dict[str, Body]:
    rows: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        if not name:
            raise body.error(at, "the portfolio has no name. Name it, or remove the line.")
        rows.setdefault(name, []).append(at)
    return {name: body.take(chosen) for name, chosen in rows.items()}


def _refuse_several_dates(body: Body, columns: Columns) -> None:
    dates = set(body.column(columns.first(Role.DATE))) - {""}
    if len(dates) > 1:
        raise InputError(
            f"{body.grid.label} has holdings of {listing(sorted(dates))}. Keep one date."
        )
