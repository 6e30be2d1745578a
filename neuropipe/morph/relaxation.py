"""The spring model, and one round of relaxing it while each vertex keeps facing the same faces."""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.arrays import Floats, Ints
from neuropipe.execution import map_ranges
from neuropipe.geometry.fans import Fans, Shape, measure_shape
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.proximity import NOTHING
from neuropipe.geometry.springs import bending_step, centring_step, gap_to_face, tangential
from neuropipe.geometry.vectors import Vector, add, add_scaled, dot, load, scale, store, subtract
from neuropipe.morph.boundary import Boundary
from neuropipe.morph.surroundings import Surroundings

_STEPS = 6
_PUSH = 0.35
_PULL = 0.15
_LONGEST_PULL = 15.0
"""Nanometres. A wide void pulls no harder than this, so that it cannot draw a spike out of a membrane."""
_PULL_FULL, _PULL_NONE = math.cos(math.radians(20)), math.cos(math.radians(40))
_BENDING = 0.3
_ANCHOR = 0.02
_FOLLOWING = 0.4
_FAIR_QUALITY = 0.55
_ORGANELLE_GAP = 5.0
"""Nanometres of cytoplasm kept between an organelle and any other membrane."""


class Springs(NamedTuple):
    """What stays the same from round to round."""

    width: float
    thickness: float
    rest: Floats
    """Where each vertex started."""
    rest_normal: Floats
    sizes: Floats
    """The edge length that each vertex started with."""
    boundary: Boundary
    bounds: Floats
    """The low and high corners of the model as it started."""


def relax(surface: GuardedSurface, springs: Springs, around: Surroundings, gain: float) -> Floats:
    """Where the springs take each vertex in a few simultaneous steps, before the guard has its say."""
    vertices, shape = surface.vertices, surface.shape
    for step in range(_STEPS):
        if step:
            shape = measure_shape(vertices, surface.fans)
        moved = np.empty_like(vertices)
        map_ranges(
            _step, len(vertices), vertices, surface.faces, surface.fans, shape, springs, around, gain, moved
        )
        vertices = moved
    return vertices


@kernel
def _step(
    start: int,
    stop: int,
    vertices: Floats,
    faces: Ints,
    fans: Fans,
    shape: Shape,
    springs: Springs,
    around: Surroundings,
    gain: float,
    moved: Floats,
) -> None:
    for vertex in range(start, stop):
        point, normal = load(vertices, vertex), load(shape.normal, vertex)
        if springs.boundary.fixed[vertex]:
            store(moved, vertex, point)
            continue
        strayed = dot(subtract(point, load(springs.rest, vertex)), normal)
        step = tangential(_edge_step(vertices, fans, shape, springs, vertex), normal)
        step = add_scaled(step, normal, _BENDING * bending_step(fans, shape, vertex) - _ANCHOR * strayed)
        step = add(step, _gap_step(point, normal, vertices, faces, springs, around, vertex))
        if springs.boundary.outer[vertex]:
            step = tangential(step, load(springs.rest_normal, vertex))
        for axis in range(3):
            moved[vertex, axis] = min(
                max(point[axis] + gain * step[axis], springs.bounds[0, axis]), springs.bounds[1, axis]
            )


@inlined
def _edge_step(vertices: Floats, fans: Fans, shape: Shape, springs: Springs, vertex: int) -> Vector:
    """Follow the neighbours, which keeps each edge as it was; and where a face has become poor, mend it."""
    shifts = (0.0, 0.0, 0.0)
    for slot in range(fans.start[vertex], fans.start[vertex + 1]):
        shifts = add(
            shifts, subtract(load(vertices, fans.rim[slot, 0]), load(springs.rest, fans.rim[slot, 0]))
        )
    own_shift = subtract(load(vertices, vertex), load(springs.rest, vertex))
    lag = subtract(scale(shifts, 1 / (fans.start[vertex + 1] - fans.start[vertex])), own_shift)
    poorness = min(2 * (1 - shape.quality[vertex] / _FAIR_QUALITY), 1.0)
    if poorness <= 0:
        return scale(lag, _FOLLOWING)
    centring = centring_step(vertices, fans, springs.sizes, vertex)
    return add_scaled(scale(lag, _FOLLOWING * (1 - poorness)), centring, 0.8 * poorness)


@inlined
def _gap_step(
    point: Vector,
    normal: Vector,
    vertices: Floats,
    faces: Ints,
    springs: Springs,
    around: Surroundings,
    vertex: int,
) -> Vector:
    """The springs to the membrane outside, and to the far side of the vertex's own cell."""
    step, give = (0.0, 0.0, 0.0), 1.0
    if around.inside[vertex] != NOTHING:
        thickness, inward = gap_to_face(point, scale(normal, -1.0), vertices, faces, around.inside[vertex])
        step = scale(inward, _PUSH * min(thickness - springs.thickness, 0.0))
        # A thin sheet or neck stands its ground, which leaves its thicker neighbour to give way.
        give = min(max(2 * (thickness / springs.thickness - 1), 0.0), 1.0)
    if around.outside[vertex] == NOTHING:
        return step
    gap, outward = gap_to_face(point, normal, vertices, faces, around.outside[vertex])
    excess = gap - (springs.width if around.across_ecs[vertex] else _ORGANELLE_GAP)
    if excess < 0:
        return add_scaled(step, outward, _PUSH * max(give, 0.1) * excess)
    if not around.across_ecs[vertex] or springs.boundary.outer[vertex]:
        return step
    # A membrane seen at a slant is across a junction, which stays a tunnel.
    squareness = min(max((dot(outward, normal) - _PULL_NONE) / (_PULL_FULL - _PULL_NONE), 0.0), 1.0)
    return add_scaled(step, outward, _PULL * squareness * min(excess, _LONGEST_PULL))
