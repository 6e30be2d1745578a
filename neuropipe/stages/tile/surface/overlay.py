"""One triangulation of the plane that holds the outlines of two neighbouring sections."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.geometry.halfedge import padded
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.lanes import where
from neuropipe.geometry.memory import unsigned
from neuropipe.geometry.triangulation import (
    FRAME,
    CoincidenceError,
    Triangulation,
    are_edges,
    triangulate,
    with_points,
)
from neuropipe.stages.tile.surface.outlines import CutOutlines, Outlines
from neuropipe.stages.tile.surface.sheets import Sheet, Side, sheets_between

_UNSEEN = -2


class Overlay(NamedTuple):
    """Sheets of anticlockwise triangles, each wholly inside or outside every profile of both sections."""

    points: Floats
    layers: list[tuple[Sheet, Sheet]]
    """The roofs and the floors of each depth. Each layer lies strictly inside the one before."""


class OverlayBuilder:
    """A triangulation to which points can be added. Raises CoincidenceError where outlines all but meet."""

    def __init__(self, lower: CutOutlines, upper: CutOutlines, joins: Floats, depths: Ints) -> None:
        lower_count = len(lower.outlines.points)
        lower_vertex = np.arange(FRAME, FRAME + lower_count, dtype=np.int32)
        upper_vertex = np.full(len(upper.outlines.points), NOTHING, np.int32)
        upper_vertex[upper.crossings_below] = lower_vertex[lower.crossings_above]
        unshared = upper_vertex == NOTHING
        upper_vertex[unshared] = FRAME + lower_count + np.arange(np.count_nonzero(unshared))
        sections = (lower.outlines, lower_vertex), (upper.outlines, upper_vertex)
        # As vertices, the points that mark joined overlaps need no search to be found again.
        marks, mark_of_join = np.unique(joins[:, :2], axis=0, return_inverse=True)
        join_vertex = FRAME + lower_count + np.count_nonzero(unshared) + mark_of_join.ravel()

        points = np.concatenate([lower.outlines.points, upper.outlines.points[unshared], marks])
        edges = [np.column_stack([vertex, vertex[outlines.successor]]) for outlines, vertex in sections]
        self._plane = triangulate(points, np.concatenate(edges))
        deepest = max(depths[outlines.owner].max(initial=0) for outlines, _ in sections)
        self._labels = [
            _label(
                self._plane,
                [(outlines, vertex, depths[outlines.owner] == depth) for outlines, vertex in sections],
                join_vertex[joins[:, 2] == depth],
            )
            for depth in range(deepest + 1)
        ]

    def add_points(self, points: Floats) -> None:
        self._plane = with_points(self._plane, points)
        source, count = self._plane.source, len(points)

        def grown(side: Side) -> Side:
            return Side(padded(side.point, count), padded(side.successor, count), side.owner.take(source))

        self._labels = [
            _Labels(grown(lower), grown(upper), solid.take(source), np.pad(beside_solid, (0, count)))
            for lower, upper, solid, beside_solid in self._labels
        ]

    def edges_among(self, pairs: Ints) -> Ints:
        """Those of the `pairs` of vertices, shape (n, 2), that an edge still joins."""
        return pairs[are_edges(self._plane, pairs)]

    def overlay(self) -> Overlay:
        return Overlay(
            self._plane.points, [sheets_between(self._plane.triangles, *one) for one in self._labels]
        )


class _Labels(NamedTuple):
    """Those of one depth."""

    lower: Side
    upper: Side
    solid: Bools
    beside_solid: Bools


def _label(plane: Triangulation, sections: list[tuple[Outlines, Ints, Bools]], joined: Ints) -> _Labels:
    """Each of the two `sections` has what `_side` needs. A `joined` vertex lies in each solid overlap."""
    count, triangles, neighbours = len(plane.points), plane.triangles, plane.opposite.reshape(-1, 3) // 3
    (lower, below), (upper, above) = (_side(count, len(triangles), *section) for section in sections)
    outside, stack = int(plane.leaving[0]) // 3, np.empty(len(triangles), np.int32)
    segments = sum(np.count_nonzero(heeded) for _, _, heeded in sections)
    if _flood(triangles, neighbours, lower, upper, below, above, outside, stack) != segments:
        raise CoincidenceError("a vertex lies on another outline")
    solid, beside_solid = np.zeros(len(triangles), bool), np.zeros(count, bool)
    seeds = plane.leaving[joined] // 3
    _flood_joined(triangles, neighbours, lower.owner, upper.owner, seeds, solid, beside_solid, stack)
    return _Labels(lower, upper, solid, beside_solid)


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
    seeds: Ints,
    solid: Bools,
    beside: Bools,
    stack: Ints,
) -> None:
    """Flag as `solid` (m,) the overlaps that have one of the `seeds`, and their vertices as `beside` them.

    `lower` and `upper` have the owner of each triangle.
    """
    for seed in seeds:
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
