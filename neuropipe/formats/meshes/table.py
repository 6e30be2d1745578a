"""The formats that hold one mesh in one file, by their endings. Writers give nanometres."""

from collections.abc import Callable
from pathlib import Path

from neuropipe.core.model import Mesh, join_meshes
from neuropipe.formats.meshes.hoppe import read_hoppe
from neuropipe.formats.meshes.hoppe_writer import write_hoppe
from neuropipe.formats.meshes.mdl import read_mdl
from neuropipe.formats.meshes.obj import read_obj, write_obj
from neuropipe.formats.meshes.off import read_off, write_off
from neuropipe.formats.meshes.ply import read_ply, write_ply
from neuropipe.formats.meshes.poly import read_poly
from neuropipe.formats.meshes.smesh import read_smesh
from neuropipe.formats.meshes.stl import read_stl, write_stl
from neuropipe.formats.meshes.vtk import read_vtk, write_vtk


def _as_one(objects: dict[str, Mesh]) -> Mesh:
    meshes = list(objects.values())
    return meshes[0] if len(meshes) == 1 else join_meshes(meshes)[0]


MESH_READERS: dict[str, Callable[[Path], Mesh]] = {
    ".mesh": read_hoppe,
    ".obj": read_obj,
    ".ply": read_ply,
    ".stl": read_stl,
    ".off": read_off,
    ".vtk": read_vtk,
    ".poly": read_poly,
    ".mdl": lambda path: _as_one(read_mdl([path])),
    ".smesh": lambda path: _as_one(read_smesh(path)),
}
"""`read_model` keeps the objects of the last two apart."""

MESH_WRITERS: dict[str, Callable[[Mesh, Path], None]] = {
    ".mesh": write_hoppe,
    ".obj": write_obj,
    ".off": write_off,
    ".ply": write_ply,
    ".stl": write_stl,
    ".vtk": write_vtk,
}
