"""The figures on the size and shape of a result's triangles."""

from typing import Any

import numpy as np

from neuropipe.core.model import Mesh
from neuropipe.geometry.triangles import measure_faces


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
