"""The formats that hold one mesh in one file, by their endings. Writers give nanometres."""

from collections.abc import Callable
from pathlib import Path

from neuropipe.formats.hoppe import read_hoppe
from neuropipe.formats.hoppe_writer import write_hoppe
from neuropipe.formats.obj import read_obj, write_obj
from neuropipe.formats.off import write_off
from neuropipe.formats.ply import read_ply, write_ply
from neuropipe.formats.stl import read_stl, write_stl
from neuropipe.formats.vtk import write_vtk
from neuropipe.model import Mesh

MESH_READERS: dict[str, Callable[[Path], Mesh]] = {
    ".mesh": read_hoppe,
    ".obj": read_obj,
    ".ply": read_ply,
    ".stl": read_stl,
}

MESH_WRITERS: dict[str, Callable[[Mesh, Path], None]] = {
    ".mesh": write_hoppe,
    ".obj": write_obj,
    ".off": write_off,
    ".ply": write_ply,
    ".stl": write_stl,
    ".vtk": write_vtk,
}
