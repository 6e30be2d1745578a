"""A result that a run keeps as one JSON file, or as a folder that has one."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any, Protocol

from neuropipe.storage.outputs import FileForm, replacing


class Result(Protocol):
    def to_json(self) -> dict[str, Any]: ...


def json_bytes(data: dict[str, Any]) -> bytes:
    return json.dumps(data, indent=1).encode() + b"\n"


def has_format(path: Path, format: str) -> bool:
    """Whether this is a JSON file whose key `format` says so."""
    try:
        return json.loads(path.read_bytes())["format"] == format
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return False


def _is_own(path: Path) -> bool:
    """It bears no mark, but other programs lay JSON out otherwise. A power cut leaves it empty."""
    content = path.read_bytes()
    try:
        return not content or content == json_bytes(json.loads(content))
    except (ValueError, RecursionError):
        return False


OUTPUT = FileForm("a result", _is_own)


def save(result: Result, path: Path, written: Collection[str] = ()) -> None:
    with replacing(path, OUTPUT, written) as draft:
        draft.write_bytes(json_bytes(result.to_json()))
