"""Ray casting: where rays first meet a surface. It is watertight, so no ray slips between two faces."""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import LENIENCE, Box, box_between, box_from
from neuropipe.geometry.bvh import (
    SEARCH_ROOM,
    IndexedSurface,
    batch_slots,
    batch_traversal,
    begin,
    next_batch_in_box,
)
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.lanes import (
    WIDTH,
    Lanes,
    bits,
    first_bit,
    greatest,
    lane,
    least,
    single,
    spread,
    where,
)
from neuropipe.geometry.memory import gather, gather_triples, scratch
from neuropipe.geometry.vectors import (
    Vector,
    add_scaled,
    corner_offsets,
    cross,
    dot,
    gather_corners,
    load,
    subtract,
)

_SeenFace = tuple[Vector, Vector, Vector, float]
"""A face seen from a point: the normals of the planes through its edges, and a triple product that is
negative if the point sees its front."""

_Hit = tuple[int, float]
"""A face or NOTHING, and its distance."""

_FIRST_TRY = 100.0
"""Nanometres. A short ray is much cheaper than a long one."""


class _Rays(NamedTuple):
    """Unit `directions` (n, 3), and room for the face that each ray `hits` and for its distance, (n,)."""

    directions: Floats
    hits: Ints
    distances: Floats


def first_hits(
    surface: IndexedSurface, origins: Floats, directions: Floats, reach: float
) -> tuple[Ints, Floats]:
    """The first face that each ray meets, from either side, within a finite `reach`, and how far that is.

    `origins` and unit `directions` have the shape (n, 3). A ray from a vertex does not meet that vertex's own
    faces. Gives NOTHING and infinity for a ray that meets none.
    """
    rays = _Rays(directions, np.empty(len(origins), np.int32), np.empty(len(origins)))
    map_ranges(_cast, len(origins), surface, origins, rays, float(reach), size=4096)
    return rays.hits, rays.distances


@inlined
def _seen(a: Vector, b: Vector, c: Vector) -> _SeenFace:
    """The part of the ray-triangle test that all rays from the origin share, for eight faces."""
    opposite_a = cross(b, c)
    return opposite_a, cross(c, a), cross(a, b), dot(a, opposite_a)


@inlined
def _first_along(direction: Vector, seen: _SeenFace, some: Lanes, counted: Lanes, best: _Hit) -> _Hit:
    """The `best` hit so far, or one on the `counted` faces that is no further.

    Two faces round their common edge alike.
    """
    u, v, w = dot(direction, seen[0]), dot(direction, seen[1]), dot(direction, seen[2])
    meets = counted & ((min(u, v, w) >= 0) | (max(u, v, w) <= 0))
    if bits(meets):
        distances = seen[3] / (u + v + w)
        distances = where(meets & (distances > 0), distances, math.inf)
        if least(distances) <= best[1]:
            return lane(some, first_bit(bits(distances == least(distances)))) + 0, least(distances) + 0.0
    return best


@inlined
def _reciprocal(value: float) -> float:
    return single(1 / value if abs(value) > 1e-30 else 1e30)


@inlined
def _meets_ray(ray: tuple[Box, Vector, float], box: Box) -> Lanes:
    """The slab test, for the box of a ray's origin, the reciprocals of its direction, and its length."""
    origin, (x, y, z), reach = ray
    low, high = box_from(origin, box)
    one, other = (low[0] * x, low[1] * y, low[2] * z), (high[0] * x, high[1] * y, high[2] * z)
    enter = max(min(one[0], other[0]), min(one[1], other[1]), min(one[2], other[2]))
    leave = min(max(one[0], other[0]), max(one[1], other[1]), max(one[2], other[2]))
    return max(enter, 0.0) <= LENIENCE * min(leave, reach)


_next_along_ray = batch_traversal(_meets_ray)


@helper
def first_hit(
    surface: IndexedSurface, origin: Vector, direction: Vector, reach: float, backs: bool
) -> tuple[int, float]:
    """One ray of `first_hits`, for kernels. Without `backs` it passes through faces from behind."""
    rates = _reciprocal(direction[0]), _reciprocal(direction[1]), _reciprocal(direction[2])
    start, best, cursor = box_between(origin, origin), (NOTHING, reach + 0.0), begin(scratch(SEARCH_ROOM))
    while cursor.head < cursor.tail:
        cursor = _next_along_ray(surface.bvh, (start, rates, best[1]), cursor)
        for place in range(cursor.taken, cursor.found, WIDTH):
            some = gather(surface.bvh.faces, batch_slots(cursor, place))
            a, b, c = gather_corners(surface.vertices, surface.faces, some)
            seen = _seen(subtract(a, origin), subtract(b, origin), subtract(c, origin))
            best = _first_along(direction, seen, some, (seen[3] < 0) | backs, best)
    return best[0], best[1] if best[0] != NOTHING else math.inf


@inlined
def _along_lane(directions: Vector, normals: Vector, k: int) -> Lanes:
    return dot(directions, (lane(normals[0], k), lane(normals[1], k), lane(normals[2], k)))


@inlined
def cast_bundle(
    surface: IndexedSurface, origin: Vector, axis: Vector, ring: Vector, tried: float, reach: float
) -> tuple[_Hit, Lanes, Lanes]:
    """`first_hit` without `backs`, in one search for nine short rays that have most faces in common.

    One runs along `axis`, and the `ring` around that is lanes in single precision. Gives the face and the
    distance for the first, and then for the others. Beyond `tried`, another face may come before.
    """
    (x, y, z), best, hits, distances = ring, (NOTHING, reach + 0.0), spread(NOTHING), spread(reach)
    low = min(least(x), axis[0], 0.0), min(least(y), axis[1], 0.0), min(least(z), axis[2], 0.0)
    high = max(greatest(x), axis[0], 0.0), max(greatest(y), axis[1], 0.0), max(greatest(z), axis[2], 0.0)
    box = box_between(add_scaled(origin, low, LENIENCE * tried), add_scaled(origin, high, LENIENCE * tried))
    cursor = begin(scratch(SEARCH_ROOM))
    while cursor.head < cursor.tail:
        cursor = next_batch_in_box(surface.bvh, box, cursor)
        for place in range(cursor.taken, cursor.found, WIDTH):
            some = gather(surface.bvh.faces, batch_slots(cursor, place))
            seen = _seen(*corner_offsets(surface.vertices, gather_triples(surface.faces, some), origin))
            best = _first_along(axis, seen, some, seen[3] < 0, best)
            facing = bits(seen[3] < 0) & ((1 << min(cursor.found - place, WIDTH)) - 1)
            while facing:
                k, facing = first_bit(facing), facing & (facing - 1)
                u, v, w = (
                    _along_lane(ring, seen[0], k),
                    _along_lane(ring, seen[1], k),
                    _along_lane(ring, seen[2], k),
                )
                along = lane(seen[3], k) / (u + v + w)
                meets = (max(u, v, w) <= 0) & (along > 0) & (along <= distances)
                hits, distances = where(meets, lane(some, k), hits), where(meets, along, distances)
    return best, hits, distances


@kernel
def _cast(start: int, stop: int, surface: IndexedSurface, origins: Floats, rays: _Rays, reach: float) -> None:
    """Cast `rays` from `origins` (n, 3), ever further."""
    directions, hits, distances = rays
    for ray in range(start, stop):
        origin, direction = load(origins, ray), load(directions, ray)
        tried, hits[ray], distances[ray] = 0.0, NOTHING, math.inf
        while hits[ray] == NOTHING and tried < reach:
            tried = min(max(4 * tried, _FIRST_TRY), reach)
            hits[ray], distances[ray] = first_hit(surface, origin, direction, tried, True)
