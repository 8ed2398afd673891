"""Results go to standard output; progress and warnings go to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from factormodel.support.errors import UnwritableError, printable
from factormodel.support.files import drafted

if TYPE_CHECKING:
    from factormodel.reports.content import Sheet

unwritten: list[str] = []
"""What the running command could not write. It goes on, so that a breached limit is still told."""


class BreachExit(SystemExit):
    """The one way to status 1, as opposed to a library's `sys.exit(1)`."""


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn_of(note: str) -> None:
    say(f"Warning: {note}")


def warn(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        warn_of(note)


def print_json(result: Any) -> None:
    from factormodel.support.json_values import json_values

    print(json.dumps(json_values(result), indent=2, allow_nan=False))


def deliver(
    result: Any, sheets: Callable[[], Sequence["Sheet"]], as_json: bool, out: Path | None
) -> None:
    """Print a result as JSON or as its sheets' tables, and write those sheets if asked to."""
    if out is not None:
        _write_workbook(sheets(), out)
    if as_json:
        print_json(result)
    else:
        from factormodel.reports.terminal import show_sheets

        show_sheets(sheets())


def _write_workbook(sheets: Sequence["Sheet"], out: Path) -> None:
    from factormodel.reports.workbook import plain_workbook

    try:
        with drafted(out, plain_workbook(sheets)) as draft:
            problem = draft.place_or_keep()
    except UnwritableError as error:
        problem = str(error)
    if problem:
        unwritten.append(problem)
    else:
        say(f"Wrote {out}")


def enforce(limits: Mapping[str, Any]) -> None:
    """End with status 1 if any book's table of limits has a breach."""
    from factormodel.questions.limits import breaches_by_book

    found = breaches_by_book(limits)
    for words in found:
        say(words)
    if found:
        raise BreachExit(1)
