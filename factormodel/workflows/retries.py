"""Asks a source again after a failure that may pass."""

import time
from collections.abc import Callable
from typing import TypeVar

_Reply = TypeVar("_Reply")
_TRIES = 4


def retried(
    request: Callable[[], _Reply], passing: Callable[[Exception], bool], pause: float
) -> _Reply:
    """`pause` is the seconds before the first retry. Each waits three times longer."""
    for attempt in range(_TRIES - 1):
        try:
            return request()
        except Exception as error:
            if not passing(error):
                raise
            time.sleep(pause * 3**attempt)
    return request()
