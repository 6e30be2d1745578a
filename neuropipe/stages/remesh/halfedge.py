"""The part of a mesh that one block holds, in a form whose faces can be replaced a few at a time."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.geometry.boxes import Box, box_of, box_union, load_box, store_box
from neuropipe.geometry.bvh import build_bvh
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.vectors import corners_of

NONE = -1
VERTICES, FACES = 0, 1
MOST_FACES = 40
"""The most faces that one edit may take out or put in."""


class HalfedgeMesh(NamedTuple):
    """Half-edge `3 * face + corner` leaves that corner. Arrays have room to grow; `counts` says how full."""

    points: Floats
    sizes: Floats
    """The edge length wanted at each vertex."""
    component: Ints
    leaving: Ints
    """A half-edge that leaves each vertex."""
    faces: Ints
    """NONE in the row of a face that was taken out."""
    twin: Ints
    counts: Ints
    bounds: Floats
    """The block. Edits touch only faces strictly inside it, so they cannot meet another block's."""
    component_boxes: Floats
    volumes: Floats
    """What each component is meant to enclose."""


class Index(NamedTuple):
    """A tree of boxes, as in `geometry.tree`, whose leaves hold linked lists and whose boxes can grow."""

    boxes: Floats
    skip: Ints
    parent: Ints
    head: Ints
    next_face: Ints
    leaf: Ints
    face_boxes: Floats


class Edit(NamedTuple):
    """A proposal to put the triangles `new` in place of the faces `old`. Both have the same rim."""

    old: Ints
    new: Ints
    new_boxes: Floats
    half_edges: Ints
    """Scratch rows of start, end and half-edge."""


def build_patch(
    points: Floats,
    sizes: Floats,
    component: Ints,
    faces: Ints,
    room: int,
    bounds: Floats,
    component_boxes: Floats,
    volumes: Floats,
) -> tuple[HalfedgeMesh, Index, Edit]:
    """Prepare faces for editing, with `room` for that many more vertices."""

    def padded(values: np.ndarray, extra: int) -> np.ndarray:
        return np.concatenate([values, np.full((extra, *values.shape[1:]), NONE, values.dtype)])

    bvh = build_bvh(points, faces)
    capacity = len(faces) + 2 * room
    patch = HalfedgeMesh(
        padded(points, room),
        padded(sizes, room),
        padded(component, room),
        np.full(len(points) + room, NONE, np.int32),
        padded(faces[bvh.order], 2 * room),
        np.full(3 * capacity, NONE, np.int32),
        np.array([len(points), len(faces)]),
        bounds,
        component_boxes,
        volumes,
    )
    _pair_half_edges(patch, np.empty(3 * len(faces), np.int32))
    parent, head = np.full((2, len(bvh.skip)), NONE, np.int32)
    next_face, leaf = np.full((2, capacity), NONE, np.int32)
    index = Index(bvh.boxes, bvh.skip, parent, head, next_face, leaf, padded(bvh.face_boxes, 2 * room))
    _link_tree(index, bvh.first)
    edit = Edit(
        np.empty(MOST_FACES, np.int32),
        np.empty((MOST_FACES, 3), np.int32),
        np.empty((MOST_FACES, 6), np.float32),
        np.empty((6 * MOST_FACES, 3), np.int32),
    )
    return patch, index, edit


@inlined
def following(half_edge: int) -> int:
    return half_edge - 2 if half_edge % 3 == 2 else half_edge + 1


@inlined
def preceding(half_edge: int) -> int:
    return half_edge + 2 if half_edge % 3 == 0 else half_edge - 1


@inlined
def start_of(patch: HalfedgeMesh, half_edge: int) -> int:
    return patch.faces[half_edge // 3, half_edge % 3] + 0


@inlined
def end_of(patch: HalfedgeMesh, half_edge: int) -> int:
    return start_of(patch, following(half_edge))


@inlined
def turned(patch: HalfedgeMesh, half_edge: int) -> int:
    """The next half-edge that leaves the same vertex."""
    return patch.twin[preceding(half_edge)] + 0


@inlined
def is_inside(patch: HalfedgeMesh, vertex: int) -> bool:
    """Whether a vertex is strictly inside the block. If so, the patch has all of its faces."""
    inside = True
    for axis in range(3):
        inside &= patch.bounds[axis] < patch.points[vertex, axis] < patch.bounds[axis + 3]
    return inside


@helper
def apply_edit(patch: HalfedgeMesh, index: Index, edit: Edit, old_count: int, new_count: int) -> None:
    rows = edit.half_edges
    listed = 0
    for i in range(old_count):
        for half_edge in range(3 * edit.old[i], 3 * edit.old[i] + 3):
            if not is_replaced(edit, old_count, patch.twin[half_edge] // 3):
                rows[listed, 0], rows[listed, 1] = end_of(patch, half_edge), start_of(patch, half_edge)
                rows[listed, 2] = patch.twin[half_edge]
                listed += 1
    for i in range(new_count, old_count):
        patch.faces[edit.old[i], 0] = NONE
    for i in range(new_count):
        face = edit.old[i] if i < old_count else _add_face(patch, index, index.leaf[edit.old[0]])
        for corner in range(3):
            start, end, half_edge = edit.new[i, corner], edit.new[i, (corner + 1) % 3], 3 * face + corner
            patch.faces[face, corner], patch.leaving[start] = start, half_edge
            listed = _pair_or_list(patch, rows, listed, start, end, half_edge)
        _enclose(index, face, box_of(corners_of(patch.points, patch.faces, face)))


@inlined
def is_replaced(edit: Edit, old_count: int, face: int) -> bool:
    found = False
    for i in range(old_count):
        found |= edit.old[i] == face
    return found


@inlined
def _pair_or_list(patch: HalfedgeMesh, rows: Ints, listed: int, start: int, end: int, half_edge: int) -> int:
    for row in range(listed):
        if rows[row, 0] == end and rows[row, 1] == start:
            patch.twin[half_edge], patch.twin[rows[row, 2]] = rows[row, 2], half_edge
            return listed
    rows[listed, 0], rows[listed, 1], rows[listed, 2] = start, end, half_edge
    return listed + 1


@inlined
def _add_face(patch: HalfedgeMesh, index: Index, leaf: int) -> int:
    face = patch.counts[FACES]
    patch.counts[FACES] += 1
    index.leaf[face], index.next_face[face], index.head[leaf] = leaf, index.head[leaf], face
    return face


@inlined
def _enclose(index: Index, face: int, box: Box) -> None:
    store_box(index.face_boxes, face, box)
    node = index.leaf[face]
    while node != NONE:
        before = load_box(index.boxes, node)
        after = box_union(before, box)
        if after == before:
            break
        store_box(index.boxes, node, after)
        node = index.parent[node]


@kernel
def _pair_half_edges(patch: HalfedgeMesh, also_leaving: Ints) -> None:
    for half_edge in range(len(also_leaving)):
        start = start_of(patch, half_edge)
        also_leaving[half_edge], patch.leaving[start] = patch.leaving[start], half_edge
    for half_edge in range(len(also_leaving)):
        other = patch.leaving[end_of(patch, half_edge)]
        while other != NONE and end_of(patch, other) != start_of(patch, half_edge):
            other = also_leaving[other]
        patch.twin[half_edge] = other


@kernel
def _link_tree(index: Index, first: Ints) -> None:
    for node in range(len(index.skip)):
        if index.skip[node] != node + 1:
            index.parent[node + 1] = index.parent[index.skip[node + 1]] = node
        for face in range(first[node + 1] - 1, first[node] - 1, -1):
            index.leaf[face], index.next_face[face], index.head[node] = node, index.head[node], face
