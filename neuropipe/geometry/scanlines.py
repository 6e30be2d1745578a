"""Closed surfaces filled into voxels, by counting crossings along each line of voxel centres.

Lines run along x, and are numbered through the rows of each slice in turn. Every test is exact. A centre that
lies on a face, an edge or a vertex is taken to be moved up by ε in x, ε² in y and ε³ in z. So no line slips
between two faces, a box holds its low walls and not its high ones, and solids that touch share no voxel.
"""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.geometry.groups import count_below
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.predicates import orient3d
from neuropipe.geometry.vectors import Vector, corners_of
from neuropipe.geometry.winding import nudged_turn


class Centres(NamedTuple):
    """The rising coordinates of the voxels' centres."""

    x: Floats
    y: Floats
    z: Floats


class Solids(NamedTuple):
    """Closed surfaces, each with the walls of its cavities. A later solid is painted over an earlier one."""

    vertices: Floats
    faces: Ints
    solid: Ints
    """For each face."""
    labels: Ints
    """For each solid, above 0."""
    nestings: Ints
    """Sorted, `inner << 32 | outer` for each label that is meant to lie in another."""


class Tally(NamedTuple):
    """One entry for each label, and one for 0."""

    voxels: Ints
    """How many it has gained."""
    overlapping: Bools
    """Whether it shares a voxel with a solid that it is not nested with."""


def slice_spans(solids: Solids, centres: Centres) -> Ints:
    """Shape (faces, 2): the first slice that cuts each face, and the one after the last."""
    spans = np.empty((len(solids.faces), 2), np.int32)
    _find_spans(solids.faces, np.searchsorted(centres.z, solids.vertices[:, 2]), spans)
    return spans


def fill_lines(
    solids: Solids, spans: Ints, faces: Ints, centres: Centres, start: int, lines: Ints, tally: Tally
) -> int:
    """Paint `lines` (n, columns) of zeros, from the line `start` on. No line meets any but these `faces`.

    Returns the number of voxels in which solids overlap.
    """
    crossings, count = np.empty(0, np.int64), lines.size // 4 + 1
    while count > len(crossings):
        crossings = np.empty(count, np.int64)
        count = _find_crossings(solids, spans, faces, centres, start, start + len(lines), crossings)
    crossings[:count].sort()
    shared = np.zeros(lines.size, np.bool_)
    _fill(solids, crossings[:count], lines.reshape(-1), shared, tally)
    return int(np.count_nonzero(shared))


@kernel
def _find_spans(faces: Ints, slices: Ints, spans: Ints) -> None:
    """`slices` has, for each vertex, the first slice that is not below it."""
    for face in range(len(faces)):
        a, b, c = slices[faces[face, 0]], slices[faces[face, 1]], slices[faces[face, 2]]
        spans[face, 0], spans[face, 1] = min(a, b, c), max(a, b, c)


@kernel
def _find_crossings(
    solids: Solids, spans: Ints, faces: Ints, centres: Centres, start: int, stop: int, crossings: Ints
) -> int:
    """Count where these lines cross faces, and store as many as fit.

    A crossing is one number, which sorts by solid, then by the first voxel past it. It is odd on the way in.
    """
    columns, rows, count = len(centres.x), len(centres.y), 0
    for face in faces:
        for z in range(max(spans[face, 0], start // rows), min(spans[face, 1], (stop - 1) // rows + 1)):
            p, q, r = corners_of(solids.vertices, solids.faces, face)
            # With x last, a line runs upward, as the rays of `winding` do.
            a, b, c = (p[1], p[2], p[0]), (q[1], q[2], q[0]), (r[1], r[2], r[0])
            low, high = _cut(a, b, c, centres.z[z])
            # The cut is rounded, so one more row is tried on either side.
            first, last = count_below(centres.y, low) - 1, count_below(centres.y, high)
            for row in range(max(first, 0, start - z * rows), min(last + 1, rows, stop - z * rows)):
                point = centres.y[row], centres.z[z], 0.0
                turn = nudged_turn(a, b, point)
                if turn != 0 and nudged_turn(b, c, point) == turn and nudged_turn(c, a, point) == turn:
                    if count < len(crossings):
                        voxel = (z * rows + row - start) * columns + _column(a, b, c, turn, point, centres.x)
                        crossings[count] = np.int64(solids.solid[face]) << 32 | voxel << 1 | (turn < 0)
                    count += 1
    return count


@inlined
def _cut(a: Vector, b: Vector, c: Vector, level: float) -> tuple[float, float]:
    """The range of a triangle's first coordinate where its second is `level`."""
    low, high = np.inf, -np.inf
    for tail, head in ((a, b), (b, c), (c, a)):
        if (tail[1] <= level) != (head[1] <= level):
            at = tail[0] + (head[0] - tail[0]) * ((level - tail[1]) / (head[1] - tail[1]))
            low, high = min(low, at), max(high, at)
    return low, high


@helper
def _column(a: Vector, b: Vector, c: Vector, turn: int, point: Vector, x: Floats) -> int:
    """The first centre that is on a triangle or past it, along the line through `point`."""
    low, high = count_below(x, min(a[2], b[2], c[2])), count_below(x, max(a[2], b[2], c[2]))
    while low < high:
        middle = (low + high) // 2
        if orient3d(a, b, c, (point[0], point[1], x[middle])) == -turn:
            low = middle + 1
        else:
            high = middle
    return int(low)


@kernel
def _fill(solids: Solids, crossings: Ints, voxels: Ints, shared: Bools, tally: Tally) -> None:
    """The winding number is 0 again at the end of every line, so the lines can be taken as one."""
    winding, start = 0, 0
    for crossing in crossings:
        label, stop = solids.labels[crossing >> 32], (crossing & 0xFFFFFFFF) >> 1
        if winding > 0:
            tally.voxels[label] += stop - start
            for voxel in range(start, stop):
                under, voxels[voxel] = voxels[voxel], label
                if under != 0:
                    tally.voxels[under] -= 1
                    if not _is_nested(solids.nestings, label, under):
                        shared[voxel] = tally.overlapping[label] = tally.overlapping[under] = True
        winding, start = winding + (1 if crossing & 1 else -1), stop


@inlined
def _is_nested(nestings: Ints, inner: int, outer: int) -> bool:
    key = inner << 32 | outer
    place = count_below(nestings, key)
    return bool(place < len(nestings) and nestings[place] == key)
