"""The closest point of a surface within a cone, whether that is on the cone's wall or inside it.

`proximity` looks only at each face's own closest point, and so passes over a face that reaches into the cone
from beside it. Here the part of the face in the cone counts, so the result does not depend on the triangles.
"""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import LENIENCE, Box, box_between, box_from, to_box
from neuropipe.geometry.bvh import SEARCH_ROOM, IndexedSurface, begin, traversal
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.lanes import Lanes
from neuropipe.geometry.memory import scratch
from neuropipe.geometry.proximity import ANY_LABEL, TOUCHING, Probe, offset_to_face
from neuropipe.geometry.vectors import (
    Vector,
    add,
    add_scaled,
    area_normal,
    corners_from,
    dot,
    length,
    load,
    scale,
    subtract,
    unit,
)


class Cones(NamedTuple):
    """One row for each cone. The labels are as in a `Probe`."""

    points: Floats
    """Shape (n, 3): the apex, on the surface."""
    directions: Floats
    """Shape (n, 3): the unit axis."""
    labels: Ints
    heeded: Ints


def distances_in_cones(
    surface: IndexedSurface, cones: Cones, degrees: float, likely: float, reach: float
) -> Floats:
    """To the closest point under `reach` and within `degrees` of each axis, or NaN. That must be under 90."""
    distances, cosine = np.empty(len(cones.points)), math.cos(math.radians(degrees))
    map_ranges(_measure, len(distances), surface, cones, cosine, likely, reach, distances, size=4096)
    return distances


@inlined
def _meets_cone(query: tuple[Box, Probe, float, float], box: Box) -> Lanes:
    """Whether the box is within reach, and the ball around it meets the cone."""
    apex, probe, sine, reach = query
    low, high = box_from(apex, box)
    outside, centre = to_box(low, high), scale(add(low, high), 0.5)
    along = dot(centre, probe.direction)
    across = length(add_scaled(centre, probe.direction, -along))
    radius = 0.5 * length(subtract(high, low)) + TOUCHING + (LENIENCE - 1) * (across + abs(along))
    return (dot(outside, outside) < LENIENCE * reach * reach) & ~(across * probe.cone - along * sine > radius)


_next_in_cone = traversal(_meets_cone)


@helper
def _to_edge(start: Vector, end: Vector, axis: Vector, cosine: float) -> float:
    """The distance from the origin to the nearest place at which an edge passes through the cone's wall."""
    step = subtract(end, start)
    height, rise, squared = dot(start, axis), dot(step, axis), cosine * cosine
    a = rise * rise - squared * dot(step, step)
    b = height * rise - squared * dot(start, step)
    c = height * height - squared * dot(start, start)
    nearest = math.inf
    if b * b >= a * c:
        # This form of the roots holds for an edge that is parallel to the wall too.
        q = -(b + math.copysign(math.sqrt(b * b - a * c), b))
        for share in q / a, c / q:
            if 0 <= share <= 1 and height + share * rise > 0:
                nearest = min(nearest, length(add_scaled(start, step, share)))
    return nearest


@helper
def _to_wall(a: Vector, b: Vector, c: Vector, axis: Vector, cosine: float, sine: float) -> float:
    """The distance from the origin to the nearest point of a triangle on the cone's wall, or infinity.

    That is on the line of the wall that leans furthest toward its plane, or else on an edge.
    """
    normal = area_normal(a, b, c)
    toward = scale(unit(normal), math.copysign(1.0, dot(normal, a)))
    line = add_scaled(scale(axis, cosine), unit(add_scaled(toward, axis, -dot(toward, axis))), sine)
    if dot(toward, axis) < cosine and dot(toward, line) > 0:
        point = scale(line, dot(toward, a) / dot(toward, line))
        sides = area_normal(point, a, b), area_normal(point, b, c), area_normal(point, c, a)
        if min(dot(sides[0], normal), dot(sides[1], normal), dot(sides[2], normal)) >= 0:
            return length(point)
    return min(_to_edge(a, b, axis, cosine), _to_edge(b, c, axis, cosine), _to_edge(c, a, axis, cosine))


@helper
def _search(surface: IndexedSurface, probe: Probe, reach: float) -> float:
    """The distance to the closest point in the probe's cone, or `reach` if none is closer."""
    vertices, faces, bvh, labels = surface
    apex = box_between(probe.point, probe.point)
    sine, cursor = math.sqrt(1 - probe.cone * probe.cone), begin(scratch(SEARCH_ROOM))
    while True:
        cursor = _next_in_cone(bvh, (apex, probe, sine, reach), cursor)
        face = cursor.face
        if face == NOTHING:
            return reach
        if probe.heeded != ANY_LABEL and labels[face] != probe.heeded:
            continue
        offset = offset_to_face(probe.point, vertices, faces, face)
        distance = length(offset)
        if distance < TOUCHING:
            if labels[face] != probe.label:
                return 0.0
        elif distance < reach:
            # A face and the cone are convex, so from a closest point outside the cone it moves to the wall.
            if dot(offset, probe.direction) < probe.cone * distance:
                a, b, c = corners_from(probe.point, vertices, faces, face)
                distance = _to_wall(a, b, c, probe.direction, probe.cone, sine)
            reach = min(reach, distance)


@kernel
def _measure(
    start: int,
    stop: int,
    surface: IndexedSurface,
    cones: Cones,
    cosine: float,
    likely: float,
    reach: float,
    distances: Floats,
) -> None:
    """Fill `distances` (n,), searching ever further out from `likely`."""
    for row in range(start, stop):
        point, axis = load(cones.points, row), load(cones.directions, row)
        probe = Probe(point, axis, cosine, NOTHING, cones.labels[row] + 0, cones.heeded[row] + 0)
        found = tried = 0.0
        while found == tried and tried < reach:
            tried = min(max(2 * tried, likely), reach)
            found = _search(surface, probe, tried)
        distances[row] = found if found < tried else math.nan
