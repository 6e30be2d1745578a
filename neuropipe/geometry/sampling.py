"""Points spread evenly over the membranes. Measuring there, not at vertices, suits any size of face."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.vectors import add_scaled, area_normal, corners_of, length, store, subtract, unit

_FEWEST = 250_000
"""Samples in the space that is measured. Every face has at least one."""
_FINEST = 25.0
"""nm² for each sample."""
_STEPS = 0.7548776662466927, 0.5698402909980532
"""Inverse powers of the plastic number, whose multiples fill a square evenly."""
_ROUNDING = 1e-6


class Samples(NamedTuple):
    points: Floats
    normals: Floats
    faces: Ints
    areas: Floats
    """The share of its face that each stands for."""


def spread_samples(vertices: Floats, faces: Ints, bounds: Floats, margin: float) -> Samples:
    """Sample the faces that come within `margin` of the box `bounds`."""
    areas = np.empty(len(faces))
    map_ranges(_find_areas, len(faces), vertices, faces, bounds, float(margin), areas, size=65536)
    counts = np.ceil(areas / max(areas.sum() / _FEWEST, _FINEST)).astype(np.int64)
    return _samples_on(vertices, faces, np.arange(len(faces)), areas, counts)


def sample_faces(vertices: Floats, faces: Ints, chosen: Ints, area_each: float, fewest: int) -> Samples:
    """Sample the `chosen` faces in order, each at least `fewest` times."""
    areas = np.empty(len(chosen))
    _find_areas(0, len(chosen), vertices, faces[chosen], np.zeros((2, 3)), np.inf, areas)
    counts = np.maximum(np.ceil(areas / area_each), fewest).astype(np.int64)
    return _samples_on(vertices, faces, chosen, areas, counts)


def _samples_on(vertices: Floats, faces: Ints, chosen: Ints, areas: Floats, counts: Ints) -> Samples:
    rows = np.repeat(np.arange(len(chosen), dtype=np.int32), counts)
    points, normals = np.empty((2, len(rows), 3))
    samples = Samples(points, normals, chosen.astype(np.int32)[rows], areas[rows] / counts[rows])
    map_ranges(_place, len(rows), vertices, faces, samples, size=65536)
    return samples


def in_box(points: Floats, bounds: Floats) -> Floats:
    """1 for each point in the box or on its walls, and 0 for the others."""
    return ((points >= bounds[0] - _ROUNDING) & (points <= bounds[1] + _ROUNDING)).all(axis=1).astype(float)


@kernel
def _find_areas(
    start: int, stop: int, vertices: Floats, faces: Ints, bounds: Floats, margin: float, areas: Floats
) -> None:
    for face in range(start, stop):
        a, b, c = corners_of(vertices, faces, face)
        near = True
        for axis in range(3):
            near &= max(a[axis], b[axis], c[axis]) >= bounds[0, axis] - margin
            near &= min(a[axis], b[axis], c[axis]) <= bounds[1, axis] + margin
        areas[face] = length(area_normal(a, b, c)) / 2 if near else 0.0


@kernel
def _place(start: int, stop: int, vertices: Floats, faces: Ints, samples: Samples) -> None:
    for sample in range(start, stop):
        a, b, c = corners_of(vertices, faces, samples.faces[sample])
        u, v = (0.3 + sample * _STEPS[0]) % 1, (0.4 + sample * _STEPS[1]) % 1
        if u + v > 1:
            u, v = 1 - u, 1 - v
        store(samples.points, sample, add_scaled(add_scaled(a, subtract(b, a), u), subtract(c, a), v))
        store(samples.normals, sample, unit(area_normal(a, b, c)))
