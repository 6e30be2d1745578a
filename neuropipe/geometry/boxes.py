"""Axis-aligned boxes in single precision, held as tuples: low x, y, z, then high x, y, z."""

from typing import Any

import numpy as np

from neuropipe.core.arrays import Floats
from neuropipe.geometry.jit import inlined
from neuropipe.geometry.vectors import Corners, Vector

Box = tuple[Any, Any, Any, Any, Any, Any]

# Twice the relative error of rounding to single precision, and a step that is no subnormal number there.
_SLACK = 2.0**-23
_LEAST_SLACK = 1e-30


def bounding_box(points: Floats) -> Floats:
    """The exact low and high corners of `points` (n, 3), as an array of shape (2, 3)."""
    # Reducing along the first axis is many times slower.
    return np.array([[axis.min() for axis in points.T], [axis.max() for axis in points.T]])


@inlined
def _below(value: float) -> np.float32:
    return np.float32(value - (abs(value) * _SLACK + _LEAST_SLACK))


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
    # An unsigned index spares numba's test for one that counts from the end.
    row = np.uint32(index)
    return boxes[row, 0], boxes[row, 1], boxes[row, 2], boxes[row, 3], boxes[row, 4], boxes[row, 5]


@inlined
def store_box(boxes: Floats, index: int, box: Box) -> None:
    row = np.uint32(index)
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
def boxes_overlap(a: Box, b: Box) -> bool:
    """Touching counts."""
    # One branch that is hard to predict costs less than six.
    return (a[0] <= b[3]) & (a[1] <= b[4]) & (a[2] <= b[5]) & (b[0] <= a[3]) & (b[1] <= a[4]) & (b[2] <= a[5])
