"""The sizing field: how long the edges should be at each vertex (after Dunyach and others 2013)."""

import numpy as np

from neuropipe.core.arrays import Floats
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.one_ring import OneRings, VertexGeometry, neighbour_mean, valence
from neuropipe.geometry.vectors import dot, load, subtract

SMALLEST, LARGEST = 0.5, 1.3
"""The range of the field, in units of the `edge_length` option."""
_SAG = 0.07
"""How far an edge may cut under the curve that it spans, in the same units. Edges then have just that
length on a tube whose radius is 1.8 times as much."""


def sizing_field(one_rings: OneRings, geometry: VertexGeometry, edge_length: float) -> Floats:
    """Lengths at which edges sag equally everywhere, smoothed so that they change gradually."""
    turning = np.empty(len(geometry.area))
    map_ranges(_measure_turning, len(turning), one_rings, geometry.normal, turning)
    # A tube turns in one of its two directions, so its curvature is the root mean square times √2.
    curvature = np.sqrt(2 * neighbour_mean(turning, one_rings) / neighbour_mean(geometry.spacing, one_rings))
    lengths = np.sqrt(8 * _SAG / np.maximum(curvature * edge_length, 1e-9))
    return edge_length * neighbour_mean(np.clip(lengths, SMALLEST, LARGEST), one_rings)


@kernel
def _measure_turning(start: int, stop: int, one_rings: OneRings, normals: Floats, turning: Floats) -> None:
    """Fill in `turning` (vertices,): the mean squared change in `normals` (vertices, 3) along the edges."""
    for vertex in range(start, stop):
        total = 0.0
        for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
            change = subtract(load(normals, one_rings.link[slot, 0]), load(normals, vertex))
            total += dot(change, change)
        turning[vertex] = total / valence(one_rings, vertex)
