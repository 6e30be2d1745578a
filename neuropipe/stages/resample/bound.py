"""The proof that a result and its path are within the tolerance of each other, at every point of both.

Each point of the result has a place on the path, so each chord stands for one piece of the path. Suppose that
the chord's ends are within d of the piece's ends, and that the piece's vertices are within d of the chord.
All that is within d of a chord is convex, so the whole piece is. And the piece runs from one end of the chord
to the other without leaving that region, so it passes within d of every point of the chord.

The arrays are described in `spline`. `box` (2,) has the low and the high corner of the crop box.
"""

import math

from neuropipe.core.arrays import Floats
from neuropipe.geometry.jit import helper, kernel
from neuropipe.geometry.plane import Points, distance_to_segment, norm, point_along, scale
from neuropipe.stages.resample.spline import spline_at

_TETHER = 0.99
"""The share of the tolerance by which a point may be off its place. The rest absorbs rounding."""
_FINER = 0.75


@kernel
def tether_points(
    path: Points, along: Floats, tolerance: Floats, box: Points, places: Floats, points: Points
) -> None:
    """Bring each point into the box, and within the tolerance of its place on the path."""
    segment = 0
    for i in range(len(points)):
        anchor, segment = point_along(path, along, places[i], segment)
        points[i] = _tethered(points[i], anchor, tolerance[int(places[i] + 0.5)], box)


@kernel
def refine_spacing(
    path: Points,
    along: Floats,
    tolerance: Floats,
    places: Floats,
    points: Points,
    finest: float,
    longest: float,
    spacing: Floats,
) -> bool:
    """Lower the spacing along chords that break the bound or are too long. Says if it was lowered."""
    lowered, vertex = False, 0
    for i in range(len(points) - 1):
        stray, vertex = _worst_stray(
            path, along, tolerance, vertex, places[i], places[i + 1], points[i], points[i + 1]
        )
        length = norm(points[i + 1] - points[i])
        if stray >= 0 or length > longest:
            wanted = max(_FINER * length, finest) if stray >= 0 else 0.95 * longest
            for knot in range(int(places[i]), math.ceil(places[i + 1]) + 1):
                lowered |= wanted < spacing[knot]
                spacing[knot] = min(spacing[knot], wanted)
    return lowered


@kernel
def enforce_bound(
    path: Points,
    along: Floats,
    tolerance: Floats,
    box: Points,
    control: Points,
    first: int,
    places: Floats,
    points: Points,
) -> int:
    """Check every chord between tethered points, and split any that fails at the vertex that it misses most.

    The points start at index `first`, with room before them for one more for each vertex of the path. They
    are moved to the front as they pass, and their new number is returned.
    """
    places[0], points[0] = places[first], points[first]
    done, waiting, vertex = 0, first + 1, 0
    while waiting < len(points):
        stray, next_vertex = _worst_stray(
            path, along, tolerance, vertex, places[done], places[waiting], points[done], points[waiting]
        )
        if stray < 0:
            places[done + 1], points[done + 1] = places[waiting], points[waiting]
            done, waiting, vertex = done + 1, waiting + 1, next_vertex
        else:
            waiting -= 1
            place = places[waiting] = along[stray]
            points[waiting] = _tethered(
                spline_at(control, place), path[stray], tolerance[int(place + 0.5)], box
            )
    return done + 1


@kernel
def measure_deviations(
    path: Points, along: Floats, places: Floats, points: Points, deviations: Floats
) -> None:
    """Fill in the distance from each vertex of the path to its own chord or one beside it."""
    chord, chords = 0, len(points) - 1
    for i in range(len(deviations)):
        while chord < chords - 1 and places[chord + 1] < along[i]:
            chord += 1
        deviations[i] = math.inf
        for near in range(chord - 2, chord + 3):
            k = near % chords
            deviations[i] = min(deviations[i], distance_to_segment(path[i], points[k], points[k + 1]))


@helper
def _tethered(point: complex, anchor: complex, tolerance: float, box: Points) -> complex:
    x, y = min(max(point.real, box[0].real), box[1].real), min(max(point.imag, box[0].imag), box[1].imag)
    offset = complex(x, y) - anchor
    if norm(offset) <= _TETHER * tolerance:
        return complex(x, y)
    return anchor + scale(offset, _TETHER * tolerance / norm(offset))


@helper
def _worst_stray(
    path: Points,
    along: Floats,
    tolerance: Floats,
    vertex: int,
    start: float,
    end: float,
    a: complex,
    b: complex,
) -> tuple[int, int]:
    """The vertex between two places that is farthest out of bounds of the chord from `a` to `b`, or -1.

    The search begins at `vertex`. Also returns where that of the next chord can begin.
    """
    worst, worst_share = -1, (1 + _TETHER) / 2
    while vertex < len(path) and along[vertex] < end:
        if along[vertex] > start:
            share = distance_to_segment(path[vertex], a, b) / tolerance[int(along[vertex] + 0.5)]
            if share > worst_share:
                worst, worst_share = vertex, share
        vertex += 1
    return worst, vertex
