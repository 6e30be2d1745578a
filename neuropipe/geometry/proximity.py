"""The gap in front of a point on a surface: the closest point in a cone, and the largest empty ball.

One search, `search_cone`, answers both, for vertices and samples alike.
"""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import LENIENCE, Box, box_between, box_from, to_box
from neuropipe.geometry.bvh import BVH, SEARCH_ROOM, IndexedSurface, batch_slots, batch_traversal, begin
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.lanes import WIDTH, Lanes, bits, first_bit, lane, least, where
from neuropipe.geometry.memory import gather, gather_triples, scratch
from neuropipe.geometry.vectors import (
    ZERO,
    Vector,
    add,
    add_scaled,
    corners_from,
    dot,
    in_single,
    length,
    load,
    scale,
    store,
    subtract,
)

IN_SIGHT = math.cos(math.radians(60))
"""A point looks this far from its normal. Any wider, and it would see its own surface in every hollow."""
IN_FRONT = 1e-9
"""Not zero, or rounding would decide about a face that lies exactly to the side."""
ALL_AROUND = -2.0
ANY_LABEL, OTHER_LABELS = -1, -2
TOUCHING = 1e-4
"""Nanometres. Surfaces closer than this touch."""
_SHRINKINGS = 6
_FAR = 60.0
"""Nanometres. It decides only the speed."""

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
    return closest_to_origin(a, b, c)


@inlined
def _share(part: float, whole: float) -> float:
    return where(part > 0, min(part / whole, 1.0), 0.0)


@inlined
def closest_to_origin(a: Vector, b: Vector, c: Vector) -> Vector:
    """The closest point of a triangle. It has no branch, so it takes lanes too."""
    ab, ac = subtract(b, a), subtract(c, a)
    bb, bc, cc = dot(ab, ab), dot(ab, ac), dot(ac, ac)
    along_b, along_c = -dot(a, ab), -dot(a, ac)
    whole = bb * cc - bc * bc
    weight_b, weight_c = cc * along_b - bc * along_c, bb * along_c - bc * along_b
    # The closest point of each edge, as a share of it, and how much nearer that is than a, in squares.
    across, along_bc = bb - 2 * bc + cc, along_c - along_b + bb - bc
    on_b, on_c, on_bc = _share(along_b, bb), _share(along_c, cc), _share(along_bc, across)
    gain_b, gain_c = on_b * (2 * along_b - on_b * bb), on_c * (2 * along_c - on_c * cc)
    by_bc = on_bc * (2 * along_bc - on_bc * across) + 2 * along_b - bb > max(gain_b, gain_c)
    inside = (weight_b > 0) & (weight_c > 0) & (weight_b + weight_c < whole)
    of_b = where(inside, weight_b / whole, where(by_bc, 1 - on_bc, where(gain_c > gain_b, 0.0, on_b)))
    of_c = where(inside, weight_c / whole, where(by_bc, on_bc, where(gain_c > gain_b, on_c, 0.0)))
    return add_scaled(add_scaled(a, ab, of_b), ac, of_c)


class _Region(NamedTuple):
    """A sphere around all that a search may still find. Points are boxes, as for `box_from`."""

    centre: Box
    radius: float
    apex: Box
    probe: Probe
    is_far: bool
    """Whether the sphere is so large that it pays to test the cone too."""


@inlined
def _region(probe: Probe, reach: float, ball: float) -> _Region:
    """The least sphere on the axis that holds the ball, and the cone as far as `reach`."""
    along = max(ball, reach * probe.cone, 0.0)
    squared = along * along + max(reach * (reach - 2 * along * probe.cone), 0.0)
    centre, apex = add_scaled(probe.point, probe.direction, along), box_between(probe.point, probe.point)
    return _Region(box_between(centre, centre), math.sqrt(squared) + TOUCHING, apex, probe, along > _FAR / 3)


@inlined
def _meets_region(region: _Region, box: Box) -> Lanes:
    outside = to_box(*box_from(region.centre, box))
    meets = dot(outside, outside) <= LENIENCE * region.radius * region.radius
    if region.is_far:
        (low, high), (x, y, z), cone = box_from(region.apex, box), region.probe.direction, region.probe.cone
        outside = to_box(low, high)
        squared = dot(outside, outside)
        ahead = max(low[0] * x, high[0] * x) + max(low[1] * y, high[1] * y) + max(low[2] * z, high[2] * z)
        meets &= (ahead * abs(ahead) >= (cone * abs(cone) - (LENIENCE - 1)) * squared) | (
            squared < TOUCHING * TOUCHING
        )
    return meets


_next_in_region = batch_traversal(_meets_region)


@inlined
def _ball_touching(direction: Vector, cone: float, ball: float, a: Vector, b: Vector, c: Vector) -> Lanes:
    """A step in shrinking a ball that touches the origin, toward one that only touches a face too.

    It is infinite unless the face reaches into the ball, and does so in the cone.
    """
    centre = scale(direction, ball)
    contact = add(closest_to_origin(subtract(a, centre), subtract(b, centre), subtract(c, centre)), centre)
    squared, ahead = dot(contact, contact), dot(contact, direction)
    shrinks = (squared < 1.999 * ahead * ball) & (ahead * ahead > cone * cone * squared)
    return where(shrinks, squared / (2 * ahead), math.inf)


@helper
def search_cone(
    surface: IndexedSurface, probe: Probe, likely: float, reach: float, ball: float
) -> tuple[int, Vector, float]:
    """The nearest face under a finite `reach` or NOTHING, the offset to it, and a medial ball's radius.

    That is the largest empty ball, up to `ball`, that touches the probe and has its centre on the cone's
    axis: the shrinking ball of Ma, Bae and Choi (2012). It needs a cone that is not ALL_AROUND.
    The search goes ever further out, and is quickest if the gap is just under `likely`. What a short one
    meets beyond its bounds says how far the next need go.
    """
    vertices, faces, bvh, labels = surface
    point, direction, cone, vertex, own, heeded = probe
    nearest, to_nearest, room, tried = NOTHING, ZERO, scratch(SEARCH_ROOM), max(likely, TOUCHING)
    cursor = begin(room)
    while True:
        if cursor.head == cursor.tail:
            if not max(reach, 2 * ball) > tried:
                return nearest, to_nearest, ball
            cursor, tried = begin(room), (2 if tried < _FAR else 4) * tried
        cursor = _next_in_region(bvh, _region(probe, min(reach, tried), min(ball, tried / 2)), cursor)
        for place in range(cursor.taken, cursor.found, WIDTH):
            some = gather(bvh.faces, batch_slots(cursor, place))
            i, j, k = gather_triples(faces, some)
            counted = (i != vertex) & (j != vertex) & (k != vertex)
            if heeded != ANY_LABEL:
                label = gather(labels, some)
                counted &= label != own if heeded == OTHER_LABELS else label == heeded
                if not bits(counted):
                    continue
            a, b = subtract(gather_triples(vertices, i), point), subtract(gather_triples(vertices, j), point)
            c = subtract(gather_triples(vertices, k), point)
            highest = max(dot(a, direction), dot(b, direction), dot(c, direction))
            if not bits(counted & (highest >= min(cone, 0.0) * reach - TOUCHING)):
                continue
            offset = closest_to_origin(a, b, c)
            distance = length(offset)
            touches = counted & (distance < TOUCHING)
            if own != NOTHING and bits(touches):
                foreign = bits(touches & (gather(labels, some) != own))
                if foreign:
                    return lane(some, first_bit(foreign)) + 0, ZERO, 0.0
                counted &= ~touches
            seen = where(counted & (dot(offset, direction) > cone * distance), distance, math.inf)
            if least(seen) < reach:
                reach = least(seen)
                best = first_bit(bits(seen == reach))
                nearest = lane(some, best) + 0
                to_nearest = lane(offset[0], best), lane(offset[1], best), lane(offset[2], best)
                ball = min(ball, reach * reach / (2 * dot(to_nearest, direction))) if ball > 0 else 0.0
            for _ in range(_SHRINKINGS):
                if not bits(counted & (distance < 2 * ball) & (highest > cone * distance)):
                    break
                radii = _ball_touching(
                    direction, cone, min(ball, tried), in_single(a), in_single(b), in_single(c)
                )
                smallest = least(where(counted, radii, math.inf))
                if not smallest < ball:
                    break
                ball = smallest + 0.0


@inlined
def nearest_face(surface: IndexedSurface, probe: Probe, likely: float, reach: float) -> tuple[int, Vector]:
    """`search_cone` without a ball."""
    face, offset, _ = search_cone(surface, probe, likely, reach, 0.0)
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
