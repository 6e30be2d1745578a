"""Hashes of everything that a stage's result depends on."""

import hashlib
import json
import platform
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from neuropipe.core.errors import InputError
from neuropipe.core.version import __version__

_SHAPING_LIBRARIES = (
    "llvmlite",
    "lxml",
    "manifold3d",
    "numba",
    "numpy",
    "orjson",
    "pythoncdt",
    "scipy",
    "shapely",
    "trimesh",
)


def program_versions() -> dict[str, str]:
    """The versions of the program and of the libraries that shape its results, found without importing."""
    package = Path(__file__).parents[1]
    source = {file.relative_to(package).as_posix(): _hash_file(file) for file in package.rglob("*.py")}
    return {
        "neuropipe": __version__,
        "source_sha256": hash_data(source),
        "python": platform.python_version(),
        **{library: metadata.version(library) for library in _SHAPING_LIBRARIES},
    }


def hash_files(files: Iterable[Path]) -> dict[str, str]:
    """By name alone, so that moving a folder changes nothing."""
    return {file.name: _hash_file(file) for file in files}


def deciding_values(value: Any) -> Any:
    """Options as plain data, without what does not count when they are compared: a directive's line."""
    if is_dataclass(value):
        return {f.name: deciding_values(getattr(value, f.name)) for f in fields(value) if f.compare}
    return [deciding_values(item) for item in value] if isinstance(value, tuple) else value


def hash_data(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def _hash_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
