"""Keeps linear algebra on one thread while the package works."""

from collections.abc import Callable
from functools import cache, wraps
from typing import ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy brings a BLAS of its own, which must be loaded to be found.

    return ThreadpoolController()


def single_threaded(work: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Our matrices are too small to gain from threads, and on a busy machine BLAS threads that wait
    for one another make them several times slower. The caller's limits are restored afterwards."""

    @wraps(work)
    def limited(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with _controller().limit(limits=1):
            return work(*args, **kwargs)

    return limited
