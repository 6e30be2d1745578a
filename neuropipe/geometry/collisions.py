"""Every pair of faces of a mesh that collide: boxes propose candidates, and the exact test decides."""

from collections.abc import Callable

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import box_of, boxes_overlap, load_box
from neuropipe.geometry.bvh import BVH, LEAF_SIZE
from neuropipe.geometry.intersections import faces_collide, ids_of
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.vectors import corners_of

_FEW = 0.25
"""Below this share of marked faces, a search for each is quicker than one sweep over all the leaves."""
_BATCH = 32768
"""How many candidates are gathered before they are tested."""


def colliding_pairs(bvh: BVH, vertices: Floats, faces: Ints, among: Bools | None = None) -> Ints:
    """The pairs for which `faces_collide` holds, shape (n, 2): the lower face first, and sorted.

    The tree's boxes must enclose the faces as they are now. With `among`, a flag for each face, only pairs
    with at least one marked face are found.
    """
    marked = np.ones(len(faces), np.bool_) if among is None else np.require(among, np.bool_, ["C", "W"])
    if np.count_nonzero(marked) < _FEW * len(faces):
        probes = np.flatnonzero(marked)
        arguments = (bvh, marked, probes, vertices, faces)
        found = map_ranges(_search, len(probes), _probe_faces, arguments, vertices, faces, size=2048)
    else:
        found = map_ranges(_search, len(bvh.skip), _sweep_leaves, (bvh, marked), vertices, faces, size=4096)
    pairs = np.sort(np.concatenate([np.empty((0, 2), np.int32), *found]), axis=1)
    return pairs[np.argsort(pairs[:, 0].astype(np.int64) * len(faces) + pairs[:, 1])]


def colliding_among(pairs: Ints, vertices: Floats, faces: Ints) -> Ints:
    """Those of the `pairs` for which `faces_collide` holds, in their order."""
    kept = np.array(pairs, np.int32, order="C")
    return kept[: _keep_colliding(kept, len(kept), vertices, faces)]


def _search(
    start: int,
    stop: int,
    propose: Callable[..., tuple[int, int]],
    arguments: tuple,
    vertices: Floats,
    faces: Ints,
) -> Ints:
    """Test all that `propose` finds for a range. It fills a buffer, and says how far it got and how full."""
    candidates = np.empty((_BATCH, 2), np.int32)
    found = [np.empty((0, 2), np.int32)]
    while start < stop:
        reached, count = propose(start, stop, candidates, *arguments)
        if reached == start:
            candidates = np.empty((2 * len(candidates), 2), np.int32)
        found.append(candidates[: _keep_colliding(candidates, count, vertices, faces)].copy())
        start = reached
    return np.concatenate(found)


@kernel
def _sweep_leaves(start: int, stop: int, candidates: Ints, bvh: BVH, marked: Bools) -> tuple[int, int]:
    """Pair the faces of each leaf with those after them in the tree."""
    boxes, skip, first, order, face_boxes = bvh
    count = 0
    for leaf in range(start, stop):
        if skip[leaf] != leaf + 1:
            continue
        count_before = count
        leaf_box = load_box(boxes, leaf)
        node = leaf
        while node < len(skip):
            if not boxes_overlap(leaf_box, load_box(boxes, node)):
                node = skip[node]
                continue
            if count + LEAF_SIZE**2 >= len(candidates):
                return leaf, count_before
            for other in range(first[node], first[node + 1]):
                other_box = load_box(face_boxes, other)
                if not boxes_overlap(leaf_box, other_box):
                    continue
                other_face = order[other]
                other_marked = marked[other_face]
                for slot in range(first[leaf], min(first[leaf + 1], other)):
                    # Always writing, and counting only a hit, leaves no branch to mispredict.
                    candidates[count, 0], candidates[count, 1] = order[slot], other_face
                    count += boxes_overlap(load_box(face_boxes, slot), other_box) & (
                        other_marked | marked[order[slot]]
                    )
            node += 1
    return stop, count


@kernel
def _probe_faces(
    start: int,
    stop: int,
    candidates: Ints,
    bvh: BVH,
    marked: Bools,
    probes: Ints,
    vertices: Floats,
    faces: Ints,
) -> tuple[int, int]:
    """Pair each of the `probes` with the faces near it, but for the probes that come before it."""
    boxes, skip, first, order, face_boxes = bvh
    count = 0
    for index in range(start, stop):
        count_before = count
        face = probes[index]
        box = box_of(corners_of(vertices, faces, face))
        node = 0
        while node < len(skip):
            if not boxes_overlap(box, load_box(boxes, node)):
                node = skip[node]
                continue
            if count + LEAF_SIZE >= len(candidates):
                return index, count_before
            for slot in range(first[node], first[node + 1]):
                other = order[slot]
                candidates[count, 0], candidates[count, 1] = face, other
                count += boxes_overlap(box, load_box(face_boxes, slot)) & ((other > face) | ~marked[other])
            node += 1
    return stop, count


@kernel
def _keep_colliding(pairs: Ints, count: int, vertices: Floats, faces: Ints) -> int:
    """Move the pairs that collide to the front, and count them."""
    kept = 0
    for index in range(count):
        p, q = pairs[index, 0], pairs[index, 1]
        if faces_collide(
            corners_of(vertices, faces, p), ids_of(faces, p), corners_of(vertices, faces, q), ids_of(faces, q)
        ):
            pairs[kept, 0], pairs[kept, 1] = p, q
            kept += 1
    return kept
