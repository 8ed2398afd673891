"""Results go to standard output; progress and warnings go to standard error."""

import json
import sys
from collections.abc import Iterable
from typing import Any

from factormodel.errors import printable


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        say(f"Warning: {note}")


def print_json(result: Any) -> None:
    from factormodel.plain import plain

    print(json.dumps(plain(result), indent=2, allow_nan=False))
