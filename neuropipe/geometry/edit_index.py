"""What `edit_guard` knows of a mesh, kept up to date as it is edited: where each face is, and whose."""

from typing import Any, NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.geometry.boxes import (
    box_between,
    box_union,
    holds_box,
    load_box,
    store_box,
)
from neuropipe.geometry.bvh import (
    BVH,
    build_bvh,
    slot_box,
    store_slot_box,
)
from neuropipe.geometry.halfedge import (
    NEW,
    OLD,
    Edit,
    HalfedgeMesh,
    build_halfedge_mesh,
    padded,
)
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.lanes import WIDTH
from neuropipe.geometry.vectors import (
    area_normal,
    corners_of,
    load,
    store,
    unit,
)

_EVERYWHERE = np.repeat([-np.inf, np.inf], 3)
NOWHERE: Any = tuple(-_EVERYWHERE.astype(np.float32))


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
    slot: Ints
    """For each face, as are `next_face` in its list, `face_boxes`, the unit `normals` and `owner`."""
    next_face: Ints
    face_boxes: Floats
    normals: Floats
    owner: Ints
    """The component."""
    components: Components
    bounds: Floats
    """Shape (6,). A box that new faces must lie strictly inside."""
    thorough: bool


def component_boxes(vertices: Floats, component: Ints) -> Floats:
    """Shape (components, 6), float32, given the `component` of each vertex, or NOTHING for an unused one."""
    boxes = np.tile(np.array(NOWHERE), (component.max() + 1, 1))
    _bound_components(vertices, component, boxes)
    return boxes


def build_guarded_mesh(
    points: Floats,
    faces: Ints,
    components: Components,
    room: int = 0,
    bounds: Floats = _EVERYWHERE,
    thorough: bool = True,
) -> tuple[HalfedgeMesh, EditGuard, Ints]:
    """A mesh with `room` for that many splits, its guard, and the order in which it has the `faces`."""
    bvh = build_bvh(points, faces)
    slots = bvh.slots
    order = bvh.faces[slots]
    mesh = build_halfedge_mesh(points, faces.take(order, axis=0), room)
    next_face, owner = np.empty((2, len(mesh.faces)), np.int32)
    boxes, normals = (np.empty((len(mesh.faces), size), np.float32) for size in (6, 3))
    components = components._replace(of_vertex=padded(components.of_vertex, room))
    guard = EditGuard(
        bvh, padded(slots, 2 * room), next_face, boxes, normals, owner, components, bounds, thorough
    )
    _take_in_faces(mesh, guard, len(faces))
    return mesh, guard, order


@helper
def follow_edit(guard: EditGuard, edit: Edit) -> None:
    """Take note of an edit that `has_proper_faces`, and has been made."""
    boxes, first = guard.bvh.boxes, edit.old[0]
    for row in range(edit.counts[NEW]):
        face, box = edit.old[row], slot_box(edit.boxes, row)
        if row >= edit.counts[OLD]:
            guard.slot[face], guard.owner[face] = guard.slot[first], guard.owner[first]
            guard.next_face[face], guard.next_face[first] = guard.next_face[first], face
        store_box(guard.face_boxes, face, box)
        store(guard.normals, face, load(edit.normals, row))
        slot = guard.slot[face] + 0
        store_slot_box(boxes, slot, box if _is_alone(guard, face) else box_union(box, slot_box(boxes, slot)))
        while slot >= WIDTH:
            node = slot // WIDTH
            parent = guard.bvh.parent[node]
            slot = WIDTH * parent + node - guard.bvh.first[parent]
            if holds_box(slot_box(boxes, slot), box):
                break
            store_slot_box(boxes, slot, box_union(box, slot_box(boxes, slot)))
    for row in range(edit.counts[NEW], edit.counts[OLD]):
        store_box(guard.face_boxes, edit.old[row], NOWHERE)
        if _is_alone(guard, edit.old[row]):
            store_slot_box(boxes, guard.slot[edit.old[row]] + 0, NOWHERE)


@inlined
def _is_alone(guard: EditGuard, face: int) -> bool:
    return guard.next_face[face] == NOTHING and guard.bvh.faces[guard.slot[face]] == face


@kernel
def _take_in_faces(mesh: HalfedgeMesh, guard: EditGuard, count: int) -> None:
    """Fill in a guard whose `slot` is given, for the first `count` faces."""
    for face in range(count):
        slot = guard.slot[face] + 0
        guard.bvh.faces[slot], guard.next_face[face] = face, NOTHING
        guard.owner[face] = guard.components.of_vertex[mesh.faces[face, 0]]
        store_box(guard.face_boxes, face, slot_box(guard.bvh.boxes, slot))
        store(guard.normals, face, unit(area_normal(*corners_of(mesh.points, mesh.faces, face))))


@kernel
def _bound_components(vertices: Floats, component: Ints, boxes: Floats) -> None:
    """See `component_boxes`."""
    for vertex in range(len(vertices)):
        point, own = load(vertices, vertex), component[vertex]
        if own != NOTHING and not holds_box(load_box(boxes, own), box_between(point, point)):
            store_box(boxes, own, box_union(load_box(boxes, own), box_between(point, point)))
