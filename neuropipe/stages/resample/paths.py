"""One attempt at resampling many rings, in one kernel: each path from corner to corner, in turn."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.geometry.jit import helper, kernel
from neuropipe.geometry.plane import Points, norm, point_along, to_pairs, to_points
from neuropipe.geometry.rings import Rings
from neuropipe.stages.resample.bound import enforce_bound, measure_deviations, refine_spacing
from neuropipe.stages.resample.corners import Rectangle, find_corners
from neuropipe.stages.resample.sampling import choose_spacing, grade_spacing, place_points
from neuropipe.stages.resample.spline import (
    KNOTS_PER_SMOOTHING_LENGTH,
    SPARE_ROWS,
    DrawnPath,
    Solver,
    fit_spline,
)
from neuropipe.tissue.constants import Precision

_SMOOTHING = 2.5
"""The smoothing length, in deviation bounds."""
_LEAST_SMOOTHING = 3.0
"""Nanometres, at the usual tracing error. Finer knots would cost time and follow nothing but pixels."""
_MOST_KNOTS = 1_000_000
_FEWEST_POINTS = 8
_MOST_REFINEMENTS = 10
_NO_ROOM = -1


class Tolerances(NamedTuple):
    """What a result must keep to, in nanometres."""

    deviation: float
    shortest: float
    longest: float
    crop: Rectangle | None
    precision: Precision


class _Job(NamedTuple):
    points: Points
    starts: Ints
    is_corner: Bools
    crossings: Points
    """Where earlier attempts crossed themselves, by ring. A NaN follows those of each attempt."""
    crossing_starts: Ints
    box: Points
    deviation: float
    shortest: float
    longest: float
    smoothing: float
    deviations: Floats
    """To be filled in, as is `sizes`, the number of new points in each ring."""
    sizes: Ints


class _Room(NamedTuple):
    """Scratch arrays of one length, named as in `spline`. `found` gets the new points of the rings."""

    drawn: Points
    control: Points
    points: Points
    found: Points
    box: Points
    along: Floats
    tolerance: Floats
    arcs: Floats
    spacing: Floats
    places: Floats
    deviations: Floats
    solver: Solver


def resample_rings(
    rings: Rings, crossings: Sequence[list[Points]], limits: Tolerances, window: Points
) -> tuple[Rings, Floats, Ints]:
    """The new rings, the deviation of each old point, and the number of corners in each ring.

    `crossings` has, for each ring and each earlier attempt, the places at which that crossed itself.
    """
    is_corner, count = find_corners(rings, window, limits.crop, limits.precision), len(crossings)
    places = [[place for attempt in attempts for place in (*attempt, math.nan)] for attempts in crossings]
    x0, y0, x1, y1 = limits.crop or (-math.inf, -math.inf, math.inf, math.inf)
    job = _Job(
        to_points(rings.points),
        rings.starts,
        is_corner,
        np.array([place for some in places for place in some], np.complex128),
        np.cumsum([0, *map(len, places)]),
        np.array([complex(x0, y0), complex(x1, y1)]),
        float(limits.deviation),
        float(limits.shortest),
        float(limits.longest),
        max(_SMOOTHING * limits.deviation, limits.precision.scaled(_LEAST_SMOOTHING)),
        np.empty(len(rings.points)),
        np.empty(count, np.int64),
    )
    done, size, found = 0, 2 * len(rings.points) + 4096, []
    while done < count:
        solver = Solver(np.empty(size), np.empty((size, 4)), *np.empty((2, size), np.complex128))
        room = _Room._make([*np.empty((5, size), np.complex128), *np.empty((6, size)), solver])
        before, done = done, _resample_from(done, job, room)
        found.append(room.found[: job.sizes[before:done].sum()])
        size *= 2
    new = Rings(to_pairs(np.concatenate(found)), np.concatenate([[0], np.cumsum(job.sizes)]))
    return new, job.deviations, np.add.reduceat(is_corner, rings.starts[:-1], dtype=np.int64)


@kernel
def _resample_from(first: int, job: _Job, room: _Room) -> int:
    """Resample the rings from `first` on, and return the one for which there was no room."""
    filled = 0
    for index in range(first, len(job.sizes)):
        low, high, before = job.starts[index], job.starts[index + 1], filled
        ring, perimeter, start, closed = job.points[low:high], 0.0, 0, True
        for i in range(len(ring) - 1, -1, -1):
            perimeter += norm(ring[i] - ring[i - 1])
            if job.is_corner[low + i]:
                start, closed = i, False
        end = start + len(ring)
        while start < end:
            stop = start + 1
            while stop < end and not job.is_corner[low + stop % len(ring)]:
                stop += 1
            # Working from the first point keeps a cut along x or y exactly straight.
            origin = ring[start % len(ring)]
            for i in range(start, stop + 1):
                room.drawn[i - start] = ring[i % len(ring)] - origin
            count = _resample_path(job, index, room, stop + 1 - start, origin, closed, perimeter)
            if count == _NO_ROOM or filled + count > len(room.found):
                return index
            # The last point is left to the next path.
            for i in range(count - 1):
                room.found[filled + i] = room.points[i] + origin
            for i in range(start, stop):
                job.deviations[low + i % len(ring)] = room.deviations[i - start]
            start, filled = stop, filled + count - 1
        job.sizes[index] = filled - before
    return len(job.sizes)


@helper
def _resample_path(
    job: _Job, ring: int, room: _Room, size: int, origin: complex, closed: bool, perimeter: float
) -> int:
    """Resample the first `size` points of `room.drawn` into `room.points`, and count those."""
    # Smoothing on the scale of the whole profile would shrink it.
    knot_length = max(
        min(job.smoothing, perimeter / 16) / KNOTS_PER_SMOOTHING_LENGTH, perimeter / _MOST_KNOTS
    )
    longest = min(job.longest, perimeter / _FEWEST_POINTS)
    shortest, drawn, along = min(job.shortest, longest), room.drawn[:size], room.along[:size]
    along[0] = 0.0
    for i in range(1, size):
        along[i] = along[i - 1] + norm(drawn[i] - drawn[i - 1])
    total = along[size - 1]
    knots = max(math.ceil(total / knot_length), 4)
    if knots + SPARE_ROWS > len(room.along):
        return _NO_ROOM
    for i in range(size):
        along[i] = along[i] / total * knots
    room.box[0], room.box[1] = job.box[0] - origin, job.box[1] - origin
    path = DrawnPath(drawn, along, room.tolerance[: knots + 1], room.box, closed)
    crossings = job.crossings[job.crossing_starts[ring] : job.crossing_starts[ring + 1]]
    _set_tolerances(path, job.deviation, crossings, origin, max(longest, 4 * job.deviation))

    control, arcs, spacing = room.control[: knots + 3], room.arcs[:knots], room.spacing[: knots + 1]
    fit_spline(path, room.solver, control)
    # Straddling the spline makes chords a little longer than their arcs.
    choose_spacing(control, path.tolerance, shortest, 0.99 * longest, arcs, spacing)
    stop = size
    for _ in range(_MOST_REFINEMENTS):
        stop = size + grade_spacing(arcs, closed, shortest, 0.99 * longest, spacing) + 1
        if stop > len(room.along):
            return _NO_ROOM
        places, points = room.places[size:stop], room.points[size:stop]
        place_points(path, control, arcs, spacing, places, points)
        if not refine_spacing(path, places, points, min(shortest, knot_length) / 2, longest, spacing):
            break
    count = enforce_bound(path, control, size, room.places[:stop], room.points[:stop])
    measure_deviations(path, room.places[:count], room.points[:count], room.deviations[: size - 1])
    return count


@helper
def _set_tolerances(
    path: DrawnPath, deviation: float, crossings: Points, origin: complex, reach: float
) -> None:
    """The bound at each knot: tighter around each place where an earlier attempt crossed itself."""
    segment = 0
    for knot in range(len(path.tolerance)):
        path.tolerance[knot], distance = deviation, math.inf
        if len(crossings):
            point, segment = point_along(path.points, path.along, float(knot), segment)
            for place in crossings:
                if math.isnan(place.real):
                    path.tolerance[knot] *= 1 - 0.6 * math.exp(-distance * distance)
                    distance = math.inf
                else:
                    distance = min(distance, norm(point + origin - place) / reach)
