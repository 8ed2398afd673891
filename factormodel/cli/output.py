"""Results go to standard output; progress and warnings go to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from factormodel.support.errors import printable

if TYPE_CHECKING:
    from factormodel.reports.content import Sheet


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
        from factormodel.reports.workbook import write_sheets

        say(f"Wrote {write_sheets(sheets(), out)}")
    if as_json:
        print_json(result)
    else:
        from factormodel.reports.terminal import show_sheets

        show_sheets(sheets())


def enforce(limits: Mapping[str, Any]) -> None:
    """End with status 1 if any book's table of limits has a breach."""
    from factormodel.questions.limits import breaches_by_book

    found = breaches_by_book(limits)
    for words in found:
        say(words)
    if found:
        raise SystemExit(1)
