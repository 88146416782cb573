"""The lock that keeps two runs out of one folder."""

import errno
import os
import sys
from functools import cache
from pathlib import Path
from typing import BinaryIO

from lpccgen.core.errors import InputError, warn
from lpccgen.folder.files import inside

_LOCK = ".lpccgen-lock"


def lock_file(root: Path) -> BinaryIO | None:
    """None in a folder that cannot be written to."""
    try:
        return inside(root, _LOCK).open("ab") if os.access(root, os.W_OK) else None
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            return None
        raise


def acquire(descriptor: int, root: Path) -> None:
    """The system drops the lock with its process, so a killed run leaves none behind."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError:  # some cluster mounts have only the other kind of lock
                fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(
            f"{root}: another lpccgen is using this folder; wait for it, or use another"
        ) from None
    except OSError as error:
        _warn_once(
            f"{root}: its file system cannot lock it ({error.strerror}); "
            "start no other lpccgen on this folder until this one has ended"
        )


_warn_once = cache(warn)  # a run opens its folder several times
