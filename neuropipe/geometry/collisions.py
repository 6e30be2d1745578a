"""Every pair of faces of a mesh that collide: boxes propose candidates, and the exact test decides."""

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import Box, box_between, boxes_overlap
from neuropipe.geometry.bvh import (
    BVH,
    LARGEST_BATCH,
    SEARCH_ROOM,
    IndexedSurface,
    begin,
    child_boxes,
    next_batch_in_box,
    next_in_box,
    slot_box,
)
from neuropipe.geometry.intersections import faces_collide, ids_of
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.lanes import (
    WIDTH,
    Lanes,
    bits,
    count_bits,
    first_bit,
    greatest,
    lane,
    least,
    spread,
    where,
)
from neuropipe.geometry.memory import (
    element,
    gather,
    gather_triples,
    load_lanes,
    rows_from,
    scratch,
    set_lanes,
    store_lanes,
    unsigned,
)
from neuropipe.geometry.separation import plainly_apart
from neuropipe.geometry.vectors import corners_of, load

_FEW = 0.05
"""Below this share of the vertices, a search for the faces of each is quicker than looking at all."""
_CANDIDATE_ROOM = WIDTH * (LARGEST_BATCH + 1)


def colliding_pairs(bvh: BVH, vertices: Floats, faces: Ints, among: Bools | None = None) -> Ints:
    """The pairs for which `faces_collide` holds, shape (n, 2): the lower face first, and sorted.

    The boxes of `bvh` must enclose the faces as they are now. With `among`, a flag for each face, only pairs
    with at least one marked face are found.
    """
    marked = np.ones(len(faces), np.bool_) if among is None else np.require(among, np.bool_, ["C", "W"])
    return _pairs_from(
        np.flatnonzero((bvh.first < 0) & (bvh.sizes > 0)), IndexedSurface(vertices, faces, bvh), marked
    )


def colliding_at(bvh: BVH, vertices: Floats, faces: Ints, corners: Ints) -> Ints:
    """`colliding_pairs` among the faces that have one of these vertices, in little time if those are few."""
    surface, marked = IndexedSurface(vertices, faces, bvh), np.zeros(len(faces), np.bool_)
    if len(corners) > _FEW * len(vertices):
        is_corner = np.zeros(len(vertices), np.bool_)
        is_corner[corners] = True
        map_ranges(_mark_faces, len(faces), faces, is_corner, marked, size=131072)
        return colliding_pairs(bvh, vertices, faces, marked)
    has_marks = np.zeros(len(bvh.first), np.bool_)
    map_ranges(_mark_around, len(corners), corners.astype(np.int32), surface, marked, has_marks, size=4096)
    return _pairs_from(np.flatnonzero(has_marks), surface, marked)


def _pairs_from(leaves: Ints, surface: IndexedSurface, marked: Bools) -> Ints:
    found = map_ranges(_search, len(leaves), leaves, surface, marked, size=4096)
    pairs = np.sort(np.concatenate([np.empty((0, 2), np.int32), *found]), axis=1)
    return pairs[np.argsort(pairs[:, 0].astype(np.int64) * len(surface.faces) + pairs[:, 1])]


def colliding_among(pairs: Ints, vertices: Floats, faces: Ints) -> Ints:
    """Those of the `pairs`, shape (n, 2), for which `faces_collide` holds, in their order."""
    kept = np.array(pairs, np.int32, order="C")
    return kept[: _keep_colliding(kept, vertices, faces)].copy()


def _search(start: int, stop: int, leaves: Ints, surface: IndexedSurface, marked: Bools) -> Ints:
    suspects, found = np.empty((65536, 2), np.int32), []
    while start < stop:
        reached, count = _sweep_leaves(start, stop, leaves, surface, marked, suspects)
        found.append(colliding_among(suspects[:count], surface.vertices, surface.faces))
        if reached == start:
            suspects = np.empty((2 * len(suspects), 2), np.int32)
        start = reached
    return np.concatenate(found)


@inlined
def _union_of(each: Box, chosen: Lanes) -> Box:
    far = np.inf
    low = (
        least(where(chosen, each[0], far)),
        least(where(chosen, each[1], far)),
        least(where(chosen, each[2], far)),
    )
    high = where(chosen, each[3], -far), where(chosen, each[4], -far), where(chosen, each[5], -far)
    return (*low, greatest(high[0]), greatest(high[1]), greatest(high[2]))


@kernel
def _sweep_leaves(
    start: int, stop: int, leaves: Ints, surface: IndexedSurface, marked: Bools, suspects: Ints
) -> tuple[int, int]:
    """Fill `suspects` (n, 2) with the pairs that may collide. Returns how far it came, and their count.

    Each marked face is paired with the faces near it, but for the marked ones in lower slots.
    """
    (vertices, faces, bvh, _), count = surface, 0
    ones, others, room = scratch(_CANDIDATE_ROOM), scratch(_CANDIDATE_ROOM), scratch(SEARCH_ROOM)
    for index in range(start, stop):
        leaf = leaves[index]
        chosen = gather(marked, load_lanes(bvh.faces, WIDTH * leaf))
        wanted = bits(chosen) & ((1 << bvh.sizes[leaf]) - 1)
        if wanted == 0:
            continue
        each, before, cursor = child_boxes(bvh.boxes, leaf), count, begin(room)
        around = _union_of(each, chosen)
        while cursor.head < cursor.tail:
            cursor, waiting = next_batch_in_box(bvh, around, cursor), 0
            for place in range(cursor.taken, cursor.found):
                slot = room[place] + 0
                other = bvh.faces[unsigned(slot)]
                lower = min(max(slot - WIDTH * leaf, 0), WIDTH) if marked[unsigned(other)] else WIDTH
                if lower:
                    hits = bits(boxes_overlap(each, slot_box(bvh.boxes, slot))) & wanted & ((1 << lower) - 1)
                    store_lanes(ones, waiting, set_lanes(hits) + WIDTH * leaf)
                    store_lanes(others, waiting, spread(other))
                    waiting += count_bits(hits)
            if count + waiting > len(suspects):
                return index, before
            for row in range(0, waiting, WIDTH):
                rows = rows_from(row, waiting)
                p, q = gather(bvh.faces, gather(ones, rows)), gather(others, rows)
                doubtful = bits(~plainly_apart(vertices, gather_triples(faces, p), gather_triples(faces, q)))
                doubtful &= (1 << min(waiting - row, WIDTH)) - 1
                while doubtful:
                    k = first_bit(doubtful)
                    suspects[count, 0], suspects[count, 1] = lane(p, k), lane(q, k)
                    count, doubtful = count + 1, doubtful & (doubtful - 1)
    return stop, count


@kernel
def _mark_faces(start: int, stop: int, faces: Ints, is_corner: Bools, marked: Bools) -> None:
    for face in range(start, stop):
        marked[face] = (
            element(is_corner, faces[face, 0])
            | element(is_corner, faces[face, 1])
            | element(is_corner, faces[face, 2])
        )


@kernel
def _mark_around(
    start: int, stop: int, corners: Ints, surface: IndexedSurface, marked: Bools, nodes: Bools
) -> None:
    """Flag the faces at the `corners`, and their leaves. Two tasks may flag one, but both write the same."""
    room = scratch(SEARCH_ROOM)
    for vertex in corners[start:stop]:
        point, cursor = load(surface.vertices, vertex), begin(room)
        while True:
            cursor = next_in_box(surface.bvh, box_between(point, point), cursor)
            if cursor.face == NOTHING:
                break
            a, b, c = ids_of(surface.faces, cursor.face)
            if (a == vertex) | (b == vertex) | (c == vertex):
                marked[cursor.face] = nodes[cursor.slot // WIDTH] = True


@kernel
def _keep_colliding(pairs: Ints, vertices: Floats, faces: Ints) -> int:
    """Move the rows of `pairs` (n, 2) that collide to the front, and count them."""
    kept = 0
    for index in range(len(pairs)):
        p, q = pairs[index, 0], pairs[index, 1]
        if faces_collide(
            corners_of(vertices, faces, p), ids_of(faces, p), corners_of(vertices, faces, q), ids_of(faces, q)
        ):
            pairs[kept, 0], pairs[kept, 1] = p, q
            kept += 1
    return kept
