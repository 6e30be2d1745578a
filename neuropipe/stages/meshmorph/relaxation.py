"""The spring model, and one iteration of relaxing it while each vertex keeps facing the same faces."""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.one_ring import OneRings, VertexGeometry, vertex_geometry
from neuropipe.geometry.proximity import NOTHING
from neuropipe.geometry.springs import bending_step, gap_to_face, tangential, tangential_smoothing
from neuropipe.geometry.vectors import Vector, add, add_scaled, dot, load, scale, subtract
from neuropipe.stages.meshmorph.boundary import Boundary
from neuropipe.stages.meshmorph.surroundings import Surroundings

_STEPS = 8
_MOMENTUM = 0.35
_PULL = 0.7
"""The stiffness of a stretched gap spring, next to that of a compressed one."""
_LONGEST_PULL = 15.0
"""Nanometres. A wide void pulls no harder than this, so that it cannot draw a spike out of a membrane."""
_PULL_FULL, _PULL_NONE = math.cos(math.radians(25)), math.cos(math.radians(45))
_FAIR_QUALITY = 0.55
_ORGANELLE_GAP = 8.0
"""Nanometres of cytoplasm kept between an organelle and any other membrane."""


class Springs(NamedTuple):
    """What stays the same from one iteration to the next."""

    gap_weight: float
    bending_weight: float
    edge_weight: float
    anchor_weight: float
    thickness: float
    rest: Floats
    """Where each vertex started."""
    sizes: Floats
    """The edge length that each vertex started with."""
    natural: Floats
    """The bulge that each vertex started with, less its roughness."""
    own_width: Floats
    extracellular: Bools
    """False for the vertices of organelles."""
    boundary: Boundary
    bounds: Floats
    """The low and high corners of the model as it started."""


class Widths(NamedTuple):
    """What the springs aim for."""

    gap: float
    """The rest length of the gap springs."""
    opening: float
    """The width for tunnels. Each wall retreats by half of what its tunnel lacked of it at the start."""
    in_tunnel: Floats
    """For each vertex, from 0 in a sheet to 1 in a tunnel. All 0 if the two are to be treated alike."""
    first_gap: Floats


def relax(
    surface: GuardedSurface, springs: Springs, around: Surroundings, widths: Widths, gain: float
) -> Floats:
    """Where the springs take each vertex in a few simultaneous steps, before the guard has its say."""
    before, vertices, shape = surface.vertices.copy(), surface.vertices, surface.shape
    for step in range(_STEPS):
        if step:
            shape = vertex_geometry(vertices, surface.one_rings)
        map_ranges(
            _step,
            len(vertices),
            vertices,
            surface.faces,
            surface.one_rings,
            shape,
            springs,
            around,
            widths,
            gain,
            before,
        )
        before, vertices = vertices if step else vertices.copy(), before
    return vertices


def energy_and_motion(
    surface: GuardedSurface, before: Floats, springs: Springs, around: Surroundings, widths: Widths
) -> tuple[float, float]:
    """The mean energy of the gap and bending springs in nm², and the rms normal move since `before`.

    Both are weighted by area, over the vertices that can move.
    """
    arguments = surface.vertices, surface.faces, surface.shape, before, springs, around, widths
    area, energy, motion = np.sum(map_ranges(_sum_up, len(before), *arguments, size=65536), axis=0).tolist()
    return (energy / area, math.sqrt(motion / area)) if area else (0.0, 0.0)


@inlined
def _rest_length(springs: Springs, around: Surroundings, widths: Widths, vertex: int, opposite: int) -> float:
    """Both ends of a gap want the same, or one would chase the other for ever."""
    if not around.across_ecs[vertex]:
        return _ORGANELLE_GAP
    own = min(springs.own_width[vertex], springs.own_width[opposite])
    return own if own < math.inf else widths.gap


@inlined
def _shift(vertices: Floats, springs: Springs, vertex: int) -> Vector:
    return subtract(load(vertices, vertex), load(springs.rest, vertex))


@kernel
def _step(
    start: int,
    stop: int,
    vertices: Floats,
    faces: Ints,
    one_rings: OneRings,
    shape: VertexGeometry,
    springs: Springs,
    around: Surroundings,
    widths: Widths,
    gain: float,
    other: Floats,
) -> None:
    """`other` holds the positions of the step before, and is given those of the next."""
    for vertex in range(start, stop):
        if springs.boundary.fixed[vertex]:
            continue
        point, normal = load(vertices, vertex), load(shape.normal, vertex)
        step = tangential(_edge_step(vertices, one_rings, shape, springs, vertex), normal)
        step = add_scaled(
            step, normal, springs.bending_weight * bending_step(one_rings, shape, springs.natural, vertex)
        )
        step = add(step, _gap_step(point, normal, vertices, faces, springs, around, widths, vertex))
        step = add_scaled(scale(step, gain), subtract(point, load(other, vertex)), _MOMENTUM)
        if springs.boundary.outer[vertex]:
            step = tangential(step, load(springs.boundary.plane, vertex))
        for axis in range(3):
            other[vertex, axis] = min(
                max(point[axis] + step[axis], springs.bounds[0, axis]), springs.bounds[1, axis]
            )


@inlined
def _edge_step(
    vertices: Floats, one_rings: OneRings, shape: VertexGeometry, springs: Springs, vertex: int
) -> Vector:
    """Follow the neighbours, which keeps each edge as it was; and where a face has become poor, mend it."""
    shifts = (0.0, 0.0, 0.0)
    for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
        shifts = add(shifts, _shift(vertices, springs, one_rings.link[slot, 0]))
    lag = subtract(
        scale(shifts, 1 / (one_rings.start[vertex + 1] - one_rings.start[vertex])),
        _shift(vertices, springs, vertex),
    )
    poorness = min(2 * (1 - shape.quality[vertex] / _FAIR_QUALITY), 1.0)
    # A fan on the outer face is poor because it has a corner there, and that corner must stay.
    if poorness > 0 and not springs.boundary.outer[vertex]:
        lag = add_scaled(
            scale(lag, 1 - poorness),
            tangential_smoothing(vertices, one_rings, springs.sizes, vertex),
            2 * poorness,
        )
    return scale(lag, springs.edge_weight)


@inlined
def _thickness_step(
    point: Vector, normal: Vector, vertices: Floats, faces: Ints, springs: Springs, inside: int, vertex: int
) -> tuple[Vector, float]:
    """The spring to the face `inside`, and how readily the vertex gives way to other springs, up to 1."""
    if inside == NOTHING:
        return (0.0, 0.0, 0.0), 1.0
    thickness, inward = gap_to_face(point, scale(normal, -1.0), vertices, faces, inside)
    # An organelle keeps further off than its host does, so it is the one that gets pushed along.
    is_organelle = springs.extracellular[vertex] and not springs.extracellular[faces[inside, 0]]
    least = _ORGANELLE_GAP / 2 if is_organelle else springs.thickness
    # A thin sheet or neck stands its ground, which leaves its thicker neighbour to give way.
    give = min(max(2 * (thickness / least - 1), 0.05), 1.0)
    return scale(inward, springs.gap_weight * min(thickness - least, 0.0)), give


@inlined
def _gap_step(
    point: Vector,
    normal: Vector,
    vertices: Floats,
    faces: Ints,
    springs: Springs,
    around: Surroundings,
    widths: Widths,
    vertex: int,
) -> Vector:
    """The springs to the membrane outside, to the far side of the vertex's own cell, and to its anchor."""
    step, give = _thickness_step(point, normal, vertices, faces, springs, around.inside[vertex], vertex)
    strayed, in_tunnel = _shift(vertices, springs, vertex), widths.in_tunnel[vertex]
    # Gap springs of two lengths would have the walls of a tunnel chase those of the sheets around it.
    retreat = (widths.opening - widths.first_gap[vertex]) / 2 + dot(strayed, normal)
    step = add_scaled(
        step, normal, -springs.gap_weight * in_tunnel * retreat * (give if retreat > 0 else 1.0)
    )
    if around.outside[vertex] != NOTHING:
        opposite = faces[around.outside[vertex], 0]
        gap, outward = gap_to_face(point, normal, vertices, faces, around.outside[vertex])
        excess = gap - _rest_length(springs, around, widths, vertex, opposite)
        hold = 1.0
        if excess < 0:
            excess *= give
        elif around.across_ecs[vertex] and not springs.boundary.outer[vertex]:
            # A membrane seen at a slant is across a junction, which stays a tunnel.
            hold = min(max((dot(outward, normal) - _PULL_NONE) / (_PULL_FULL - _PULL_NONE), 0.0), 1.0)
            hold *= 1 - in_tunnel
            excess = _PULL * hold * min(excess, _LONGEST_PULL)
        else:
            hold = excess = 0.0
        step = add_scaled(step, outward, springs.gap_weight * excess)
        # Anchoring the middle of a cleft, rather than its two sides, leaves its width free.
        middle = scale(
            add(strayed, _shift(vertices, springs, opposite)),
            0.0 if springs.boundary.fixed[opposite] else 0.5,
        )
        strayed = add_scaled(scale(strayed, 1 - hold), middle, hold)
    return add_scaled(step, normal, -give * springs.anchor_weight * dot(strayed, normal))


@kernel
def _sum_up(
    start: int,
    stop: int,
    vertices: Floats,
    faces: Ints,
    shape: VertexGeometry,
    before: Floats,
    springs: Springs,
    around: Surroundings,
    widths: Widths,
) -> tuple[float, float, float]:
    area = energy = motion = 0.0
    for vertex in range(start, stop):
        if springs.boundary.fixed[vertex] or springs.boundary.outer[vertex]:
            continue
        strain = (
            springs.bending_weight
            * ((shape.mean_curvature[vertex] - springs.natural[vertex]) * shape.spacing[vertex]) ** 2
        )
        if around.ahead[vertex] and widths.in_tunnel[vertex] < 0.5:
            excess = around.gap[vertex] - _rest_length(
                springs, around, widths, vertex, faces[around.outside[vertex], 0]
            )
            pulled = min(excess, _LONGEST_PULL)
            strain += springs.gap_weight * (
                excess * excess if excess < 0 else _PULL * pulled * (2 * excess - pulled)
            )
        area += shape.area[vertex]
        energy += shape.area[vertex] * strain / 2
        motion += (
            shape.area[vertex]
            * dot(subtract(load(vertices, vertex), load(before, vertex)), load(shape.normal, vertex)) ** 2
        )
    return area, energy, motion
