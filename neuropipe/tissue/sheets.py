"""Sheets and tunnels of extracellular space, by the cone of rays of Kinney and others (2013).

Nine rays leave a point of a membrane: one along its normal, and eight on a cone around that. Its neighbours
are the components whose fronts they meet first, its own included.
"""

import math

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.bvh import IndexedSurface
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.rays import Rays, cast_bundle, first_hit
from neuropipe.geometry.vectors import Vector, add_scaled, cross, load, scale, store, unit
from neuropipe.tissue.constants import RAY_LENGTH, RAY_TILT

OPEN, SHEET, TUNNEL = 0, 1, 2
"""The rays meet no neighbour, one, or several."""

_AROUND = np.arange(8) * math.tau / 8
_RING = np.column_stack([np.cos(_AROUND), np.sin(_AROUND)]) * math.sin(RAY_TILT)
_CONE = np.vstack([(0, 0, 1), np.column_stack([_RING, [math.cos(RAY_TILT)] * 8])])
_RAYS = len(_CONE)
_SLACK = 2 / math.cos(RAY_TILT)
"""In a sheet, nearly all tilted rays end within this many widths."""
_WIDEST_BUNDLE = 130.0
"""Nanometres. Longer rays have too few faces in common to be worth casting together."""


def classify(surface: IndexedSurface, origins: Floats, normals: Floats) -> Ints:
    """OPEN, SHEET or TUNNEL for points of a surface that is labelled by component.

    `origins` and unit `normals` have the shape (n, 3). It is quickest when neighbours in space are so there.
    """
    kinds = np.empty(len(origins), np.uint8)

    def classify_range(start: int, stop: int) -> None:
        cone = Rays(np.empty((_RAYS, 3)), np.empty(_RAYS, np.int32), np.empty(_RAYS))
        _classify(start, stop, surface, origins, normals, cone, kinds)

    map_ranges(classify_range, len(origins), size=4096)
    return kinds


@inlined
def _aim(normal: Vector, rays: Floats) -> None:
    across = unit(cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.8 else (0.0, 1.0, 0.0)))
    up = cross(normal, across)
    for ray in range(_RAYS):
        sideways = add_scaled(scale(across, _CONE[ray, 0]), up, _CONE[ray, 1])
        store(rays, ray, add_scaled(sideways, normal, _CONE[ray, 2]))


@kernel
def _classify(
    start: int, stop: int, surface: IndexedSurface, origins: Floats, normals: Floats, cone: Rays, kinds: Ints
) -> None:
    """Fill `kinds` (n,) for `classify`. `cone` is room for the rays of one point."""
    rays, hits, distances = cone
    likely = _WIDEST_BUNDLE
    for point in range(start, stop):
        origin = load(origins, point)
        _aim(load(normals, point), rays)
        cast_bundle(surface, origin, cone, likely)
        kind, neighbour = OPEN, NOTHING
        # The rays that the bundle settled come first, since they may spare casting the others in full.
        for turn in range(2 * _RAYS):
            ray = turn % _RAYS
            if turn >= _RAYS and hits[ray] == NOTHING:
                hits[ray], distances[ray] = first_hit(surface, origin, load(rays, ray), RAY_LENGTH, False)
            if hits[ray] != NOTHING and surface.labels[hits[ray]] != neighbour:
                kind, neighbour = kind + 1, surface.labels[hits[ray]]
                if kind == TUNNEL:
                    break
        kinds[point] = kind
        if kind == SHEET and hits[0] != NOTHING:
            likely = 0.7 * likely + 0.3 * min(_SLACK * distances[0], _WIDEST_BUNDLE)
