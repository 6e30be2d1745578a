"""The size and shape of triangles."""

from typing import Any

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.core.model import Mesh
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.vectors import area_normal, corners_of, length, subtract


def describe_faces(mesh: Mesh) -> dict[str, Any]:
    """The aspect ratio of a face is its longest edge over its least height: 1.15 if it is equilateral."""
    edges, areas = measure_faces(mesh.vertices, mesh.faces)
    lengths = np.percentile(edges, [1, 50, 99]).round(2).tolist()
    aspects = np.percentile(edges.max(axis=1) ** 2 / (2 * areas), [50, 99, 100]).round(2).tolist()
    return {
        "faces": len(mesh.faces),
        "edge_nm": dict(zip(("p1", "median", "p99"), lengths, strict=True)),
        "aspect_ratio": dict(zip(("median", "p99", "max"), aspects, strict=True)),
    }


def measure_faces(vertices: Floats, faces: Ints) -> tuple[Floats, Floats]:
    """The three edge lengths and the area of each face."""
    edges, areas = np.empty((len(faces), 3)), np.empty(len(faces))
    map_ranges(_fill_measures, len(faces), vertices, faces, edges, areas, size=65536)
    return edges, areas


@kernel
def _fill_measures(
    start: int, stop: int, vertices: Floats, faces: Ints, edges: Floats, areas: Floats
) -> None:
    for face in range(start, stop):
        a, b, c = corners_of(vertices, faces, face)
        edges[face, 0], edges[face, 1] = length(subtract(b, a)), length(subtract(c, b))
        edges[face, 2], areas[face] = length(subtract(a, c)), length(area_normal(a, b, c)) / 2
