"""Tasks on a Dask cluster. Dask waits for ever for what is lost, so every wait here is watched."""

import asyncio
import inspect
import logging
import pickle
import threading
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from factormodel.support.errors import InputError, WorkersLostError, listing
from factormodel.support.version import __version__

# All in seconds.
_PATIENCE = 5.0
"""To connect to a scheduler, and to part from it."""

_FIRST_WORKER = 5.0
_WORKERS_RETURN = 20.0
"""To wait once every worker is lost. One that its nanny restarts is back well within it."""

_SILENCE = 20.0
"""After which a scheduler or a worker that is not heard from counts as lost."""

_POLL = 0.5

_REGROUPINGS = 10
_checked: set[str] = set()
"""Clusters that worked when the job began. If one then refuses us, the input is not at fault."""


def check_cluster(address: str) -> None:
    with _connected(address, refusal=InputError):
        _checked.add(address)


def on_cluster(
    task: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any], address: str
) -> Iterator[Any]:
    """Dask reruns the tasks of a worker that dies. Those of one that falls silent are sent again."""
    pieces, done = pickle.dumps(shared), 0
    with _connected(address, WorkersLostError if address in _checked else InputError) as cluster:
        for _ in range(_REGROUPINGS):
            futures = cluster.submit(task, pieces, items[done:])
            try:
                for future in futures:
                    yield cluster.result(future)
                    done += 1
                return
            except _WorkersChangedError:
                for future in futures:
                    future.release()
    raise WorkersLostError(
        f"The workers of the Dask scheduler at {address} keep falling silent. Check their memory "
        "and the network, or use --jobs."
    )


class _WorkersChangedError(Exception):
    """What was waited for may be held by a worker that is no longer among the usable ones."""


class _Cluster:
    """A connected client, and what it has seen of the workers."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._heartbeats: dict[str, tuple[float, float]] = {}
        """By worker: its last heartbeat on the scheduler's clock, and when we first saw that on ours."""
        self._usable: list[str] | None = None
        """The workers that answer, while there are others that do not."""

    def check_workers(self, refusal: type[Exception]) -> None:
        cure = f"start them with `dask worker {self._address} --nthreads 1`"
        deadline = time.monotonic() + (_FIRST_WORKER if refusal is InputError else _WORKERS_RETURN)
        while not self._client.sync(self._answering):
            if time.monotonic() > deadline:
                raise refusal(
                    f"The Dask scheduler at {self._address} has no workers. Install factormodel "
                    f"{__version__} where they are to run and {cure}, or use --jobs."
                )
            time.sleep(_POLL)
        # A worker that cannot be reached is a lost one, which the work survives.
        wrong = [
            worker
            for worker, version in self._versions().items()
            if version != __version__ and not isinstance(version, OSError)
        ]
        if wrong:
            raise refusal(
                f"The Dask scheduler at {self._address} has workers without factormodel "
                f"{__version__}: {listing(wrong)}. Install it there, and {cure}."
            )

    def submit(self, task: Any, pieces: bytes, items: Sequence[Any]) -> list[Any]:
        options = {"pure": False, "workers": self._usable}
        with self._blaming_the_scheduler():
            # Made by a task and not scattered, the data can be made again if their worker dies.
            data = self._client.submit(pickle.loads, pieces, **options)
            return [
                self._client.submit(_run_pickled, task, data, pickle.dumps(item), **options)
                for item in items
            ]

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return self._wait(lambda: self._client.gather(future, asynchronous=True))
        except KilledWorker:
            raise WorkersLostError(
                f"The workers of the Dask scheduler at {self._address} keep dying on one task, "
                "perhaps for want of memory. Give each more, with `dask worker --memory-limit`."
            ) from None
        except (_WorkersChangedError, WorkersLostError):
            raise
        except Exception:
            if future.status == "error":  # The task's own error, as it would be raised here.
                raise
            raise self._scheduler_lost() from None

    def _versions(self) -> dict[str, Any]:
        """Each worker's version of factormodel, or the error that it gave instead."""

        def ask() -> Any:
            return self._client.run(_version, workers=self._usable, on_error="return")

        while True:
            with suppress(_WorkersChangedError), self._blaming_the_scheduler():
                return self._wait(ask)

    def _wait(self, start: Callable[[], Awaitable[Any]]) -> Any:
        return self._client.sync(self._watched, start)

    async def _watched(self, start: Callable[[], Awaitable[Any]]) -> Any:
        # The loop is this client's own. It would print a traceback for each wait that we abandon.
        asyncio.get_running_loop().set_exception_handler(lambda *_: None)
        work = asyncio.ensure_future(start())
        last_staffed = time.monotonic()
        try:
            while not (await asyncio.wait([work], timeout=_POLL))[0]:
                answering = await self._answering()
                if answering:
                    last_staffed = time.monotonic()
                    self._choose_among(answering)
                elif time.monotonic() - last_staffed > _WORKERS_RETURN:
                    raise WorkersLostError(
                        f"The Dask scheduler at {self._address} lost all its workers during the work: "
                        "they died, fell silent or ran out of memory. Start them with `dask worker "
                        f"{self._address} --nthreads 1` and run again, or use --jobs."
                    )
            if work.cancelled():
                raise self._scheduler_lost()
            return work.result()
        finally:
            work.cancel()

    def _choose_among(self, answering: list[str]) -> None:
        usable = answering if len(answering) < len(self._heartbeats) else None
        still_serve = self._usable is not None and set(self._usable) <= set(answering)
        if usable != self._usable and not still_serve:
            self._usable = usable
            raise _WorkersChangedError

    async def _answering(self) -> list[str]:
        """The workers that are still heard from. The scheduler keeps a silent one for minutes."""
        # Later versions of Dask list only five workers unless asked for all.
        lists_few = "n_workers" in inspect.signature(self._client.scheduler_info).parameters
        with self._blaming_the_scheduler():
            asking = self._client.scheduler.identity(**({"n_workers": -1} if lists_few else {}))
            workers = (await asyncio.wait_for(asking, _SILENCE))["workers"]
        now, before = time.monotonic(), self._heartbeats
        self._heartbeats = {}
        for name, worker in workers.items():
            is_news = name in before and before[name][0] != worker["last_seen"]
            is_alive = name not in before or (is_news and not _is_stalled(worker))
            self._heartbeats[name] = (worker["last_seen"], now) if is_alive else before[name]
        return sorted(name for name, (_, seen) in self._heartbeats.items() if now - seen < _SILENCE)

    @contextmanager
    def _blaming_the_scheduler(self) -> Iterator[None]:
        """A client that has lost its scheduler fails with errors of many kinds."""
        try:
            yield
        except (_WorkersChangedError, WorkersLostError):
            raise
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise self._scheduler_lost() from None
            raise

    def _scheduler_lost(self) -> WorkersLostError:
        return WorkersLostError(
            f"The Dask scheduler at {self._address} stopped answering during the work, or was "
            "restarted. Check it and the network and run again, or use --jobs."
        )


@contextmanager
def _connected(address: str, refusal: type[Exception]) -> Iterator[_Cluster]:
    with _without_dasks_errors():
        try:
            client = _new_client(address)
        except ImportError:
            raise InputError(
                'A scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
            ) from None
        except (OSError, ValueError) as error:
            raise refusal(
                f"No Dask scheduler answers at {address} ({str(error)[:80]}). Start one with `dask "
                "scheduler`, or use --jobs."
            ) from None
        try:
            cluster = _Cluster(client, address)
            cluster.check_workers(refusal)
            yield cluster
        finally:
            with suppress(Exception):  # A lost scheduler does not say goodbye.
                client.close(timeout=_PATIENCE)


def _new_client(address: str) -> Any:
    """On a thread, since Dask's timeout does not cover a port that accepts us and then says nothing."""
    from distributed import Client

    made: Future[Any] = Future()

    def connect() -> None:
        try:
            made.set_result(Client(address, timeout=_PATIENCE, set_as_default=False))
        except Exception as error:
            made.set_exception(error)

    def close_if_it_comes(late: Future[Any]) -> None:
        if not late.exception():
            late.result().close()

    thread = threading.Thread(target=connect, daemon=True)
    thread.start()
    thread.join(3 * _PATIENCE)
    if not made.done():
        made.add_done_callback(close_if_it_comes)
        raise TimeoutError("the port is open, but silent")
    return made.result()


@contextmanager
def _without_dasks_errors() -> Iterator[None]:
    """Its client logs tracebacks for the losses that we explain in a sentence."""

    def is_shown(record: logging.LogRecord) -> bool:
        return record.levelno < logging.ERROR and not record.exc_info

    logger = logging.getLogger("distributed.client")
    logger.addFilter(is_shown)
    try:
        yield
    finally:
        logger.removeFilter(is_shown)


def _is_stalled(worker: dict[str, Any]) -> bool:
    """A worker that is short of memory pauses. With no task to finish, it may never go on."""
    executing = worker["metrics"].get("task_counts", {}).get("executing")
    return worker["status"] == "paused" and not executing


def _version() -> str:
    return __version__


def _run_pickled(task: Callable[[Any, Any], Any], shared: Any, item: bytes) -> Any:
    """Items travel as bytes, since Dask would look inside tuples and lists for tasks of its own."""
    return task(shared, pickle.loads(item))
