"""Spares work that makes many small objects from Python's searches for unused ones."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_SEARCHES = 50_000
"""Python's own is 700, at which importing, or laying out a large workbook, is a tenth slower."""


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """The caller's own thresholds come back afterwards."""
    thresholds = gc.get_threshold()
    if not 0 < thresholds[0] < _OBJECTS_BETWEEN_SEARCHES:
        yield
        return
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
