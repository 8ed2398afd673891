"""The one seam through which independent tasks run: here, in local processes, or on a Dask cluster."""

import pickle
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol, TypeVar

from factormodel.support.cluster import check_cluster, on_cluster
from factormodel.support.errors import WorkersLostError
from factormodel.support.threads import single_threaded

_Shared = TypeVar("_Shared")
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_RESTARTS = 3
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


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
        return on_cluster(partial(_run, task), shared, items, options.scheduler)
    if len(items) > 1 and options.jobs > 1:
        return _in_processes(task, shared, items, options.jobs)
    return (_run(task, shared, item) for item in items)


def check_scheduler(options: Workers) -> None:
    """Say before the long work that a cluster cannot be used."""
    if options.scheduler:
        check_cluster(options.scheduler)


@single_threaded
def _run(task: Callable[[Any, Any], Any], shared: Any, item: Any) -> Any:
    return task(shared, item)


@cache
def _shared_in(folder: Path) -> Any:
    return pickle.loads((folder / "shared").read_bytes())


def _run_through(folder: Path, task: Callable[[Any, Any], Any], item: Any) -> Path:
    result = folder / uuid.uuid4().hex
    result.write_bytes(pickle.dumps(_run(task, _shared_in(folder), item)))
    return result


def _in_order(
    submit: Callable[[Any], Future[Path]], items: Sequence[Any], most_unfinished: int
) -> Iterator[Path]:
    """A few tasks at a time: a pool that is stopped with a backlog prints a traceback of its own."""
    futures: deque[Future[Path]] = deque()
    for item in items:
        unfinished = [future for future in futures if not future.done()]
        if len(unfinished) >= most_unfinished:
            wait(unfinished, return_when=FIRST_COMPLETED)
        while futures and futures[0].done():
            yield futures.popleft().result()
        futures.append(submit(item))
    for future in futures:
        yield future.result()


def _in_processes(task: Any, shared: Any, items: Sequence[Any], jobs: int) -> Iterator[Any]:
    """The shared data and the results go through files, in a folder that only this user can read.

    Through a pipe, they would leave us waiting for ever on a worker that is killed halfway.
    """
    from joblib import cpu_count
    from joblib.externals.loky import ProcessPoolExecutor

    done = deaths_in_a_row = 0
    with TemporaryDirectory(prefix="factormodel-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "shared").write_bytes(pickle.dumps(shared))
        while deaths_in_a_row < _RESTARTS:
            workers = min(jobs, cpu_count(), len(items) - done)
            pool = ProcessPoolExecutor(workers, env=_ONE_THREAD)
            submit = partial(pool.submit, _run_through, folder, task)
            try:
                for result in _in_order(submit, items[done:], most_unfinished=2 * workers):
                    yield pickle.loads(result.read_bytes())
                    result.unlink()
                    done, deaths_in_a_row = done + 1, 0
                return
            except BrokenProcessPool:
                deaths_in_a_row += 1
            finally:
                pool.shutdown(kill_workers=done < len(items))
    raise WorkersLostError("Worker processes keep dying, perhaps for want of memory. Lower --jobs.")
