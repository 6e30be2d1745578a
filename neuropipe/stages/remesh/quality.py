"""The figures on the size and shape of a result's triangles."""

from functools import reduce
from typing import Any

import numpy as np

from neuropipe.core.arrays import Floats
from neuropipe.core.execution import all_of, map_ranges
from neuropipe.core.model import Mesh
from neuropipe.geometry.triangles import measure_faces


def describe_faces(mesh: Mesh) -> dict[str, Any]:
    """The aspect ratio of a face is its longest edge over its least height: 1.15 if it is equilateral."""
    edges, aspects = np.empty((len(mesh.faces), 3), np.float32), np.empty(len(mesh.faces), np.float32)

    def measure_range(start: int, stop: int) -> None:
        lengths, areas = measure_faces(mesh.vertices, mesh.faces[start:stop])
        edges[start:stop], aspects[start:stop] = lengths, reduce(np.maximum, lengths.T) ** 2 / (2 * areas)

    map_ranges(measure_range, len(aspects), size=65536)
    lengths, ratios = all_of(
        lambda: _percentiles(edges.ravel(), 1, 50, 99), lambda: _percentiles(aspects, 50, 99, 100)
    )
    return {
        "faces": len(mesh.faces),
        "edge_nm": dict(zip(("p1", "median", "p99"), lengths, strict=True)),
        "aspect_ratio": dict(zip(("median", "p99", "max"), ratios, strict=True)),
    }


def _percentiles(values: Floats, *ranks: float) -> list[float]:
    # Sorting single floats is quicker than numpy's own way to several percentiles.
    values.sort()
    return [round(float(values[round(rank / 100 * (len(values) - 1))]), 2) for rank in ranks]
