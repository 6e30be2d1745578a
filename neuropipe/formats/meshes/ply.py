"""PLY files: written as binary with double coordinates, and read in any layout."""

import re
from pathlib import Path

import numpy as np

from neuropipe.core.errors import InputError
from neuropipe.core.model import Mesh
from neuropipe.formats.meshes.ply_layouts import read_any_ply
from neuropipe.formats.meshes.polygons import checked_mesh

_HEADER = """ply
format binary_little_endian 1.0
comment neuropipe, nanometres
element vertex {}
property double x
property double y
property double z
element face {}
property list uchar int vertex_indices
end_header
"""
_OWN_HEADER = re.compile(r"([0-9]{1,18})".join(map(re.escape, _HEADER.split("{}"))).encode())
_VERTEX = np.dtype(("<f8", 3))
_FACE = np.dtype([("size", "u1"), ("corners", "<i4", 3)])


def write_ply(mesh: Mesh, path: Path) -> None:
    faces = np.empty(len(mesh.faces), _FACE)
    faces["size"], faces["corners"] = 3, mesh.faces
    with path.open("wb") as file:
        file.write(_HEADER.format(len(mesh.vertices), len(faces)).encode())
        file.write(mesh.vertices.astype("<f8", copy=False).data)
        file.write(faces.view(np.uint8).data)


def read_ply(path: Path) -> Mesh:
    content = path.read_bytes()
    header = _OWN_HEADER.match(content)
    if not header:
        return read_any_ply(path, content)
    vertex_count, face_count = map(int, header.groups())
    faces_start = header.end() + vertex_count * _VERTEX.itemsize
    size = faces_start + face_count * _FACE.itemsize
    if len(content) != size:
        raise InputError(f"{path}: is damaged: it has {len(content):,} bytes, and should have {size:,}")
    faces = np.frombuffer(content, _FACE, face_count, faces_start)
    if (faces["size"] != 3).any():
        raise InputError(f"{path}: is damaged: not every face has three corners")
    return checked_mesh(np.frombuffer(content, _VERTEX, vertex_count, header.end()), faces["corners"], path)
