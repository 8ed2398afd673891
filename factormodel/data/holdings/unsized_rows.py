"""What a row without an amount is: a heading, prose, or a position that has lost its value."""

import re

from factormodel.data.grid import heading_key
from factormodel.data.holdings.body import Body
from factormodel.data.holdings.cash import is_cash_phrase
from factormodel.data.holdings.columns import Columns
from factormodel.data.holdings.headings import Role
from factormodel.data.holdings.reconciliation import Findings, RowKind
from factormodel.data.holdings.tables import follows_a_gap
from factormodel.data.holdings.text_rows import (
    caption_of,
    is_figure,
    is_group_name,
    is_like_a_security,
    is_prose,
    is_surely_prose,
    without_share,
)
from factormodel.support.currencies import codes_in

_OF_A_HOLDING = re.compile(
    r"(?i)\b(fund|l\.?p|llc|inc|ltd|corp|plc|trust|etf|notes?|bonds?|loan|tokens?|safe|saft)\b"
)


def text_kinds(body: Body, columns: Columns, findings: Findings) -> dict[int, RowKind]:
    """The rows that are headings or prose. Any doubt leaves a row out, so that it is refused."""
    rows = _Rows(body, columns, findings)
    for at in range(len(body)) if rows.last is not None else ():
        rows.judge(at)
    rows.doubt_lone_headings()
    return rows.kinds


class _Rows:
    def __init__(self, body: Body, columns: Columns, findings: Findings) -> None:
        self.body, self.columns, self.findings = body, columns, findings
        self.sizes = [body.cells[heading] for heading in columns.sizes]
        self.has_amount = [
            any(is_figure(each[at]) for each in self.sizes) for at in range(len(body))
        ]
        self.last = max((at for at, has in enumerate(self.has_amount) if has), default=None)
        self.names = body.cells[columns.name]
        self.descriptions = body.column(columns.first(Role.DESCRIPTION))
        self.totalled = _totalled_groups(body)
        self.kinds: dict[int, RowKind] = {}
        self.by_wording: list[int] = []
        """The headings that are known only by a word such as Equities, which a holding may be too."""
        self.is_grouped = self.is_after_total = self.has_begun = False

    def judge(self, at: int) -> None:
        cells = self.body.grid.rows[self.body.rows[at]]
        if at and self.body.tables[at] != self.body.tables[at - 1]:
            self.has_begun = False
        may_be_text = not self.has_amount[at] or caption_of(cells)
        if may_be_text and (kind := self._kind(at, cells)):
            self.kinds[at] = kind
            self.is_grouped |= kind is RowKind.HEADING
        else:
            self.has_begun = True
            self.is_after_total = "total" in " ".join(cells).lower()

    def doubt_lone_headings(self) -> None:
        for at in self.by_wording:
            heads_nothing = at + 1 in self.kinds and at - 1 not in self.kinds and at > 0
            if len(self.by_wording) == 1 or heads_nothing:
                name = self.names[at] or self.descriptions[at]
                words = f"{name!r} has no amount, and was taken for a heading."
                self.findings.warn(words, self.body.rows[at])

    def _kind(self, at: int, cells: list[str]) -> RowKind | None:
        text, *others = filter(None, cells)
        is_named, is_last = bool(self.names[at] or self.descriptions[at]), at >= (self.last or 0)
        stands_apart = not self.has_begun or self.is_after_total
        stands_apart |= follows_a_gap(self.body.grid, self.body.rows[at])

        is_worded = ":" in text or (bool(others) and not self.has_amount[at])
        if caption_of(cells) and (stands_apart or self.is_grouped or is_worded):
            return RowKind.PROSE if is_last else RowKind.HEADING
        has_a_size = any(sizes[at] and sizes[at] != text for sizes in self.sizes)
        if is_surely_prose(text) and (text.endswith(":") or not (is_named and has_a_size)):
            return None if self.has_amount[at] else RowKind.PROSE
        if others:
            is_a_footnote = is_last and at - 1 in self.kinds and not any(map(is_figure, others))
            return RowKind.PROSE if is_a_footnote and others[-1].endswith(".") else None
        if is_last:
            return self._closing(at, text, is_named, stands_apart)
        return RowKind.HEADING if not is_named or self._heads(at, text, stands_apart) else None

    def _closing(self, at: int, text: str, is_named: bool, stands_apart: bool) -> RowKind | None:
        """For a lone text below the last amount."""
        if not is_named or at - 1 in self.kinds or (self.is_after_total and is_prose(text)):
            return None if is_named and is_like_a_security(text) else RowKind.PROSE
        may_be_held = (
            is_like_a_security(text) or len(text.split()) < 3 or _OF_A_HOLDING.search(text)
        )
        if not (is_prose(text) or (stands_apart and not may_be_held)):
            return None
        self.findings.warn(f"{text[:60]!r} was taken for a footnote.", self.body.rows[at])
        return RowKind.PROSE

    def _heads(self, at: int, text: str, stands_apart: bool) -> bool:
        if text.endswith(":") or heading_key(without_share(text)) in self.totalled:
            return True
        own, below = self.body.take([at, at + 1]).indents(self.columns.name)
        has_subtotals = None in self.totalled and not is_like_a_security(text)
        if (stands_apart or self.is_grouped) and (own < below or has_subtotals):
            return True
        if not (is_group_name(text) and (stands_apart or self.is_grouped)):
            return False
        if is_cash_phrase(text):
            # Cash heads other rows only if they are cash: else it has lost its amount.
            words = " ".join(self.body.grid.rows[self.body.rows[at + 1]])
            return bool(codes_in(self.names[at + 1]) or re.search(r"(?i)cash|money|dollar", words))
        next_name = self.names[at + 1]
        if self.has_amount[at + 1] and is_group_name(next_name) and not is_cash_phrase(next_name):
            return False
        self.by_wording.append(at)
        return True


def _totalled_groups(body: Body) -> set[str | None]:
    """The keys of the X in rows such as `Total X`; and None, if any row just says Subtotal."""
    groups: set[str | None] = set()
    for row in body.rows:
        for cell in body.grid.rows[row]:
            if "total" in cell.lower():
                rest = re.sub(r"(?i)\b(sub-? ?)?totals?\b( (for|of)\b)?", "", without_share(cell))
                is_subtotal = cell.lower().startswith("sub")
                groups.add(heading_key(rest) or (None if is_subtotal else ""))
    return groups - {""}
