"""How deep surfaces have passed through each other, and the shortest steps that take them back.

A buried vertex goes toward the nearest face that it has passed through. Two faces that cross are put on
either side of a plane, across the axis along which they overlap least.
"""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import box_between
from neuropipe.geometry.bvh import SEARCH_ROOM, IndexedSurface, begin, next_in_box
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.memory import scratch
from neuropipe.geometry.proximity import offset_to_face
from neuropipe.geometry.vectors import (
    ZERO,
    Corners,
    Vector,
    add,
    add_scaled,
    area_normal,
    corners_of,
    cross,
    dot,
    length,
    load,
    scale,
    store,
    subtract,
    unit,
)

_FACING = 0.2
"""The least cosine between a face's normal and the one that is sought."""
_ACROSS = 0.7
"""The least sum of the cosines between an axis and the ways of its two faces. An axis that lay along both
would only slide them onto their neighbours."""
_BACKWARD = -0.1
"""The least of either cosine."""

_Best = tuple[float, Vector, float]
"""A depth, its axis and the least depth, so far."""


class Exits(NamedTuple):
    """For each of n points, the face that was found or NOTHING, and the offset to it, shape (n, 3)."""

    faces: Ints
    offsets: Floats


class Planes(NamedTuple):
    """For each of n pairs of faces, the way for the first to go, shape (n, 3), and how far they overlap along
    it. That is infinite for two faces that no plane can part."""

    axes: Floats
    depths: Floats
    least_depths: Floats
    """Along any axis, even one on which they may not go."""

    def take(self, which: Bools) -> "Planes":
        return Planes._make(values[which] for values in self)


class Demands(NamedTuple):
    """Each of n vertices, which may repeat, must go at least a distance along a unit vector, shape (n, 3)."""

    vertices: Ints
    directions: Floats
    distances: Floats

    def joined(self, more: "Demands") -> "Demands":
        return Demands._make(map(np.concatenate, zip(self, more, strict=True)))


def nearest_exits(
    surface: IndexedSurface,
    points: Floats,
    labels: Ints,
    likely: float,
    reach: Floats | float,
    normals: Floats | float = 0.0,
    sides: Floats | float = 0.0,
) -> Exits:
    """For each point, the nearest face within `reach` that has its label. It is quickest within `likely`.

    With `normals` (n, 3), the face must look about that way. With a side of 1 the point must lie behind the
    face, and with -1 before it.
    """
    count = len(points)
    exits = Exits(np.empty(count, np.int32), np.empty((count, 3)))
    reaches, normals, sides = np.zeros(count) + reach, np.zeros((count, 3)) + normals, np.zeros(count) + sides
    sought = labels.astype(np.int32), reaches, normals, sides
    map_ranges(_find_exits, count, surface, points, sought, float(likely), exits, size=2048)
    return exits


def parting_planes(vertices: Floats, faces: Ints, pairs: Ints, ways: Floats) -> Planes:
    """`ways`, shaped as `pairs` (n, 2), says whether each face may go outward, 1, or inward, -1."""
    planes = Planes(np.empty((len(pairs), 3)), *np.empty((2, len(pairs))))
    ways = np.ascontiguousarray(ways, np.float64)
    map_ranges(_find_planes, len(pairs), vertices, faces, np.ascontiguousarray(pairs), ways, planes)
    return planes


def demands_of(
    vertices: Floats, corners: Ints, planes: Planes, shares: Floats, clearances: Floats
) -> Demands:
    """What it takes to part pairs of faces.

    `corners` has the shape (n, 2, 3). The first face of each pair makes its share of the move.
    """
    axes = planes.axes[:, None] * np.array([1.0, -1.0])[:, None]
    heights = np.einsum("nfcx,nfx->nfc", vertices[corners] - vertices[corners[:, :, :1]], axes)
    moves = (planes.depths + clearances)[:, None] * np.column_stack([shares, 1 - shares])
    distances = moves[:, :, None] - (heights - heights.min(axis=2, keepdims=True))
    pair, face, corner = np.nonzero(distances > 0)
    return Demands(corners[pair, face, corner], axes[pair, face], distances[pair, face, corner])


def least_steps(count: int, demands: Demands) -> Floats:
    """A short step for each of `count` vertices, which covers each of its distances in that direction."""
    vertices, directions, distances = demands
    steps, order = np.zeros((count, 3)), np.argsort(-distances, kind="stable")
    _meet_demands(vertices[order].astype(np.int32), directions[order], distances[order], steps)
    return steps


@kernel
def _find_exits(
    start: int,
    stop: int,
    surface: IndexedSurface,
    points: Floats,
    sought: tuple[Ints, Floats, Floats, Floats],
    likely: float,
    exits: Exits,
) -> None:
    """See `nearest_exits`."""
    labels, reaches, normals, sides = sought
    for index in range(start, stop):
        point, normal = load(points, index), load(normals, index)
        face, offset, tried = NOTHING, ZERO, 0.0
        while face == NOTHING and tried < reaches[index]:
            tried = min(max(2 * tried, likely), reaches[index])
            face, offset = _nearest_exit(surface, point, labels[index], normal, sides[index], tried)
        exits.faces[index] = face
        store(exits.offsets, index, offset)


@helper
def _nearest_exit(
    surface: IndexedSurface, point: Vector, label: int, normal: Vector, side: float, reach: float
) -> tuple[int, Vector]:
    nearest, to_nearest, cursor, ones = NOTHING, ZERO, begin(scratch(SEARCH_ROOM)), (1.0, 1.0, 1.0)
    while True:
        box = box_between(add_scaled(point, ones, -reach), add_scaled(point, ones, reach))
        cursor = next_in_box(surface.bvh, box, cursor)
        if cursor.face == NOTHING:
            return nearest, to_nearest
        if surface.labels[cursor.face] != label:
            continue
        a, b, c = corners_of(surface.vertices, surface.faces, cursor.face)
        own_normal = unit(area_normal(a, b, c))
        if dot(own_normal, normal) < _FACING * dot(normal, normal) or point in (a, b, c):
            continue
        offset = offset_to_face(point, surface.vertices, surface.faces, cursor.face)
        if length(offset) < reach and side * dot(offset, own_normal) >= _FACING * side**2 * length(offset):
            nearest, to_nearest, reach = cursor.face + 0, offset, length(offset)


@kernel
def _find_planes(
    start: int, stop: int, vertices: Floats, faces: Ints, pairs: Ints, ways: Floats, planes: Planes
) -> None:
    """See `parting_planes`."""
    for index in range(start, stop):
        p, q = corners_of(vertices, faces, pairs[index, 0]), corners_of(vertices, faces, pairs[index, 1])
        way_p = scale(unit(area_normal(p[0], p[1], p[2])), ways[index, 0])
        way_q = scale(unit(area_normal(q[0], q[1], q[2])), -ways[index, 1])
        best = math.inf, ZERO, math.inf
        for axis in add(way_p, way_q), way_p, way_q:
            best = _better_axis(best, unit(axis), p, q, way_p, way_q)
        for i in range(3):
            for j in range(3):
                axis = unit(cross(subtract(p[i], p[i - 1]), subtract(q[j], q[j - 1])))
                turned = scale(axis, math.copysign(1.0, dot(axis, add(way_p, way_q))))
                best = _better_axis(best, turned, p, q, way_p, way_q)
        planes.depths[index], planes.least_depths[index] = best[0], best[2]
        store(planes.axes, index, best[1])


@inlined
def _better_axis(best: _Best, axis: Vector, p: Corners, q: Corners, way_p: Vector, way_q: Vector) -> _Best:
    if dot(axis, axis) == 0:
        return best
    own = 0.0, dot(subtract(p[1], p[0]), axis), dot(subtract(p[2], p[0]), axis)
    other = dot(subtract(q[0], p[0]), axis), dot(subtract(q[1], p[0]), axis), dot(subtract(q[2], p[0]), axis)
    depth = max(max(other) - min(own), 0.0)
    least = min(best[2], depth, max(max(own) - min(other), 0.0))
    along_p, along_q = dot(axis, way_p), dot(axis, way_q)
    if depth < best[0] and along_p + along_q >= _ACROSS and min(along_p, along_q) >= _BACKWARD:
        return depth, axis, least
    return best[0], best[1], least


@kernel
def _meet_demands(vertices: Ints, directions: Floats, distances: Floats, steps: Floats) -> None:
    """Project `steps` onto each half-space in turn. See `least_steps`."""
    for index, vertex in enumerate(vertices):
        step, direction = load(steps, vertex), load(directions, index)
        store(steps, vertex, add_scaled(step, direction, max(distances[index] - dot(step, direction), 0.0)))
