"""STL files, binary or text."""

import io
import re
from pathlib import Path

import numpy as np

from neuropipe.core.errors import InputError
from neuropipe.core.model import Mesh
from neuropipe.formats.meshes.polygons import checked_mesh, distinct_points

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
_TEXT_NORMAL = re.compile(rb"normal", re.IGNORECASE)


def write_stl(mesh: Mesh, path: Path) -> None:
    """Binary, and so in single precision."""
    corners = mesh.vertices[mesh.faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    facets = np.zeros(len(corners), _FACET)
    facets["normal"], facets["corners"] = normals / np.where(lengths > 0, lengths, 1), corners
    with path.open("wb") as file:
        file.write(b"neuropipe, nanometres".ljust(80) + len(facets).to_bytes(4, "little"))
        file.write(facets.tobytes())


def as_in_stl(mesh: Mesh) -> Mesh:
    """What a reader gets from `write_stl`: vertices that round to the same point are one."""
    vertices, merged = distinct_points(mesh.vertices.astype(np.float32).astype(np.float64))
    return Mesh(vertices, merged[mesh.faces])


def read_stl(path: Path) -> Mesh:
    """STL lists each triangle's corners anew, so corners that are exactly equal become one vertex."""
    # Importing trimesh takes longer than reading most models.
    from trimesh.exchange.stl import load_stl

    try:
        loaded = load_stl(io.BytesIO(_without_text_normals(path.read_bytes())))
        solids = loaded["geometry"].values() if "geometry" in loaded else [loaded]
        corners = np.concatenate([np.empty((0, 3)), *(solid["vertices"] for solid in solids)])
    except Exception as error:  # trimesh raises whatever a malformed file leads to.
        raise InputError(f"{path}: is not a readable STL file ({error})") from None
    vertices, vertex_of_corner = distinct_points(corners)
    return checked_mesh(vertices, vertex_of_corner.reshape(-1, 3), path)


def _without_text_normals(content: bytes) -> bytes:
    """They are not used, and trimesh logs a traceback for one that is no number, as `-1.#IND` on Windows."""
    is_binary = len(content) == 84 + _FACET.itemsize * int.from_bytes(content[80:84], "little")
    return content if is_binary else _TEXT_NORMAL.sub(b"", content)
