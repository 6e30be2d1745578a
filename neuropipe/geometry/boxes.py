"""Axis-aligned boxes in single precision, held as tuples: low x, y, z, then high x, y, z.

Each may be lanes, which makes eight boxes of one.
"""

from typing import Any

import numpy as np

from neuropipe.core.arrays import Floats
from neuropipe.geometry.jit import inlined
from neuropipe.geometry.lanes import single
from neuropipe.geometry.memory import unsigned
from neuropipe.geometry.vectors import Corners, Vector

Box = tuple[Any, Any, Any, Any, Any, Any]

# Twice the relative error of rounding to single precision, and a step that is no subnormal number there.
_SLACK = 2.0**-23
_LEAST_SLACK = 1e-30
LENIENCE = 1 + 2.0**-18
"""A factor that covers the rounding in a short calculation on boxes."""


def bounding_box(points: Floats) -> Floats:
    """The exact low and high corners of `points` (n, 3), as an array of shape (2, 3)."""
    # Reducing along the first axis is many times slower.
    return np.array([[axis.min() for axis in points.T], [axis.max() for axis in points.T]])


@inlined
def _below(value: float) -> np.float32:
    return single(value - (abs(value) * _SLACK + _LEAST_SLACK))


@inlined
def box_between(low: Vector, high: Vector) -> Box:
    """The box from `low` to `high`, rounded outward."""
    return (
        _below(low[0]),
        _below(low[1]),
        _below(low[2]),
        -_below(-high[0]),
        -_below(-high[1]),
        -_below(-high[2]),
    )


@inlined
def box_of(corners: Corners) -> Box:
    a, b, c = corners
    return box_between(
        (min(a[0], b[0], c[0]), min(a[1], b[1], c[1]), min(a[2], b[2], c[2])),
        (max(a[0], b[0], c[0]), max(a[1], b[1], c[1]), max(a[2], b[2], c[2])),
    )


@inlined
def load_box(boxes: Floats, index: int) -> Box:
    row = unsigned(index)
    return boxes[row, 0], boxes[row, 1], boxes[row, 2], boxes[row, 3], boxes[row, 4], boxes[row, 5]


@inlined
def store_box(boxes: Floats, index: int, box: Box) -> None:
    row = unsigned(index)
    boxes[row, 0], boxes[row, 1], boxes[row, 2], boxes[row, 3], boxes[row, 4], boxes[row, 5] = box


@inlined
def box_union(a: Box, b: Box) -> Box:
    return (
        min(a[0], b[0]),
        min(a[1], b[1]),
        min(a[2], b[2]),
        max(a[3], b[3]),
        max(a[4], b[4]),
        max(a[5], b[5]),
    )


@inlined
def box_from(point: Box, box: Box) -> tuple[Vector, Vector]:
    """The low and high corners of `box`, seen from a point that is given as its own `box_between`.

    Only the subtraction is rounded inward, so the error is small beside the result, however far out both lie.
    """
    low = box[0] - point[3], box[1] - point[4], box[2] - point[5]
    return low, (box[3] - point[0], box[4] - point[1], box[5] - point[2])


@inlined
def to_box(low: Vector, high: Vector) -> Vector:
    """How far the origin lies outside a box along each axis."""
    return max(low[0], -high[0], 0.0), max(low[1], -high[1], 0.0), max(low[2], -high[2], 0.0)


@inlined
def boxes_overlap(a: Box, b: Box) -> bool:
    """Touching counts."""
    # One branch that is hard to predict costs less than six.
    return (a[0] <= b[3]) & (a[1] <= b[4]) & (a[2] <= b[5]) & (b[0] <= a[3]) & (b[1] <= a[4]) & (b[2] <= a[5])


@inlined
def holds_box(a: Box, b: Box) -> bool:
    return (a[0] <= b[0]) & (a[1] <= b[1]) & (a[2] <= b[2]) & (b[3] <= a[3]) & (b[4] <= a[4]) & (b[5] <= a[5])
