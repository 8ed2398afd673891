"""Arithmetic on wide tables, a block of columns at a time.

With thousands of coins, each temporary array of a whole table is fresh memory from the system, and
far larger than the processor's cache. In blocks, time grows only in step with the table.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
from numpy.typing import NDArray

_CELLS = 2**17
_Arguments = ParamSpec("_Arguments")


def in_column_chunks(
    work: Callable[_Arguments, NDArray[Any]],
) -> Callable[_Arguments, NDArray[Any]]:
    """For work in which no column affects another. Its 2-D arguments, given by position, are cut alike."""

    @wraps(work)
    def blocked(*arguments: Any, **named: Any) -> NDArray[Any]:
        cut = [isinstance(each, np.ndarray) and each.ndim == 2 for each in arguments]
        if not any(cut) or (table := arguments[cut.index(True)]).size <= 2 * _CELLS:
            return work(*arguments, **named)
        step, result = max(_CELLS // len(table), 1), np.empty(0)
        for start in range(0, table.shape[1], step):
            block = slice(start, start + step)
            parts = (
                each[:, block] if is_table else each
                for each, is_table in zip(arguments, cut, strict=True)
            )
            done = work(*parts, **named)
            if start == 0:
                result = np.empty((*done.shape[:-1], table.shape[1]), order="F")
            result[..., block] = done
        return result

    return blocked
