"""The guard on one edit of a half-edge mesh: its new faces must meet nothing. `guard` is for moves of all."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.geometry.boxes import Box, box_of, box_union, boxes_overlap, load_box, store_box
from neuropipe.geometry.bvh import BVH, START, build_bvh, next_in_box
from neuropipe.geometry.halfedge import (
    NEW,
    OLD,
    Edit,
    HalfedgeMesh,
    apply_edit,
    build_halfedge_mesh,
    is_deleted,
    is_taken_out,
    padded,
)
from neuropipe.geometry.intersections import faces_collide, ids_of, is_degenerate
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.triangles import cone_volume
from neuropipe.geometry.vectors import corners_of, load

_EVERYWHERE = np.repeat([-np.inf, np.inf], 3)


class Components(NamedTuple):
    """The connected components, which no edit may pass over or crush."""

    of_vertex: Ints
    boxes: Floats
    """Shape (components, 6), from `component_boxes`."""
    least_volumes: Floats
    """The signed volume that each must exceed, or NaN. Only a speck, no larger than an edit, can fail."""


class EditGuard(NamedTuple):
    """A BVH whose boxes can grow. Each slot holds a list: one of the first faces, and those split off it."""

    bvh: BVH
    parent: Ints
    """For each node, or NOTHING."""
    leaf: Ints
    """The node of each slot."""
    slot: Ints
    """For each face, as are `next_face` in its list and `face_boxes`."""
    next_face: Ints
    face_boxes: Floats
    components: Components
    bounds: Floats
    """Shape (6,). A box that new faces must lie strictly inside."""


def component_boxes(vertices: Floats, faces: Ints, component: Ints) -> Floats:
    """Shape (components, 6), float32, given the `component` of each vertex."""
    boxes = np.tile(-_EVERYWHERE.astype(np.float32), (component.max() + 1, 1))
    _bound_components(vertices, faces, component, boxes)
    return boxes


def build_guarded_mesh(
    points: Floats, faces: Ints, components: Components, room: int = 0, bounds: Floats = _EVERYWHERE
) -> tuple[HalfedgeMesh, EditGuard, Ints]:
    """A mesh with `room` for that many splits, its guard, and the order in which it has the `faces`."""
    bvh = build_bvh(points, faces)
    mesh = build_halfedge_mesh(points, faces[bvh.order], room)
    nodes = np.arange(len(bvh.skip), dtype=np.int32)
    parent, inner = np.full_like(nodes, NOTHING), nodes[bvh.skip != nodes + 1]
    parent[inner + 1] = parent[bvh.skip[inner + 1]] = inner
    leaf, slot = np.repeat(nodes, np.diff(bvh.first)), np.arange(len(mesh.faces), dtype=np.int32)
    components = components._replace(of_vertex=padded(components.of_vertex, room))
    face_boxes = padded(bvh.face_boxes, 2 * room)
    guard = EditGuard(bvh, parent, leaf, slot, np.full_like(slot, NOTHING), face_boxes, components, bounds)
    return mesh, guard, bvh.order


@inlined
def is_in_bounds(mesh: HalfedgeMesh, guard: EditGuard, vertex: int) -> bool:
    inside = True
    for axis in range(3):
        inside &= guard.bounds[axis] < mesh.points[vertex, axis] < guard.bounds[axis + 3]
    return inside


@helper
def apply_if_valid(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit) -> bool:
    """Make an edit, unless it leaves the bounds, makes faces intersect, or passes or crushes a speck."""
    for row in range(edit.counts[NEW]):
        for corner in range(3):
            if not is_in_bounds(mesh, guard, edit.new[row, corner]):
                return False
    swept = load_box(guard.face_boxes, edit.old[0])
    for row in range(1, edit.counts[OLD]):
        swept = box_union(swept, load_box(guard.face_boxes, edit.old[row]))
    for row in range(edit.counts[NEW]):
        corners = corners_of(mesh.points, edit.new, row)
        store_box(edit.boxes, row, box_of(corners))
        swept = box_union(swept, load_box(edit.boxes, row))
        if is_degenerate(corners) or _meets_new_faces(mesh, edit, row, edit.new, row, edit.boxes):
            return False
    if not _is_clear(mesh, guard, edit, swept):
        return False
    apply_edit(mesh, edit)
    for row in range(edit.counts[NEW]):
        face, first = edit.old[row], edit.old[0]
        if row >= edit.counts[OLD]:
            guard.slot[face] = guard.slot[first]
            guard.next_face[face], guard.next_face[first] = guard.next_face[first], face
        _enclose(guard, face, load_box(edit.boxes, row))
    return True


@inlined
def _is_clear(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, swept: Box) -> bool:
    """Judge an edit against the faces that stay, in the box of all that it takes out and puts in."""
    components, tip = guard.components, load(mesh.points, edit.new[0, 0])
    own, is_speck, volume, cursor = components.of_vertex[edit.new[0, 0]], True, 0.0, START
    while True:
        cursor = next_in_box(guard.bvh, swept, cursor)
        if cursor.face == NOTHING:
            break
        face = cursor.slot
        while face != NOTHING:
            box = load_box(guard.face_boxes, face)
            if boxes_overlap(swept, box) and not is_deleted(mesh, face) and not is_taken_out(edit, face):
                # Only a surface that lies wholly within the edit can change sides without a collision.
                component = components.of_vertex[mesh.faces[face, 0]]
                if component != own and box_union(swept, load_box(components.boxes, component)) == swept:
                    return False
                if _meets_new_faces(mesh, edit, edit.counts[NEW], mesh.faces, face, guard.face_boxes):
                    return False
                if is_speck and component == own:
                    is_speck = box_union(swept, box) == swept
                    volume += cone_volume(corners_of(mesh.points, mesh.faces, face), tip)
            face = guard.next_face[face]
    if not is_speck:
        return True
    for row in range(edit.counts[NEW]):
        volume += cone_volume(corners_of(mesh.points, edit.new, row), tip)
    return not volume / components.least_volumes[own] <= 1


@inlined
def _meets_new_faces(
    mesh: HalfedgeMesh, edit: Edit, count: int, faces: Ints, face: int, boxes: Floats
) -> bool:
    """Whether one of `faces`, which have `boxes`, collides with any of the first `count` new ones."""
    box, corners, ids = load_box(boxes, face), corners_of(mesh.points, faces, face), ids_of(faces, face)
    for row in range(count):
        if boxes_overlap(box, load_box(edit.boxes, row)) and faces_collide(
            corners_of(mesh.points, edit.new, row), ids_of(edit.new, row), corners, ids
        ):
            return True
    return False


@inlined
def _enclose(guard: EditGuard, face: int, box: Box) -> None:
    store_box(guard.face_boxes, face, box)
    _grow(guard.bvh.face_boxes, guard.slot[face], box)
    node = guard.leaf[guard.slot[face]]
    while node != NOTHING and _grow(guard.bvh.boxes, node, box):
        node = guard.parent[node]


@inlined
def _grow(boxes: Floats, row: int, box: Box) -> bool:
    """Make one of `boxes` hold `box`. False if it did already."""
    before = load_box(boxes, row)
    store_box(boxes, row, box_union(before, box))
    return box_union(before, box) != before


@kernel
def _bound_components(vertices: Floats, faces: Ints, component: Ints, boxes: Floats) -> None:
    """See `component_boxes`."""
    for face in range(len(faces)):
        _grow(boxes, component[faces[face, 0]], box_of(corners_of(vertices, faces, face)))
