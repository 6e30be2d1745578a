"""A bounding volume hierarchy (BVH, or AABB tree) over the faces of a mesh, and the one way to search it.

It is cut along a Morton curve (Lauterbach and others 2009), and each node has up to eight children, whose
boxes are tested together as lanes (Wald, Benthin and Boulos 2008). A search is a loop over a cursor, and may
narrow its query as it finds faces. Numba cannot compile it with `:=` in the condition, so it reads:

    cursor = begin(scratch(SEARCH_ROOM))
    while True:
        cursor = next_in_box(bvh, box, cursor)
        if cursor.face == NOTHING:
            break
        ...

Faces come in a fixed order, but not from near to far. So a search for the nearest is quickest if it tries a
short reach first. `traversal` makes such a cursor for a query of any other shape.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import Box, box_between, box_of, box_union, boxes_overlap
from neuropipe.geometry.groups import filled_by, offer
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.lanes import WIDTH, Lanes, bits, count_bits, greatest, least
from neuropipe.geometry.memory import (
    gather,
    load_lanes,
    rows_from,
    scratch,
    set_lanes,
    store_lanes,
    unsigned,
)
from neuropipe.geometry.morton import sort_along_curve
from neuropipe.geometry.vectors import corners_of, gather_corners, load

Query = TypeVar("Query")

_NODES_PER_TASK = 8192
_FACES_PER_TASK = 131072
_DEEPEST = 80
"""More than one level for each bit of a code and each halving of the faces in one cell."""
_BROAD = 128
"""A search goes breadth first, which lets the processor test several nodes at once, for this many nodes.
Then it goes depth first, which needs only so much room."""
_FOUND = _BROAD + WIDTH * _DEEPEST
LARGEST_BATCH = 128
SEARCH_ROOM = _FOUND + LARGEST_BATCH
"""For the nodes that wait, and from `_FOUND` on for a batch of the slots that were found."""


class BVH(NamedTuple):
    """Node 0 is the root. The children of a leaf are faces. Child k of node n is in slot `8 * n + k`."""

    boxes: Floats
    """Shape (nodes, 6, 8), float32. For each slot: low x, y, z and high x, y, z, rounded outward."""
    first: Ints
    """The first child of each node, which the others follow. For a leaf, `~` its first slot."""
    sizes: Ints
    """How many children each node has."""
    parent: Ints
    """A lower number than the node's own, or NOTHING."""
    faces: Ints
    """For each slot of a leaf. Here and in `boxes`, the slots beyond a node's last child repeat that."""

    @property
    def slots(self) -> Ints:
        """That of each face, in rising order, which keeps neighbours together."""
        return np.flatnonzero(np.arange(WIDTH) < (self.sizes * (self.first < 0))[:, None]).astype(np.int32)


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
    room: Any
    """Nodes wait in it from `head` up to `tail`, and slots from `taken` up to `found`."""
    head: int
    tail: int
    taken: int
    found: int


@inlined
def begin(room: Any) -> Cursor:
    room[0] = 0
    return Cursor(NOTHING, NOTHING, room, 0, 1, _FOUND, _FOUND)


@inlined
def child_boxes(boxes: Floats, node: int) -> Box:
    """As lanes."""
    at = 6 * WIDTH * node
    return (
        load_lanes(boxes, at),
        load_lanes(boxes, at + WIDTH),
        load_lanes(boxes, at + 2 * WIDTH),
        load_lanes(boxes, at + 3 * WIDTH),
        load_lanes(boxes, at + 4 * WIDTH),
        load_lanes(boxes, at + 5 * WIDTH),
    )


@inlined
def store_child_boxes(boxes: Floats, node: int, each: Box) -> None:
    for side in range(6):
        store_lanes(boxes, WIDTH * (6 * node + side), each[side])


@inlined
def slot_box(boxes: Floats, slot: int) -> Box:
    n, k = unsigned(slot >> 3), unsigned(slot & 7)
    return boxes[n, 0, k], boxes[n, 1, k], boxes[n, 2, k], boxes[n, 3, k], boxes[n, 4, k], boxes[n, 5, k]


@inlined
def store_slot_box(boxes: Floats, slot: int, box: Box) -> None:
    n, k = unsigned(slot >> 3), unsigned(slot & 7)
    boxes[n, 0, k], boxes[n, 1, k], boxes[n, 2, k], boxes[n, 3, k], boxes[n, 4, k], boxes[n, 5, k] = box


@inlined
def box_of_node(boxes: Floats, node: int) -> Box:
    each = child_boxes(boxes, node)
    return (
        least(each[0]),
        least(each[1]),
        least(each[2]),
        greatest(each[3]),
        greatest(each[4]),
        greatest(each[5]),
    )


def batch_traversal(meets: Callable[[Query, Box], Lanes]) -> Callable[[BVH, Query, Cursor], Cursor]:
    """Compile the step to the next batch of slots whose boxes meet a query. An empty batch ends the search.

    `meets` gets eight boxes as lanes, and must hold for all the boxes around one for which it holds.
    """

    @inlined
    def next_batch(bvh: BVH, query: Query, cursor: Cursor) -> Cursor:
        room, head, tail, found = cursor.room, cursor.head, cursor.tail, _FOUND
        while head < tail and found + WIDTH <= SEARCH_ROOM:
            if tail >= _BROAD:
                head, tail = head - 1, tail - 1
                room[head] = room[tail]
            node, head = unsigned(room[head]), head + 1
            hits = bits(meets(query, child_boxes(bvh.boxes, node))) & ((1 << bvh.sizes[node]) - 1)
            # All ones for a leaf. Writing eight, and counting the hits, leaves no branch to mispredict.
            leaf = bvh.first[node] >> 31
            store_lanes(room, tail + (leaf & (found - tail)), set_lanes(hits) + (bvh.first[node] ^ leaf))
            found += count_bits(hits) & leaf
            tail += count_bits(hits) & ~leaf
        return Cursor(NOTHING, NOTHING, room, head, tail, _FOUND, found)

    return next_batch


def traversal(meets: Callable[[Query, Box], Lanes]) -> Callable[[BVH, Query, Cursor], Cursor]:
    """Compile the step to the next face whose box `meets` a query, as for `batch_traversal`."""
    next_batch = batch_traversal(meets)

    @inlined
    def next_face(bvh: BVH, query: Query, cursor: Cursor) -> Cursor:
        if cursor.taken == cursor.found:
            cursor = next_batch(bvh, query, cursor)
            if cursor.taken == cursor.found:
                return cursor
        _, _, room, head, tail, taken, found = cursor
        return Cursor(
            bvh.faces[unsigned(room[taken])] + 0, room[taken] + 0, room, head, tail, taken + 1, found
        )

    return next_face


next_in_box, next_batch_in_box = traversal(boxes_overlap), batch_traversal(boxes_overlap)


@inlined
def batch_slots(cursor: Cursor, start: int) -> Lanes:
    """Eight slots of a batch, whose places run from `cursor.taken` up to `cursor.found`."""
    return gather(cursor.room, rows_from(start, cursor.found))


def faces_in_box(bvh: BVH, bounds: Floats) -> Ints:
    """The faces whose boxes meet that between two corners, shape (2, 3), with neighbours together."""
    return bvh.faces[np.sort(filled_by(partial(_list_slots, bvh, bounds), 4096))]


def bounds_of(bvh: BVH) -> Floats:
    """Shape (2, 3): a box around all the faces, rounded outward. There must be some."""
    return np.array([bvh.boxes[0, :3].min(axis=1), bvh.boxes[0, 3:].max(axis=1)], float)


def index_surface(vertices: Floats, faces: Ints, labels: Ints) -> IndexedSurface:
    return IndexedSurface(vertices, faces, build_bvh(vertices, faces), labels.astype(np.int32, copy=False))


def build_bvh(vertices: Floats, faces: Ints) -> BVH:
    """Index `faces`, shape (m, 3), whose corners in `vertices`, shape (n, 3), are finite."""
    centres = np.empty((len(faces), 3))
    map_ranges(_find_centres, len(faces), vertices, faces, centres, size=_FACES_PER_TASK)
    order, codes = sort_along_curve(centres)
    del centres
    first, sizes, parent = np.empty((3, 2 * len(faces) + 1), np.int32)
    nodes = _lay_out(codes, first, sizes, parent, np.empty(WIDTH * _DEEPEST, np.int64))
    # A node then fills three cache lines, and straddles no fourth.
    room = np.empty(6 * WIDTH * nodes + 16, np.float32)
    boxes = room[-room.ctypes.data % 64 // 4 :][: 6 * WIDTH * nodes].reshape(nodes, 6, WIDTH)
    in_slots = np.empty(WIDTH * nodes, np.int32)
    bvh = BVH(boxes, first[:nodes].copy(), sizes[:nodes].astype(np.uint8), parent[:nodes].copy(), in_slots)
    map_ranges(_fill_leaves, nodes, bvh, order, size=_FACES_PER_TASK)
    refit_bvh(bvh, vertices, faces)
    return bvh


def refit_bvh(bvh: BVH, vertices: Floats, faces: Ints, grow: bool = False) -> None:
    """Make every box tight again, in place, after vertices have moved. Or `grow` it to hold both places."""
    if len(faces):
        map_ranges(_fit_leaves, len(bvh.first), bvh, vertices, faces, grow, size=_NODES_PER_TASK)
        _fit_inner_nodes(bvh)


@kernel
def _list_slots(bvh: BVH, bounds: Floats, found: Ints) -> int:
    """Offer the slots of `faces_in_box` to `found`."""
    box, cursor, count = box_between(load(bounds, 0), load(bounds, 1)), begin(scratch(SEARCH_ROOM)), 0
    while True:
        cursor = next_in_box(bvh, box, cursor)
        if cursor.face == NOTHING:
            return count
        count = offer(found, count, cursor.slot)


@kernel
def _find_centres(start: int, stop: int, vertices: Floats, faces: Ints, centres: Floats) -> None:
    """Fill `centres` (m, 3) with the middle of each face's box."""
    for face in range(start, stop):
        a, b, c = corners_of(vertices, faces, face)
        for axis in range(3):
            centres[face, axis] = 0.5 * (min(a[axis], b[axis], c[axis]) + max(a[axis], b[axis], c[axis]))


@inlined
def _cut(codes: Ints, start: int, stop: int) -> int:
    """Where the highest bit changes in which a range of sorted codes differ, or else its middle."""
    low, high = start, stop - 1
    if codes[low] == codes[high]:
        return (start + stop) // 2
    while high - low > 1:
        middle = (low + high) // 2
        # A code has that bit if it is more like the last code than like the first.
        if codes[middle] ^ codes[stop - 1] < codes[middle] ^ codes[start]:
            high = middle
        else:
            low = middle
    return high


@kernel
def _lay_out(codes: Ints, first: Ints, sizes: Ints, parent: Ints, waiting: Ints) -> int:
    """Fill in and count the nodes over sorted `codes` (m,). `waiting` stacks those that are to be divided.

    Until then, a node has `sizes` codes from `first` on. A leaf is left with `~` that start.
    """
    first[0], sizes[0], parent[0], waiting[0], nodes, count = 0, len(codes), NOTHING, 0, 1, 1
    while count:
        count -= 1
        node = waiting[count]
        if sizes[node] <= WIDTH:
            first[node] = ~first[node]
            continue
        first[nodes], sizes[nodes], first[node] = first[node], sizes[node], nodes
        largest, stop = nodes, nodes + 1
        while stop - nodes < WIDTH and sizes[largest] > WIDTH:
            for child in range(stop, largest, -1):
                first[child], sizes[child] = first[child - 1], sizes[child - 1]
            start, end, stop = first[largest] + 0, first[largest] + sizes[largest], stop + 1
            cut = _cut(codes, start, end)
            sizes[largest], first[largest + 1], sizes[largest + 1] = cut - start, cut, end - cut
            for child in range(nodes, stop):
                largest = child if sizes[child] > sizes[largest] else largest
        for child in range(stop - 1, nodes - 1, -1):
            parent[child], waiting[count], count = node, child, count + 1
        sizes[node], nodes = stop - nodes, stop
    return nodes


@kernel
def _fill_leaves(start: int, stop: int, bvh: BVH, order: Ints) -> None:
    """Put the faces into their slots, given their `order` (m,) along the curve."""
    for node in range(start, stop):
        if bvh.first[node] < 0:
            for child in range(WIDTH if bvh.sizes[node] else 0):
                bvh.faces[WIDTH * node + child] = order[~bvh.first[node] + min(child, bvh.sizes[node] - 1)]
            bvh.first[node] = ~(WIDTH * node)


@inlined
def _tell_parent(bvh: BVH, node: int) -> None:
    """Store a node's box among those of its parent's children."""
    parent, box = bvh.parent[node], box_of_node(bvh.boxes, node)
    if parent != NOTHING:
        child = node - bvh.first[parent]
        for place in range(child, child + 1 if child + 1 < bvh.sizes[parent] else WIDTH):
            store_slot_box(bvh.boxes, WIDTH * parent + place, box)


@kernel
def _fit_leaves(start: int, stop: int, bvh: BVH, vertices: Floats, faces: Ints, grow: bool) -> None:
    """See `refit_bvh`."""
    for node in range(start, stop):
        if bvh.first[node] < 0:
            each = box_of(gather_corners(vertices, faces, load_lanes(bvh.faces, WIDTH * node)))
            if grow:
                each = box_union(each, child_boxes(bvh.boxes, node))
            store_child_boxes(bvh.boxes, node, each)
            _tell_parent(bvh, node)


@kernel
def _fit_inner_nodes(bvh: BVH) -> None:
    for node in range(len(bvh.first) - 1, 0, -1):
        if bvh.first[node] >= 0:
            _tell_parent(bvh, node)
