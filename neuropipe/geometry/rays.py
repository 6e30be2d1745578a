"""Where rays first meet a surface."""

import math

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.bvh import BVH
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.proximity import NOTHING
from neuropipe.geometry.vectors import Vector, cross, dot, load, subtract

Crossing = tuple[Vector, Vector, Vector, float]
"""A face seen from a point: the normals of the planes through its edges, and a triple product that is
negative if the point sees its front."""

_FIRST_TRY = 100.0
"""Nanometres. The tree is not searched from near to far, so a short ray is much cheaper than a long one."""


def first_hits(
    bvh: BVH, vertices: Floats, faces: Ints, origins: Floats, directions: Floats, reach: float
) -> tuple[Ints, Floats]:
    """The first face that each ray meets, from either side, within a finite `reach`, and how far that is.

    Directions are unit vectors. A ray from a vertex does not meet that vertex's own faces.
    Gives NOTHING and infinity for a ray that meets none.
    """
    hits, distances = np.empty(len(origins), np.int32), np.empty(len(origins))
    arguments = bvh, vertices, faces, origins, directions, float(reach), hits, distances
    map_ranges(_cast, len(origins), *arguments, size=4096)
    return hits, distances


@helper
def first_hit(
    bvh: BVH, vertices: Floats, faces: Ints, origin: Vector, direction: Vector, reach: float, backs: bool
) -> tuple[int, float]:
    """One ray of `first_hits`, for kernels. Without `backs` it passes through faces from behind."""
    rates = _reciprocal(direction[0]), _reciprocal(direction[1]), _reciprocal(direction[2])
    best, node = NOTHING, 0
    while node < len(bvh.skip):
        if not _meets_box(bvh.boxes, node, origin, rates, reach):
            node = bvh.skip[node]
            continue
        for slot in range(bvh.first[node], bvh.first[node + 1]):
            if _meets_box(bvh.face_boxes, slot, origin, rates, reach):
                crossing = face_from(origin, vertices, faces, bvh.order[slot])
                distance = _distance_along(direction, crossing)
                if distance <= reach and (backs or crossing[3] < 0):
                    best, reach = bvh.order[slot], distance
        node += 1
    return best, reach if best != NOTHING else math.inf


@inlined
def face_from(origin: Vector, vertices: Floats, faces: Ints, face: int) -> Crossing:
    """The part of the test that all rays from one origin share."""
    a = subtract(load(vertices, faces[face, 0]), origin)
    b = subtract(load(vertices, faces[face, 1]), origin)
    c = subtract(load(vertices, faces[face, 2]), origin)
    opposite_a = cross(b, c)
    return opposite_a, cross(c, a), cross(a, b), dot(a, opposite_a)


@inlined
def _distance_along(direction: Vector, crossing: Crossing) -> float:
    """Infinite for a miss. Two faces round their common edge alike, so no ray slips between them."""
    u, v, w = dot(direction, crossing[0]), dot(direction, crossing[1]), dot(direction, crossing[2])
    if (min(u, v, w) < 0) & (max(u, v, w) > 0):
        return math.inf
    distance = crossing[3] / (u + v + w)
    return distance if distance > 0 else math.inf


@inlined
def _reciprocal(value: float) -> float:
    return 1 / value if value != 0 else 1e100


@inlined
def _meets_box(boxes: Floats, index: int, origin: Vector, rates: Vector, reach: float) -> bool:
    row = np.uint32(index)
    enter, leave = 0.0, reach
    for axis in range(3):
        low = (boxes[row, axis] - origin[axis]) * rates[axis]
        high = (boxes[row, axis + 3] - origin[axis]) * rates[axis]
        enter, leave = max(enter, min(low, high)), min(leave, max(low, high))
    return enter <= leave


@kernel
def _cast(
    start: int,
    stop: int,
    bvh: BVH,
    vertices: Floats,
    faces: Ints,
    origins: Floats,
    directions: Floats,
    reach: float,
    hits: Ints,
    distances: Floats,
) -> None:
    for ray in range(start, stop):
        origin, direction = load(origins, ray), load(directions, ray)
        tried, hits[ray], distances[ray] = 0.0, NOTHING, math.inf
        while hits[ray] == NOTHING and tried < reach:
            tried = min(max(4 * tried, _FIRST_TRY), reach)
            hits[ray], distances[ray] = first_hit(bvh, vertices, faces, origin, direction, tried, True)
