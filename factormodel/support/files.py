"""Writing files so that a failure never leaves half of one."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from factormodel.support.errors import InputError


def write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file beside `path`, which takes its place only if the block succeeds."""
    draft = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    except OSError as error:
        raise _unwritable(path, error.strerror or str(error)) from None
    finally:
        if draft.exists():
            draft.unlink()


def check_writable(path: Path) -> None:
    """Say before the long work, and without touching anything, that `path` cannot be written."""
    if path.is_dir():
        raise _unwritable(path, "it is a folder")
    for lock in (f"~${path.name}", f".~lock.{path.name}#"):
        if path.exists() and path.with_name(lock).exists():
            raise InputError(
                f"{path} is open in Excel or LibreOffice. Close it or, if it is closed, delete "
                f"{path.with_name(lock)}."
            )
    if path.exists() and not os.access(path, os.W_OK):
        raise _unwritable(path, "it is read-only")
    check_folder(path.parent, path)


def check_folder(folder: Path, wanted: Path) -> None:
    nearest = next(parent for parent in (folder, *folder.absolute().parents) if parent.exists())
    if not nearest.is_dir():
        raise _unwritable(wanted, f"{nearest} is a file, not a folder")
    if not os.access(nearest, os.W_OK):
        raise _unwritable(wanted, f"{nearest} is read-only")


def _unwritable(path: Path, reason: str) -> InputError:
    return InputError(
        f"{path} cannot be written: {reason}. Close it if it is open, or choose another place."
    )


def checked_workbook_path(path: str | os.PathLike[str]) -> Path:
    target = Path(path)
    if target.suffix.lower() != ".xlsx":
        raise InputError(f"{target} is to be an Excel workbook. Give it a name that ends in .xlsx.")
    check_writable(target)
    return target
