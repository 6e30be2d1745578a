"""Ray casting: where rays first meet a surface. It is watertight, so no ray slips between two faces."""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import Box, box_between, box_union
from neuropipe.geometry.bvh import START, IndexedSurface, next_in_box, traversal
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.vectors import Vector, add_scaled, corners_from, cross, dot, load

_SeenFace = tuple[Vector, Vector, Vector, float]
"""A face seen from a point: the normals of the planes through its edges, and a triple product that is
negative if the point sees its front."""

_FIRST_TRY = 100.0
"""Nanometres. A short ray is much cheaper than a long one."""


class Rays(NamedTuple):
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
    rays = Rays(directions, np.empty(len(origins), np.int32), np.empty(len(origins)))
    map_ranges(_cast, len(origins), surface, origins, rays, float(reach), size=4096)
    return rays.hits, rays.distances


@inlined
def _seen_from(origin: Vector, vertices: Floats, faces: Ints, face: int) -> _SeenFace:
    """The part of the ray-triangle test that all rays from one origin share."""
    a, b, c = corners_from(origin, vertices, faces, face)
    opposite_a = cross(b, c)
    return opposite_a, cross(c, a), cross(a, b), dot(a, opposite_a)


@inlined
def _distance_along(direction: Vector, seen: _SeenFace) -> float:
    """Infinite for a miss. Two faces round their common edge alike."""
    u, v, w = dot(direction, seen[0]), dot(direction, seen[1]), dot(direction, seen[2])
    if (min(u, v, w) < 0) & (max(u, v, w) > 0):
        return math.inf
    distance = seen[3] / (u + v + w)
    return distance if distance > 0 else math.inf


@inlined
def _reciprocal(value: float) -> float:
    return 1 / value if value != 0 else 1e100


@inlined
def _meets_ray(ray: tuple[Vector, Vector, float], box: Box) -> bool:
    """The slab test, for a ray's origin, the reciprocals of its direction, and its length."""
    origin, rates, leave = ray
    enter = 0.0
    for axis in range(3):
        low, high = (box[axis] - origin[axis]) * rates[axis], (box[axis + 3] - origin[axis]) * rates[axis]
        enter, leave = max(enter, min(low, high)), min(leave, max(low, high))
    return enter <= leave


_next_along_ray = traversal(_meets_ray)


@helper
def first_hit(
    surface: IndexedSurface, origin: Vector, direction: Vector, reach: float, backs: bool
) -> tuple[int, float]:
    """One ray of `first_hits`, for kernels. Without `backs` it passes through faces from behind."""
    rates = _reciprocal(direction[0]), _reciprocal(direction[1]), _reciprocal(direction[2])
    hit, cursor = NOTHING, START
    while True:
        cursor = _next_along_ray(surface.bvh, (origin, rates, reach), cursor)
        if cursor.face == NOTHING:
            return hit, reach if hit != NOTHING else math.inf
        seen = _seen_from(origin, surface.vertices, surface.faces, cursor.face)
        distance = _distance_along(direction, seen)
        if distance <= reach and (backs or seen[3] < 0):
            hit, reach = cursor.face, distance


@helper
def cast_bundle(surface: IndexedSurface, origin: Vector, rays: Rays, reach: float) -> None:
    """`first_hit` without `backs`, in one search for a few short rays that have most faces in common.

    Telling sheets from tunnels takes 1.9 times as long with single rays.
    """
    directions, hits, distances = rays
    box, cursor = box_between(origin, origin), START
    for ray in range(len(hits)):
        hits[ray], distances[ray] = NOTHING, reach
        tip = add_scaled(origin, load(directions, ray), reach)
        box = box_union(box, box_between(tip, tip))
    while True:
        cursor = next_in_box(surface.bvh, box, cursor)
        if cursor.face == NOTHING:
            return
        seen = _seen_from(origin, surface.vertices, surface.faces, cursor.face)
        if seen[3] < 0:
            for ray in range(len(hits)):
                distance = _distance_along(load(directions, ray), seen)
                if distance <= distances[ray]:
                    hits[ray], distances[ray] = cursor.face, distance


@kernel
def _cast(start: int, stop: int, surface: IndexedSurface, origins: Floats, rays: Rays, reach: float) -> None:
    """Cast `rays` from `origins` (n, 3), ever further."""
    directions, hits, distances = rays
    for ray in range(start, stop):
        origin, direction = load(origins, ray), load(directions, ray)
        tried, hits[ray], distances[ray] = 0.0, NOTHING, math.inf
        while hits[ray] == NOTHING and tried < reach:
            tried = min(max(4 * tried, _FIRST_TRY), reach)
            hits[ray], distances[ray] = first_hit(surface, origin, direction, tried, True)
