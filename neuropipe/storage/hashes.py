"""Hashes of files and of plain data."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from neuropipe.core.errors import reading
from neuropipe.core.execution import parallel_map
from neuropipe.storage.leftovers import is_apple_double, is_view_setting


def hash_file(path: Path) -> str:
    with reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_files(files: Iterable[Path]) -> dict[str, str]:
    """By name alone, so that moving a folder changes nothing. A Zarr store counts as one file."""
    return dict(
        parallel_map(
            lambda file: (file.name, _hash_tree(file) if file.is_dir() else hash_file(file)), [*files]
        )
    )


def _hash_tree(folder: Path) -> str:
    with reading(folder):
        entries = [file for file in folder.rglob("*") if not (is_view_setting(file) or is_apple_double(file))]
    # A link that leads nowhere, or to a folder, counts by its name.
    hashes = {file: hash_file(file) if file.is_file() else "" for file in entries}
    return hash_data({file.relative_to(folder).as_posix(): sha256 for file, sha256 in hashes.items()})


def hash_data(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
