"""How long work says where it is."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Progress = Callable[[str], None]

_Item = TypeVar("_Item")


def silent(message: str) -> None:
    """Progress that nobody is watching."""


def counted(items: Iterable[_Item], total: int, what: str, progress: Progress) -> Iterator[_Item]:
    """Pass the items on, and report about four times along the way."""
    progress(what)
    for done, item in enumerate(items, 1):
        yield item
        if total >= 12 and done < total and 4 * done // total > 4 * (done - 1) // total:
            progress(f"{what}: {done} of {total}")
