"""Containment, by exact winding numbers: whether a point is inside, and which components enclose which.

A component that meets none of a surface's faces is wholly on one side of it. So one of its vertices, its
anchor, decides for all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import box_between
from neuropipe.geometry.bvh import SEARCH_ROOM, IndexedSurface, begin, next_in_box
from neuropipe.geometry.collisions import colliding_pairs
from neuropipe.geometry.jit import helper, kernel
from neuropipe.geometry.memory import scratch
from neuropipe.geometry.predicates import orient2d, orient3d
from neuropipe.geometry.triangles import cone_volume
from neuropipe.geometry.vectors import Vector, area_normal, corners_of, length, load, store

_ALL_LABELS = 2**31


class ComponentMeasures(NamedTuple):
    """One row for each connected component."""

    areas: Floats
    volumes: Floats
    """Negative for one that faces inward, as a cavity's wall does. Meaningless for one that is open."""
    anchors: Floats
    """Shape (components, 3): one of its vertices."""

    def thinner_than(self, thickness: float) -> Bools:
        """On average, that is. The thickness of a sheet is twice its volume over its area."""
        return 2 * np.abs(self.volumes) <= thickness * self.areas


def measure_components(vertices: Floats, faces: Ints, component: Ints) -> ComponentMeasures:
    """Given the `component` of each face.

    A volume is summed around the anchor of its component, so no digits are lost far from the origin.
    """
    count = component.max(initial=NOTHING) + 1
    measures = ComponentMeasures(np.zeros(count), np.zeros(count), np.empty((count, 3)))
    _measure(vertices, faces, component, measures)
    return measures


def winding_numbers(
    surface: IndexedSurface,
    points: Floats,
    start: Ints | int = 0,
    stop: Ints | int = _ALL_LABELS,
    without: Ints | int = NOTHING,
) -> Ints:
    """The winding number of closed surfaces around `points` (n, 3): outward ones count 1, inward ones -1.

    A point heeds the faces labelled from `start` up to `stop`, but for those labelled `without`, and must not
    lie on any of them. Each of the three is one label for all the points, or one for each.
    """
    heeded, counts = np.empty((len(points), 3), np.int64), np.zeros(len(points), np.int32)
    heeded[:, 0], heeded[:, 1], heeded[:, 2] = start, stop, without
    map_ranges(_count_crossings, len(points), surface, points, heeded, counts, size=1024)
    return counts


def nesting_depths(surface: IndexedSurface, anchors: Floats, meeting: Ints | None = None) -> Ints:
    """The winding number of all the others around each component, for a surface labelled by component.

    `meeting`, shape (n, 2), lists once each pair of components that intersect. Neither counts for the other.
    """
    depths = winding_numbers(surface, anchors, without=np.arange(len(anchors)))
    if meeting is not None:
        inner, outer = np.concatenate([meeting, meeting[:, ::-1]]).T
        np.subtract.at(depths, inner, winding_numbers(surface, anchors[inner], outer, outer + 1))
    return depths


def solids_in_front(depths: Ints, volumes: Floats) -> Ints:
    """In how many solids the space lies that each component faces. Negative only if it is inside out."""
    return depths - (volumes < 0)


def enclosed_components(
    surface: IndexedSurface,
    anchors: Floats,
    owner: Ints,
    bounds: Sequence[Floats | None],
    pairs: Ints | None = None,
) -> tuple[Ints, Ints]:
    """Each component that lies untouched inside another object, and that object. A cavity is outside.

    `surface` is labelled by component, and `owner` gives each component's object, in rising order. `bounds`
    has the low and high corners of each object, or None if it is not closed. A component whose anchor is NaN
    is left out. `pairs` are all the faces that collide, if they are known.
    """
    by_x = np.argsort(anchors[:, 0], kind="stable")
    x, candidates = anchors[by_x, 0], [np.empty((0, 2), np.int64)]
    for index, box in enumerate(bounds):
        if box is not None:
            near = by_x[slice(*np.searchsorted(x, box[:, 0]))]
            near = near[
                ((box[0] < anchors[near]) & (anchors[near] < box[1])).all(axis=1) & (owner[near] != index)
            ]
            candidates.append(np.column_stack([np.sort(near), np.full(len(near), index)]))
    inner, outer = np.concatenate(candidates).T
    kept: Bools = winding_numbers(surface, anchors[inner], *np.searchsorted(owner, [outer, outer + 1])) != 0
    if pairs is None:
        pairs = colliding_pairs(
            surface.bvh, surface.vertices, surface.faces, np.isin(surface.labels, inner[kept])
        )
    touching = surface.labels[pairs].astype(np.int64)
    kept &= ~np.isin(inner * len(bounds) + outer, touching * len(bounds) + owner[touching[:, ::-1]])
    return inner[kept], outer[kept]


@kernel
def _measure(vertices: Floats, faces: Ints, component: Ints, measures: ComponentMeasures) -> None:
    """`component` (m,) numbers the components in the order of their first faces."""
    seen = 0
    for face in range(len(faces)):
        a, b, c = corners_of(vertices, faces, face)
        own = component[face]
        if own == seen:
            store(measures.anchors, own, a)
            seen += 1
        measures.areas[own] += length(area_normal(a, b, c)) / 2
        measures.volumes[own] += cone_volume((a, b, c), load(measures.anchors, own))


@kernel
def _count_crossings(
    start: int, stop: int, surface: IndexedSurface, points: Floats, heeded: Ints, counts: Ints
) -> None:
    """For `winding_numbers`: count the faces straight above each point, by the way that they face."""
    for index in range(start, stop):
        point = load(points, index)
        ray, cursor = box_between(point, (point[0], point[1], np.inf)), begin(scratch(SEARCH_ROOM))
        while True:
            cursor = next_in_box(surface.bvh, ray, cursor)
            if cursor.face == NOTHING:
                break
            label = surface.labels[cursor.face]
            if heeded[index, 0] <= label < heeded[index, 1] and label != heeded[index, 2]:
                a, b, c = corners_of(surface.vertices, surface.faces, cursor.face)
                turn = nudged_turn(a, b, point)
                over = nudged_turn(b, c, point) == turn and nudged_turn(c, a, point) == turn
                if over and orient3d(a, b, c, point) == -turn:
                    counts[index] += turn


@helper
def nudged_turn(a: Vector, b: Vector, point: Vector) -> int:
    """Which side of an edge a point is on, seen from above, after moving by (ε, ε²) to be on no edge.

    This is simulation of simplicity (Edelsbrunner and Mücke 1990).
    """
    turn = orient2d((a[0], a[1]), (b[0], b[1]), (point[0], point[1]))
    if turn != 0:
        return turn
    slope = a[1] - b[1] if a[1] != b[1] else b[0] - a[0]
    return int(slope > 0.0) - int(slope < 0.0)
