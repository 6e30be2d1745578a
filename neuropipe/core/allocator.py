"""When unused memory is collected, and when glibc, if that is the C library, hands it back to the system."""

import gc
import os
from typing import Any

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def collect_seldom() -> None:
    """Numba makes many objects that last, and sweeping them is a fifth of a short command's time."""
    gc.set_threshold(100_000)


def keep_freed_memory() -> None:
    """It would hand large arrays back at once, and fetching them again takes time."""
    if glibc := _glibc():
        glibc.mallopt(_TRIM_THRESHOLD, 128 << 20)
        glibc.mallopt(_MMAP_THRESHOLD, 32 << 20)


def release_freed_memory() -> None:
    """The holes that one stage leaves seldom fit the arrays of the next, and would add to its peak."""
    if glibc := _glibc():
        glibc.malloc_trim(0)


def _glibc() -> Any:
    try:
        if not os.confstr("CS_GNU_LIBC_VERSION"):
            return None
    except (AttributeError, ValueError, OSError):
        return None
    import ctypes

    return ctypes.CDLL(None)
