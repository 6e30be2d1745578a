"""Points spread evenly over a surface. Measuring there, not at vertices, suits any size of face.

They follow a low-discrepancy sequence (R2, Roberts 2018), so they are the same on every run.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.triangles import areas_of
from neuropipe.geometry.vectors import add_scaled, area_normal, corners_of, store, subtract, unit

_FEWEST = 250_000
"""Samples in the space that is measured. Every face has at least one."""
_FINEST = 25.0
"""nm² for each sample."""
_STEPS = 0.7548776662466927, 0.5698402909980532
"""Inverse powers of the plastic number, whose multiples fill a square evenly."""
_SURVEY_STEPS = 0.7548776662, 0.5698402910
"""A survey keeps a pattern of its own. meshmorph steers by it, and another can move a width by over 1%."""
_ROW_STEP = 0.6180339887498949
"""Unrelated to those, so that which rows are kept has nothing to do with where they lie in their faces."""
_ROUNDING = 1e-6


class Samples(NamedTuple):
    """One row for each sample."""

    points: Floats
    normals: Floats
    """The unit normal of its face."""
    faces: Ints
    areas: Floats
    """The part of its face's area that it stands for."""


def spread_samples(
    vertices: Floats, faces: Ints, bounds: Floats | None = None, most: int | None = None
) -> Samples:
    """Sample all the faces, or those whose boxes meet that between two corners, shape (2, 3).

    With `most`, it gives only the `even_rows` of those samples.
    """
    areas = areas_of(vertices, faces)
    if bounds is not None:
        # A face misses the box if its three corners are beyond one of the walls.
        beyond = np.packbits(np.hstack([vertices < bounds[0], vertices > bounds[1]]), axis=1).ravel()
        areas[np.bitwise_and.reduce(beyond[faces], axis=1) != 0] = 0
    counts = np.ceil(areas / max(areas.sum() / _FEWEST, _FINEST))
    return _samples_on(vertices, faces, np.arange(len(faces)), areas, counts, most=most)


def sample_faces(vertices: Floats, faces: Ints, chosen: Ints, area_each: float, fewest: int = 1) -> Samples:
    """Sample the `chosen` faces in order, each at least `fewest` times."""
    areas = areas_of(vertices, faces[chosen])
    return _samples_on(vertices, faces, chosen, areas, np.maximum(np.ceil(areas / area_each), fewest))


def survey_samples(vertices: Floats, faces: Ints, count: int) -> Samples:
    """Just `count` samples, on faces picked evenly by index. Each is weighted by its whole face."""
    chosen = np.arange(count) * len(faces) // count
    areas = areas_of(vertices, faces[chosen])
    return _samples_on(vertices, faces, chosen, areas, np.ones(count), survey=True)


def even_rows(count: int, most: int) -> Ints:
    """Up to `most` of `count` rows: one from each of as many equal runs."""
    if count <= most:
        return np.arange(count)
    # The same place in each run could fall in step with the faces of a lattice.
    starts = np.arange(most + 1) * count // most
    return starts[:-1] + (np.arange(most) * _ROW_STEP % 1 * np.diff(starts)).astype(np.int64)


def _samples_on(
    vertices: Floats,
    faces: Ints,
    chosen: Ints,
    areas: Floats,
    counts: Floats,
    survey: bool = False,
    most: int | None = None,
) -> Samples:
    rows = np.repeat(np.arange(len(chosen), dtype=np.int32), counts.astype(np.int64))
    numbers = np.empty(0, np.int64) if most is None else even_rows(len(rows), most)
    rows = rows if most is None else rows[numbers]
    points, normals = np.empty((2, len(rows), 3))
    samples = Samples(
        points, normals, chosen.take(rows).astype(np.int32), areas.take(rows) / counts.take(rows)
    )
    map_ranges(_place, len(rows), vertices, faces, survey, numbers, samples, size=65536)
    return samples


def in_box(points: Floats, bounds: Floats) -> Floats:
    """1 for each point in the box or on its walls, and 0 for the others."""
    return ((points >= bounds[0] - _ROUNDING) & (points <= bounds[1] + _ROUNDING)).all(axis=1).astype(float)


def percentile_rows(weights: Floats, ranks: Iterable[float]) -> Ints:
    """The rows at which the weighted percentiles lie, given the `weights` (n,) of values in rising order."""
    below = np.cumsum(weights)
    return np.searchsorted(below, [below[-1] * rank / 100 for rank in ranks])


@kernel
def _place(
    start: int, stop: int, vertices: Floats, faces: Ints, survey: bool, numbers: Ints, samples: Samples
) -> None:
    """Fill in the points and normals of `samples`, given their faces and any `numbers` among all."""
    for sample in range(start, stop):
        a, b, c = corners_of(vertices, faces, samples.faces[sample])
        number = numbers[sample] if len(numbers) else sample
        u, v = (0.3 + number * _STEPS[0]) % 1, (0.4 + number * _STEPS[1]) % 1
        if survey:
            u, v = sample * _SURVEY_STEPS[0] % 1, sample * _SURVEY_STEPS[1] % 1
            u, v = abs(u - v), 1 - max(u, v)
        elif u + v > 1:
            u, v = 1 - u, 1 - v
        store(samples.points, sample, add_scaled(add_scaled(a, subtract(b, a), u), subtract(c, a), v))
        store(samples.normals, sample, unit(area_normal(a, b, c)))
