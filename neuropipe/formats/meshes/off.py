"""Geomview's OFF format, as text."""

import re
from pathlib import Path

from neuropipe.core.errors import InputError
from neuropipe.core.model import Mesh
from neuropipe.formats.meshes.counted_rows import Rows, as_count, as_point, as_polygon
from neuropipe.formats.meshes.number_rows import write_rows
from neuropipe.formats.meshes.polygons import checked_mesh

_HEADER = re.compile(r"(?:ST)?C?N?OFF(.*)")


def write_off(mesh: Mesh, path: Path) -> None:
    with path.open("wb") as file:
        file.write(b"OFF\n%d %d 0\n" % (len(mesh.vertices), len(mesh.faces)))
        write_rows(file, mesh.vertices)
        write_rows(file, mesh.faces, b"3 ")


def read_off(path: Path) -> Mesh:
    """Normals, colours and texture coordinates are skipped."""
    rows = Rows(path)
    counts = rows.take("the header OFF of a text file in three dimensions", _counts_in_header)
    vertex_count, face_count = counts or rows.take("the counts of vertices and faces", _counts)
    vertices = [rows.take("a vertex, 'x y z'", as_point) for _ in range(vertex_count)]
    polygons = [rows.take("a face, '3 a b c'", as_polygon) for _ in range(face_count)]
    if not rows.at_end():
        raise InputError(f"{path}: is damaged: it holds more than its header declares")
    return checked_mesh(vertices, polygons, path)


def _counts_in_header(words: list[str]) -> tuple[int, int] | None:
    header = _HEADER.fullmatch(" ".join(words))
    if not header:
        raise ValueError
    return _counts(header[1].split()) if header[1] else None


def _counts(words: list[str]) -> tuple[int, int]:
    return as_count(words[0]), as_count(words[1])
