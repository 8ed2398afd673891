"""The currencies of a table's lines and values. Yen must never be added to dollars."""

import re

from factormodel.data.holdings.body import Body
from factormodel.data.holdings.columns import Columns
from factormodel.data.holdings.headings import Role, meaning_of
from factormodel.data.holdings.text_rows import is_blank
from factormodel.support.currencies import codes_in
from factormodel.support.errors import InputError, listing

_OF_THE_MARKET = re.compile(r"(?i)market ?(currency|ccy)|.*(risk|exposure|country).*")
"""Such a column says where a line trades, and nothing of its value."""


class MixedCurrenciesError(InputError):
    """A column of values that is, or may be, in several currencies."""


def line_currencies(body: Body, columns: Columns) -> list[str]:
    """The currency that each line trades in, or a blank."""
    headings = columns.all(Role.CURRENCY)
    cells = body.column(headings[-1] if headings else None)
    return ["" if is_blank(cell) else cell.upper() for cell in cells]


def value_currencies(body: Body, columns: Columns, heading: str) -> set[str]:
    """Those that a column of values may be in. Marks in its own cells are sure, and are refused."""
    written = {cell.strip("0123456789.,-() ") for cell in body.cells[heading]}
    marked = {code for text in written for code in codes_in(text)}
    if len(marked) > 1:
        raise MixedCurrenciesError(
            f"{body.grid.label} has values in {listing(sorted(marked))} under {heading!r}. Give them "
            "all in one currency."
        )
    meaning, of_lines = meaning_of(heading), columns.first(Role.CURRENCY)
    if meaning.currency:
        return {meaning.currency}
    if meaning.is_base or of_lines is None:
        return marked
    if _OF_THE_MARKET.fullmatch(of_lines) and not meaning.is_local:
        return marked
    return {cell.upper() for cell in set(body.cells[of_lines]) if not is_blank(cell)}


def mixed(body: Body, heading: str, currencies: set[str]) -> MixedCurrenciesError:
    held = f"has values in {listing(sorted(currencies))}" if currencies else "has local values"
    return MixedCurrenciesError(
        f"{body.grid.label} {held}, and nothing shows that {heading!r} is in one currency. Add a "
        f'column such as Base Market Value or, if it is, set value = "{heading}" under [holdings].'
    )
