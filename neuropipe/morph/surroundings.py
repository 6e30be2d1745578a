"""What each vertex faces, outside its cell and inside it."""

from typing import NamedTuple

import numpy as np

from neuropipe.arrays import Bools, Floats, Ints
from neuropipe.execution import map_ranges
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.proximity import NOTHING, find_facing, offset_to_face
from neuropipe.geometry.vectors import dot, load

REACH = 130.0
"""Nanometres. Membranes further apart than this do not act on each other (Kinney and others, 2013)."""
_AHEAD = 0.5**0.5
"""Widths are measured where the nearest membrane lies within 45° of the normal."""


class Surroundings(NamedTuple):
    """For each vertex, the nearest faces, or NOTHING."""

    outside: Ints
    inside: Ints
    across_ecs: Bools
    """Whether `outside` lies across extracellular space, rather than cytoplasm around an organelle."""
    gap: Floats
    """The distance to `outside`."""
    ahead: Bools
    """Whether that distance is a width, rather than a glance into a junction."""


def look_around(surface: GuardedSurface, extracellular: Bools, width: float, depth: float) -> Surroundings:
    """Search outward as far as REACH, and inward as far as `depth`."""
    tree, vertices, faces, normals = surface.tree, surface.vertices, surface.faces, surface.shape.normal
    outside, gap = find_facing(tree, vertices, faces, normals, 1.3 * width, REACH)
    inside, _ = find_facing(tree, vertices, faces, -normals, depth, depth)
    across_ecs = extracellular & (outside != NOTHING) & extracellular[faces[outside, 0]]
    ahead = np.zeros(len(vertices), bool)
    map_ranges(_mark_ahead, len(vertices), vertices, faces, normals, outside, gap, ahead)
    return Surroundings(outside, inside, across_ecs, gap, ahead & across_ecs)


def width_percentiles(surface: GuardedSurface, around: Surroundings) -> dict[str, float] | None:
    """Area-weighted, over the vertices that face another membrane. None if there are none."""
    if not around.ahead.any():
        return None
    widths, areas = around.gap[around.ahead], surface.shape.area[around.ahead]
    values = np.percentile(widths, [1, 25, 50, 75], weights=areas, method="inverted_cdf")
    return dict(zip(("p1", "p25", "median", "p75"), values.round(2).tolist(), strict=True))


@kernel
def _mark_ahead(
    start: int,
    stop: int,
    vertices: Floats,
    faces: Ints,
    normals: Floats,
    outside: Ints,
    gap: Floats,
    ahead: Bools,
) -> None:
    for vertex in range(start, stop):
        if outside[vertex] != NOTHING:
            offset = offset_to_face(load(vertices, vertex), vertices, faces, outside[vertex])
            ahead[vertex] = dot(offset, load(normals, vertex)) >= _AHEAD * gap[vertex]
