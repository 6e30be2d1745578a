"""Lets the command line hear that a kernel must be compiled, without importing numba itself."""

from collections.abc import Callable

_waiting: list[Callable[[], None]] = []


def when_compiling(action: Callable[[], None]) -> None:
    """Do something once, when a kernel is next found missing from the cache."""
    _waiting.append(action)


def start_compiling() -> None:
    while _waiting:
        _waiting.pop(0)()
