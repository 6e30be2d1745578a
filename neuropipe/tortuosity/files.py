"""A tortuosity on disk, as a run keeps it: one JSON file."""

import json
from collections.abc import Collection
from pathlib import Path

from neuropipe.errors import InputError
from neuropipe.formats.atomic import replacing_file
from neuropipe.tortuosity.result import Tortuosity


def save(result: Tortuosity, path: Path, written: Collection[str] = ()) -> None:
    text = json.dumps(result.to_json(), indent=1, allow_nan=False)
    with replacing_file(path) as draft:
        draft.write_bytes(text.encode() + b"\n")


def check_output(path: Path, written: Collection[str] = ()) -> None:
    if path.is_dir():
        raise InputError(f"{path}: cannot be written: it exists, and is not a file")


def files_in(path: Path) -> list[Path]:
    return [path]
