"""What replaces a file or a folder must be open to the same people."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

_ACCESS_LISTS = ("system.posix_acl_access", "system.posix_acl_default")


def copy_permissions(old: Path, new: Path, also: int = 0) -> None:
    """Give `new` the owner, group, access list and mode of `old`, with the mode's bits `also`.

    Only root may give a file away, and some drives fix all of these, so a refusal is no error. On
    Windows a file inherits its folder's access list, and has no mode to copy.
    """
    if sys.platform == "win32":
        return
    try:
        wanted = old.stat()
    except FileNotFoundError:
        return
    copy_group(old, new)
    with suppress(OSError):
        os.chown(new, wanted.st_uid, -1)
    if sys.platform == "linux":
        for name in _ACCESS_LISTS:
            with suppress(OSError):
                os.setxattr(new, name, os.getxattr(old, name))
    mode = stat.S_IMODE(wanted.st_mode) | also
    if new.stat().st_gid != wanted.st_gid:
        # The rights of the old group must not pass to another, which gets only everyone's.
        mode = mode & ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    with suppress(OSError):
        new.chmod(mode)


def copy_group(old: Path, new: Path) -> None:
    """If we may: it takes a member of that group who owns `new`."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(new, -1, old.stat().st_gid)
