"""One triangulation of the plane that holds the outlines of two neighbouring sections."""

from typing import NamedTuple

import numpy as np
import pythoncdt

from neuropipe.arrays import Bools, Floats, Ints
from neuropipe.geometry.jit import kernel
from neuropipe.tiling.outlines import NONE, CutOutlines, Outlines

_FRAME = 3
"""The triangulator numbers the corners of its enclosing triangle first."""
_UNSEEN = -2


class CoincidenceError(Exception):
    """Outlines of two sections meet so nearly at a vertex that their crossing cannot be rounded safely."""


class Side(NamedTuple):
    """How one of the two sections appears in an overlay."""

    point: Ints
    """For each vertex, its index among the section's points, or NONE."""
    successor: Ints
    """For each vertex, the next one along the section's outline, or NONE."""
    owner: Ints
    """For each triangle, the object that covers it on this section, or NONE."""

    def runs_along(self, start: Ints, end: Ints) -> Bools:
        """Whether each edge is a segment of this section's outlines."""
        return (self.successor[start] == end) | (self.successor[end] == start)


class Overlay(NamedTuple):
    """Anticlockwise triangles, each wholly inside or outside every profile of both sections."""

    points: Floats
    triangles: Ints
    lower: Side
    upper: Side
    solid: Bools
    """For each triangle, whether one object fills the whole prism above it."""


class OverlayBuilder:
    """A constrained Delaunay triangulation to which points can be added."""

    def __init__(self, lower: CutOutlines, upper: CutOutlines) -> None:
        lower_count = len(lower.outlines.points)
        lower_vertex = np.arange(_FRAME, _FRAME + lower_count, dtype=np.int32)
        upper_vertex = np.full(len(upper.outlines.points), NONE, np.int32)
        upper_vertex[upper.crossings_below] = lower_vertex[lower.crossings_above]
        unshared = upper_vertex == NONE
        upper_vertex[unshared] = _FRAME + lower_count + np.arange(np.count_nonzero(unshared))
        self._sections = (lower.outlines, lower_vertex), (upper.outlines, upper_vertex)

        self._triangulation = pythoncdt.Triangulation(
            pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
        )
        self.add_points(np.concatenate([lower.outlines.points, upper.outlines.points[unshared]]))
        edges = [np.column_stack([vertex, vertex[outlines.successor]]) for outlines, vertex in self._sections]
        try:
            self._triangulation.insert_edges((np.concatenate(edges) - _FRAME).astype(np.uint32))
        except RuntimeError as error:
            raise CoincidenceError(str(error)) from error

    def add_points(self, points: Floats) -> None:
        if len(points):
            try:
                self._triangulation.insert_vertices(np.ascontiguousarray(points))
            except RuntimeError as error:
                raise CoincidenceError(str(error)) from error

    def overlay(self) -> Overlay:
        points = self._triangulation.vertices_array().view(np.float64).reshape(-1, 2)
        records = self._triangulation.triangles_array()
        triangles, neighbours = records["vertices"].astype(np.int32), records["neighbors"].astype(np.int32)
        lower, upper = (_label(len(points), triangles, neighbours, *section) for section in self._sections)
        return Overlay(points, triangles, lower, upper, (lower.owner == upper.owner) & (lower.owner != NONE))


def _label(vertex_count: int, triangles: Ints, neighbours: Ints, outlines: Outlines, vertex: Ints) -> Side:
    point, successor, vertex_owner = np.full((3, vertex_count), NONE, np.int32)
    point[vertex] = np.arange(len(vertex))
    successor[vertex] = vertex[outlines.successor]
    vertex_owner[vertex] = outlines.owner
    owner = np.full(len(triangles), _UNSEEN, np.int32)
    outside = int(np.argmax((triangles < _FRAME).any(axis=1)))
    segments = _flood(triangles, neighbours, successor, vertex_owner, outside, owner, np.empty_like(owner))
    if segments != len(vertex):
        raise CoincidenceError("a vertex lies on another outline")
    return Side(point, successor, owner)


@kernel
def _flood(
    triangles: Ints,
    neighbours: Ints,
    successor: Ints,
    vertex_owner: Ints,
    outside: int,
    owner: Ints,
    stack: Ints,
) -> int:
    """Fill in `owner` from a triangle that has none. Counts the segments with their object on their left."""
    owner[outside] = NONE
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
                beyond = NONE
            elif successor[end] == start:
                beyond = vertex_owner[end]
            neighbour = neighbours[triangle, corner]
            if neighbour >= 0 and owner[neighbour] == _UNSEEN:
                owner[neighbour] = beyond
                stack[waiting] = neighbour
                waiting += 1
    return segments
