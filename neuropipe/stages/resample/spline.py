"""A smooth uniform cubic B-spline that stays near a path.

The control points are samples of the path, smoothed by weighted least squares with a penalty on their third
differences (Whittaker 1923). That resists changes of curvature, not curvature itself, so round profiles keep
their size. Wherever the spline strays too far, the samples' weights rise and the fit is repeated.

A `place` on the path or on its spline is counted in knots, from 0 at the start to n at the end. Besides the
`DrawnPath`, the kernels of this stage share these arrays:

    control         (n + 3,)  the control points, for knots -1 to n + 1
    spacing         (n + 1,)  the length of chord wanted at each knot
    arcs            (n,)      the length of the spline from each knot to the next
    points, places  (m,)      the result, and its places
"""

from typing import NamedTuple

from neuropipe.core.arrays import Floats
from neuropipe.geometry.jit import helper
from neuropipe.geometry.plane import Points, norm, point_along, scale

KNOTS_PER_SMOOTHING_LENGTH = 3.0
"""Ripples shorter than 2π smoothing lengths are taken out: about 16 times `max_deviation`."""

_STIFFNESS = KNOTS_PER_SMOOTHING_LENGTH**6
_THIRD_DIFFERENCE = (-1.0, 3.0, -3.0, 1.0)
_OVERLAP = 48
"""Knots by which a closed path is wound on past each end. The ends' effect dies out within them."""
SPARE_ROWS = 2 * _OVERLAP + 7
_LEEWAY = 0.84
"""The share of the tolerance that the spline may use. The rest is for the chords between its samples."""
_PINNED = 1e8
_MOST_FITS = 12


class DrawnPath(NamedTuple):
    """A trace from one corner to the next, or all round if it is `closed`."""

    points: Points
    along: Floats
    """The place of each of the `points`. Both have shape (p,)."""
    tolerance: Floats
    """Shape (n + 1,): the deviation allowed at each knot."""
    box: Points
    """Shape (2,): the low and the high corner of the crop box."""
    closed: bool


class Solver(NamedTuple):
    """Scratch for `fit_spline`, with `SPARE_ROWS` more rows than knots. `factors` has 4 columns."""

    weights: Floats
    factors: Floats
    samples: Points
    solution: Points


@helper
def spline_at(control: Points, place: float) -> complex:
    knot = min(int(place), len(control) - 4)
    t = place - knot
    s = 1.0 - t
    return (
        scale(control[knot], s * s * s / 6)
        + scale(control[knot + 1], 2 / 3 - t * t * (1 - t / 2))
        + scale(control[knot + 2], 2 / 3 - s * s * (1 - s / 2))
        + scale(control[knot + 3], t * t * t / 6)
    )


@helper
def fit_spline(path: DrawnPath, solver: Solver, control: Points) -> None:
    """Fill in the control points. An open spline starts and ends where its path does."""
    last, segment, closed = len(path.tolerance) - 1, 0, path.closed
    # Three spare rows at each end save the solver from treating its first and last rows apart.
    rows = last + 7 + (2 * _OVERLAP if closed else 0)
    samples, weights = solver.samples[: last + 1], solver.weights[: last + 1]
    factors, solution = solver.factors, solver.solution[:rows]
    for row in 0, 1, 2, rows - 3, rows - 2, rows - 1:
        solution[row] = factors[row, 0] = factors[row, 1] = factors[row, 2] = factors[row, 3] = 0.0
    for knot in range(last + 1):
        weights[knot] = 1.0
        samples[knot], segment = point_along(path.points, path.along, float(knot), segment)
    if not closed:
        weights[0] = weights[last] = _PINNED
    first_row = 3 + (_OVERLAP if closed else 0)
    for _ in range(_MOST_FITS):
        _smooth(samples, weights, closed, factors, solution)
        for knot in range(last + 1):
            control[knot + 1] = solution[first_row + knot]
        if closed:
            control[0], control[last + 1], control[last + 2] = control[last], control[1], control[2]
        else:
            control[1], control[last + 1] = samples[0], samples[last]
            control[0] = control[1] + (control[1] - control[2])
            control[last + 2] = control[last + 1] + (control[last + 1] - control[last])
        if not _reweigh(path, samples, control, weights):
            break
        weights[0] = weights[last] = max(weights[0], weights[last])


@helper
def _smooth(samples: Points, weights: Floats, closed: bool, factors: Floats, solution: Points) -> None:
    """Solve (W + stiffness·DᵀD) x = W·samples as L·d·Lᵀ. `factors` holds 1/d, then L leftwards."""
    rows, period = len(solution) - 6, len(samples) - 1
    knot = -_OVERLAP % period if closed else 0
    for row in range(rows):
        i = row + 3
        if 3 <= row < rows - 3:
            a0, a1, a2, a3 = 20 * _STIFFNESS, -15 * _STIFFNESS, 6 * _STIFFNESS, -_STIFFNESS
        else:
            a0, a1, a2, a3 = _penalty_row(row, rows)
        a2 -= a3 * factors[i - 2, 1]
        a1 -= a3 * factors[i - 1, 2] + a2 * factors[i - 1, 1]
        l1, l2, l3 = a1 * factors[i - 1, 0], a2 * factors[i - 2, 0], a3 * factors[i - 3, 0]
        factors[i, 0] = 1.0 / (a0 + weights[knot] - l3 * a3 - l2 * a2 - l1 * a1)
        factors[i, 1], factors[i, 2], factors[i, 3] = l1, l2, l3
        known = scale(solution[i - 3], l3) + scale(solution[i - 2], l2) + scale(solution[i - 1], l1)
        solution[i] = scale(samples[knot], weights[knot]) - known
        knot = 0 if closed and knot + 1 == period else knot + 1
    for i in range(rows + 2, 2, -1):
        solution[i] = (
            scale(solution[i], factors[i, 0])
            - scale(solution[i + 3], factors[i + 3, 3])
            - scale(solution[i + 2], factors[i + 2, 2])
            - scale(solution[i + 1], factors[i + 1, 1])
        )


@helper
def _penalty_row(row: int, rows: int) -> tuple[float, float, float, float]:
    """A row of stiffness·DᵀD, from the diagonal leftwards. Near the ends, fewer differences cover it."""
    a0 = a1 = a2 = a3 = 0.0
    for k in range(max(0, row + 4 - rows), min(row, 3) + 1):
        term = _STIFFNESS * _THIRD_DIFFERENCE[k]
        a0 += term * _THIRD_DIFFERENCE[k]
        a1 += term * _THIRD_DIFFERENCE[k - 1] if k >= 1 else 0.0
        a2 += term * _THIRD_DIFFERENCE[k - 2] if k >= 2 else 0.0
        a3 += term * _THIRD_DIFFERENCE[k - 3] if k >= 3 else 0.0
    return a0, a1, a2, a3


@helper
def _reweigh(path: DrawnPath, samples: Points, control: Points, weights: Floats) -> bool:
    """Raise the weights where the spline strays from a sample or a point of the path. Says if it does."""
    strays = False
    for knot in range(len(samples)):
        on_spline = scale(control[knot] + control[knot + 2], 1 / 6) + scale(control[knot + 1], 2 / 3)
        strays |= _pull(weights, knot, norm(on_spline - samples[knot]) / path.tolerance[knot])
    for i, place in enumerate(path.along):
        knot = int(place + 0.5)
        strays |= _pull(
            weights, knot, norm(spline_at(control, place) - path.points[i]) / path.tolerance[knot]
        )
    return strays


@helper
def _pull(weights: Floats, knot: int, share_used: float) -> bool:
    if share_used <= _LEEWAY:
        return False
    excess = share_used / _LEEWAY
    weights[knot] = min(weights[knot] * min(1.3 * excess * excess, 10.0), _PINNED)
    return True
