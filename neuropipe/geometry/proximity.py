"""The gap in front of a point on a surface: the closest point in a cone, and the largest empty ball.

One search, `search_cone`, answers both, for vertices and samples alike.
"""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import Box, box_between, boxes_overlap
from neuropipe.geometry.bvh import BVH, START, IndexedSurface, traversal
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.vectors import (
    ZERO,
    Vector,
    add_scaled,
    corners_from,
    dot,
    length,
    load,
    store,
    subtract,
)

IN_SIGHT = math.cos(math.radians(60))
"""A point looks this far from its normal. Any wider, and it would see its own surface in every hollow."""
IN_FRONT, ALL_AROUND = 0.0, -2.0
ANY_LABEL, OTHER_LABELS = -1, -2
TOUCHING = 1e-4
"""Nanometres. Surfaces closer than this touch."""

Facing = tuple[Ints, Floats]
"""What each of n probes found, or NOTHING, and the offset to it, shape (n, 3)."""


class Probe(NamedTuple):
    """A point on a surface, and what it looks at."""

    point: Vector
    direction: Vector
    """A unit vector."""
    cone: float
    """IN_SIGHT, IN_FRONT or ALL_AROUND: the cosine that the way to a face's closest point must exceed."""
    vertex: int
    """The vertex that it is, whose faces are left out, or NOTHING."""
    label: int
    """That of the faces that it lies on, which are left out, or NOTHING. If it touches a face with another,
    the gap is zero, on whichever side that is."""
    heeded: int
    """The one label to look at, or ANY_LABEL, or OTHER_LABELS than its own."""


def find_facing(bvh: BVH, vertices: Floats, faces: Ints, ways: Floats, likely: float, reach: float) -> Facing:
    """The `nearest_face` in sight of each vertex, which looks along its unit vector in `ways` (n, 3)."""
    surface = IndexedSurface(vertices, faces, bvh)
    found = np.empty(len(vertices), np.int32), np.empty_like(vertices)
    map_ranges(_find_facing, len(vertices), surface, ways, likely, reach, found, size=4096)
    return found


@inlined
def offset_to_face(point: Vector, vertices: Floats, faces: Ints, face: int) -> Vector:
    """From `point` to the closest point of a face."""
    a, b, c = corners_from(point, vertices, faces, face)
    return _closest_to_origin(a, b, c)


@inlined
def _closest_on_segment(start: Vector, step: Vector) -> Vector:
    return add_scaled(start, step, min(max(-dot(start, step) / dot(step, step), 0.0), 1.0))


@helper
def _closest_to_origin(a: Vector, b: Vector, c: Vector) -> Vector:
    ab, ac = subtract(b, a), subtract(c, a)
    bb, bc, cc = dot(ab, ab), dot(ab, ac), dot(ac, ac)
    along_b, along_c = -dot(a, ab), -dot(a, ac)
    whole = bb * cc - bc * bc
    weight_b, weight_c = cc * along_b - bc * along_c, bb * along_c - bc * along_b
    if weight_b > 0 and weight_c > 0 and weight_b + weight_c < whole:
        return add_scaled(add_scaled(a, ab, weight_b / whole), ac, weight_c / whole)
    closest = _closest_on_segment(a, ab)
    for other in _closest_on_segment(a, ac), _closest_on_segment(b, subtract(c, b)):
        if dot(other, other) < dot(closest, closest):
            closest = other
    return closest


@inlined
def _extent(component: float, cone: float) -> float:
    """How far a cone of unit length reaches along an axis, given that component of its direction."""
    if component >= cone:
        return 1.0
    return max(component * cone + math.sqrt(max(1 - component * component, 0.0) * (1 - cone * cone)), 0.0)


@inlined
def _cone_box(probe: Probe, radius: float) -> Box:
    (x, y, z), cone = probe.direction, probe.cone
    behind = _extent(-x, cone), _extent(-y, cone), _extent(-z, cone)
    ahead = _extent(x, cone), _extent(y, cone), _extent(z, cone)
    return box_between(add_scaled(probe.point, behind, -radius), add_scaled(probe.point, ahead, radius))


@inlined
def _meets_cone_or_ball(query: tuple[Probe, float, float, Box], box: Box) -> bool:
    """Whether a box may hold a point of the cone that is closer than `reach`, or in the ball."""
    probe, reach, ball, around = query
    point, direction = probe.point, probe.direction
    if not boxes_overlap(around, box):
        return False
    if ball == 0:
        # The closer test below pays only for a ball, which may be many times as large as the gap.
        return True
    squared = ahead = off_centre = 0.0
    for axis in range(3):
        low, high, way = box[axis] - point[axis], box[axis + 3] - point[axis], direction[axis]
        squared += max(low, -high, 0.0) ** 2
        ahead += max(low * way, high * way)
        off_centre += max(low - ball * way, ball * way - high, 0.0) ** 2
    in_cone = ahead * abs(ahead) >= probe.cone**2 * squared
    return ((squared < reach * reach) | (off_centre < ball * ball)) & in_cone


_next_in_cone_or_ball = traversal(_meets_cone_or_ball)


@helper
def _shrink_ball(probe: Probe, ball: float, vertices: Floats, faces: Ints, face: int) -> float:
    """Shrink a ball that touches the probe until it only touches a face too, if it does so in the cone."""
    for _ in range(4):
        from_centre = offset_to_face(add_scaled(probe.point, probe.direction, ball), vertices, faces, face)
        contact = add_scaled(from_centre, probe.direction, ball)
        squared, ahead = dot(contact, contact), dot(contact, probe.direction)
        if not (squared < 1.999 * ahead * ball and ahead * ahead > probe.cone**2 * squared):
            break
        ball = squared / (2 * ahead)
    return ball


@inlined
def search_cone(
    surface: IndexedSurface, probe: Probe, reach: float, ball: float
) -> tuple[int, Vector, float]:
    """The nearest face under `reach` or NOTHING, the offset to its closest point, and a medial ball's radius.

    That is the largest empty ball, up to `ball`, that touches the probe and has its centre on the cone's
    axis: the shrinking ball of Ma, Bae and Choi (2012). It needs a cone that is not ALL_AROUND.
    """
    vertices, faces, bvh, labels = surface
    point, direction, cone, vertex, own, heeded = probe
    nearest, to_nearest, cursor = NOTHING, ZERO, START
    around = _cone_box(probe, max(reach, 2 * ball))
    while True:
        cursor = _next_in_cone_or_ball(bvh, (probe, reach, ball, around), cursor)
        face = cursor.face
        if face == NOTHING:
            return nearest, to_nearest, ball
        if (heeded == OTHER_LABELS and labels[face] == own) or (heeded >= 0 and labels[face] != heeded):
            continue
        if (faces[face, 0] == vertex) | (faces[face, 1] == vertex) | (faces[face, 2] == vertex):
            continue
        a, b, c = corners_from(point, vertices, faces, face)
        heights = dot(a, direction), dot(b, direction), dot(c, direction)
        if (max(heights) < min(cone, 0.0) * reach - TOUCHING) | (min(heights) >= max(reach, 2 * ball)):
            continue
        offset = _closest_to_origin(a, b, c)
        distance = length(offset)
        if distance < TOUCHING and own != NOTHING:
            if labels[face] != own:
                return face, ZERO, 0.0
            continue
        if distance < reach and dot(offset, direction) > cone * distance:
            nearest, to_nearest, reach = face, offset, distance
            around = _cone_box(probe, max(reach, 2 * ball))
        if distance < 2 * ball:
            ball = _shrink_ball(probe, ball, vertices, faces, face)


@helper
def nearest_face(surface: IndexedSurface, probe: Probe, likely: float, reach: float) -> tuple[int, Vector]:
    """`search_cone` without a ball, ever further out. It is quickest if the gap is just under `likely`."""
    face, offset, tried = NOTHING, ZERO, 0.0
    while face == NOTHING and tried < reach:
        tried = min(max(2 * tried, likely), reach)
        face, offset, _ = search_cone(surface, probe, tried, 0.0)
    return face, offset


@kernel
def _find_facing(
    start: int, stop: int, surface: IndexedSurface, ways: Floats, likely: float, reach: float, found: Facing
) -> None:
    """See `find_facing`."""
    facing, offsets = found
    for vertex in range(start, stop):
        point = load(surface.vertices, vertex)
        probe = Probe(point, load(ways, vertex), IN_SIGHT, vertex, NOTHING, ANY_LABEL)
        facing[vertex], offset = nearest_face(surface, probe, likely, reach)
        store(offsets, vertex, offset)
