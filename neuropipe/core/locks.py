"""Locks that the system releases when their process ends, however it ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def try_lock(path: Path, wait: bool = False) -> Iterator[bool | None]:
    """Yield whether the lock was had, and hold it if so. None if this file system has no locks."""
    from filelock import lock_descriptor  # It loads asyncio, which `--help` can do without.

    # Unlike FileLock, this never falls back to a marker file, which a killed run would leave behind.
    with path.open("ab") as file:
        try:
            held: bool | None = lock_descriptor(file.fileno(), blocking=wait)
        except OSError:
            held = None
        yield held
