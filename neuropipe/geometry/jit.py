"""The decorators that compile every kernel, and where the compiled code is kept.

Kernels cannot allocate: their callers in Python pass in the arrays to fill. That lets them run without
numba's reference counting, whose atomic updates make threads that share an array wait for one another.
"""

import hashlib
import inspect
import os
import re
import sys
from collections.abc import Callable
from functools import cache, partial
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar

import numba

from neuropipe.core.folders import can_write_in
from neuropipe.geometry.compiler import HelperCompiler, KernelCache, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the interpreter lock and is cached on disk."""
    folder = _cache_root() / f"kernels-{_source_digest(function.__module__)}"
    # Numba reads this setting while it decorates. Other users of numba keep theirs.
    setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled: Any = _compile(function, KernelCompiler, nogil=True, forceinline=False)
        compiled._cache = KernelCache(function)
        compiled.compile = partial(compiled._cache.compile_by, compiled.compile)
        return compiled
    finally:
        numba.config.CACHE_DIR = setting


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    # Left unsaid, this is inherited from whichever caller is compiled first, and can take minutes.
    return _compile_helper(function, forceinline=False)


def inlined(function: Function) -> Function:
    """Compile a small helper of an inner loop, which is copied into its callers."""
    return _compile_helper(function, forceinline=True)


def _compile_helper(function: Function, forceinline: bool) -> Function:
    compiled: Any = _compile(function, HelperCompiler, no_cpython_wrapper=True, forceinline=forceinline)
    for_types = compiled.get_call_template
    # Numba would compile it again for each constant that it is given, and for each width of an index.
    compiled.get_call_template = lambda kinds, named: for_types(tuple(map(_widened, kinds)), named)
    return compiled


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if kind == numba.int32 else kind


def _compile(function: Function, compiler: type, **settings: bool) -> Function:
    settings |= {"_nrt": False, "no_cfunc_wrapper": True}
    return numba.njit(error_model="numpy", pipeline_class=compiler, **settings)(function)


@cache
def _source_digest(module: str) -> str:
    """Fingerprint the source of a module, and all of its own program that it imports, however indirectly.

    Numba builds helpers and the values of constants into a kernel, but only watches the kernel's own file.
    """
    digests: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in digests:
            digests[name], imported = _read_module(name)
            waiting += imported
    return hashlib.sha256(b"".join(digests[name] for name in sorted(digests))).hexdigest()[:16]


@cache
def _read_module(name: str) -> tuple[bytes, list[str]]:
    """The hash of a module's source, and what it imports from neuropipe, its own package or its folder."""
    path = Path(inspect.getfile(sys.modules[name]))
    source = path.read_bytes()
    imported = []
    for origin, names in _IMPORT.findall(source.decode()):
        origin = resolve_name(origin, sys.modules[name].__package__) if origin else ""
        # In `from a import b`, b may be a module too.
        imported += [origin, *(f"{origin}.{word}".lstrip(".") for word in re.findall(r"[\w.]+", names))]
    packages = {__name__.partition(".")[0], name.partition(".")[0]}
    return hashlib.sha256(source).digest(), [
        other
        for other in imported
        if (file := getattr(sys.modules.get(other), "__file__", None))
        and (other.partition(".")[0] in packages or Path(file).parent == path.parent)
    ]


def _cache_root() -> Path:
    if numba.config.CACHE_DIR:
        return Path(numba.config.CACHE_DIR)
    return _usual_cache_root()


@cache
def _usual_cache_root() -> Path:
    beside = Path(__file__).parents[1] / "__pycache__"
    if can_write_in(beside):
        return beside
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "neuropipe"
