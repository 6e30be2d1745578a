"""The files that MCell runs: MDL for MCell 3, and Python for MCell 4."""

import math
from pathlib import Path

import numpy as np
import orjson

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import parallel_map
from neuropipe.core.units import NANOMETRES_IN
from neuropipe.formats.file_names import file_stems
from neuropipe.formats.meshes import mdl_writer
from neuropipe.stages.export.result import Export
from neuropipe.tissue.rounding import in_unit

_MOST_CELLS = 64
_SMALLEST_CELL = 0.0517
"""Micrometres. A partition must be wider than the interaction radius."""

_GEOMETRY = '''"""Geometry for MCell 4, written by neuropipe. Lengths are in micrometres.

`objects["d001"]` is a GeometryObject, and `regions["d001"]["cleft"]` one of its SurfaceRegions.
names.csv has the true names.
"""

import json
import os

import mcell

objects = {{}}
regions = {{}}

with open(os.path.join(os.path.dirname(os.path.abspath(__file__)), "geometry.jsonl")) as _file:
    for _entry in map(json.loads, _file):
        _name = _entry["name"]
        regions[_name] = {{
            name: mcell.SurfaceRegion(name=name, wall_indices=walls)
            for name, walls in _entry["regions"].items()
        }}
        objects[_name] = mcell.GeometryObject(
            name=_name,
            vertex_list=_entry["vertices"],
            wall_list=_entry["faces"],
            surface_regions=list(regions[_name].values()),
        )


def add_to(model):
    """Add every object to an mcell.Model, and make its partition hold them."""
    model.config.initial_partition_origin = {origin}
    model.config.partition_dimension = {side}
    model.config.subpartition_dimension = {step}
    for geometry_object in objects.values():
        model.add_geometry_object(geometry_object)
'''
_MODEL = '''"""An MCell 4 model, written by neuropipe. Add species and reactions to a copy."""

import os
import sys

if "MCELL_PATH" in os.environ:
    sys.path.append(os.path.join(os.environ["MCELL_PATH"], "lib"))

import mcell

import geometry

ITERATIONS = 1

model = mcell.Model()
model.config.time_step = 1e-6
model.config.total_iterations = ITERATIONS
geometry.add_to(model)

model.initialize()
model.run_iterations(ITERATIONS)
model.end_simulation()
'''


def write_mdl_file(export: Export, path: Path) -> None:
    """Settings, geometry and instances in one file."""
    objects, regions = export.identifiers()
    with path.open("wb") as file:
        file.write(mdl_writer.settings(*_partitions(export)))
        for name, mesh in export.model.objects.items():
            mdl_writer.write_polygon_list(file, name, objects[name], in_unit(mesh, "um"), regions)
        file.write(mdl_writer.instantiation(objects.values()))


def write_mdl_folder(export: Export, folder: Path) -> dict[str, str]:
    """Returns the file of each object."""
    objects, regions = export.identifiers()
    stems = file_stems([*objects.values(), "main", "geometry"])
    files = {name: f"{stems[identifier]}.mdl" for name, identifier in objects.items()}

    def write(name: str) -> None:
        with (folder / files[name]).open("wb") as file:
            mesh = in_unit(export.model.objects[name], "um")
            mdl_writer.write_polygon_list(file, name, objects[name], mesh, regions)

    parallel_map(write, list(files), "Writing")
    (folder / "geometry.mdl").write_bytes(mdl_writer.includes(files.values()))
    (folder / "main.mdl").write_bytes(
        mdl_writer.settings(*_partitions(export))
        + mdl_writer.includes(["geometry.mdl"])
        + mdl_writer.instantiation(objects.values())
    )
    return files


def write_mcell4(export: Export, folder: Path) -> dict[str, str]:
    """Returns the file of each object. The numbers are data, since Python compiles long lists very slowly."""
    objects, regions = export.identifiers()
    with (folder / "geometry.jsonl").open("wb") as file:
        for name, mesh in export.model.objects.items():
            entry = {
                "name": objects[name],
                "vertices": in_unit(mesh, "um").vertices,
                "faces": mesh.faces,
                "regions": {regions[region]: faces.tolist() for region, faces in mesh.regions.items()},
            }
            file.write(orjson.dumps(entry, option=orjson.OPT_SERIALIZE_NUMPY) + b"\n")
    origin, cells, step = _partitions(export)
    side = round(int(cells.max()) * step, 9)
    (folder / "geometry.py").write_bytes(
        _GEOMETRY.format(origin=origin.tolist(), side=side, step=step).encode()
    )
    (folder / "model.py").write_bytes(_MODEL.encode())
    return dict.fromkeys(objects, "geometry.jsonl")


def _partitions(export: Export) -> tuple[Floats, Ints, float]:
    """The low corner of a grid around the model, its cells along each axis, and their width, in µm.

    Without one, MCell tests every molecule against thousands of walls.
    """
    meshes = export.model.objects.values()
    low = np.min([mesh.vertices.min(axis=0) for mesh in meshes], axis=0) / NANOMETRES_IN["um"]
    high = np.max([mesh.vertices.max(axis=0) for mesh in meshes], axis=0) / NANOMETRES_IN["um"]
    # An odd width keeps the planes off flat walls at round coordinates. MCell 4 wants a plane at zero.
    doublings = math.log2(max((high - low).max() / _MOST_CELLS / _SMALLEST_CELL, 1))
    step = _SMALLEST_CELL * 2 ** math.ceil(doublings)
    first, last = np.floor(low / step - 0.5), np.ceil(high / step + 0.5)
    return (first * step).round(9), (last - first).astype(int), step
