"""One triangulation of the plane that holds the outlines of two neighbouring sections."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.geometry.delaunay import triangulate
from neuropipe.geometry.groups import connected_to
from neuropipe.geometry.jit import kernel
from neuropipe.stages.tile.surface.outlines import CutOutlines, Outlines
from neuropipe.stages.tile.surface.sheets import Sheet, Side, sheets_between

FRAME = 3
"""The triangulator numbers the corners of its enclosing triangle first, anticlockwise."""
_UNSEEN = -2


class CoincidenceError(Exception):
    """Outlines of two sections meet so nearly at a vertex that their crossing cannot be rounded safely."""


class Overlay(NamedTuple):
    """Sheets of anticlockwise triangles, each wholly inside or outside every profile of both sections."""

    points: Floats
    layers: list[tuple[Sheet, Sheet]]
    """The roofs and the floors of each depth. Each layer lies strictly inside the one before."""


class OverlayBuilder:
    """A constrained Delaunay triangulation to which points can be added. RuntimeError if any coincide."""

    def __init__(self, lower: CutOutlines, upper: CutOutlines, joins: Floats, depths: Ints) -> None:
        lower_count = len(lower.outlines.points)
        lower_vertex = np.arange(FRAME, FRAME + lower_count, dtype=np.int32)
        upper_vertex = np.full(len(upper.outlines.points), NOTHING, np.int32)
        upper_vertex[upper.crossings_below] = lower_vertex[lower.crossings_above]
        unshared = upper_vertex == NOTHING
        upper_vertex[unshared] = FRAME + lower_count + np.arange(np.count_nonzero(unshared))
        self._sections = (lower.outlines, lower_vertex), (upper.outlines, upper_vertex)
        self._depths = depths
        # As vertices, the points that mark joined overlaps need no search to be found again.
        marks, mark_of_join = np.unique(joins[:, :2], axis=0, return_inverse=True)
        self._join_vertex = FRAME + lower_count + np.count_nonzero(unshared) + mark_of_join
        self._join_depth = joins[:, 2]

        points = np.concatenate([lower.outlines.points, upper.outlines.points[unshared], marks])
        edges = [np.column_stack([vertex, vertex[outlines.successor]]) for outlines, vertex in self._sections]
        self._triangulation = triangulate(points, np.concatenate(edges) - FRAME)

    def add_points(self, points: Floats) -> None:
        if len(points):
            self._triangulation.insert_vertices(np.ascontiguousarray(points))

    def overlay(self) -> Overlay:
        points = self._triangulation.vertices_array().view(np.float64).reshape(-1, 2)
        records = self._triangulation.triangles_array()
        triangles, neighbours = records["vertices"].astype(np.int32), records["neighbors"].astype(np.int32)
        deepest = max(self._depths[outlines.owner].max(initial=0) for outlines, _ in self._sections)
        layers = []
        for depth in range(deepest + 1):
            lower, upper = (
                _label(points, triangles, neighbours, outlines, vertex, self._depths[outlines.owner] == depth)
                for outlines, vertex in self._sections
            )
            marked = np.zeros(len(points), bool)
            marked[self._join_vertex[self._join_depth == depth]] = True
            overlap = (lower.owner == upper.owner) & (lower.owner != NOTHING)
            solid = _marked_parts(triangles, neighbours, overlap, marked)
            layers.append(sheets_between(lower, upper, triangles, solid))
        return Overlay(points, layers)


def _label(
    points: Floats, triangles: Ints, neighbours: Ints, outlines: Outlines, vertex: Ints, heeded: Bools
) -> Side:
    """Label by the `heeded` points of `outlines`, each of which is the `vertex` in the overlay."""
    point, successor, vertex_owner = np.full((3, len(points)), NOTHING, np.int32)
    own = vertex[heeded]
    point[own] = np.flatnonzero(heeded)
    successor[own] = vertex[outlines.successor[heeded]]
    vertex_owner[own] = outlines.owner[heeded]
    side = Side(point, successor, np.full(len(triangles), _UNSEEN, np.int32))
    outside = int(np.argmax(triangles.ravel() < FRAME)) // 3
    if _flood(triangles, neighbours, side, vertex_owner, outside, np.empty_like(side.owner)) != len(own):
        raise CoincidenceError("a vertex lies on another outline")
    return side


def _marked_parts(triangles: Ints, neighbours: Ints, among: Bools, marked: Bools) -> Bools:
    """The triangles in those connected parts of `among` that have a `marked` vertex."""
    members = np.flatnonzero(among)
    a, b = np.repeat(members, 3), neighbours[members].ravel()
    seeds, inner = np.zeros_like(among), among[b]
    seeds[a[marked[triangles[members].ravel()]]] = True
    return connected_to(seeds, a[inner], b[inner])


@kernel
def _flood(
    triangles: Ints, neighbours: Ints, side: Side, vertex_owner: Ints, outside: int, stack: Ints
) -> int:
    """Flood `side.owner` from one triangle `outside`. Counts the segments with their object on their left.

    `triangles` and `neighbours` have shape (m, 3), and `vertex_owner` (vertices,). `stack` (m,) is scratch.
    """
    _, successor, owner = side
    owner[outside] = NOTHING
    stack[0] = outside
    waiting, segments = 1, 0
    while waiting:
        waiting -= 1
        triangle = stack[waiting]
        for corner in range(3):
            start, end = triangles[triangle, corner], triangles[triangle, (corner + 1) % 3]
            beyond = owner[triangle]
            if successor[start] == end:
                segments += owner[triangle] == vertex_owner[start]
                beyond = NOTHING
            elif successor[end] == start:
                beyond = vertex_owner[end]
            neighbour = neighbours[triangle, corner]
            if neighbour >= 0 and owner[neighbour] == _UNSEEN:
                owner[neighbour] = beyond
                stack[waiting] = neighbour
                waiting += 1
    return segments
