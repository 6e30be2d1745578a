"""The decorators that compile every kernel, and where the compiled code is kept.

Kernels cannot allocate: their callers in Python pass in the arrays to fill. That lets them run without
numba's reference counting, whose atomic updates make threads that share an array wait for one another.
"""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

_module_digests: dict[str, str] = {}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the interpreter lock and is cached on disk."""
    folder = _cache_root() / f"kernels-{_source_digest(function)}"
    # Numba reads this setting while it decorates. Other users of numba keep theirs.
    setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return _compile(function, cache=True, nogil=True, forceinline=False)
    finally:
        numba.config.CACHE_DIR = setting


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    _source_digest(function)
    # Left unsaid, this is inherited from whichever caller is compiled first, and can take minutes.
    return _compile(function, no_cpython_wrapper=True, forceinline=False)


def inlined(function: Function) -> Function:
    """Compile a small helper of an inner loop, which is copied into its callers."""
    _source_digest(function)
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Function, **settings: bool) -> Function:
    return numba.njit(error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **settings)(function)


def _source_digest(function: Callable[..., Any]) -> str:
    """Fingerprint a function's module and those that it imports compiled functions from.

    Numba itself only watches a kernel's own file, and would keep stale copies of its helpers.
    """
    if function.__module__ not in _module_digests:
        imported = {value.py_func.__module__ for value in function.__globals__.values() if is_jitted(value)}
        digest = hashlib.sha256(
            Path(__file__).read_bytes() + Path(function.__code__.co_filename).read_bytes()
        )
        for module in sorted(imported):
            digest.update(_module_digests.get(module, "").encode())
        _module_digests[function.__module__] = digest.hexdigest()[:16]
    return _module_digests[function.__module__]


def _cache_root() -> Path:
    if numba.config.CACHE_DIR:
        return Path(numba.config.CACHE_DIR)
    package = Path(__file__).parents[1]
    if os.access(package, os.W_OK):
        return package / "__pycache__"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "neuropipe"
