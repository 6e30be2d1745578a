"""A measurement on disk: a folder of tables, and the membranes for ParaView."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from neuropipe.ecs.result import Measurement
from neuropipe.errors import InputError
from neuropipe.formats.atomic import check_writable, replacing_folder
from neuropipe.formats.csv_table import write_csv
from neuropipe.formats.model_folder import VIEW_SETTINGS
from neuropipe.formats.vtu import write_vtu

_FIGURES = "measurement.json"
_FORMAT = "neuropipe measurement"
FILES = (_FIGURES, "objects.csv", "groups.csv", "widths.csv", "membranes.vtu")


def write_measurement(measurement: Measurement, path: str | Path) -> None:
    """Write a measurement's folder, which appears whole or not at all.

    An earlier measurement at `path` is replaced. Raises InputError if the folder holds anything else.
    """
    save(measurement, Path(path), ())


def save(measurement: Measurement, path: Path, written: Collection[str]) -> None:
    check_output(path, written)
    figures, histogram = measurement.figures, measurement.figures["width_histogram"]
    values = {
        "width_nm": measurement.vertex_width.astype(np.float32),
        "class": measurement.vertex_class,
        "object": measurement.vertex_object,
    }
    with replacing_folder(path) as draft:
        stored = {"format": _FORMAT, "version": 1, **figures}
        (draft / _FIGURES).write_bytes(json.dumps(stored, indent=1, allow_nan=False).encode() + b"\n")
        _write_table("object", figures["objects"], draft / "objects.csv")
        if figures["groups"]:
            _write_table("group", figures["groups"], draft / "groups.csv")
        write_csv(list(histogram), zip(*histogram.values(), strict=True), draft / "widths.csv")
        write_vtu(measurement.membranes, values, draft / "membranes.vtu")


def check_output(path: Path, written: Collection[str] = ()) -> None:
    """Raise InputError unless nothing but an earlier measurement, or the files `written`, would be lost."""
    check_writable(path)
    if not path.exists():
        return
    if not path.is_dir():
        raise InputError(f"{path}: cannot be written: it exists, and is not a folder")
    if path.samefile("."):
        raise InputError(f"{path}: is the current folder, which cannot be replaced; choose another output")
    own = {*written, *(FILES if _is_measurement(path / _FIGURES) else ()), *VIEW_SETTINGS}
    if others := sorted(entry.name for entry in path.iterdir() if entry.name not in own or entry.is_dir()):
        raise InputError(
            f"{path}: holds {others[0]}, which is no part of a measurement that neuropipe wrote; "
            "move it, or choose another output"
        )


def files_in(path: Path) -> list[Path]:
    return [path / name for name in FILES if (path / name).is_file()]


def _is_measurement(path: Path) -> bool:
    try:
        return json.loads(path.read_bytes())["format"] == _FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _write_table(label: str, entries: dict[str, dict[str, Any]], path: Path) -> None:
    rows = [_flattened({label: name, **entry}) for name, entry in entries.items()]
    write_csv(list(rows[0]), (list(row.values()) for row in rows), path)


def _flattened(entry: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in entry.items():
        flat |= _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
