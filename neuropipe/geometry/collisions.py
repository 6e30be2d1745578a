"""Every pair of faces of a mesh that collide: boxes propose candidates, and the exact test decides."""

from collections.abc import Callable

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import box_of, boxes_overlap, load_box
from neuropipe.geometry.bvh import BVH, LEAF_SIZE, START, Cursor, IndexedSurface, next_in_box
from neuropipe.geometry.intersections import faces_collide, ids_of
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.vectors import corners_of

_FEW = 0.25
"""Below this share of marked faces, a search for each is quicker than one sweep over all the leaves. For
all the faces it takes 1.6 times as long."""
_BATCH = 32768
"""How many candidates are gathered before they are tested."""


def colliding_pairs(bvh: BVH, vertices: Floats, faces: Ints, among: Bools | None = None) -> Ints:
    """The pairs for which `faces_collide` holds, shape (n, 2): the lower face first, and sorted.

    The boxes of `bvh` must enclose the faces as they are now. With `among`, a flag for each face, only pairs
    with at least one marked face are found.
    """
    marked = np.ones(len(faces), np.bool_) if among is None else np.require(among, np.bool_, ["C", "W"])
    surface = IndexedSurface(vertices, faces, bvh)
    if np.count_nonzero(marked) < _FEW * len(faces):
        probes = np.flatnonzero(marked)
        found = map_ranges(_search, len(probes), _probe_faces, surface, marked, probes, size=2048)
    else:
        found = map_ranges(_search, len(bvh.skip), _sweep_leaves, surface, marked, size=4096)
    pairs = np.sort(np.concatenate([np.empty((0, 2), np.int32), *found]), axis=1)
    return pairs[np.argsort(pairs[:, 0].astype(np.int64) * len(faces) + pairs[:, 1])]


def colliding_among(pairs: Ints, vertices: Floats, faces: Ints) -> Ints:
    """Those of the `pairs`, shape (n, 2), for which `faces_collide` holds, in their order."""
    kept = np.array(pairs, np.int32, order="C")
    return kept[: _keep_colliding(kept, vertices, faces)].copy()


def _search(start: int, stop: int, propose: Callable, surface: IndexedSurface, *more: np.ndarray) -> Ints:
    """Test the pairs that `propose` puts in `candidates` (n, 2). It says how far it got, and how many."""
    candidates = np.empty((_BATCH, 2), np.int32)
    found = []
    while start < stop:
        reached, count = propose(start, stop, candidates, surface, *more)
        if reached == start:
            candidates = np.empty((2 * len(candidates), 2), np.int32)
        found.append(colliding_among(candidates[:count], surface.vertices, surface.faces))
        start = reached
    return np.concatenate(found)


@kernel
def _sweep_leaves(
    start: int, stop: int, candidates: Ints, surface: IndexedSurface, marked: Bools
) -> tuple[int, int]:
    """For `_search`: pair the faces of each leaf with those after them along the curve."""
    boxes, skip, first, order, face_boxes = surface.bvh
    count = 0
    for leaf in range(start, stop):
        if skip[leaf] != leaf + 1:
            continue
        count_before, leaf_box = count, load_box(boxes, leaf)
        other = Cursor(NOTHING, first[leaf] + 0, leaf + 1)
        while True:
            other = next_in_box(surface.bvh, leaf_box, other)
            if other.face == NOTHING:
                break
            if count + LEAF_SIZE >= len(candidates):
                return leaf, count_before
            other_box, other_marked = load_box(face_boxes, other.slot), marked[other.face]
            for slot in range(first[leaf], min(first[leaf + 1], other.slot)):
                # Always writing, and counting only a hit, leaves no branch to mispredict.
                candidates[count, 0], candidates[count, 1] = order[slot], other.face
                overlap = boxes_overlap(load_box(face_boxes, slot), other_box)
                count += overlap & (other_marked | marked[order[slot]])
    return stop, count


@kernel
def _probe_faces(
    start: int, stop: int, candidates: Ints, surface: IndexedSurface, marked: Bools, probes: Ints
) -> tuple[int, int]:
    """For `_search`: pair each of the `probes` with the faces near it, but for the probes before it."""
    count = 0
    for index in range(start, stop):
        count_before, face = count, probes[index]
        box, other = box_of(corners_of(surface.vertices, surface.faces, face)), START
        while True:
            other = next_in_box(surface.bvh, box, other)
            if other.face == NOTHING:
                break
            if count == len(candidates):
                return index, count_before
            candidates[count, 0], candidates[count, 1] = face, other.face
            count += (other.face > face) | ~marked[other.face]
    return stop, count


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
