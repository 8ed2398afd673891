"""Decides which rows are totals. That takes both a sign in the row and a sum that matches."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from factormodel.data.grid import heading_key
from factormodel.data.holdings.body import Body
from factormodel.data.holdings.cash import is_like_cash
from factormodel.data.holdings.columns import Columns
from factormodel.data.holdings.headings import Role
from factormodel.data.holdings.labels import owner_columns
from factormodel.data.holdings.reconciliation import Findings
from factormodel.data.holdings.sums import Amounts, Span, find_spans
from factormodel.data.holdings.total_signs import Sign, group_of, label_of, total_signs
from factormodel.numerics.weighting import Array

_MOST_MATCH = 0.75
"""Doubtful rows are totals if they are the table's habit: this share of them add up."""

_WHOLE = 0.02
"""Weights this near to 100% show that no position was lost or counted twice."""

Totals = dict[int, Span | None]
"""Each total's row, with the rows that it adds up if they are next to one another."""


@dataclass(frozen=True)
class _Attempt:
    totals: Totals
    unexplained: list[int]


def find_totals(
    body: Body, columns: Columns, amounts: Amounts, weights: Array, findings: Findings
) -> Totals:
    """Where some rows are in doubt, the declared totals and the `weights` decide, if they can."""
    signs = total_signs(body, columns)
    if not signs:
        return {}
    declared = {at for at, sign in signs.items() if sign is Sign.DECLARED}
    blocks = _blocks(body, columns)

    def attempt(suspects: set[int]) -> _Attempt:
        spans = find_spans(amounts, blocks, suspects, declared)
        left = [at for at in sorted(declared) if at not in spans]
        unexplained = _not_of_a_label(body, columns, amounts, left, {*spans, *declared})
        return _Attempt({**spans, **dict.fromkeys(left)}, unexplained)

    widest = attempt(set(signs))
    matched = {at: span for at, span in widest.totals.items() if span and at not in declared}
    doubtful = {
        at
        for at, span in matched.items()
        if signs[at] < (Sign.STRONG if span.count == 1 else Sign.CLEAR)
    }
    is_by_name = any(signs[at] is Sign.BY_NAME for at in matched)
    hinted = sum(Sign.BY_NAME < sign < Sign.DECLARED for sign in signs.values())
    is_a_habit = (
        len(matched) >= max(2, _MOST_MATCH * hinted)
        and any(span.count > 1 for span in matched.values())
        and not is_by_name
    )
    attempts = [widest]
    if doubtful:
        attempts.insert(is_a_habit, attempt({*declared, *matched} - doubtful))
    if matched.keys() - doubtful:
        attempts.append(attempt(declared))

    sound = [each for each in attempts if not each.unexplained]
    if not sound:
        raise _does_not_sum(body, amounts, blocks, attempts[0])
    # A geared book's weights are not whole, and dropping one of its lines may make them so.
    trusted = [each for each in sound if each is not widest or not is_by_name]
    whole = [each for each in trusted if _is_whole(body, columns, weights, each.totals)]
    chosen = (whole or sound)[0]
    if len(sound) > 1 and not whole:
        for at in sorted(doubtful - chosen.totals.keys()):
            label = label_of(body, columns, at)
            if "total" in label.lower() or matched[at].count > 1:
                findings.warn(
                    f"{label or 'this row'} equals the sum of the rows beside it, but was read as a "
                    "position. If it is a total, remove it.",
                    body.rows[at],
                )
    return chosen.totals


def _blocks(body: Body, columns: Columns) -> list[int]:
    """A sum may also start where the portfolio or the account changes."""
    owners = [
        body.cells[key] for role in (Role.PORTFOLIO, Role.ACCOUNT) for key in columns.all(role)
    ]
    changes = np.diff(body.blocks, prepend=0) != 0
    for cells in owners:
        last = ""
        for at, cell in enumerate(cells):
            if cell and cell != last and "total" not in cell.lower():
                changes[at], last = True, cell
    return np.cumsum(changes).tolist()


def _not_of_a_label(
    body: Body, columns: Columns, amounts: Amounts, rows: list[int], totals: set[int]
) -> list[int]:
    """Those of `rows` that are not the sum of the whole, the longs, the shorts or a label either."""
    rows = [at for at in rows if not np.isnan(amounts.written[at])]
    if not rows:
        return []
    held = [at for at in range(len(body)) if at not in totals]
    signed = np.nan_to_num(amounts.signed)
    longs, shorts = signed[held].clip(min=0).sum(), signed[held].clip(max=0).sum()
    cash = sum(signed[at] for at in held if is_like_cash(body.cells[columns.name][at]))
    of_sides: dict[str, list[float]] = defaultdict(list)
    for long, short in ((longs, shorts), (longs - max(cash, 0), shorts - min(cash, 0))):
        by_side = {"long": [long], "short": [short, -short], "gross": [long - short]}
        for side, sums in (by_side | {"netexposure": [long + short]}).items():
            of_sides[side] += sums

    by_label: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    texts = {key: cells for key, cells in body.cells.items() if key not in columns.sizes}
    for heading, cells in texts.items():
        keys = {cell: heading_key(cell) for cell in set(cells)}
        for at in held:
            by_label[keys[cells[at]]][heading] += signed[at]
    by_label.pop("", None)

    unexplained = []
    for at in rows:
        group = group_of(label_of(body, columns, at))
        own = {group, *(heading_key(cells[at]) for cells in texts.values())}
        sums = [total for key in own for total in by_label[key].values()]
        is_among_positions = bool(held) and held[0] < at < held[-1]
        sums += [] if group and is_among_positions else [longs + shorts]
        sums += [total for side, each in of_sides.items() if side in group for total in each]
        fits = amounts.agree(at, np.array(sums), len(held)).any()
        if not (fits or (group and _ends_a_run(amounts, at, totals))):
            unexplained.append(at)
    return unexplained


def _ends_a_run(amounts: Amounts, row: int, totals: set[int]) -> bool:
    """A named subtotal may be of just the last few rows, with nothing to mark their start."""
    first = row
    while first and first - 1 not in totals:
        first -= 1
    sums = np.nancumsum(amounts.written[first:row][::-1])
    return bool(amounts.agree(row, sums, np.arange(1, len(sums) + 1)).any())


def _is_whole(body: Body, columns: Columns, weights: Array, totals: Totals) -> bool:
    """Whether the positions' weights sum to 100%, in all or for each portfolio or account."""
    total = np.nansum(weights) - np.nansum(weights[list(totals)])
    held = [at for at in range(len(body)) if at not in totals]
    counts = [len({body.cells[key][at] for at in held}) for key in owner_columns(body, columns)]
    wholes = [unit * count for unit in (1, 100) for count in (1, *counts) if count]
    return any(abs(total / whole - 1) < _WHOLE for whole in wholes)


def _does_not_sum(body: Body, amounts: Amounts, blocks: list[int], attempt: _Attempt) -> Exception:
    row = attempt.unexplained[0]
    stated = amounts.written[row]
    held = [at for at in range(len(body)) if at not in attempt.totals]
    since = max((at for at in attempt.totals if at < row), default=-1)
    runs = (held, [at for at in held if since < at < row and blocks[at] == blocks[row - 1]])
    sums = [np.nansum(amounts.signed[run]) for run in runs if run] or [0.0]
    nearest = min(sums, key=lambda total: abs(total - stated))
    return body.error(
        row,
        f"the total is {stated:,.12g}, but the lines sum to {nearest:,.12g}. Add the missing lines, "
        "or remove the total.",
    )
