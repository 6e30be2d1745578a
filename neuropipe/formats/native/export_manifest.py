"""`export.json`, which lists what an export wrote, and the true name of the object in each file."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from neuropipe.core.errors import InputError

EXPORT_MANIFEST = "export.json"
_FORMAT = "neuropipe export"
_VERSION = 1


class ExportManifest(NamedTuple):
    files: dict[str, str]
    """The SHA-256 of each other file, by its name."""
    objects: dict[str, str]
    """The true name of each file that holds one object."""
    hosts: dict[str, tuple[str, ...]]


def write_export_manifest(manifest: ExportManifest, folder: Path) -> None:
    stored = {"format": _FORMAT, "version": _VERSION, **manifest._asdict()}
    (folder / EXPORT_MANIFEST).write_bytes(json.dumps(stored, indent=1).encode() + b"\n")


def read_export_manifest(folder: Path) -> ExportManifest:
    """Empty if the folder has none, or only another program's file of that name."""
    path = folder / EXPORT_MANIFEST
    content = path.read_bytes() if path.is_file() else b""
    try:
        stored = json.loads(content)
        if stored["format"] != _FORMAT:
            raise ValueError
        if stored["version"] > _VERSION:
            raise InputError(f"{path}: was written by a newer neuropipe")
        hosts = {name: tuple(map(str, cells)) for name, cells in stored["hosts"].items()}
        return ExportManifest(_texts(stored["files"]), _texts(stored["objects"]), hosts)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        if _FORMAT.encode() in content:
            raise InputError(f"{path}: is damaged; remove it to treat the folder as plain files") from None
        return ExportManifest({}, {}, {})


def _texts(entries: dict[str, Any]) -> dict[str, str]:
    if not all(isinstance(value, str) for value in entries.values()):
        raise TypeError
    return entries
