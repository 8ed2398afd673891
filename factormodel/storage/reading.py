"""Reading the store's files, so that what is out of reach is never taken for absent or damaged."""

import os
from pathlib import Path

from factormodel.support.errors import UnreadableError, cause_of
from factormodel.support.files import nearest_existing


def entries(folder: Path) -> list[os.DirEntry[str]] | None:
    """What the folder holds, or None if there is no such folder."""
    try:
        with os.scandir(folder) as found:
            return list(found)
    except (FileNotFoundError, NotADirectoryError) as error:
        _check_reachable(folder, error)
        return None
    except OSError as error:
        raise unreadable(folder, cause_of(error)) from None


def content_of(path: Path) -> bytes | None:
    """The file's bytes, or None if there is no such file."""
    try:
        return path.read_bytes()
    except FileNotFoundError as error:
        _check_reachable(path, error)
        return None
    except OSError as error:
        raise unreadable(path, cause_of(error)) from None


def unreadable(path: Path, cause: str) -> UnreadableError:
    return UnreadableError(
        f"{path} cannot be read: {cause}. Check that its drive is connected and that you have "
        "permission to read it, then try again."
    )


def _check_reachable(path: Path, error: OSError) -> None:
    """A drive that is gone, or a link to one, also gives "no such file"."""
    nearest = nearest_existing(path)
    if nearest is None:
        raise unreadable(path, cause_of(error)) from None
    if nearest.is_symlink() and not nearest.exists():
        raise unreadable(
            path, f"the link {nearest} leads to {nearest.readlink()}, which is not there"
        )
