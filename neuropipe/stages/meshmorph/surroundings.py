"""What each vertex faces, outside its cell and inside it. That is remembered until things have moved."""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.bvh import IndexedSurface
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.one_ring import VertexGeometry
from neuropipe.geometry.proximity import ANY_LABEL, IN_SIGHT, Probe, nearest_face, offset_to_face
from neuropipe.geometry.vectors import length, load, scale, subtract
from neuropipe.tissue.constants import WIDEST_GAP
from neuropipe.tissue.gaps import LIKELY_GAP, is_width

_STALE = 3.0
"""Nanometres that a vertex and its opposite may move before the nearest faces are searched for again."""
_SAFE_SHARE, _SAFE_QUALITY, _SAG = 0.25, 0.3, 0.15
"""A vertex is at risk if it moves by more than this share of its room, or its one-ring is poorer than this.
Its room is less by this share of its edges' length."""


class Surroundings(NamedTuple):
    """For each vertex, the nearest faces, or NOTHING."""

    outside: Ints
    inside: Ints
    drift: Floats
    """How far things have moved since those were found."""
    gap: Floats
    """The distance to `outside`."""
    across_ecs: Bools
    """Whether `outside` lies across extracellular space, rather than cytoplasm around an organelle."""
    ahead: Bools
    """Whether the gap is an extracellular width, rather than a glance into a junction."""


def unknown_surroundings(count: int) -> Surroundings:
    faces, lengths = np.full((2, count), NOTHING, np.int32), np.full((2, count), np.inf)
    return Surroundings(*faces, *lengths, *np.zeros((2, count), bool))


def look_around(
    surface: GuardedSurface, before: Floats, around: Surroundings, extracellular: Bools, depth: float
) -> None:
    """Bring `around` up to date after a move from `before`. The search goes inward as far as `depth`."""
    arrays = surface.indexed, surface.geometry.normal, before, extracellular
    map_ranges(_look_around, len(before), *arrays, depth, around, size=4096)


def at_risk(surface: GuardedSurface, target: Floats, around: Surroundings, depth: float) -> Bools:
    """The vertices whose faces could well collide on a move to `target`. Once gaps are open, they are few."""
    flags = np.empty(len(target), bool)
    map_ranges(
        _mark_at_risk, len(flags), surface.indexed, surface.geometry, target, around, depth, flags, size=65536
    )
    return flags


@kernel
def _mark_at_risk(
    start: int,
    stop: int,
    surface: IndexedSurface,
    geometry: VertexGeometry,
    target: Floats,
    around: Surroundings,
    depth: float,
    flags: Bools,
) -> None:
    for vertex in range(start, stop):
        point, edge = load(surface.vertices, vertex), math.sqrt(geometry.spacing[vertex])
        room = min(around.gap[vertex], depth, edge)
        if around.inside[vertex] != NOTHING:
            room = min(
                room,
                length(offset_to_face(point, surface.vertices, surface.faces, around.inside[vertex] + 0)),
            )
        # Faces come nearer between their vertices than at them, the more so the more they bend.
        room -= _SAG * edge
        move = length(subtract(load(target, vertex), point))
        flags[vertex] = move > _SAFE_SHARE * room or geometry.quality[vertex] < _SAFE_QUALITY


@kernel
def _look_around(
    start: int,
    stop: int,
    surface: IndexedSurface,
    normals: Floats,
    before: Floats,
    extracellular: Bools,
    depth: float,
    around: Surroundings,
) -> None:
    """See `look_around`. `normals` and `before` are (n, 3), and `extracellular` (n,) flags cells."""
    vertices, faces = surface.vertices, surface.faces
    for vertex in range(start, stop):
        point, normal, face = load(vertices, vertex), load(normals, vertex), around.outside[vertex] + 0
        likely = LIKELY_GAP
        around.drift[vertex] += length(subtract(point, load(before, vertex)))
        if face != NOTHING:
            opposite = faces[face, 0]
            around.drift[vertex] += length(subtract(load(vertices, opposite), load(before, opposite)))
            likely = 1.01 * length(offset_to_face(point, vertices, faces, face))
        if around.drift[vertex] > _STALE:
            outward = Probe(point, normal, IN_SIGHT, vertex, NOTHING, ANY_LABEL)
            inward = Probe(point, scale(normal, -1.0), IN_SIGHT, vertex, NOTHING, ANY_LABEL)
            face, _ = nearest_face(surface, outward, max(likely, 1.0), WIDEST_GAP)
            around.inside[vertex], _ = nearest_face(surface, inward, depth, depth)
            around.outside[vertex], around.drift[vertex] = face, 0.0
        around.gap[vertex], around.across_ecs[vertex], around.ahead[vertex] = math.inf, False, False
        if face != NOTHING:
            offset = offset_to_face(point, vertices, faces, face)
            around.gap[vertex] = length(offset)
            around.across_ecs[vertex] = extracellular[vertex] and extracellular[faces[face, 0]]
            around.ahead[vertex] = around.across_ecs[vertex] and is_width(offset, normal)
