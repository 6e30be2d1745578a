"""What the components of a surface measure, and which of them enclose which."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import box_between, boxes_overlap, load_box
from neuropipe.geometry.bvh import BVH
from neuropipe.geometry.jit import helper, kernel
from neuropipe.geometry.predicates import orient2d, orient3d
from neuropipe.geometry.topology import Topology
from neuropipe.geometry.vectors import Vector, area_normal, corners_of, dot, length, load, subtract


class Shells(NamedTuple):
    """One row for each component."""

    areas: Floats
    volumes: Floats
    """Negative for a closed component that faces inward. Meaningless for one that is not closed."""
    anchors: Floats
    """One of its vertices."""


def measure_shells(vertices: Floats, faces: Ints, topology: Topology) -> Shells:
    """A volume is summed around a vertex of its component, so no digits are lost far from the origin."""
    count = topology.components
    shells = Shells(np.zeros(count), np.zeros(count), np.empty((count, 3)))
    _measure(vertices, faces, topology.component, *shells)
    return shells


def winding_numbers(
    bvh: BVH, vertices: Floats, faces: Ints, labels: Ints, points: Floats, label_ranges: Ints
) -> Ints:
    """The exact winding number of closed surfaces around each point: outward ones count 1, inward ones -1.

    `labels` has one for each face. A point's row of `label_ranges` is (start, stop, own): it heeds the faces
    labelled from start up to stop, but for those labelled own. It must not lie on any that it heeds.
    """
    counts = np.zeros(len(points), np.int32)
    map_ranges(_cast_rays, len(points), bvh, vertices, faces, labels, points, label_ranges, counts, size=1024)
    return counts


@kernel
def _measure(
    vertices: Floats, faces: Ints, component: Ints, areas: Floats, volumes: Floats, anchors: Floats
) -> None:
    seen = 0
    for face in range(len(faces)):
        a, b, c = corners_of(vertices, faces, face)
        shell = component[face]
        if shell == seen:
            anchors[shell, 0], anchors[shell, 1], anchors[shell, 2] = a
            seen += 1
        normal = area_normal(a, b, c)
        areas[shell] += length(normal) / 2
        volumes[shell] += dot(normal, subtract(a, load(anchors, shell))) / 6


@kernel
def _cast_rays(
    start: int,
    stop: int,
    bvh: BVH,
    vertices: Floats,
    faces: Ints,
    labels: Ints,
    points: Floats,
    label_ranges: Ints,
    counts: Ints,
) -> None:
    """Count the faces straight above each point, by the way that they face."""
    for index in range(start, stop):
        point = load(points, index)
        low, high, own = label_ranges[index, 0], label_ranges[index, 1], label_ranges[index, 2]
        ray = box_between(point, (point[0], point[1], np.inf))
        node = 0
        while node < len(bvh.skip):
            if not boxes_overlap(ray, load_box(bvh.boxes, node)):
                node = bvh.skip[node]
                continue
            for slot in range(bvh.first[node], bvh.first[node + 1]):
                face = bvh.order[slot]
                if low <= labels[face] < high and labels[face] != own:
                    a, b, c = corners_of(vertices, faces, face)
                    turn = _nudged_turn(a, b, point)
                    over = _nudged_turn(b, c, point) == turn and _nudged_turn(c, a, point) == turn
                    if over and orient3d(a, b, c, point) == -turn:
                        counts[index] += turn
            node += 1


@helper
def _nudged_turn(a: Vector, b: Vector, point: Vector) -> int:
    """Which side of an edge a point is on, seen from above, after moving by (ε, ε²) to be on no edge."""
    turn = orient2d((a[0], a[1]), (b[0], b[1]), (point[0], point[1]))
    if turn != 0:
        return turn
    slope = a[1] - b[1] if a[1] != b[1] else b[0] - a[0]
    return int(slope > 0.0) - int(slope < 0.0)
