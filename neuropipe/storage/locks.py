"""Locks that the system releases when their process ends, however it ends."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def try_lock(path: Path) -> Iterator[bool | None]:
    """Yield whether the lock was had, and hold it if so. None if this file system has no locks."""
    with path.open("ab") as file:
        try:
            _lock(file.fileno())
        except OSError as error:
            held = False if error.errno in (errno.EAGAIN, errno.EACCES) else None
        else:
            held = True
        yield held


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
