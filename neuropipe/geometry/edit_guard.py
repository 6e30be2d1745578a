"""The guard on one edit of a half-edge mesh: its new faces must meet nothing. `guard` is for moves of all."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.geometry.boxes import Box, box_of, box_union, boxes_overlap, load_box, store_box
from neuropipe.geometry.bvh import build_bvh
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
from neuropipe.geometry.topology import NONE
from neuropipe.geometry.triangles import cone_volume
from neuropipe.geometry.vectors import corners_of, load

_EVERYWHERE = np.repeat([-np.inf, np.inf], 3)


class Components(NamedTuple):
    of_vertex: Ints
    boxes: Floats
    """Shape (components, 6), from `component_boxes`."""
    least_volumes: Floats
    """The signed volume that each must keep more of, or NaN. Only a speck can lose it in one edit."""


class EditGuard(NamedTuple):
    """A BVH whose boxes can grow, and whose leaves hold linked lists so that they can gain faces."""

    boxes: Floats
    skip: Ints
    parent: Ints
    head: Ints
    """For each node, the first face of its list, or NONE."""
    next_face: Ints
    leaf: Ints
    """For each face, its node."""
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
    parent, head = np.full((2, len(bvh.skip)), NONE, np.int32)
    next_face, leaf = np.full((2, len(mesh.faces)), NONE, np.int32)
    components = components._replace(of_vertex=padded(components.of_vertex, room))
    face_boxes = padded(bvh.face_boxes, 2 * room)
    guard = EditGuard(bvh.boxes, bvh.skip, parent, head, next_face, leaf, face_boxes, components, bounds)
    _link_tree(guard, bvh.first)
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
        if row >= edit.counts[OLD]:
            _add_to_leaf(guard, guard.leaf[edit.old[0]], edit.old[row])
        _enclose(guard, edit.old[row], load_box(edit.boxes, row))
    return True


@inlined
def _is_clear(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, swept: Box) -> bool:
    """Judge an edit against the faces that stay, in the box of all that it takes out and puts in."""
    components, tip = guard.components, load(mesh.points, edit.new[0, 0])
    own, is_speck, volume, node = components.of_vertex[edit.new[0, 0]], True, 0.0, 0
    while node < len(guard.skip):
        if not boxes_overlap(swept, load_box(guard.boxes, node)):
            node = guard.skip[node]
            continue
        face = guard.head[node]
        while face != NONE:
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
        node += 1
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
def _add_to_leaf(guard: EditGuard, leaf: int, face: int) -> None:
    guard.leaf[face], guard.next_face[face], guard.head[leaf] = leaf, guard.head[leaf], face


@inlined
def _enclose(guard: EditGuard, face: int, box: Box) -> None:
    store_box(guard.face_boxes, face, box)
    node = guard.leaf[face]
    while node != NONE:
        before = load_box(guard.boxes, node)
        after = box_union(before, box)
        if after == before:
            break
        store_box(guard.boxes, node, after)
        node = guard.parent[node]


@kernel
def _link_tree(guard: EditGuard, first: Ints) -> None:
    """Fill in the parents and the lists, from the `first` face of each node of the BVH."""
    for node in range(len(guard.skip)):
        if guard.skip[node] != node + 1:
            guard.parent[node + 1] = guard.parent[guard.skip[node + 1]] = node
        for face in range(first[node + 1] - 1, first[node] - 1, -1):
            _add_to_leaf(guard, node, face)


@kernel
def _bound_components(vertices: Floats, faces: Ints, component: Ints, boxes: Floats) -> None:
    """See `component_boxes`."""
    for face in range(len(faces)):
        row = component[faces[face, 0]]
        store_box(boxes, row, box_union(load_box(boxes, row), box_of(corners_of(vertices, faces, face))))
