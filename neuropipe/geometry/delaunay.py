"""Constrained Delaunay triangulations of small outlines, by the CDT library. See also `triangulation`."""

import numpy as np
import pythoncdt

from neuropipe.core.arrays import Floats, Ints


def triangulate(points: Floats, edges: Ints) -> pythoncdt.Triangulation:
    """Of `points` (n, 2), constrained by `edges` (m, 2). Raises RuntimeError if any coincide or cross."""
    plane = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    plane.insert_vertices(np.ascontiguousarray(points))
    plane.insert_edges(edges.astype(np.uint32))
    return plane


def constrained_delaunay(points: Floats, outline: Ints) -> Ints | None:
    """Anticlockwise faces inside the edges of `outline`, or None if those cross or their points coincide.

    They are Delaunay, and so have none of the flat ears that the least rounding would fold over.
    """
    used, local = np.unique(outline, return_inverse=True)
    try:
        plane = triangulate(points[used], local.reshape(-1, 2))
    except RuntimeError:
        return None
    plane.erase_outer_triangles_and_holes()
    return used[plane.triangles_array()["vertices"]]
