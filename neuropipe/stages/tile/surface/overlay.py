"""One triangulation of the plane that holds the outlines of two neighbouring sections."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.geometry.delaunay import triangulate
from neuropipe.geometry.groups import connected_to
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.topology import NONE
from neuropipe.stages.tile.surface.outlines import CutOutlines, Outlines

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


class Layer(NamedTuple):
    """The profiles of one depth. Each layer lies strictly inside the one before."""

    lower: Side
    upper: Side
    solid: Bools
    """For each triangle, whether one body fills the whole prism above it."""


class Overlay(NamedTuple):
    """Anticlockwise triangles, each wholly inside or outside every profile of both sections."""

    points: Floats
    triangles: Ints
    layers: list[Layer]

    @property
    def frame(self) -> Floats:
        """The corners of the triangle that encloses everything, anticlockwise."""
        return self.points[:_FRAME]


class OverlayBuilder:
    """A constrained Delaunay triangulation to which points can be added."""

    def __init__(self, lower: CutOutlines, upper: CutOutlines, joins: Floats, depths: Ints) -> None:
        lower_count = len(lower.outlines.points)
        lower_vertex = np.arange(_FRAME, _FRAME + lower_count, dtype=np.int32)
        upper_vertex = np.full(len(upper.outlines.points), NONE, np.int32)
        upper_vertex[upper.crossings_below] = lower_vertex[lower.crossings_above]
        unshared = upper_vertex == NONE
        upper_vertex[unshared] = _FRAME + lower_count + np.arange(np.count_nonzero(unshared))
        self._sections = (lower.outlines, lower_vertex), (upper.outlines, upper_vertex)
        self._depths = depths
        # As vertices, the points that mark joined overlaps need no search to be found again.
        marks, mark_of_join = np.unique(joins[:, :2], axis=0, return_inverse=True)
        self._join_vertex = _FRAME + lower_count + np.count_nonzero(unshared) + mark_of_join
        self._join_depth = joins[:, 2]

        points = np.concatenate([lower.outlines.points, upper.outlines.points[unshared], marks])
        edges = [np.column_stack([vertex, vertex[outlines.successor]]) for outlines, vertex in self._sections]
        try:
            self._triangulation = triangulate(points, np.concatenate(edges) - _FRAME)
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
        deepest = max(self._depths[outlines.owner].max(initial=0) for outlines, _ in self._sections)
        layers = []
        for depth in range(deepest + 1):
            lower, upper = (
                _label(points, triangles, neighbours, outlines, vertex, self._depths[outlines.owner] == depth)
                for outlines, vertex in self._sections
            )
            marked = np.zeros(len(points), bool)
            marked[self._join_vertex[self._join_depth == depth]] = True
            overlap = (lower.owner == upper.owner) & (lower.owner != NONE)
            layers.append(Layer(lower, upper, _marked_parts(triangles, neighbours, overlap, marked)))
        return Overlay(points, triangles, layers)


def _label(
    points: Floats, triangles: Ints, neighbours: Ints, outlines: Outlines, vertex: Ints, heeded: Bools
) -> Side:
    """Label by the `heeded` points of `outlines`, each of which is the `vertex` in the overlay."""
    point, successor, vertex_owner = np.full((3, len(points)), NONE, np.int32)
    own = vertex[heeded]
    point[own] = np.flatnonzero(heeded)
    successor[own] = vertex[outlines.successor[heeded]]
    vertex_owner[own] = outlines.owner[heeded]
    owner = np.full(len(triangles), _UNSEEN, np.int32)
    outside = int(np.argmax(triangles.ravel() < _FRAME)) // 3
    segments = _flood(triangles, neighbours, successor, vertex_owner, outside, owner, np.empty_like(owner))
    if segments != len(own):
        raise CoincidenceError("a vertex lies on another outline")
    return Side(point, successor, owner)


def _marked_parts(triangles: Ints, neighbours: Ints, among: Bools, marked: Bools) -> Bools:
    """The triangles in those connected parts of `among` that have a `marked` vertex."""
    members = np.flatnonzero(among)
    a, b = np.repeat(members, 3), neighbours[members].ravel()
    seeds, inner = np.zeros_like(among), among[b]
    seeds[a[marked[triangles[members].ravel()]]] = True
    return connected_to(seeds, a[inner], b[inner])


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
    """Flood `owner` (triangles,) from one `outside`. Counts the segments with their object on their left.

    `successor` and `vertex_owner` (vertices,) describe the outlines. `stack` (triangles,) is scratch.
    """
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
