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
from neuropipe.geometry.lanes import WIDTH, bits, first_bit, greatest, lane, where
from neuropipe.geometry.memory import gather, load_lanes
from neuropipe.geometry.rays import cast_bundle, first_hit
from neuropipe.geometry.vectors import Vector, add_scaled, cross, load, scale, unit
from neuropipe.tissue.constants import RAY_LENGTH, RAY_TILT

OPEN, SHEET, TUNNEL = 0, 1, 2
"""The rays meet no neighbour, one, or several."""

_AROUND = np.arange(8) * math.tau / 8
_RING = np.float32(math.sin(RAY_TILT) * np.array([np.cos(_AROUND), np.sin(_AROUND)]))
_SLACK = 2 / math.cos(RAY_TILT)
"""In a sheet, nearly all tilted rays end within this many widths."""
_WIDEST_BUNDLE = 130.0
"""Nanometres. Longer rays have too few faces in common to be worth casting together."""


def classify(surface: IndexedSurface, origins: Floats, normals: Floats) -> Ints:
    """OPEN, SHEET or TUNNEL for points of a surface that is labelled by component.

    `origins` and unit `normals` have the shape (n, 3). It is quickest when neighbours in space are so there.
    """
    kinds = np.empty(len(origins), np.uint8)
    map_ranges(_classify, len(origins), surface, origins, normals, kinds, size=4096)
    return kinds


@inlined
def _ring_around(normal: Vector) -> Vector:
    """The eight tilted rays, as lanes."""
    across = unit(cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.8 else (0.0, 1.0, 0.0)))
    sideways = add_scaled(
        scale(across, load_lanes(_RING, 0)), cross(normal, across), load_lanes(_RING, WIDTH)
    )
    return add_scaled(sideways, normal, math.cos(RAY_TILT))


@kernel
def _classify(
    start: int, stop: int, surface: IndexedSurface, origins: Floats, normals: Floats, kinds: Ints
) -> None:
    """Fill `kinds` (n,) for `classify`."""
    likely = _WIDEST_BUNDLE
    for point in range(start, stop):
        origin, normal = load(origins, point), load(normals, point)
        ring = _ring_around(normal)
        (ahead, distance), hits, distances = cast_bundle(surface, origin, normal, ring, likely, RAY_LENGTH)
        unsettled = distances > likely
        met = where(unsettled, NOTHING, gather(surface.labels, max(hits, 0)))
        neighbour = greatest(met) + 0 if distance > likely else surface.labels[ahead] + 0
        kind = OPEN if neighbour == NOTHING else TUNNEL if bits(~unsettled & (met != neighbour)) else SHEET
        # The rays that the bundle settled may spare casting the others, the normal first.
        waiting = bits(unsettled) << 1 | (distance > likely)
        while waiting and kind != TUNNEL:
            k, waiting = first_bit(waiting) - 1, waiting & (waiting - 1)
            way, far = normal, distance
            if k >= 0:
                way = lane(ring[0], k) + 0.0, lane(ring[1], k) + 0.0, lane(ring[2], k) + 0.0
                far = lane(distances, k) + 0.0
            hit, _ = first_hit(surface, origin, way, min(1.01 * far, RAY_LENGTH), False)
            if hit != NOTHING and surface.labels[hit] != neighbour:
                kind, neighbour = kind + 1, surface.labels[hit] + 0
        kinds[point] = kind
        if kind == SHEET:
            likely = 0.7 * likely + 0.3 * min(_SLACK * distance, _WIDEST_BUNDLE)
