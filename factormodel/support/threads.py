"""Keeps linear algebra on one thread while the package works.

Our matrices are too small to gain from threads, and on a busy machine BLAS threads that wait for
one another make them several times slower.
"""

import importlib
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, wraps
from typing import ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class _Limit:
    """The limit is the whole process's, so the caller's own comes back only when the last of our
    calls, on whichever thread, has ended."""

    def __init__(self) -> None:
        self._lock, self._calls, self._restore = threading.Lock(), 0, ExitStack()
        self._limited: set[str] = set()

    def enter(self, module: str) -> None:
        controller = _controller(module)
        with self._lock:
            if module not in self._limited:
                self._restore.enter_context(controller.limit(limits=1))
                self._limited.add(module)
            self._calls += 1

    def leave(self) -> None:
        with self._lock:
            self._calls -= 1
            if not self._calls:
                self._restore.close()
                self._limited.clear()


_LIMIT = _Limit()


@cache
def _controller(module: str) -> ThreadpoolController:
    """A library's BLAS must be loaded to be found."""
    importlib.import_module(module)
    return ThreadpoolController()


def single_threaded(work: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    return _limited(work, "scipy.linalg")


def numpy_single_threaded(work: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """For quick work that does not use SciPy's BLAS, and should not wait for it to load."""
    return _limited(work, "numpy")


def _limited(work: Callable[_Arguments, _Result], module: str) -> Callable[_Arguments, _Result]:
    @wraps(work)
    def limited(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        _LIMIT.enter(module)
        try:
            return work(*args, **kwargs)
        finally:
            _LIMIT.leave()

    return limited
