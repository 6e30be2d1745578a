"""A bounding volume hierarchy (BVH, or AABB tree) over the faces of a mesh, and the one way to search it.

It is cut along a Morton curve (Lauterbach and others 2009), and its nodes are stored in preorder, so that a
search needs no stack. A search is a loop over a cursor, and may narrow its query as it finds faces. Numba
cannot compile it with `:=` in the condition, so it reads:

    cursor = START
    while True:
        cursor = next_in_box(bvh, box, cursor)
        if cursor.face == NOTHING:
            break
        ...

Faces come in the order of the curve, not from near to far. So a search for the nearest is quickest if it
tries a short reach first. `traversal` makes such a cursor for a query of any other shape.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import Box, box_between, box_of, box_union, boxes_overlap, load_box, store_box
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.vectors import corners_of, load

Query = TypeVar("Query")

LEAF_SIZE = 8
"""The most faces in a leaf."""

_NODES_PER_TASK = 16384
_POINTS_PER_TASK = 131072
_CROWD = 64
"""A cell of the Morton grid with about this many points is sorted again, on a grid of its own."""
_DEEPEST = 128
"""More than one level for each bit of a code and each halving of the faces in one cell."""


class BVH(NamedTuple):
    boxes: Floats
    """Shape (nodes, 6), float32: low x, y, z and high x, y, z, rounded outward."""
    skip: Ints
    """The node after each subtree: `node + 1` for a leaf. Children are `node + 1` and `skip[node + 1]`."""
    first: Ints
    """A leaf holds `order[first[node]:first[node + 1]]`. That range is empty for an inner node."""
    order: Ints
    """The faces along the curve."""
    face_boxes: Floats
    """Shape (faces, 6), float32, in the same order as `order`."""


class IndexedSurface(NamedTuple):
    """Faces with their BVH, which is what every search takes. They may intersect, and need not be closed."""

    vertices: Floats
    """Shape (n, 3)."""
    faces: Ints
    """Shape (m, 3)."""
    bvh: BVH
    labels: Ints = np.empty(0, np.int32)
    """Shape (m,), int32: what a search tells faces apart by, such as their component. Empty if none does."""


class Cursor(NamedTuple):
    """How far a search has come."""

    face: int
    """The one just found, or NOTHING when there are no more."""
    slot: int
    """Its place in `order`."""
    node: int
    """The node after its leaf."""


START = Cursor(NOTHING, -1, 0)


def traversal(meets: Callable[[Query, Box], bool]) -> Callable[[BVH, Query, Cursor], Cursor]:
    """Compile the step to the next face whose box `meets` a query, as all the boxes around it then must."""

    @inlined
    def next_face(bvh: BVH, query: Query, cursor: Cursor) -> Cursor:
        slot, node = cursor.slot + 1, cursor.node
        stop = bvh.first[np.uint32(node)]
        while True:
            while slot < stop:
                if meets(query, load_box(bvh.face_boxes, slot)):
                    return Cursor(bvh.order[np.uint32(slot)] + 0, slot, node)
                slot += 1
            while node < len(bvh.skip) and not meets(query, load_box(bvh.boxes, node)):
                node = bvh.skip[np.uint32(node)]
            if node == len(bvh.skip):
                return Cursor(NOTHING, slot, node)
            slot, stop = bvh.first[np.uint32(node)], bvh.first[np.uint32(node + 1)]
            node += 1

    return next_face


next_in_box = traversal(boxes_overlap)


def faces_in_box(bvh: BVH, bounds: Floats) -> Ints:
    """The faces whose boxes meet that between two corners, shape (2, 3), in the order of the curve."""
    found = np.empty(_list_faces(bvh, bounds, np.empty(0, np.int32)), np.int32)
    _list_faces(bvh, bounds, found)
    return found


def index_surface(vertices: Floats, faces: Ints, labels: Ints) -> IndexedSurface:
    return IndexedSurface(vertices, faces, build_bvh(vertices, faces), labels.astype(np.int32, copy=False))


def build_bvh(vertices: Floats, faces: Ints) -> BVH:
    """Index `faces`, shape (m, 3), whose corners in `vertices`, shape (n, 3), are finite."""
    centres = np.empty((len(faces), 3))
    map_ranges(_find_centres, len(faces), vertices, faces, centres, size=_POINTS_PER_TASK)
    order, codes = _sort_along_curve(centres)
    del centres
    skip, first = np.empty((2, 2 * len(faces) + 1), np.int32)
    nodes = _split(codes, skip, first, np.empty(_DEEPEST, np.int64))
    boxes, face_boxes = np.empty((nodes, 6), np.float32), np.empty((len(faces), 6), np.float32)
    bvh = BVH(boxes, skip[:nodes].copy(), first[: nodes + 1].copy(), order, face_boxes)
    refit_bvh(bvh, vertices, faces)
    return bvh


def refit_bvh(bvh: BVH, vertices: Floats, faces: Ints) -> None:
    """Make every box tight again, in place, after vertices have moved."""
    map_ranges(_fit_subtrees, len(bvh.skip), bvh, vertices, faces, size=_NODES_PER_TASK)
    _fit_crown(bvh)


def morton_order(points: Floats) -> Ints:
    """The order of points, shape (n, 3), along a curve that keeps neighbours together. Ties keep theirs."""
    return _sort_along_curve(np.require(points, np.float64, ["C", "W"]))[0]


def _sort_along_curve(points: Floats) -> tuple[Ints, Ints]:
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
def _list_faces(bvh: BVH, bounds: Floats, found: Ints) -> int:
    """Count the faces of `faces_in_box`, and store as many as fit in `found`."""
    box, cursor, count = box_between(load(bounds, 0), load(bounds, 1)), START, 0
    while True:
        cursor = next_in_box(bvh, box, cursor)
        if cursor.face == NOTHING:
            return count
        if count < len(found):
            found[count] = cursor.face
        count += 1


@kernel
def _find_centres(start: int, stop: int, vertices: Floats, faces: Ints, centres: Floats) -> None:
    """Fill `centres` (m, 3) with the middle of each face's box."""
    for face in range(start, stop):
        a, b, c = corners_of(vertices, faces, face)
        for axis in range(3):
            centres[face, axis] = 0.5 * (min(a[axis], b[axis], c[axis]) + max(a[axis], b[axis], c[axis]))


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


@kernel
def _split(codes: Ints, skip: Ints, first: Ints, stops: Ints) -> int:
    """Lay out and count the nodes over sorted `codes` (m,). `stops` stacks the ends of the open ranges."""
    nodes = start = depth = 0
    stops[0] = len(codes)
    while start < len(codes):
        first[nodes] = start
        nodes += 1
        stop = stops[depth]
        if stop - start <= LEAF_SIZE:
            start = stop
            depth -= 1
            continue
        low, high = start, stop - 1
        differing = codes[low] ^ codes[high]
        if differing == 0:
            high = (start + stop) // 2
        while differing != 0 and high - low > 1:
            middle = (low + high) // 2
            # A code has the highest differing bit if it is more like the last code than like the first.
            if codes[middle] ^ codes[stop - 1] < codes[middle] ^ codes[start]:
                high = middle
            else:
                low = middle
        depth += 1
        stops[depth] = high
    first[nodes] = len(codes)
    for node in range(nodes - 1, -1, -1):
        skip[node] = node + 1 if first[node + 1] > first[node] else skip[skip[node + 1]]
    return nodes


@inlined
def _fit_children(boxes: Floats, skip: Ints, node: int) -> None:
    store_box(boxes, node, box_union(load_box(boxes, node + 1), load_box(boxes, skip[node + 1])))


@kernel
def _fit_subtrees(start: int, stop: int, bvh: BVH, vertices: Floats, faces: Ints) -> None:
    """Fit the nodes whose subtrees lie wholly in this range."""
    boxes, skip, first, order, face_boxes = bvh
    for slot in range(first[start], first[stop]):
        store_box(face_boxes, slot, box_of(corners_of(vertices, faces, order[slot])))
    for node in range(stop - 1, start - 1, -1):
        if skip[node] == node + 1:
            box = load_box(face_boxes, first[node])
            for slot in range(first[node] + 1, first[node + 1]):
                box = box_union(box, load_box(face_boxes, slot))
            store_box(boxes, node, box)
        elif skip[node] <= stop:
            _fit_children(boxes, skip, node)


@kernel
def _fit_crown(bvh: BVH) -> None:
    """Fit the few nodes whose subtrees span several tasks."""
    for node in range(len(bvh.skip) - 1, -1, -1):
        if bvh.skip[node] > (node // _NODES_PER_TASK + 1) * _NODES_PER_TASK:
            _fit_children(bvh.boxes, bvh.skip, node)
