"""Hashes of files and of plain data."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from neuropipe.core.errors import reading


def hash_file(path: Path) -> str:
    with reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_files(files: Iterable[Path]) -> dict[str, str]:
    """By name alone, so that moving a folder changes nothing."""
    return {file.name: hash_file(file) for file in files}


def hash_data(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
