"""How much of the tissue its cells fill.

The signed volume within the tissue's bounding box is exact. What that counts wrongly is a small part of it:
cell outside the tissue, and space inside two surfaces at once. Only that part is sampled, along the
512 × 512 fixed vertical lines of the `Domain`.
"""

import math
from functools import partial

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.groups import filled_by, offer
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.vectors import Vector, add_scaled, area_normal, corners_of, load, store, subtract
from neuropipe.tissue.envelope import GRID_SIZE, Domain, on_grid, passes_through

_FACES_PER_TASK = 65536
_HEIGHT_BITS = 40
"""A crossing is one sortable number: its line, then its height in the box, then 1 if it leaves a surface."""
_TOP = (1 << _HEIGHT_BITS) - 1
_MOST_CORNERS = 16


def volume_fraction(vertices: Floats, faces: Ints, domain: Domain) -> float:
    """The share of the tissue that lies inside no object. The surfaces must be closed and face outward.

    An organelle, or an overlap of two cells, is counted once. A cavity in a cell is not part of the cell.
    """

    def clipped_volume(start: int, stop: int) -> float:
        return _volume_in_box(start, stop, vertices, faces, domain.bounds, *np.empty((2, _MOST_CORNERS, 3)))

    signed = sum(map_ranges(clipped_volume, len(faces), size=_FACES_PER_TASK))
    filled = signed - _miscounted_volume(vertices, faces, domain)
    return min(max(1 - filled / domain.volume, 0.0), 1.0)


def _miscounted_volume(vertices: Floats, faces: Ints, domain: Domain) -> float:
    def crossings_of(start: int, stop: int) -> Ints:
        return filled_by(
            partial(_find_crossings, start, stop, vertices, faces, domain), 4 * _FACES_PER_TASK
        ).copy()

    crossings = np.concatenate(map_ranges(crossings_of, len(faces), size=_FACES_PER_TASK))
    crossings.sort()
    lines = np.arange(GRID_SIZE**2 + 1, dtype=np.int64)
    starts = np.searchsorted(crossings, lines << (_HEIGHT_BITS + 1))
    lengths = np.empty(GRID_SIZE**2)
    map_ranges(_miscounted_lengths, len(lengths), crossings, starts, domain, lengths)

    to_plane = np.linalg.inv(domain.grid[:, :2])
    places = (np.column_stack(np.divmod(lines[:-1], GRID_SIZE)[::-1]) - domain.grid[:, 2]) @ to_plane.T
    in_box = ((places > domain.bounds[0, :2]) & (places < domain.bounds[1, :2])).all(axis=1)
    return float(lengths[in_box].sum() * abs(np.linalg.det(to_plane)))


@helper
def _clip(polygon: Floats, count: int, axis: int, limit: float, side: float, kept: Floats) -> int:
    """Copy the part of a convex polygon on one side of a plane to `kept`, and count its corners."""
    size = 0
    for corner in range(count):
        start, end = load(polygon, corner), load(polygon, (corner + 1) % count)
        here, there = side * (start[axis] - limit), side * (end[axis] - limit)
        if here >= 0:
            store(kept, size, start)
            size += 1
        if here * there < 0:
            store(kept, size, add_scaled(start, subtract(end, start), here / (here - there)))
            size += 1
    return size


@inlined
def _volume_under(a: Vector, b: Vector, c: Vector, floor: float) -> float:
    return area_normal(a, b, c)[2] * ((a[2] - floor) + (b[2] - floor) + (c[2] - floor)) / 6


@kernel
def _volume_in_box(
    start: int, stop: int, vertices: Floats, faces: Ints, bounds: Floats, polygon: Floats, spare: Floats
) -> float:
    """The signed volume under each face: that above the box's floor, less that above its ceiling.

    `polygon` and `spare` (16, 3) are room to clip a face to `bounds` (2, 3) (Sutherland and Hodgman 1974).
    """
    total = 0.0
    for face in range(start, stop):
        a, b, c = corners_of(vertices, faces, face)
        within = True
        for axis in range(3):
            within &= bounds[0, axis] <= min(a[axis], b[axis], c[axis])
            within &= bounds[1, axis] >= max(a[axis], b[axis], c[axis])
        if within:
            total += _volume_under(a, b, c, bounds[0, 2])
            continue
        for corner in range(3):
            store(polygon, corner, load(vertices, faces[face, corner]))
        count = 3
        for wall in range(6):
            axis, end = wall // 2, wall % 2
            side = -1.0 if end == 1 and axis < 2 else 1.0
            count = _clip(polygon, count, axis, bounds[end, axis], side, spare)
            polygon, spare = spare, polygon
            for corner in range(2, count if axis == 2 else 0):
                a, b, c = load(polygon, 0), load(polygon, corner - 1), load(polygon, corner)
                total += (1 - 2 * end) * _volume_under(a, b, c, bounds[end, 2])
    return total


@inlined
def _first_line_from(place: float) -> int:
    return math.ceil(min(max(place, 0.0), float(GRID_SIZE)))


@inlined
def _at_row(low: Vector, high: Vector, row: int) -> Vector:
    """Both faces of an edge follow it from its lower end, so no line slips between them."""
    return add_scaled(low, subtract(high, low), (row - low[1]) / (high[1] - low[1]))


@kernel
def _find_crossings(start: int, stop: int, vertices: Floats, faces: Ints, domain: Domain, found: Ints) -> int:
    """Offer to `found` each place where a line crosses a face."""
    floor, height = domain.bounds[0, 2], domain.bounds[1, 2] - domain.bounds[0, 2]
    count = 0
    for face in range(start, stop):
        a, b, c = corners_of(vertices, faces, face)
        a, b, c = on_grid(domain, a), on_grid(domain, b), on_grid(domain, c)
        turned = False
        if a[1] > b[1]:
            a, b, turned = b, a, not turned
        if b[1] > c[1]:
            b, c, turned = c, b, not turned
        if a[1] > b[1]:
            a, b, turned = b, a, not turned
        for row in range(_first_line_from(a[1]), _first_line_from(c[1])):
            left, right = _at_row(a, c, row), _at_row(a, b, row) if row < b[1] else _at_row(b, c, row)
            upward = (left[0] < right[0]) != turned
            first, last = min(left[0], right[0]), max(left[0], right[0])
            for column in range(_first_line_from(first), _first_line_from(last)):
                z = left[2] + (right[2] - left[2]) * (column - left[0]) / (right[0] - left[0])
                level = int(min(max((z - floor) / height, 0.0), 1.0) * _TOP)
                count = offer(
                    found, count, (((row * GRID_SIZE + column) << _HEIGHT_BITS | level) << 1) + upward
                )
    return count


@kernel
def _miscounted_lengths(
    start: int, stop: int, crossings: Ints, starts: Ints, domain: Domain, lengths: Floats
) -> None:
    """Along each line, the integral of the winding number, less the length in both a cell and the tissue.

    A line has the sorted `crossings[starts[line]:starts[line + 1]]`, and its result goes to `lengths[line]`.
    """
    floor, height = domain.bounds[0, 2], domain.bounds[1, 2] - domain.bounds[0, 2]
    levels = domain.levels
    for line in range(start, stop):
        row, column = line // GRID_SIZE, line % GRID_SIZE
        total, low, winding, lowest = 0.0, floor, 0, 0
        for slot in range(starts[line], starts[line + 1]):
            high = floor + height * ((crossings[slot] >> 1) & _TOP) / _TOP
            total += winding * (high - low)
            while lowest < len(levels) and levels[lowest, 1] <= low:
                lowest += 1
            layer = lowest
            while winding > 0 and layer < len(levels) and levels[layer, 0] < high:
                if passes_through(domain, layer, row, column):
                    total -= min(high, levels[layer, 1]) - max(low, levels[layer, 0])
                layer += 1
            low, winding = high, winding + 1 - 2 * (crossings[slot] & 1)
        lengths[line] = total
