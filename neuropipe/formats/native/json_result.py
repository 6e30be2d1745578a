"""A result that a run keeps as one JSON file."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any, Protocol

from neuropipe.core.errors import InputError
from neuropipe.storage.atomic import replacing_file


class Result(Protocol):
    def to_json(self) -> dict[str, Any]: ...


def write_json(data: dict[str, Any], path: Path) -> None:
    with replacing_file(path) as draft:
        draft.write_bytes(json.dumps(data, indent=1).encode() + b"\n")


def check_output(path: Path, written: Collection[str] = ()) -> None:
    if path.is_dir():
        raise InputError(f"{path}: cannot be written: it exists, and is not a file")


def save(result: Result, path: Path, written: Collection[str] = ()) -> None:
    write_json(result.to_json(), path)


def files_in(path: Path) -> list[Path]:
    return [path]
