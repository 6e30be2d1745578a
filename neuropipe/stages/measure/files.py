"""A measurement on disk: a folder of tables, and the membranes for ParaView."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from neuropipe.formats.csv_table import write_csv
from neuropipe.formats.meshes.vtu import write_vtu
from neuropipe.formats.native.json_result import tables_form, write_figures
from neuropipe.stages.measure.result import Measurement
from neuropipe.storage.outputs import replacing

_FORMAT = "neuropipe measurement"
_FILES = ("measurement.json", "objects.csv", "groups.csv", "widths.csv", "membranes.vtu")
OUTPUT = tables_form("a measurement", _FORMAT, *_FILES)


def write_measurement(measurement: Measurement, path: str | Path) -> None:
    """Write a measurement's folder, which appears whole or not at all.

    An earlier measurement at `path` is replaced. Raises InputError if the folder holds anything else.
    """
    save(measurement, Path(path))


def save(measurement: Measurement, path: Path, written: Collection[str] = ()) -> None:
    figures, histogram = measurement.figures, measurement.figures["width_histogram"]
    values = {
        "width_nm": measurement.vertex_width.astype(np.float32),
        "class": measurement.vertex_class,
        "object": measurement.vertex_object,
    }
    with replacing(path, OUTPUT, written) as draft:
        write_figures(figures, _FORMAT, draft / "measurement.json")
        _write_table("object", figures["objects"], draft / "objects.csv")
        if figures["groups"]:
            _write_table("group", figures["groups"], draft / "groups.csv")
        write_csv(list(histogram), zip(*histogram.values(), strict=True), draft / "widths.csv")
        write_vtu(measurement.membranes, values, draft / "membranes.vtu")


def _write_table(label: str, entries: dict[str, dict[str, Any]], path: Path) -> None:
    rows = [_flattened({label: name, **entry}) for name, entry in entries.items()]
    write_csv(list(rows[0]), (list(row.values()) for row in rows), path)


def _flattened(entry: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in entry.items():
        flat |= _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
