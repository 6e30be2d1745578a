"""Sparse averages, of which all the smoothing of a net is made."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.groups import group_by
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.memory import unsigned


class Means(NamedTuple):
    """Row r of a result is the mean of the rows `members[start[r]:start[r + 1]]`."""

    start: Ints
    members: Ints

    def of(self, values: Floats) -> Floats:
        """`values` has the shape (n,) or (n, 3)."""
        columns = values.reshape(len(values), -1)
        means = np.empty((len(self.start) - 1, columns.shape[1]))
        map_ranges(_average, len(means), *self, columns, means, size=32768)
        return means.reshape(-1, *values.shape[1:])


def means_by(rows: Ints, members: Ints, count: int) -> Means:
    """Each of `count` rows averages the `members` that are listed beside it."""
    start, order = group_by(rows, count)
    return Means(start, members[order].astype(np.int32, copy=False))


def over_corners(corners: Ints) -> Means:
    """For each quad, over its `corners`, (quads, 4)."""
    return Means(np.arange(0, corners.size + 1, 4, dtype=np.int32), corners.ravel())


def around_corners(corners: Ints) -> Means:
    """For each of the `corners`, (quads, 4), over the quads that have it."""
    start, order = group_by(corners.ravel(), corners.max() + 1)
    return Means(start, order // 4)


@kernel
def _average(first: int, stop: int, start: Ints, members: Ints, values: Floats, means: Floats) -> None:
    for row in range(first, stop):
        for column in range(values.shape[1]):
            total = 0.0
            for slot in range(start[row], start[row + 1]):
                total += values[unsigned(members[slot]), column]
            means[row, column] = total / (start[row + 1] - start[row])
