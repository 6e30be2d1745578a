"""Serial-section traces to watertight cell meshes with a living extracellular space.

The names in `api.py` are the whole public interface. Each is imported on first use, so that the command line
starts without numpy and numba.
"""

from pkgutil import resolve_name as _resolve

from neuropipe.api import PUBLIC as _PUBLIC

__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> object:
    if name not in _PUBLIC:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _resolve(_PUBLIC[name])


def __dir__() -> list[str]:
    return list(__all__)
