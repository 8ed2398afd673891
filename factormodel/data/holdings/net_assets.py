"""A book's net asset value, and the totals that a file states outside its table."""

import re

import numpy as np

from factormodel.data.holdings.body import Body
from factormodel.data.holdings.cash import is_cash_phrase
from factormodel.data.holdings.columns import Columns
from factormodel.data.holdings.headings import Role
from factormodel.data.holdings.reconciliation import Findings
from factormodel.data.holdings.sums import agree
from factormodel.data.holdings.tables import Table
from factormodel.data.numbers import parse_number
from factormodel.numerics.weighting import Array
from factormodel.support.errors import InputError

LEAST_NET_OVER_GROSS = 0.02
"""Values that net to less than this share of their gross are a spread without its cash."""

_ACCRUALS = 0.01
"""The share by which stated net assets may differ from the lines, for fees and income accrued."""

_TOTAL = re.compile(r"(?i)total( (market|portfolio|account))? value\W*|(grand )?total\W*")
_NET_ASSETS = re.compile(r"(?i)(total |fund )?net (assets|asset value|account value)\W*|nav\W*")


def stated_net_assets(body: Body, columns: Columns) -> float | None:
    """Fund administrators repeat the net assets on every line."""
    stated = np.unique(body.figures_if_any(columns.first(Role.NET_ASSETS)).values)
    return float(stated[0]) if len(stated) == 1 and stated[0] > 0 else None


def net_asset_value(
    body: Body,
    values: Array,
    implied: float | None,
    stated: float | None,
    has_weights: bool,
    findings: Findings,
) -> float:
    """The values' sum, unless the weights have `implied` that they are only a part of the book."""
    nav = implied or _sum_of_values(body, values)
    if stated is None:
        return nav
    if abs(stated / nav - 1) <= _ACCRUALS:
        return stated if implied else nav
    problem = f"the net assets are {stated:,.0f}, but the lines make them {nav:,.0f}."
    if not has_weights:
        cure = body.grid.setting("nav = AMOUNT")
        raise body.error(0, f"{problem} Add the missing lines, or {cure}.")
    findings.warn(problem)
    return nav


def total_above(
    table: Table, body: Body, ours: float, unit: float, findings: Findings
) -> float | None:
    """The total in a row such as `Total market value, 1000` above a file's one table of values."""
    grid, found = body.grid, None
    for row in table.titles:
        key, *others = filter(None, grid.rows[row])
        readings = [parse_number(others[0], mark) for mark in ".,"] if len(others) == 1 else []
        numbers = [number for number in readings if number and "%" not in others[0]]
        if not numbers:
            continue
        stated = min(numbers, key=lambda number: abs(number - ours))
        if is_cash_phrase(key) and not _NET_ASSETS.fullmatch(key):
            findings.warn(f"{key!r} stands above the table, and is not among its positions.", row)
        elif not (_TOTAL.fullmatch(key) or _NET_ASSETS.fullmatch(key)):
            continue
        elif agree(stated, max(unit, 1.0), ours, len(body), unit):
            found = stated
        elif _TOTAL.fullmatch(key):
            raise grid.error(
                row,
                f"the total is {stated:,.12g}, but the lines sum to {ours:,.12g}. Add the missing "
                "lines, or remove the total.",
            )
        elif stated > _ACCRUALS * ours and abs(stated - ours) > _ACCRUALS * ours:
            # A far smaller figure is that of one share.
            findings.warn(
                f"{key!r} is {stated:,.0f}, but the lines sum to {ours:,.0f}. If they are only a "
                "part of the book, give it with --nav.",
                row,
            )
    return found


def _sum_of_values(body: Body, values: Array) -> float:
    if values.sum() <= LEAST_NET_OVER_GROSS * np.abs(values).sum():
        raise InputError(
            f"{body.grid.label}: the market values sum to {values.sum():,.0f}, which cannot be the "
            f"net asset value. Add the cash, or {body.grid.setting('nav = AMOUNT')}."
        )
    return float(values.sum())
