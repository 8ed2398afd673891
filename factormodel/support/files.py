"""Writing files so that a failure never leaves half of one, and a team keeps its access."""

import errno
import os
import stat
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from factormodel.support.errors import InputError, UnfinishedError, UnwritableError, cause_of
from factormodel.support.permissions import copy_permissions


def write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


class Draft:
    """A hidden file beside `path` that waits to take its place. `drafted` makes one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # A link, say to a shared drive, must go on leading to the file.
        self._target = Path(os.path.realpath(path))
        self.file = self._target.with_name(f".{uuid.uuid4().hex}{path.suffix}")
        self._is_kept = False

    def create(self) -> None:
        """Permissions come before content, so that a private file's draft is never public."""
        self._target.parent.mkdir(parents=True, exist_ok=True)
        if self._target.exists() and not self._target.is_file():
            raise _unwritable(self.path, "it is not an ordinary file")
        self.file.touch()
        copy_permissions(self._target, self.file, also=stat.S_IWUSR)

    def place(self) -> None:
        with _writing(self.path):
            _check_not_open(self.path)
            copy_permissions(self._target, self.file)
            self.file.replace(self._target)

    def place_or_keep(self) -> str | None:
        """Nothing if it took its place; if not, why, and where the finished file is kept instead."""
        try:
            self.place()
        except UnwritableError as error:
            kept = self._keep()
            return f"{error} The finished file is kept as {kept}." if kept else str(error)
        return None

    def discard(self) -> None:
        if not self._is_kept:
            with suppress(OSError):
                self.file.unlink()

    def _keep(self) -> Path | None:
        self._is_kept = True
        endings = (f".new{number if number > 1 else ''}" for number in count(1))
        names = (self._target.with_stem(self._target.stem + ending) for ending in endings)
        try:
            return self.file.rename(next(name for name in names if not os.path.lexists(name)))
        except OSError:
            return self.file if os.path.lexists(self.file) else None


@contextmanager
def drafted(path: Path, content: bytes = b"") -> Iterator[Draft]:
    """The content, safely on disk beside `path`. It is deleted unless the block places or keeps it."""
    draft = Draft(path)
    try:
        with _writing(path):
            draft.create()
            if content:
                write_durably(draft.file, content)
        yield draft
    finally:
        draft.discard()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file beside `path`, which takes its place only if the block succeeds."""
    with drafted(path) as draft, _writing(path):
        yield draft.file
        draft.place()


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Files that belong together: none is replaced until all are on disk."""
    for path in contents:
        check_writable(path)
    with ExitStack() as stack:
        first, *others = [stack.enter_context(drafted(*each)) for each in contents.items()]
        first.place()
        problems = [problem for draft in others if (problem := draft.place_or_keep())]
    if problems:
        raise UnfinishedError(
            f"{' '.join(problems)} The other files were written, so old and new are now mixed. "
            "Run the command again before using them."
        )


def check_writable(path: Path) -> None:
    """Say before the long work, and without changing anything, that `path` cannot be written."""
    with _writing(path):
        if path.is_dir():
            raise _unwritable(path, "it is a folder")
        if path.is_file():
            _check_not_open(path)
            if not os.access(path, os.W_OK):
                raise _unwritable(path, "it is read-only")
            # On Windows only opening a file shows that another program holds it.
            path.open("r+b").close()
    check_folder(Path(os.path.realpath(path)).parent if path.is_symlink() else path.parent, path)


def nearest_existing(path: Path) -> Path | None:
    """The path itself or the first folder above it that is there; None if its drive is gone."""
    return next(
        (place for place in (path, *path.absolute().parents) if os.path.lexists(place)), None
    )


def check_folder(folder: Path, wanted: Path) -> None:
    """Tries a file in the nearest folder that exists: `os.access` ignores Windows' access lists."""
    nearest = nearest_existing(folder)
    if nearest is None:
        raise _unwritable(wanted, f"the drive {folder.absolute().anchor} cannot be reached")
    try:
        if not stat.S_ISDIR(nearest.stat().st_mode):
            raise _unwritable(wanted, f"{nearest} is a file, not a folder")
        if nearest != folder:
            with suppress(FileNotFoundError):
                folder.stat()  # It may be there after all, behind a folder that is closed to us.
        trial = nearest / f".{uuid.uuid4().hex}"
        trial.touch()
        trial.unlink()
    except OSError as error:
        raise _unwritable(wanted, f"no file can be made in {nearest} ({cause_of(error)})") from None


def checked_workbook_path(path: str | os.PathLike[str]) -> Path:
    target = Path(path)
    if target.suffix.lower() != ".xlsx":
        raise InputError(f"{target} is to be an Excel workbook. Give it a name that ends in .xlsx.")
    check_writable(target)
    return target


def _check_not_open(path: Path) -> None:
    for lock in (path.with_name(f"~${path.name}"), path.with_name(f".~lock.{path.name}#")):
        if path.exists() and os.path.lexists(lock):
            raise UnwritableError(
                f"{path} is open in Excel or LibreOffice. Close it or, if it is closed, delete {lock}."
            )


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _unwritable(path, cause_of(error), _cure(error)) from None


def _cure(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Free some space, or choose another place."
    return "Close it if it is open, check its drive and permissions, or choose another place."


def _unwritable(
    path: Path, reason: str, cure: str = "Put that right, or choose another place."
) -> UnwritableError:
    return UnwritableError(f"{path} cannot be written: {reason}. {cure}")
