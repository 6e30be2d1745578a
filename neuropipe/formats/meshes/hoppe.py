"""Hoppe's `.mesh` format: lines of `Vertex i x y z` and `Face j a b c`, whose indices may have gaps."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuropipe.core.errors import InputError
from neuropipe.core.model import Mesh
from neuropipe.formats.meshes.number_rows import write_rows
from neuropipe.formats.meshes.polygons import checked_mesh, triangles_of
from neuropipe.formats.text import read_rows, unexpected

MISSING_VERTEX = "missing vertex"
DUPLICATE_VERTEX = "duplicate vertex index"
DUPLICATE_FACE = "duplicate face index"

_ATTRIBUTE_LINES = ("corner", "edge")
_REFUSALS = {
    DUPLICATE_VERTEX: "vertex {} is defined twice",
    MISSING_VERTEX: "the face uses vertex {}, which is not defined",
}

_Point = tuple[float, float, float]


class Slip(NamedTuple):
    """An index that the file defines again, or uses without defining it."""

    kind: str
    line: int
    number: int
    near: list[_Point]
    """What is known of the place: the vertex, or the corners of the face that are defined."""


@dataclass(frozen=True, eq=False)
class Numbering:
    """The indices that a file gives to the vertices and faces of its mesh, and what is wrong with them."""

    vertices: list[int]
    faces: list[int]
    slips: list[Slip]
    contiguous_vertices: bool
    """Whether the file's indices run 1, 2, 3 and so on."""
    contiguous_faces: bool


def write_hoppe(mesh: Mesh, path: Path) -> None:
    with path.open("wb") as file:
        write_rows(file, mesh.vertices, b"Vertex ", first_number=1)
        write_rows(file, mesh.faces + 1, b"Face ", first_number=1)


def read_hoppe(path: Path) -> Mesh:
    """Raises InputError unless every index that a face uses names exactly one vertex."""
    mesh, numbering = inspect_hoppe(path)
    for slip in numbering.slips:
        if slip.kind in _REFUSALS:
            raise InputError(f"{path}:{slip.line}: {_REFUSALS[slip.kind].format(slip.number)}")
    return checked_mesh(mesh.vertices, mesh.faces, path)


def inspect_hoppe(path: Path, scale: float = 1.0) -> tuple[Mesh, Numbering]:
    """Read as much as makes sense, and list the rest. Raises InputError for bad syntax, or for no faces.

    The first definition of a vertex holds, and a face that uses a missing vertex is left out. Coordinates are
    multiplied by `scale`.
    """
    vertex_lines, face_lines = _read_lines(path, scale)
    if not face_lines:
        raise InputError(f"{path}: holds no faces")
    slips: list[Slip] = []
    points: list[_Point] = []
    row_of: dict[int, int] = {}
    for line, number, point in vertex_lines:
        if number in row_of:
            slips.append(Slip(DUPLICATE_VERTEX, line, number, [point]))
        else:
            row_of[number] = len(points)
            points.append(point)

    polygons, face_numbers, seen_faces, missing = [], [], set(), set()
    for line, number, corners in face_lines:
        rows = [row_of[corner] for corner in corners if corner in row_of]
        if number in seen_faces:
            slips.append(Slip(DUPLICATE_FACE, line, number, [points[row] for row in rows]))
        seen_faces.add(number)
        if len(rows) == len(corners):
            polygons.append(rows)
            face_numbers += [number] * (len(rows) - 2)
            continue
        for corner in corners:
            if corner not in row_of and corner not in missing:
                missing.add(corner)
                slips.append(Slip(MISSING_VERTEX, line, corner, [points[row] for row in rows]))

    contiguous = (
        all(entry[1] == k for k, entry in enumerate(some, 1)) for some in (vertex_lines, face_lines)
    )
    vertices = np.array(points).reshape(-1, 3)
    mesh = Mesh(vertices, triangles_of(vertices, polygons))
    return mesh, Numbering(list(row_of), face_numbers, slips, *contiguous)


def _read_lines(
    path: Path, scale: float
) -> tuple[list[tuple[int, int, _Point]], list[tuple[int, int, list[int]]]]:
    """The line, index and content of each vertex, and of each face."""
    vertices, faces = [], []
    for line, words in read_rows(path):
        keyword, numbers = words[0].lower(), words[1:]
        if len(numbers) > 4:
            # Attributes such as {normal=(0 0 1)} may follow the numbers.
            numbers = " ".join(numbers).partition(" {")[0].split()
        try:
            if keyword == "vertex":
                index, x, y, z = numbers
                vertices.append((line, int(index), (scale * float(x), scale * float(y), scale * float(z))))
            elif keyword == "face" and len(numbers) >= 4:
                faces.append((line, int(numbers[0]), list(map(int, numbers[1:]))))
            elif keyword not in _ATTRIBUTE_LINES:
                raise ValueError
        except ValueError:
            raise unexpected(path, line, "'Vertex i x y z' or 'Face j a b c'", words) from None
    return vertices, faces
