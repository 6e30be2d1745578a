"""What each vertex faces, outside its cell and inside it. That is remembered until things have moved."""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.bvh import NOTHING, IndexedSurface
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.proximity import ANY_LABEL, IN_SIGHT, Probe, nearest_face, offset_to_face
from neuropipe.geometry.vectors import length, load, scale, subtract
from neuropipe.tissue.constants import WIDEST_GAP
from neuropipe.tissue.gaps import LIKELY_GAP, is_width

_STALE = 3.0
"""Nanometres that a vertex and its opposite may move before the nearest faces are searched for again."""
_BINS_PER_NM = 100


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


def width_percentiles(surface: GuardedSurface, around: Surroundings, among: Bools) -> dict[str, float] | None:
    """Area-weighted, over those of `among` that face another membrane. None if there are none."""
    counted = around.ahead & among
    if not counted.any():
        return None
    # A histogram spares sorting the widths in every iteration.
    bins = np.rint(np.minimum(around.gap[counted], 2 * WIDEST_GAP) * _BINS_PER_NM).astype(np.int64)
    total = np.cumsum(np.bincount(bins, surface.geometry.area[counted]))
    values = np.searchsorted(total, total[-1] * np.array([0.01, 0.25, 0.5, 0.75])) / _BINS_PER_NM
    return dict(zip(("p1", "p25", "median", "p75"), values.tolist(), strict=True))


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
            around.drift[vertex] += length(
                subtract(load(vertices, faces[face, 0]), load(before, faces[face, 0]))
            )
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
