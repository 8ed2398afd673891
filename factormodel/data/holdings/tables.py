"""Finds the tables in a holdings file: their headings, titles and rows, and which are of holdings."""

import re
from dataclasses import dataclass, field
from itertools import zip_longest

from factormodel.config.holdings import HoldingsOptions
from factormodel.data.grid import Grid, heading_key
from factormodel.data.holdings.headings import Role, is_like_a_heading, meaning_of
from factormodel.data.holdings.text_rows import (
    caption_of,
    is_blank,
    is_figure,
    is_group_name,
    is_like_a_security,
    is_prose,
)

NAMING = {Role.NAME, Role.DESCRIPTION}
SIZING = {Role.VALUE, Role.WEIGHT, Role.QUANTITY, Role.AMOUNT, Role.NOTIONAL}
_LONGEST_HEADING = 80


@dataclass
class Table:
    """`header`, `titles` and `body` are rows of the grid.

    Some statements start every row with the name of its table: that is the `tag`.
    """

    header: list[int]
    headings: list[str]
    roles: set[Role]
    tag: str = ""
    titles: list[int] = field(default_factory=list)
    body: list[int] = field(default_factory=list)

    @property
    def has_positions(self) -> bool:
        return bool(self.roles & NAMING and self.roles & SIZING)


def find_tables(grid: Grid, options: HoldingsOptions) -> list[Table]:
    """Every row of the grid is in one of the tables, unless there are none."""
    named = named_roles(options)
    tables: list[Table] = []
    above: list[int] = []
    for row, cells in enumerate(grid.rows):
        last = tables[-1] if tables else None
        if last and not last.body and _continues_headings(last, cells):
            _add_headings(last, row, cells, named)
        elif table := _table_at(grid, row, last, named):
            table.titles = _take_titles(grid, last, tables[0]) if last else above
            _add_upper_headings(grid, table, named)
            tables.append(table)
        else:
            (last.body if last else above).append(row)
    return tables


def named_roles(options: HoldingsOptions) -> dict[str, Role]:
    """The role of each heading that the settings name, by its key."""
    return {
        heading_key(heading): role
        for role, setting in SETTINGS.items()
        for heading in getattr(options, setting)
    }


SETTINGS = {
    Role.NAME: "asset",
    Role.VALUE: "value",
    Role.WEIGHT: "weight",
    Role.QUANTITY: "quantity",
    Role.PRICE: "price",
    Role.NOTIONAL: "notional",
    Role.PORTFOLIO: "portfolio",
}
"""The setting under [holdings] that names each role's column."""


def follows_a_gap(grid: Grid, row: int) -> bool:
    """Whether an empty line stands above the row. A row's line is its last, if it has several."""
    own_lines = 1 + sum(cell.count("\n") for cell in grid.rows[row])
    return row > 0 and grid.lines[row] - grid.lines[row - 1] > own_lines


def _table_at(grid: Grid, row: int, last: Table | None, named: dict[str, Role]) -> Table | None:
    """The table whose headings are on this row, if they are."""
    cells = grid.rows[row]
    below = grid.rows[row + 1] if row + 1 < len(grid.rows) else [""]
    ends_a_tag = bool(last and last.tag and cells[0] != last.tag and len(cells) > 2)
    filled = [cell for cell in cells if cell]
    if not ends_a_tag and (len(filled) < 2 or any(map(is_figure, reversed(filled)))):
        return None
    is_tagged = len(filled) > 2 and bool(cells[0]) and below[0] == cells[0] and below != cells
    is_tagged = (is_tagged or ends_a_tag) and not meaning_of(cells[0]).ranks.keys() & NAMING
    headings = ["", *cells[1:]] if is_tagged else list(cells)
    table = Table([row], headings, _roles(headings, named), cells[0] if is_tagged else "")
    if ends_a_tag or (table.has_positions and _has_two_columns(headings, named)):
        return table
    if last and last.tag:
        # Within a tag, only a row of the same type as its headings starts another table.
        return table if cells[1] == last.headings[1] else None
    if any(len(cell) > _LONGEST_HEADING or is_blank(cell) for cell in filled):
        return None
    stands_apart = (
        last is None or follows_a_gap(grid, row) or sum(map(bool, grid.rows[row - 1])) == 1
    )
    likely = sum(map(is_like_a_heading, filled))
    has_figures = any(map(is_figure, below)) or (is_tagged and last is None)
    if caption_of(cells) or is_prose(filled[0]) or not has_figures:
        return None
    table.roles -= NAMING if table.has_positions else set()
    return table if likely >= 2 or (likely and stands_apart and last) else None


def _roles(headings: list[str], named: dict[str, Role]) -> set[Role]:
    roles = set()
    for heading in headings:
        if heading and len(heading) <= _LONGEST_HEADING:
            own = named.get(heading_key(heading)) if named else None
            roles |= {own} if own else set(meaning_of(heading).ranks)
    return roles


def _has_two_columns(headings: list[str], named: dict[str, Role]) -> bool:
    """`Holdings` alone may head names or quantities, but not both."""
    return sum(bool(_roles([heading], named) & (NAMING | SIZING)) for heading in headings) > 1


def _continues_headings(table: Table, cells: list[str]) -> bool:
    """A second row of headings, such as Local and Base under Market Value."""
    if cells[0] or len(table.header) > 1 or sum(map(bool, cells)) < 2:
        return False
    meanings = [meaning_of(cell) for cell in cells if cell]
    return all(each.is_base or each.is_local or each.currency for each in meanings)


def _add_headings(table: Table, row: int, cells: list[str], named: dict[str, Role]) -> None:
    upper = table.headings + [""] * (len(cells) - len(table.headings))
    table.headings, spanning = list(upper), ""
    for column, cell in enumerate(cells):
        spanning = upper[column] or spanning
        if cell:
            table.headings[column] = f"{spanning} {cell}"
    table.header.append(row)
    table.roles = _roles(table.headings, named)


def _add_upper_headings(grid: Grid, table: Table, named: dict[str, Role]) -> None:
    """Headings that are broken over two rows, such as Market above Value."""
    row = table.header[0]
    if table.titles[-1:] != [row - 1] or follows_a_gap(grid, row):
        return
    upper = grid.rows[row - 1]
    if upper[0] or not any(upper) or any(len(cell) > 20 or is_figure(cell) for cell in upper):
        return
    pairs = zip_longest(upper, table.headings, fillvalue="")
    headings = [f"{above} {own}".strip() if own else "" for above, own in pairs]
    roles = _roles(headings, named)
    if sum(map(bool, upper)) > 1 and roles & NAMING and roles & SIZING:
        table.headings, table.roles = headings, roles
        table.header.insert(0, table.titles.pop())


def _take_titles(grid: Grid, previous: Table, first: Table) -> list[int]:
    """Remove from the end of a table the rows that introduce the next.

    A lone name there may as well be a position without a value, so a title needs some other sign.
    """
    body, start = previous.body, len(previous.body)
    while start and _may_be_a_title(grid.rows[body[start - 1]]):
        start -= 1
    for place in range(start, len(body)):
        row = body[place]
        text = next(filter(None, grid.rows[row]))
        after_a_total = re.search(r"(?i)total", " ".join(grid.rows[row - 1]))
        like_the_first = first.titles and not is_like_a_security(text)
        is_worded = caption_of(grid.rows[row]) or is_prose(text) or is_group_name(text)
        if follows_a_gap(grid, row) or after_a_total or like_the_first or is_worded:
            titles, previous.body = body[place:], body[:place]
            return titles
    return []


def _may_be_a_title(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    is_remark = is_prose(filled[0]) and not any(map(is_figure, filled))
    return bool(caption_of(cells)) or is_remark or (len(filled) == 1 and not is_figure(filled[0]))
