"""A verdict on disk, as a run keeps it."""

import json
from collections.abc import Collection
from pathlib import Path

from neuropipe.errors import InputError
from neuropipe.formats.atomic import replacing_file
from neuropipe.validate.result import Validation


def check_output(path: Path, written: Collection[str] = ()) -> None:
    if path.is_dir():
        raise InputError(f"{path}: cannot be written: it exists, and is not a file")


def save(validation: Validation, path: Path, written: Collection[str] = ()) -> None:
    with replacing_file(path) as draft:
        draft.write_bytes(json.dumps(validation.to_json(), indent=1).encode() + b"\n")


def files_in(path: Path) -> list[Path]:
    return [path]
