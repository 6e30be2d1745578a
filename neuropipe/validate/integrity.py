"""Meshes read for their faults: a `.mesh` file whose indices are wrong is judged instead of refused."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from neuropipe.errors import InputError
from neuropipe.formats.hoppe import Numbering, Slip, inspect_hoppe
from neuropipe.formats.model_folder import model_files, read_model
from neuropipe.formats.model_manifest import MANIFEST
from neuropipe.formats.units import NANOMETRES_IN
from neuropipe.geometry.findings import Fault, Position
from neuropipe.geometry.offenders import position_of
from neuropipe.model import Mesh, Model


def read_for_validation(path: Path, unit: str) -> tuple[Model, dict[str, Numbering]]:
    """Like `read_model`, with the numbering of each object that came from a `.mesh` file."""
    files = [] if (path / MANIFEST).exists() else model_files(path)
    if not any(map(_is_hoppe, files)):
        return read_model(path, unit), {}
    objects: dict[str, Mesh] = {}
    numberings = {}
    for file in files:
        if file.stem in objects:
            raise InputError(f"{file}: another mesh file in this folder also names the object {file.stem!r}")
        if _is_hoppe(file):
            objects[file.stem], numberings[file.stem] = inspect_hoppe(file, NANOMETRES_IN[unit])
        else:
            objects |= read_model(file, unit).objects
    return Model(objects), numberings


def index_faults(name: str, numbering: Numbering) -> list[Fault]:
    by_kind = defaultdict(list)
    for slip in numbering.slips:
        by_kind[slip.kind].append(slip)
    return [Fault(kind, (name,), len(slips), slip_position(slips[0])) for kind, slips in by_kind.items()]


def slip_position(slip: Slip) -> Position | None:
    return position_of(np.array(slip.near)) if slip.near else None


def _is_hoppe(file: Path) -> bool:
    return file.suffix.lower() == ".mesh"
