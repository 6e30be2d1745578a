"""One triangulation of the plane that holds the outlines of two neighbouring sections."""

from functools import partial
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.geometry.delaunay import triangulate
from neuropipe.geometry.groups import filled_by, is_among, offer
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.lanes import where
from neuropipe.geometry.memory import element, unsigned
from neuropipe.geometry.topology import next_halfedge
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

    def edges_among(self, pairs: Ints) -> Ints:
        """Those of the `pairs` of vertices, shape (n, 2), that an edge still joins."""
        triangles = self._triangulation.triangles_array()["vertices"].astype(np.int32)
        is_end = np.zeros(triangles.max() + 1, bool)
        is_end[pairs] = True
        edges = filled_by(partial(_list_edges, triangles, is_end), len(triangles))
        return pairs[is_among(pairs[:, 0] << 32 | pairs[:, 1], edges)]

    def overlay(self) -> Overlay:
        points = self._triangulation.vertices_array().view(np.float64).reshape(-1, 2)
        records = self._triangulation.triangles_array()
        triangles, neighbours = records["vertices"].astype(np.int32), records["neighbors"].astype(np.int32)
        deepest = max(self._depths[outlines.owner].max(initial=0) for outlines, _ in self._sections)
        outside, layers = int(np.argmax(triangles.ravel() < FRAME)) // 3, []
        for depth in range(deepest + 1):
            heeded = [self._depths[outlines.owner] == depth for outlines, _ in self._sections]
            (lower, below), (upper, above) = (
                _side(len(points), len(triangles), *section, own)
                for section, own in zip(self._sections, heeded, strict=True)
            )
            stack = np.empty(len(triangles), np.int32)
            if _flood(triangles, neighbours, lower, upper, below, above, outside, stack) != sum(
                map(np.count_nonzero, heeded)
            ):
                raise CoincidenceError("a vertex lies on another outline")
            marked, solid = np.zeros(len(points), bool), np.zeros(len(triangles), bool)
            marked[self._join_vertex[self._join_depth == depth]] = True
            beside_solid = np.zeros(len(points), bool)
            _flood_joined(triangles, neighbours, lower.owner, upper.owner, marked, solid, beside_solid, stack)
            layers.append(sheets_between(lower, upper, triangles, solid, beside_solid))
        return Overlay(points, layers)


def _side(
    vertices: int, triangles: int, outlines: Outlines, vertex: Ints, heeded: Bools
) -> tuple[Side, Ints]:
    """With no triangle labelled yet, and the owner of each vertex. Each `heeded` point is that `vertex`."""
    point, successor, vertex_owner = np.full((3, vertices), NOTHING, np.int32)
    own = vertex[heeded]
    point[own] = np.flatnonzero(heeded)
    successor[own] = vertex[outlines.successor[heeded]]
    vertex_owner[own] = outlines.owner[heeded]
    return Side(point, successor, np.full(triangles, _UNSEEN, np.int32)), vertex_owner


@inlined
def _across(side: Side, vertex_owner: Ints, triangle: int, start: int, end: int) -> tuple[int, bool]:
    """The owner beyond an edge of a triangle, and whether that is a segment with its object on its left."""
    owner, leaves = side.owner[triangle], side.successor[start] == end
    beyond = where(side.successor[end] == start, vertex_owner[end], owner)
    return where(leaves, NOTHING, beyond), leaves & (owner == vertex_owner[start])


@kernel
def _flood(
    triangles: Ints,
    neighbours: Ints,
    lower: Side,
    upper: Side,
    below: Ints,
    above: Ints,
    outside: int,
    stack: Ints,
) -> int:
    """Flood both owners from one triangle `outside`. Counts the segments with their object on their left.

    `triangles` and `neighbours` have shape (m, 3), and `stack` (m,) is scratch. `below` and `above` have the
    owner of each vertex.
    """
    lower.owner[outside] = upper.owner[outside] = NOTHING
    stack[0], waiting, segments = outside, 1, 0
    for taken in range(len(triangles)):
        if taken == waiting:
            break
        triangle = unsigned(stack[taken])
        for corner in range(3):
            start, end = (
                unsigned(triangles[triangle, corner]),
                unsigned(triangles[triangle, (corner + 1) % 3]),
            )
            of_lower, on_lower = _across(lower, below, triangle, start, end)
            of_upper, on_upper = _across(upper, above, triangle, start, end)
            segments += where(on_lower, 1, 0) + where(on_upper, 1, 0)
            neighbour = neighbours[triangle, corner]
            if neighbour >= 0 and lower.owner[neighbour] == _UNSEEN:
                lower.owner[neighbour], upper.owner[neighbour], stack[waiting] = of_lower, of_upper, neighbour
                waiting += 1
    return segments


@kernel
def _flood_joined(
    triangles: Ints,
    neighbours: Ints,
    lower: Ints,
    upper: Ints,
    marked: Bools,
    solid: Bools,
    beside: Bools,
    stack: Ints,
) -> None:
    """Flag as `solid` (m,) the overlaps that have a `marked` vertex, and their vertices as `beside` them.

    `lower` and `upper` have the owner of each triangle.
    """
    for seed in range(len(triangles)):
        if not (marked[triangles[seed, 0]] | marked[triangles[seed, 1]] | marked[triangles[seed, 2]]):
            continue
        if solid[seed] or lower[seed] != upper[seed] or lower[seed] == NOTHING:
            continue
        solid[seed], stack[0], waiting = True, seed, 1
        while waiting:
            waiting -= 1
            triangle = unsigned(stack[waiting])
            for corner in range(3):
                beside[unsigned(triangles[triangle, corner])] = True
                other = unsigned(neighbours[triangle, corner])
                if (lower[other] == upper[other]) & (lower[other] != NOTHING) & ~solid[other]:
                    solid[other], stack[waiting] = True, other
                    waiting += 1


@kernel
def _list_edges(triangles: Ints, is_end: Bools, keys: Ints) -> int:
    """Offer as one number each edge between two flagged vertices, the lower first."""
    count = 0
    for halfedge in range(triangles.size):
        start, end = element(triangles, halfedge), element(triangles, next_halfedge(halfedge))
        if (start < end) & element(is_end, start) & element(is_end, end):
            count = offer(keys, count, start << 32 | end)
    return count
