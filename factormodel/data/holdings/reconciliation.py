"""The account of a holdings file: what became of each row, and which sums were checked."""

from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum

from factormodel.data.grid import Grid

_MOST_QUOTED = 80


class RowKind(StrEnum):
    POSITION = "position"
    TOTAL = "total"
    LOT = "lot"
    HEADING = "heading"
    PROSE = "prose"
    OTHER_TABLE = "other table"


@dataclass(frozen=True)
class Skipped:
    """A row that is not a position. `text` is its beginning."""

    line: int
    kind: RowKind
    why: str
    text: str


@dataclass
class Findings:
    """Collects the rows that are set aside, and the warnings, while a grid is read."""

    grid: Grid
    skipped: list[Skipped] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def skip(self, row: int, kind: RowKind, why: str) -> None:
        text = ", ".join(filter(None, self.grid.rows[row]))
        text = text if len(text) <= _MOST_QUOTED else f"{text[: _MOST_QUOTED - 3]}..."
        self.skipped.append(Skipped(self.grid.lines[row], kind, why, " ".join(text.split())))

    def warn(self, words: str, row: int | None = None) -> None:
        place = "" if row is None else f", line {self.grid.lines[row]}"
        self.notes.append(f"{self.grid.label}{place}: {words}")

    def copy(self) -> "Findings":
        return Findings(self.grid, list(self.skipped), list(self.notes))


@dataclass(frozen=True, eq=False)
class FileAccount:
    """How one book was read.

    `lines`, `written` and `assets` have each position's line in the file, its name there, and its
    name in the book. `columns` has the heading that served for each purpose. The totals are of the
    column that the book is `sized_by`; `file_total` is None if the file states none. `unread`
    says, by position, why a future or an option was left as a plain line. `nav_is_given` is true
    if the user set the net asset value. `dates` are the readings of a date in the file's title.
    """

    lines: list[int]
    written: list[str]
    assets: list[str]
    skipped: list[Skipped]
    columns: dict[str, str]
    sized_by: str
    file_total: float | None
    our_total: float
    checks: list[str]
    unread: dict[int, str] = field(default_factory=dict)
    nav_is_given: bool = False
    dates: tuple[date, ...] = ()
