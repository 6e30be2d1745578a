"""PLY files: written as binary with double coordinates, and read in any layout."""

import re
from pathlib import Path

import numpy as np

from neuropipe.errors import InputError
from neuropipe.formats.polygons import checked_mesh
from neuropipe.model import Mesh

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
_OWN_HEADER = re.compile(r"(\d+)".join(map(re.escape, _HEADER.split("{}"))).encode())
_VERTEX = np.dtype(("<f8", 3))
_FACE = np.dtype([("size", "u1"), ("corners", "<i4", 3)])


def write_ply(mesh: Mesh, path: Path) -> None:
    faces = np.empty(len(mesh.faces), _FACE)
    faces["size"], faces["corners"] = 3, mesh.faces
    with path.open("wb") as file:
        file.write(_HEADER.format(len(mesh.vertices), len(faces)).encode())
        file.write(mesh.vertices.astype("<f8").tobytes())
        file.write(faces.tobytes())


def read_ply(path: Path) -> Mesh:
    content = path.read_bytes()
    header = _OWN_HEADER.match(content)
    if not header:
        return _read_other_layout(path)
    vertex_count, face_count = map(int, header.groups())
    faces_start = header.end() + vertex_count * _VERTEX.itemsize
    size = faces_start + face_count * _FACE.itemsize
    if len(content) != size:
        raise InputError(f"{path}: is damaged: it has {len(content):,} bytes, and should have {size:,}")
    faces = np.frombuffer(content, _FACE, face_count, faces_start)
    if (faces["size"] != 3).any():
        raise InputError(f"{path}: is damaged: not every face has three corners")
    return checked_mesh(np.frombuffer(content, _VERTEX, vertex_count, header.end()), faces["corners"], path)


def _read_other_layout(path: Path) -> Mesh:
    # Importing trimesh takes longer than reading most models.
    from trimesh.exchange.ply import load_ply

    try:
        with path.open("rb") as file:
            loaded = load_ply(file, fix_texture=False, skip_materials=True)
        elements = loaded["metadata"]["_ply_raw"]
        vertices, faces = np.asarray(loaded.get("vertices", []), float), loaded.get("faces", [])
        complete = all(
            len(values) >= elements[name]["length"]
            for name, values in (("vertex", vertices), ("face", faces))
            if name in elements
        )
    except Exception as error:  # trimesh raises whatever a malformed file leads to.
        raise InputError(f"{path}: is not a readable PLY file ({error})") from None
    if not complete:
        raise InputError(f"{path}: is damaged: it holds less than its header declares")
    return checked_mesh(vertices, faces, path)
