"""The one seam through which independent tasks run: here, in local processes, or on a Dask cluster."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Protocol, TypeVar

from factormodel.support.errors import InputError
from factormodel.support.threads import single_threaded
from factormodel.support.version import __version__

_Shared = TypeVar("_Shared")
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_PATIENCE = 5
"""Seconds to wait for a scheduler, and then for its first worker."""

_RESTARTS = 3
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_received: dict[str, Any] = {}


class Workers(Protocol):
    """Where tasks run: the [parallel] section of the settings."""

    @property
    def jobs(self) -> int: ...

    @property
    def scheduler(self) -> str | None: ...


def run_tasks(
    task: Callable[[_Shared, _Item], _Result],
    shared: _Shared,
    items: Sequence[_Item],
    options: Workers,
) -> Iterator[_Result]:
    """`task(shared, item)` for each item, in order. A task must be pure, since a lost one is run again.

    `shared` goes to each worker once. Every task has one thread, so results do not depend on where
    it runs.
    """
    if len(items) > 1 and options.scheduler:
        return _on_cluster(task, shared, items, options.scheduler)
    if len(items) > 1 and options.jobs > 1:
        return _in_processes(task, shared, items, options.jobs)
    return (_run(task, shared, item) for item in items)


def check_scheduler(options: Workers) -> None:
    """Say before the long work that a cluster cannot be used."""
    if options.scheduler:
        _connect(options.scheduler).close()


@single_threaded
def _run(task: Callable[[Any, Any], Any], shared: Any, item: Any) -> Any:
    return task(shared, item)


def _receive(shared: Any) -> None:
    _received["shared"] = shared


def _run_received(task: Callable[[Any, Any], Any], item: Any) -> Any:
    return _run(task, _received["shared"], item)


def _in_processes(task: Any, shared: Any, items: Sequence[Any], jobs: int) -> Iterator[Any]:
    from joblib import cpu_count
    from joblib.externals.loky import ProcessPoolExecutor

    done = 0
    for _ in range(_RESTARTS):
        workers = min(jobs, cpu_count(), len(items) - done)
        pool = ProcessPoolExecutor(
            workers, initializer=_receive, initargs=(shared,), env=_ONE_THREAD
        )
        try:
            for future in [pool.submit(_run_received, task, item) for item in items[done:]]:
                yield future.result()
                done += 1
            return
        except BrokenProcessPool:
            continue
        finally:
            pool.shutdown(kill_workers=done < len(items))
    raise InputError("Worker processes keep dying, perhaps for want of memory. Lower --jobs.")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({str(error)[:80]}). Start one with `dask "
            "scheduler`, or use --jobs."
        ) from None
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
        versions = set(client.run(_version).values())
    except (TimeoutError, ImportError):
        versions = set()
    if versions != {__version__}:
        client.close()
        raise InputError(
            f"The scheduler at {address} needs workers, all with factormodel {__version__}. Install it "
            f"there, and start them with `dask worker {address} --nthreads 1`."
        )
    return client


def _version() -> str:
    return __version__


def _on_cluster(task: Any, shared: Any, items: Sequence[Any], address: str) -> Iterator[Any]:
    with _connect(address) as client:
        # Made by a task and not scattered, the data can be made again if their worker dies.
        pieces = pickle.dumps(shared)
        data = client.submit(pickle.loads, pieces, pure=False)
        futures = [
            client.submit(_run_pickled, task, data, pickle.dumps(item), pure=False)
            for item in items
        ]
        for future in futures:
            yield future.result()


def _run_pickled(task: Callable[[Any, Any], Any], shared: Any, item: bytes) -> Any:
    """Items travel as bytes, since Dask would look inside tuples and lists for tasks of its own."""
    return _run(task, shared, pickle.loads(item))
