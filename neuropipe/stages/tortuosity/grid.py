"""Faces sorted into a grid of equal bins, for paths that are about as short as a bin.

A face is listed only in the bins that it passes through, so a long one costs a path no more than a short one.
In the BVH, just the first ray of each step takes 2.3 times as long as the whole step does here.
"""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.vectors import Vector, area_normal, corners_of

_MARGIN = 1e-6
"""A face is also listed in the bins that it misses by this share of their side."""


class UniformGrid(NamedTuple):
    """Its low corner is the origin."""

    shape: Ints
    """The number of bins along x, y and z."""
    side: Floats
    """The sides of one bin."""
    starts: Ints
    """Bin `b`, counted with z fastest, lists `faces[starts[b]:starts[b + 1]]`."""
    faces: Ints


def build_grid(vertices: Floats, faces: Ints, size: Floats, bins: int) -> UniformGrid:
    """Index the part of the faces between the origin and `size`, in about so many nearly cubic bins."""
    shape = _grid_shape(size, bins)
    side = size / shape
    in_bins = vertices / side
    ends = np.zeros(shape.prod() + 1, np.int64)
    _list_faces(in_bins, faces, shape, ends, np.empty(0, np.uint32))
    ends = np.cumsum(-ends)
    listed = np.empty(ends[-1], np.uint32)
    _list_faces(in_bins, faces, shape, ends, listed)
    return UniformGrid(shape, side, ends.astype(np.uint32), listed)


def _grid_shape(size: Floats, bins: int) -> Ints:
    """A side that is too short for a cubic bin gets one, and leaves the others their share."""
    shape = np.ones(3, np.int64)
    order = np.argsort(size)
    for rank, axis in enumerate(order):
        side = (size[order[rank:]].prod() * shape.prod() / bins) ** (1 / (3 - rank))
        shape[axis] = max(round(size[axis] / side), 1)
    return shape


@inlined
def _bins_between(low: float, high: float, count: int) -> tuple[int, int]:
    first, last = min(max(low - _MARGIN, 0.0), count), min(max(high + _MARGIN, -1.0), count - 1)
    return math.floor(first), math.floor(last) + 1


@inlined
def _turned(point: Vector, axis: int) -> Vector:
    """The same point, with `axis` last."""
    return point[(axis + 1) % 3], point[(axis + 2) % 3], point[axis]


@inlined
def _wholly_outside(start: Vector, end: Vector, turn: float, row: int, column: int) -> bool:
    """Whether a column of bins is on the outer side of an edge, seen along the last axis."""
    inward = turn * (start[1] - end[1]), turn * (end[0] - start[0])
    depth = inward[0] * (row + 0.5 - start[0]) + inward[1] * (column + 0.5 - start[1])
    return depth < -(0.5 + _MARGIN) * (abs(inward[0]) + abs(inward[1]))


@kernel
def _list_faces(vertices: Floats, faces: Ints, shape: Ints, ends: Ints, listed: Ints) -> None:
    """Take one from a bin's entry of `ends` for each of its faces, and list the face there if there is room.

    `vertices` (n, 3) are in units of bins. Each face is scanned along the axis that is nearest to its normal.
    """
    strides = shape[1] * shape[2], shape[2], np.int64(1)
    for face in range(len(faces) - 1, -1, -1):
        a, b, c = corners_of(vertices, faces, face)
        normal = area_normal(a, b, c)
        axis = 0 if abs(normal[0]) > abs(normal[1]) else 1
        axis = 2 if abs(normal[2]) > abs(normal[axis]) else axis
        if normal[axis] == 0:
            continue
        across, along = (axis + 1) % 3, (axis + 2) % 3
        a, b, c, normal = _turned(a, axis), _turned(b, axis), _turned(c, axis), _turned(normal, axis)
        turn = math.copysign(1.0, normal[2])
        slopes = -normal[0] / normal[2], -normal[1] / normal[2]
        rise = (0.5 + _MARGIN) * (abs(slopes[0]) + abs(slopes[1]))
        lowest, highest = min(a[2], b[2], c[2]), max(a[2], b[2], c[2])
        rows = _bins_between(min(a[0], b[0], c[0]), max(a[0], b[0], c[0]), shape[across])
        columns = _bins_between(min(a[1], b[1], c[1]), max(a[1], b[1], c[1]), shape[along])
        for row in range(rows[0], rows[1]):
            for column in range(columns[0], columns[1]):
                if (
                    _wholly_outside(a, b, turn, row, column)
                    | _wholly_outside(b, c, turn, row, column)
                    | _wholly_outside(c, a, turn, row, column)
                ):
                    continue
                middle = a[2] + slopes[0] * (row + 0.5 - a[0]) + slopes[1] * (column + 0.5 - a[1])
                levels = _bins_between(max(middle - rise, lowest), min(middle + rise, highest), shape[axis])
                for level in range(levels[0], levels[1]):
                    place = row * strides[across] + column * strides[along] + level * strides[axis]
                    ends[place] -= 1
                    if len(listed):
                        listed[ends[place]] = face
