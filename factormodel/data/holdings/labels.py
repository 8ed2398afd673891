"""The columns by which a book's risk can be summed."""

from collections.abc import Callable, Collection

from factormodel.data.grid import heading_key
from factormodel.data.holdings.body import Body
from factormodel.data.holdings.columns import Columns
from factormodel.data.holdings.headings import Role

CUSTODIAN_HEADINGS = ("custodian", "custody", "venue")


def labels_of(body: Body, used: Collection[str | None]) -> dict[str, list[str]]:
    """Every column that is not `used` for the lines' names and sizes."""
    return {
        heading: one_spelling(cells, heading_key)
        if heading_key(heading) in CUSTODIAN_HEADINGS
        else one_spelling(cells)
        for heading, cells in body.cells.items()
        if heading not in (*used, "asset", "weight")
    }


def owner_columns(body: Body, columns: Columns) -> list[str]:
    """The headings of portfolios, accounts and custodians."""
    custodians = [heading for heading in body.cells if heading_key(heading) in CUSTODIAN_HEADINGS]
    return [*columns.all(Role.PORTFOLIO), *columns.all(Role.ACCOUNT), *custodians]


def _without_case(text: str) -> str:
    """Punctuation stays, since AA+ is not AA-."""
    return " ".join(text.casefold().split())


def one_spelling(cells: list[str], key: Callable[[str], str] = _without_case) -> list[str]:
    """`Exchange A` and `exchange a` are one label, spelled as it first was."""
    first: dict[str, str] = {}
    spelling = {cell: first.setdefault(key(cell), cell) for cell in dict.fromkeys(cells)}
    return cells if len(first) == len(spelling) else [spelling[cell] for cell in cells]
