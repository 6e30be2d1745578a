"""The proof that a result and its path are within the tolerance of each other, at every point of both.

Each point of the result has a place on the path, so each chord stands for one piece of the path. Suppose that
the chord's ends are within d of the piece's ends, and that the piece's vertices are within d of the chord.
All that is within d of a chord is convex, so the whole piece is. And the piece runs from one end of the chord
to the other without leaving that region, so it passes within d of every point of the chord.

The arrays are described in `spline`.
"""

import math

from neuropipe.core.arrays import Floats
from neuropipe.geometry.jit import helper, inlined
from neuropipe.geometry.plane import Points, distance_to_segment, norm, point_along, scale
from neuropipe.stages.resample.spline import DrawnPath, spline_at

_TETHER = 0.99
"""The share of the tolerance by which a point may be off its place. The rest absorbs rounding."""
_FINER = 0.75


@helper
def tether_points(path: DrawnPath, places: Floats, points: Points) -> None:
    """Bring each point into the box, and within the tolerance of its place on the path. Corners stay put."""
    segment = 0
    for i in range(len(points)):
        anchor, segment = point_along(path.points, path.along, places[i], segment)
        points[i] = _tethered(path, places[i], anchor, points[i])
    if not path.closed:
        points[0], points[-1] = path.points[0], path.points[-1]


@helper
def refine_spacing(
    path: DrawnPath, places: Floats, points: Points, finest: float, longest: float, spacing: Floats
) -> bool:
    """Lower the spacing along chords that break the bound or are too long. Says if it was lowered."""
    lowered, vertex = False, 0
    for i in range(len(points) - 1):
        stray, vertex = _worst_stray(path, vertex, places[i], places[i + 1], points[i], points[i + 1])
        length = norm(points[i + 1] - points[i])
        if stray >= 0 or length > longest:
            wanted = max(_FINER * length, finest) if stray >= 0 else 0.95 * longest
            for knot in range(int(places[i]), math.ceil(places[i + 1]) + 1):
                lowered |= wanted < spacing[knot]
                spacing[knot] = min(spacing[knot], wanted)
    return lowered


@helper
def enforce_bound(path: DrawnPath, control: Points, first: int, places: Floats, points: Points) -> int:
    """Check every chord between tethered points, and split any that fails at the vertex that it misses most.

    The points start at index `first`, with room before them for one more for each vertex of the path. They
    are moved to the front as they pass, and their new number is returned.
    """
    places[0], points[0] = places[first], points[first]
    done, waiting, vertex = 0, first + 1, 0
    while waiting < len(points):
        stray, next_vertex = _worst_stray(
            path, vertex, places[done], places[waiting], points[done], points[waiting]
        )
        if stray < 0:
            places[done + 1], points[done + 1] = places[waiting], points[waiting]
            done, waiting, vertex = done + 1, waiting + 1, next_vertex
        else:
            waiting -= 1
            place = places[waiting] = path.along[stray]
            points[waiting] = _tethered(path, place, path.points[stray], spline_at(control, place))
    return done + 1


@helper
def measure_deviations(path: DrawnPath, places: Floats, points: Points, deviations: Floats) -> None:
    """Fill in `deviations` (p - 1,): from each vertex of the path to its own chord or one beside it."""
    chord, chords = 0, len(points) - 1
    for i in range(len(deviations)):
        while chord < chords - 1 and places[chord + 1] < path.along[i]:
            chord += 1
        deviations[i] = math.inf
        for near in range(chord - 2, chord + 3):
            k = near % chords
            deviations[i] = min(deviations[i], distance_to_segment(path.points[i], points[k], points[k + 1]))


@inlined
def _tethered(path: DrawnPath, place: float, anchor: complex, point: complex) -> complex:
    box, tolerance = path.box, path.tolerance[int(place + 0.5)]
    x, y = min(max(point.real, box[0].real), box[1].real), min(max(point.imag, box[0].imag), box[1].imag)
    offset = complex(x, y) - anchor
    if norm(offset) <= _TETHER * tolerance:
        return complex(x, y)
    return anchor + scale(offset, _TETHER * tolerance / norm(offset))


@inlined
def _worst_stray(
    path: DrawnPath, vertex: int, start: float, end: float, a: complex, b: complex
) -> tuple[int, int]:
    """The vertex between two places that is farthest out of bounds of the chord from `a` to `b`, or -1.

    The search begins at `vertex`. Also returns where that of the next chord can begin.
    """
    along, worst, worst_share = path.along, -1, (1 + _TETHER) / 2
    while vertex < len(along) and along[vertex] < end:
        if along[vertex] > start:
            share = distance_to_segment(path.points[vertex], a, b) / path.tolerance[int(along[vertex] + 0.5)]
            if share > worst_share:
                worst, worst_share = vertex, share
        vertex += 1
    return worst, vertex
