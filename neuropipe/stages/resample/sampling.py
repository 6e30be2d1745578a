"""Where on a spline the points go: closer together on tight curves, and never changing spacing abruptly.

The arrays are described in `spline`.
"""

import math

from neuropipe.core.arrays import Floats
from neuropipe.geometry.jit import helper
from neuropipe.geometry.plane import Points, cross, dot, norm, scale
from neuropipe.stages.resample.bound import tether_points
from neuropipe.stages.resample.spline import DrawnPath, spline_at

_CHORD_ERROR = 0.2
"""How far a chord may lie from the spline, as a share of the tolerance."""
_WIDEST_TURN = math.radians(45)
_GRADING = 0.4
"""How much the spacing may change for each unit of length along the curve."""


@helper
def choose_spacing(
    control: Points, tolerance: Floats, shortest: float, longest: float, arcs: Floats, spacing: Floats
) -> None:
    """Fill in the spacing that each knot's curvature asks for, and the `arcs` from knot to knot."""
    for knot in range(len(spacing)):
        velocity = scale(control[knot + 2] - control[knot], 0.5)
        acceleration = control[knot] + control[knot + 2] - scale(control[knot + 1], 2.0)
        radius = dot(velocity, velocity) * norm(velocity) / (abs(cross(velocity, acceleration)) + 1e-30)
        # A chord of length s that straddles its arc is at most s² / 12r from it.
        wanted = min(math.sqrt(12 * _CHORD_ERROR * tolerance[knot] * radius), _WIDEST_TURN * radius)
        spacing[knot] = min(max(wanted, shortest), longest)
    previous = spline_at(control, 0.0)
    for knot in range(len(arcs)):
        current = spline_at(control, knot + 1.0)
        arcs[knot], previous = norm(current - previous), current


@helper
def grade_spacing(arcs: Floats, closed: bool, shortest: float, longest: float, spacing: Floats) -> int:
    """Lower the spacing until it changes gradually. Returns how many chords it then asks for."""
    last = len(arcs)
    for _ in range(2 if closed else 1):
        for knot in range(last):
            spacing[knot + 1] = min(spacing[knot + 1], spacing[knot] + _GRADING * arcs[knot])
        for knot in range(last - 1, -1, -1):
            spacing[knot] = min(spacing[knot], spacing[knot + 1] + _GRADING * arcs[knot])
        if closed:
            spacing[0] = spacing[last] = min(spacing[0], spacing[last])
    chords = _total_chords(arcs, spacing)
    fewer, low, high = math.floor(chords), math.inf, 0.0
    for wanted in spacing:
        low, high = min(low, wanted), max(high, wanted)
    # Rounding up would break the floor, so round down if that keeps the ceiling.
    count = fewer if low == shortest and high * chords <= longest * fewer else math.ceil(chords)
    return max(count, 3 if closed else 1)


@helper
def place_points(
    path: DrawnPath, control: Points, arcs: Floats, spacing: Floats, places: Floats, points: Points
) -> None:
    """Fill in `places` from end to end in steps that follow `spacing`, and a point for each."""
    count, chords = len(places) - 1, _total_chords(arcs, spacing)
    knot, passed = 0, 0.0
    for i in range(1, count):
        goal = chords * i / count
        while knot < len(arcs) - 1 and passed + _chords_in(arcs, spacing, knot) <= goal:
            passed += _chords_in(arcs, spacing, knot)
            knot += 1
        places[i] = knot + min((goal - passed) / _chords_in(arcs, spacing, knot), 1.0)
    places[0], places[count] = 0.0, len(arcs)
    _straddle(control, places, path.closed, points)
    _restore_area(path.points, path.closed, points)
    tether_points(path, places, points)


@helper
def _straddle(control: Points, places: Floats, closed: bool, points: Points) -> None:
    """Put a point at each place, just outside the bend. Chords between points on it would all cut inside."""
    count = len(places) - 1
    before, before_area = _chord(control, places[count - 1], places[count])
    for i in range(count):
        after, after_area = _chord(control, places[i], places[i + 1])
        points[i] = spline_at(control, places[i])
        heading = before + after
        if (closed or i > 0) and norm(heading) > 0.0:
            # On a tight bend a point sweeps less area by moving than on a straight line.
            width = (2 * norm(heading) + norm(before) + norm(after)) / 3
            points[i] += scale(heading * -1j, (before_area + after_area) / width / norm(heading))
        before, before_area = after, after_area
    points[count] = points[0] if closed else spline_at(control, places[count])


@helper
def _restore_area(path: Points, closed: bool, points: Points) -> None:
    """Move the points sideways, all by the same small step, until they enclose as much as `path` does."""
    count = len(points) - 1
    missing = width = 0.0
    for i in range(len(path) - 1):
        missing += cross(path[i], path[i + 1]) / 2
    for i in range(count):
        missing -= cross(points[i], points[i + 1]) / 2
        if closed or i > 0:
            width += norm(points[i + 1] - points[(i - 1) % count]) / 2
    previous = points[count - 1]
    for i in range(count):
        heading = points[i + 1] - previous
        previous = points[i]
        if (closed or i > 0) and norm(heading) > 0.0:
            points[i] += scale(heading * -1j, missing / width / norm(heading))
    if closed:
        points[count] = points[0]


@helper
def _total_chords(arcs: Floats, spacing: Floats) -> float:
    chords = 0.0
    for knot in range(len(arcs)):
        chords += _chords_in(arcs, spacing, knot)
    return chords


@helper
def _chords_in(arcs: Floats, spacing: Floats, knot: int) -> float:
    return 2 * arcs[knot] / (spacing[knot] + spacing[knot + 1])


@helper
def _chord(control: Points, start: float, end: float) -> tuple[complex, float]:
    """A chord, and the area by which the spline bulges to its right."""
    origin = spline_at(control, start)
    previous, area = 0j, 0.0
    for step in range(1, 7):
        current = spline_at(control, start + (end - start) * step / 6) - origin
        area += cross(previous, current) / 2
        previous = current
    # Six chords hold 35/36 of the area under a parabola.
    return previous, area * 36 / 35
