"""Results of earlier runs, each in a file that is named by all that the result depends on.

The cache never decides a figure: an entry that is absent, unreadable or damaged is computed again.
Only the process of the job uses it. Workers are sent what they need, and return what is new.
"""

import hashlib
import os
import re
import stat
import time
import uuid
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from factormodel.support.code_version import code_version
from factormodel.support.packing import pack, unpack
from factormodel.support.parallel import Workers, run_tasks
from factormodel.support.permissions import copy_permissions

_OURS = re.compile(r"[a-z]+-[0-9a-f]{64}(\.[0-9a-f]{32})?")
"""An entry, or the draft of one. Nothing else in the folder is ever deleted."""
_SEAL_BYTES = 32
_UNUSED_DAYS = 100
"""Enough for a job that runs once a quarter."""

_Result = TypeVar("_Result")


def entry_name(kind: str, *dependencies: Any) -> str:
    """The `dependencies` are anything that can be packed. The code is always one."""
    return f"{kind}-{hashlib.sha256(pack((code_version(), *dependencies))).hexdigest()}"


class Cache:
    """What is put in waits in memory, so that nothing on disk changes until `save`."""

    def __init__(self, folder: Path, most_bytes: int) -> None:
        self.folder, self.most_bytes = folder, most_bytes
        self._new: dict[str, bytes] = {}
        self._used: set[str] = set()
        self._new_bytes = 0

    def get(self, name: str, classes: Collection[type] = ()) -> Any:
        """The entry's value, or None."""
        content = self._new.get(name) or self._read(name)
        if content is None:
            return None
        self._used.add(name)
        try:
            return unpack(content, classes)
        except (ValueError, LookupError, TypeError):
            return None

    def put(self, name: str, value: Any) -> None:
        """Nothing is added once this run's entries alone would fill the cache."""
        content = pack(value)
        if self._new_bytes + len(content) <= self.most_bytes:
            self._new[name] = content
            self._new_bytes += len(content)

    def retain(self, name: str) -> None:
        """Count an entry as used, though this run did not have to read it."""
        self._used.add(name)

    def save(self, private_as: Path) -> None:
        """Write the new entries and prune the old. None is more open than the folder `private_as`."""
        with suppress(FileExistsError):
            self.folder.mkdir(stat.S_IRWXU, parents=True)
            _open_as(private_as, self.folder)
        for name in self._used:
            with suppress(OSError):
                os.utime(self.folder / name)
        try:
            for name, content in self._new.items():
                self._write(name, content, private_as)
        finally:
            self._prune()

    def _read(self, name: str) -> bytes | None:
        try:
            with (self.folder / name).open("rb") as file:
                seal, content = file.read(_SEAL_BYTES), file.read()
        except OSError:
            return None
        return content if seal == _seal(name, content) else None

    def _write(self, name: str, content: bytes, private_as: Path) -> None:
        """Renamed into place, so two jobs need no lock. What a crash leaves fails its seal."""
        draft = self.folder / f"{name}.{uuid.uuid4().hex}"
        try:
            with draft.open("xb") as file:
                usual = stat.S_IMODE(draft.stat().st_mode)
                _open_as(private_as, draft, at_most=usual)
                file.writelines([_seal(name, content), content])
            draft.replace(self.folder / name)
        finally:
            with suppress(OSError):
                draft.unlink()

    def _prune(self) -> None:
        """Delete what has long been unused and then, to fit the size, what was used longest ago."""
        found = []
        with suppress(OSError):
            for file in self.folder.iterdir():
                with suppress(OSError):  # Another job may be pruning too.
                    if _OURS.fullmatch(file.name):
                        status = file.stat()
                        found.append((status.st_mtime, status.st_size, file))
        oldest, total = time.time() - _UNUSED_DAYS * 24 * 3600, 0
        for used, size, file in sorted(found, reverse=True):
            total += size
            if used < oldest or total > self.most_bytes:
                with suppress(OSError):
                    file.unlink()


def _seal(name: str, content: bytes) -> bytes:
    """It covers the name, so that one entry cannot pass for another."""
    digest = hashlib.sha256(name.encode())
    digest.update(content)
    return digest.digest()


def _open_as(model: Path, new: Path, at_most: int = 0o7777) -> None:
    copy_permissions(model, new, also=stat.S_IRWXU)
    with suppress(OSError):
        new.chmod(stat.S_IMODE(new.stat().st_mode) & at_most)


_CURRENT: ContextVar[Cache | None] = ContextVar("cache", default=None)


@contextmanager
def using(cache: Cache | None) -> Iterator[None]:
    """Makes it the `current_cache` of this thread, and of no other thread or process."""
    token = _CURRENT.set(cache)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def current_cache() -> Cache | None:
    return _CURRENT.get()


def remembered(
    kind: str, dependencies: Any, work: Callable[[], _Result], classes: Collection[type] = ()
) -> _Result:
    """The result of `work`, which must depend on nothing but the `dependencies`."""
    if (cache := current_cache()) is None:
        return work()
    name = entry_name(kind, dependencies)
    if (result := cache.get(name, classes)) is None:
        result = work()
        cache.put(name, result)
    return result


def remembered_tasks(
    kind: str,
    task: Callable[[Any, Any], _Result],
    shared: Any,
    items: Sequence[Any],
    workers: Workers,
    classes: Collection[type] = (),
) -> Iterator[_Result]:
    """As `run_tasks`, but only those are run whose result is not in the cache."""
    if (cache := current_cache()) is None:
        yield from run_tasks(task, shared, items, workers)
        return
    names = [entry_name(kind, shared, item) for item in items]
    found = [cache.get(name, classes) for name in names]
    missing = [item for item, result in zip(items, found, strict=True) if result is None]
    done = run_tasks(task, shared, missing, workers)
    for name, result in zip(names, found, strict=True):
        if result is None:
            result = next(done)
            cache.put(name, result)
        yield result
    next(done, None)  # Lets the workers go.
