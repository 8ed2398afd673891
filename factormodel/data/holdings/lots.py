"""Finds the rows that only break another row down into its lots."""

import re
from enum import IntEnum

import numpy as np

from factormodel.data.dates import is_stamp
from factormodel.data.holdings.body import Body
from factormodel.data.holdings.columns import Columns
from factormodel.data.holdings.headings import Role, words_of
from factormodel.data.holdings.labels import owner_columns
from factormodel.data.holdings.sums import Amounts
from factormodel.data.holdings.text_rows import is_blank, is_figure

_LOT = re.compile(r"(?i)(tax ?|sub-? ?|open )?lots?( ?#? ?\d+)?|details?")
_LOT_HEADING = re.compile(r"\b(lot|acq\w*|purchased|bought|opened|(open|purchase|trade) date)\b")
_OF_ALL_LOTS = ("multiple", "various", "all", "total", "summary")


class _Sign(IntEnum):
    """How plainly a row is marked as a lot of another."""

    NONE = 0
    BLANK_NAME = 1
    SURE = 2
    """By a row type, a day of purchase, an indent, the same price, or a name such as Lot 1."""


def find_lots(body: Body, columns: Columns, amounts: Amounts) -> dict[int, int]:
    """Each lot's row, with that of its position. Lots need a sign of being such, and must add up."""
    names = body.cells[columns.name]
    descriptions = body.column(columns.first(Role.DESCRIPTION))
    prices = body.column(columns.first(Role.PRICE))
    is_nameless = [is_blank(name) or _is_a_lots_name(name) for name in names]
    typed = _typed_as_lots(body, columns)
    detailed = _with_lot_details(body)
    indents = body.indents(columns.name)
    owners = [body.cells[heading] for heading in owner_columns(body, columns)]

    def sign(lot: int, parent: int) -> _Sign:
        is_same = names[lot] == names[parent]
        is_plain = is_blank(descriptions[lot]) or _is_a_lots_name(descriptions[lot])
        is_alike = is_nameless[lot] and (is_plain or descriptions[lot] == descriptions[parent])
        if body.blocks[lot] != body.blocks[parent] or not (is_same or is_alike):
            return _Sign.NONE
        if any(cells[lot] and cells[parent] and cells[lot] != cells[parent] for cells in owners):
            return _Sign.NONE
        is_dated = detailed[lot] and not detailed[parent]
        is_priced_alike = (
            is_nameless[lot] and is_figure(prices[lot]) and prices[lot] == prices[parent]
        )
        is_marked = typed[lot] or is_dated or is_priced_alike or indents[lot] > indents[parent]
        if is_marked or not (is_same or is_blank(names[lot])):
            return _Sign.SURE
        return _Sign.BLANK_NAME if is_nameless[lot] else _Sign.NONE

    runs: dict[int, list[int]] = {}
    taken: set[int] = set()
    # Lots usually stand below their position. Those above it need a sure sign.
    for step, least in ((1, _Sign.BLANK_NAME), (-1, _Sign.SURE)):
        for parent in range(len(body)):
            if parent in taken or is_nameless[parent] or typed[parent]:
                continue
            run, total, at = [], 0.0, parent + step
            while 0 <= at < len(body) and at not in taken and sign(at, parent) >= least:
                run.append(at)
                total += amounts.written[at]
                at += step
                more_follow = 0 <= at < len(body) and sign(at, parent) is _Sign.SURE
                if not more_follow and amounts.agree(parent, total, len(run)):
                    break
            is_unvalued = (
                run and np.isnan(amounts.written[run]).all() and sign(run[0], parent) is _Sign.SURE
            )
            if run and (is_unvalued or amounts.agree(parent, total, len(run))):
                runs[parent] = run
                taken |= {parent, *run}
            elif run and step > 0 and typed[run[0]]:
                raise body.error(
                    parent,
                    f"{names[parent]} is {amounts.written[parent]:,.10g}, but its lots below sum to "
                    f"{total:,.10g}. Add the missing lots, or remove them all.",
                )

    # In a 50/50 book, a line that has lost its name also equals the one above it.
    is_a_habit = any(len(run) > 1 for run in runs.values())
    return {
        lot: parent
        for parent, run in runs.items()
        if is_a_habit or sign(run[0], parent) is _Sign.SURE
        for lot in run
    }


def _is_a_lots_name(text: str) -> bool:
    if text[:1].isdigit():
        return not is_figure(text) and is_stamp(text)
    return bool(_LOT.fullmatch(text)) and text != "LOT"


def _typed_as_lots(body: Body, columns: Columns) -> np.ndarray:
    """The rows with a cell that says Lot."""
    typed = np.zeros(len(body), dtype=bool)
    for heading, cells in body.cells.items():
        if heading != columns.name and (words := set(filter(_LOT.fullmatch, set(cells)))):
            typed |= np.array([cell in words for cell in cells])
    return typed


def _with_lot_details(body: Body) -> np.ndarray:
    """The rows that have a lot's number, a day of purchase, or the second of two row types."""
    detailed = np.zeros(len(body), dtype=bool)
    for heading, cells in body.cells.items():
        words = " ".join(words_of(heading))
        if _LOT_HEADING.search(words) and "size" not in words:
            detailed |= [not is_blank(cell) and cell.lower() not in _OF_ALL_LOTS for cell in cells]
        elif re.fullmatch(r"(record|row|line) (type|level)", words) and len(set(cells)) == 2:
            detailed |= [cell != cells[0] for cell in cells]
    return detailed
