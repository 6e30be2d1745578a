"""The vertices and faces of Wavefront OBJ files.

trimesh's loader regroups faces by material and splits vertices by normal, which would open a closed surface.
"""

from collections.abc import Mapping
from pathlib import Path

from neuropipe.core.model import Mesh
from neuropipe.formats.meshes.number_rows import write_rows
from neuropipe.formats.meshes.polygons import checked_mesh
from neuropipe.formats.text import read_rows, unexpected

_OTHER_STATEMENTS = {"vt", "vn", "vp", "o", "g", "s", "l", "p", "mg", "mtllib", "usemtl", "maplib", "usemap"}


def write_obj(mesh: Mesh, path: Path) -> None:
    write_obj_objects({"": mesh}, path)


def write_obj_objects(meshes: Mapping[str, Mesh], path: Path) -> None:
    """Several meshes, each under its name, which must be one word or empty."""
    first = 1
    with path.open("wb") as file:
        for name, mesh in meshes.items():
            file.write(f"o {name}\n".encode() if name else b"")
            write_rows(file, mesh.vertices, b"v ")
            write_rows(file, mesh.faces + first, b"f ")
            first += len(mesh.vertices)


def read_obj(path: Path) -> Mesh:
    vertices: list[list[float]] = []
    polygons = []
    continued: list[str] = []
    for line, words in read_rows(path):
        words, continued = continued + words, []
        if words[-1] == "\\":
            continued = words[:-1]
            continue
        keyword = words[0].lower()
        try:
            if keyword == "v" and len(words) >= 4:
                # A weight or a colour may follow the coordinates.
                vertices.append([float(word) for word in words[1:]][:3])
            elif keyword == "f" and len(words) >= 4:
                indices = [int(word.partition("/")[0]) for word in words[1:]]
                polygons.append([index + len(vertices) if index < 0 else index - 1 for index in indices])
            elif keyword not in _OTHER_STATEMENTS:
                raise ValueError
        except ValueError:
            raise unexpected(path, line, "'v x y z' or 'f a b c'", words) from None
    return checked_mesh(vertices, polygons, path)
