"""From a holdings file's cells to its books, each a table with a row for each position."""

from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from factormodel.config.settings import Settings
from factormodel.data.contracts.names import named_apart
from factormodel.data.contracts.terms import Contract, Quote
from factormodel.data.grid import Grid
from factormodel.data.holdings.body import joined
from factormodel.data.holdings.choice import choose_reading
from factormodel.data.holdings.columns import Columns, find_columns
from factormodel.data.holdings.contract_lines import with_contracts
from factormodel.data.holdings.derived_columns import completed, with_futures_valued
from factormodel.data.holdings.headings import Role
from factormodel.data.holdings.labels import labels_of
from factormodel.data.holdings.names import KnownNames, asset_names
from factormodel.data.holdings.net_assets import total_above
from factormodel.data.holdings.other_tables import holdings_tables
from factormodel.data.holdings.positions import StatedTotal, names_of
from factormodel.data.holdings.readings import Reading, Sized
from factormodel.data.holdings.reconciliation import FileAccount, Findings, RowKind, Skipped
from factormodel.data.holdings.sections import without_text
from factormodel.data.holdings.sides import remark_on_sides
from factormodel.data.holdings.tables import SETTINGS, find_tables, named_roles
from factormodel.data.holdings.title_dates import dates_in_titles
from factormodel.numerics.weighting import Array
from factormodel.support.errors import listing

_MOST_UNREAD = 5
"""Contracts whose faults get a note each. The account has them all."""


@dataclass(frozen=True, eq=False)
class HoldingsTable:
    """`values` and `exposures` are fractions of the net asset value.

    An amount that the file does not give is NaN: a file of quantities has no values. `contracts`
    are by position, and such a line's entry in `assets` is its contract's name.
    """

    assets: list[str]
    quantities: Array
    values: Array
    exposures: Array
    is_future: np.ndarray
    labels: dict[str, list[str]]
    nav: float | None
    notes: list[str]
    account: FileAccount
    contracts: dict[int, tuple[Contract, Quote]]


def read_tables(
    grid: Grid, nav: float | None, settings: Settings, known: KnownNames
) -> dict[str, HoldingsTable]:
    """The grid's books by name, which is blank for a lone one."""
    options, findings = settings.holdings, Findings(grid)
    tables = holdings_tables(grid, find_tables(grid, options), options, findings)
    body = completed(joined(grid, tables, named_roles(options)), tables)
    body = without_text(body, tables, find_columns(body, options, Findings(grid)), findings)
    # Titles and headings may have added columns, such as the account.
    columns = find_columns(body, options, findings)
    body, columns = with_contracts(body, columns, settings, known, findings)
    body = with_futures_valued(body)
    nav = nav or grid.options.nav
    reading = choose_reading(body, columns, nav, settings.data.currency, findings)

    _remark_on_currency(reading, settings.data.currency)
    _remark_on_funds(reading, columns)
    above = None
    if reading.role is Role.VALUE and len(tables) == len(reading.books) == 1:
        book = reading.books[""]
        unit = book.body.figures(reading.heading).unit * book.scale
        above = total_above(tables[0], book.body, float(book.amounts.sum()), unit, reading.findings)
    skipped, totals = _shared_out(reading)
    books = {
        name: _table(
            book, reading, columns, known, skipped[name], _total(book, totals[name], above)
        )
        for name, book in reading.books.items()
    }
    dates = dates_in_titles(grid, range(min(body.rows, default=0)))
    return {
        name: replace(each, account=replace(each.account, nav_is_given=bool(nav), dates=dates))
        for name, each in books.items()
    }


def _table(
    book: Sized,
    reading: Reading,
    columns: Columns,
    known: KnownNames,
    skipped: list[Skipped],
    file_total: float | None,
) -> HoldingsTable:
    body, findings = book.body, Findings(book.body.grid)
    remark_on_sides(body, columns, findings)
    written = names_of(body, columns)
    assets = asset_names(body, columns, written, known, findings)
    roles = (Role.NAME, Role.VALUE, Role.WEIGHT, Role.QUANTITY, Role.NOTIONAL)
    used = {role: columns.first_plain(role) for role in roles}
    used[reading.role] = reading.heading
    if reading.role is Role.QUANTITY:
        quantities = book.amounts
    else:
        quantities = np.copysign(body.figures_if_any(used[Role.QUANTITY]).values, book.exposures)
    quantities[list(book.contracts)] = [line.quantity for line in book.contracts.values()]
    # An identifier that was turned into a ticker still shows that its line is a security.
    is_kept = assets != written and columns.name in columns.all(Role.IDENTIFIER)
    taken = [heading for role, heading in used.items() if role is not Role.NAME or not is_kept]

    contracts = _named_contracts(book, assets, findings)
    for at, (contract, _) in contracts.items():
        assets[at] = contract.name
    unread = {at: body.unread[row] for at, row in enumerate(body.rows) if row in body.unread}
    findings.notes += list(unread.values())[:_MOST_UNREAD]

    account = FileAccount(
        lines=[body.grid.lines[row] for row in body.rows],
        written=written,
        assets=assets,
        skipped=skipped,
        columns={SETTINGS[role]: heading for role, heading in used.items() if heading},
        sized_by=SETTINGS[reading.role],
        file_total=file_total,
        our_total=float(book.amounts.sum()),
        checks=book.checks,
        unread=unread,
    )
    return HoldingsTable(
        assets=assets,
        quantities=quantities,
        values=book.values,
        exposures=book.exposures,
        is_future=book.is_future,
        labels=labels_of(body, taken),
        nav=book.nav,
        notes=[*reading.findings.notes, *book.notes, *findings.notes],
        account=account,
        contracts=contracts,
    )


def _named_contracts(
    book: Sized, assets: list[str], findings: Findings
) -> dict[int, tuple[Contract, Quote]]:
    lines = book.contracts
    if not lines:
        return {}
    others = {name for at, name in enumerate(assets) if at not in lines}
    contracts = named_apart([line.contract for line in lines.values()], others)
    if assumed := [line.contract.name for line in lines.values() if line.is_size_assumed]:
        findings.warn(
            f"{listing(dict.fromkeys(assumed))} has no multiplier, and is taken to be on 100 shares. "
            "If it is not, add a column Multiplier."
        )
    return {at: (contract, lines[at].quote) for at, contract in zip(lines, contracts, strict=True)}


def _remark_on_currency(reading: Reading, of_report: str) -> None:
    """A bare $ or ¥ is also the mark of other countries' money."""
    same_mark = {"USD": ("CAD", "AUD", "NZD", "HKD", "SGD", "MXN"), "JPY": ("CNY", "CNH")}
    for code in {book.currency for book in reading.books.values()} - {None, of_report}:
        if of_report not in same_mark.get(str(code), ()):
            reading.findings.warn(
                f"its values are in {code}, but risk is measured in {of_report}. For risk in {code}, "
                f'set currency = "{code}" under [data].'
            )


def _remark_on_funds(reading: Reading, columns: Columns) -> None:
    """Accounts are rightly added up, but a column of funds may name books with limits of their own."""
    book = reading.books.get("")
    if book is None:
        return
    for heading in columns.all(Role.ACCOUNT):
        names = set(book.body.cells[heading]) - {""}
        if (
            heading.lower().startswith(("fund", "portfolio"))
            and 1 < len(names) <= len(book.body) / 2
        ):
            reading.findings.warn(
                f"its {len(names)} groups under {heading!r} were added up. For a book each, set "
                f'portfolio = "{heading}" under [holdings].'
            )
            return


def _shared_out(reading: Reading) -> tuple[dict[str, list[Skipped]], dict[str, list[StatedTotal]]]:
    """Each skipped row goes to one book: a heading to that of the next position, others to the last."""
    lines = reading.findings.grid.lines
    owners = {lines[row]: name for name, book in reading.books.items() for row in book.body.rows}
    ordered = sorted(owners)
    skipped: dict[str, list[Skipped]] = {name: [] for name in reading.books}
    for row in sorted(reading.findings.skipped, key=lambda row: row.line):
        place = bisect_left(ordered, row.line) - (row.kind is not RowKind.HEADING)
        skipped[owners[ordered[min(max(place, 0), len(ordered) - 1)]]].append(row)
    totals: dict[str, list[StatedTotal]] = {name: [] for name in reading.books}
    for total in reading.totals:
        owner = owners.get(lines[total.first])
        if owner is not None and owner == owners.get(lines[total.last]):
            totals[owner].append(total)
    return skipped, totals


def _total(book: Sized, totals: list[StatedTotal], above: float | None) -> float | None:
    """The file's total of the book or, if subtotals cover it without overlapping, their sum."""
    amount, count, end = 0.0, 0, -1
    for total in sorted(totals, key=lambda total: (total.first, -total.last)):
        if total.first > end:
            amount, count, end = amount + total.amount, count + total.count, total.last
    if count == len(book.body):
        return amount * book.scale
    return above or book.net_assets
