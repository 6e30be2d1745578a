"""Triangles for a flat outline."""

import numpy as np
import pythoncdt

from neuropipe.core.arrays import Floats, Ints


def constrained_delaunay(points: Floats, outline: Ints) -> Ints | None:
    """Anticlockwise faces inside the edges of `outline`, or None if those cross or their points coincide.

    They are Delaunay, and so have none of the flat ears that the least rounding would fold over.
    """
    used, local = np.unique(outline, return_inverse=True)
    plane = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    try:
        plane.insert_vertices(np.ascontiguousarray(points[used]))
        plane.insert_edges(local.reshape(-1, 2).astype(np.uint32))
    except RuntimeError:
        return None
    plane.erase_outer_triangles_and_holes()
    return used[plane.triangles_array()["vertices"]]
