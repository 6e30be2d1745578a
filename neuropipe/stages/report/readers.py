"""Reading back what `measure`, `validate` and `tortuosity` stored."""

import json
import math
from pathlib import Path
from typing import Any

from neuropipe.core.errors import InputError
from neuropipe.formats.meshes.vtu import read_own_vtu
from neuropipe.formats.text import read_text
from neuropipe.stages.measure.result import Measurement


def read_figures(path: Path, key: str, writer: str) -> dict[str, Any]:
    """A JSON object that has `key`."""
    try:
        figures = json.loads(read_text(path), parse_constant=_finite, parse_float=_finite)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not the JSON that {writer} writes: {error}") from None
    if not isinstance(figures, dict) or key not in figures:
        raise InputError(f"{path}: is not the JSON that {writer} writes: it has no {key!r}")
    return figures


def read_tortuosity(path: Path) -> dict[str, Any]:
    figures = read_figures(path, "tortuosity", "`neuropipe tortuosity --json`")
    interval, warnings = figures.get("interval") or [0, 0], figures.get("warnings", [])
    value = 0 if figures["tortuosity"] is None else figures["tortuosity"]
    numbers = [value, *interval] if isinstance(interval, list) else []
    if len(numbers) != 3 or not all(type(number) in (int, float) for number in numbers):
        raise InputError(f"{path}: its tortuosity must be a number, and its interval two")
    if not isinstance(warnings, list) or not all(isinstance(warning, str) for warning in warnings):
        raise InputError(f"{path}: its warnings must be a list of sentences")
    return figures


def read_measurement(folder: Path) -> Measurement:
    """Undo `write_measurement`. Its surface must be as that left it, not as ParaView saves it."""
    figures = read_figures(folder / "measurement.json", "width_histogram", "`neuropipe measure -o`")
    path = folder / "membranes.vtu"
    try:
        mesh, arrays = read_own_vtu(path)
        values = [arrays[name].reshape(len(mesh.vertices)) for name in ("width_nm", "class", "object")]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged, or was not written by `neuropipe measure -o`") from None
    return Measurement(
        {key: value for key, value in figures.items() if key not in ("format", "version")}, mesh, *values
    )


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text} is not a finite number")
    return number
