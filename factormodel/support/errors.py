"""What goes wrong with users' input, files and machines. Every message names the cause and the cure."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The command line prints the message and exits with status 2."""


class UnavailableError(InputError):
    """A figure that the data cannot support, such as ES with no scenario beyond the VaR."""


class ShortHistoryError(InputError):
    """Too few days of data to estimate a model from."""


class SeveralDatesError(InputError):
    """Holdings of several dates, where those of one are wanted."""


class UnreadableError(InputError):
    """A part of the store that is out of reach, and may well be whole."""


class UnwritableError(InputError):
    """A file that could not be written, and is as it was."""


class UnfinishedError(OSError):
    """Some of the work was stored or written, and some could not be. The message lists both."""

    def __init__(self, message: str, breached: bool = False) -> None:
        super().__init__(message)
        self.breached = breached


class WorkersLostError(RuntimeError):
    """The processes or the cluster failed during the work.

    It is no `InputError`, since a report goes on without a part that raises one of those.
    """


def cause_of(error: OSError) -> str:
    return error.strerror or str(error)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A question that offers the known names nearest to `name`, or nothing if none is near."""
    by_key = {candidate.upper(): candidate for candidate in known}
    near = [by_key[key] for key in get_close_matches(name.upper(), by_key, n=3, cutoff=0.6)]
    return f" Did you mean {' or '.join(near)}?" if near else ""


def listing(names: Iterable[str], most: int = 8) -> str:
    """Names joined for a message, cut short when there are many."""
    items = list(names)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def printable(text: str) -> str:
    """Text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


def check_confidence(confidence: float) -> float:
    """The confidence level, refused unless it is a fraction above one half."""
    if not 0.5 < confidence < 1:
        raise InputError(
            f"The confidence is {confidence:g}, but must lie between 0.5 and 1: "
            "write 0.99 for 99%, not 99 or 0.01."
        )
    return float(confidence)
