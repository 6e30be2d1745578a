"""The order of points along a Morton curve, which keeps neighbours in space together."""

import math

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.jit import inlined, kernel

_POINTS_PER_TASK = 131072
_CROWD = 64
"""A cell of the Morton grid with about this many points is sorted again, on a grid of its own."""


def morton_order(points: Floats) -> Ints:
    """The order of points, shape (n, 3), along a curve that keeps neighbours together. Ties keep theirs."""
    return sort_along_curve(np.require(points, np.float64, ["C", "W"]))[0]


def sort_along_curve(points: Floats) -> tuple[Ints, Ints]:
    """The order of the points, and their Morton codes in that order."""
    # With the index in its low bits a key is unique, and a plain sort is several times as fast as argsort.
    index_bits = len(points).bit_length()
    cells = 1 << min((63 - index_bits) // 3, 16)
    low, high = np.full(3, np.inf), np.full(3, -np.inf)
    _find_bounds(points, low, high)
    extent = float((high - low).max())
    keys = np.empty(len(points), np.int64)
    cell_size = extent / (cells - 1) if extent > 0 else 1.0
    map_ranges(
        _make_keys, len(points), points, low, cell_size, cells, index_bits, keys, size=_POINTS_PER_TASK
    )
    keys.sort()
    order = (keys & ((1 << index_bits) - 1)).astype(np.int32)
    keys >>= index_bits
    # One stray point, far away, would otherwise leave all the others unsorted in a single cell.
    sample = keys[::_CROWD]
    for code in np.unique(sample[1:][sample[1:] == sample[:-1]]):
        crowd = order[np.searchsorted(keys, code) : np.searchsorted(keys, code, "right")]
        if len(crowd) < len(order):
            crowd[:] = crowd[morton_order(points[crowd])]
    return order, keys


@kernel
def _find_bounds(points: Floats, low: Floats, high: Floats) -> None:
    """Widen `low` and `high` (3,) to hold the finite `points` (n, 3)."""
    for point in range(len(points)):
        for axis in range(3):
            value = points[point, axis]
            if not low[axis] <= value <= high[axis] and math.isfinite(value):
                low[axis], high[axis] = min(low[axis], value), max(high[axis], value)


@kernel
def _make_keys(
    start: int, stop: int, points: Floats, low: Floats, cell_size: float, cells: int, shift: int, keys: Ints
) -> None:
    """Fill `keys` (n,) with the Morton code of each point's cell, above `shift` bits for its index."""
    for point in range(start, stop):
        code = 0
        for axis in range(3):
            cell = (points[point, axis] - low[axis]) / cell_size
            code |= _spread_bits(int(cell) if 0.0 <= cell < cells else 0) << axis
        keys[point] = code << shift | point


@inlined
def _spread_bits(value: int) -> int:
    """Move each of 16 bits to three times its place."""
    value = (value | value << 16) & 0x0000FF0000FF
    value = (value | value << 8) & 0x00F00F00F00F
    value = (value | value << 4) & 0x0C30C30C30C3
    return (value | value << 2) & 0x249249249249
