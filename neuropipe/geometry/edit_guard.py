"""The guard on one edit of a half-edge mesh: its new faces must meet nothing. `guard` is for moves of all.

A guard that is not `thorough` passes over the faces of the edit's own component that look the same way as
the new ones, which are most of the work. A surface cannot reach such a face without passing one that looks
the other way, except in a very tight fold. So its result is nearly always valid, but must be checked.
"""

from typing import Any, NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.geometry.boxes import (
    Box,
    box_between,
    box_of,
    box_union,
    boxes_overlap,
    holds_box,
    load_box,
    store_box,
)
from neuropipe.geometry.bvh import (
    BVH,
    SEARCH_ROOM,
    begin,
    box_of_node,
    build_bvh,
    child_boxes,
    next_batch_in_box,
    next_in_box,
    slot_box,
    store_child_boxes,
    store_slot_box,
)
from neuropipe.geometry.halfedge import (
    NEW,
    OLD,
    Edit,
    HalfedgeMesh,
    apply_edit,
    build_halfedge_mesh,
    is_taken_out,
    opposite,
    padded,
)
from neuropipe.geometry.intersections import faces_collide, ids_of, is_degenerate
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.lanes import WIDTH, Lanes, bits, count_bits, first_bit, lane, single, spread
from neuropipe.geometry.memory import (
    gather,
    gather_triples,
    rows_from,
    scatter_triples,
    scratch,
    set_lanes,
    store_lanes,
    unsigned,
)
from neuropipe.geometry.separation import plainly_apart
from neuropipe.geometry.triangles import cone_volume
from neuropipe.geometry.vectors import (
    ZERO,
    Vector,
    add,
    area_normal,
    corners_of,
    cross,
    dot,
    gather_corners,
    load,
    offsets_to,
    store,
    subtract,
    unit,
)

_ALIKE = 0.3
"""The least cosine between normals that look the same way."""
_PLANE_ERROR = 1e-5
"""A share of an edit's size. The quick guard takes a face that lies further off a plane to be clear of it."""
_NO_AREA = 1e-20
"""A face cannot be degenerate if the squared sine of an angle comes out above this."""
_PAIRS = 256
_PAIR_ROOM = _PAIRS + WIDTH
_EVERYWHERE = np.repeat([-np.inf, np.inf], 3)
_NOWHERE: Any = tuple(-_EVERYWHERE.astype(np.float32))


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
    boxes = np.tile(np.array(_NOWHERE), (component.max() + 1, 1))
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


@inlined
def is_in_bounds(mesh: HalfedgeMesh, guard: EditGuard, vertex: int) -> bool:
    inside = True
    for axis in range(3):
        inside &= guard.bounds[axis] < mesh.points[vertex, axis] < guard.bounds[axis + 3]
    return inside


@helper
def apply_if_valid(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit) -> bool:
    """Make an edit, unless it leaves the bounds, makes faces intersect, or passes or crushes a speck."""
    if not (has_proper_faces(mesh, guard, edit) and is_clear(mesh, guard, edit)):
        return False
    apply_edit(mesh, edit)
    follow_edit(guard, edit)
    return True


@helper
def has_proper_faces(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit) -> bool:
    """Whether the new faces have area and lie in bounds. It fills in their boxes and normals."""
    points, count, bounds = mesh.points, edit.counts[NEW], guard.bounds
    for start in range(0, count, WIDTH):
        rows = rows_from(start, count)
        a, b, c = gather_corners(points, edit.new, rows)
        if bits(~_is_inside(bounds, a, b, c)):
            return False
        each, left, right = box_of((a, b, c)), subtract(b, a), subtract(c, a)
        store_child_boxes(edit.boxes, start // WIDTH, each)
        normal = cross(left, right)
        scatter_triples(edit.normals, rows, unit(normal))
        doubtful = bits(~(dot(normal, normal) > _NO_AREA * dot(left, left) * dot(right, right)))
        for row in range(start, min(start + WIDTH, count) if doubtful else 0):
            if is_degenerate(corners_of(points, edit.new, row)):
                return False
    return True


@helper
def is_clear(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit) -> bool:
    """Whether the faces of an edit that `has_proper_faces` meet nothing, and pass or crush no speck."""
    points, count, swept, way = mesh.points, edit.counts[NEW], _NOWHERE, ZERO
    for row in range(edit.counts[OLD]):
        swept = box_union(swept, load_box(guard.face_boxes, edit.old[row]))
    for row in range(0, count, WIDTH):
        swept = box_union(swept, box_of_node(edit.boxes, row // WIDTH))
    for row in range(count):
        way = add(way, load(edit.normals, row))
    way, is_flat = unit(way), not guard.thorough
    for row in range(count):
        is_flat &= dot(load(edit.normals, row), way) > _ALIKE
    for row in range(0 if is_flat else count):
        for other in range(row):
            if _collides(points, edit, other, edit.new, row):
                return False
    way = way if is_flat else ZERO
    return _misses_others(mesh, guard, edit, swept, way) and not _crushes_speck(mesh, guard, edit, swept)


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
        store_box(guard.face_boxes, edit.old[row], _NOWHERE)
        if _is_alone(guard, edit.old[row]):
            store_slot_box(boxes, guard.slot[edit.old[row]] + 0, _NOWHERE)


@inlined
def _is_alone(guard: EditGuard, face: int) -> bool:
    return guard.next_face[face] == NOTHING and guard.bvh.faces[guard.slot[face]] == face


@inlined
def _is_inside(bounds: Floats, a: Vector, b: Vector, c: Vector) -> Lanes:
    inside = (min(a[0], b[0], c[0]) > bounds[0]) & (max(a[0], b[0], c[0]) < bounds[3])
    inside &= (min(a[1], b[1], c[1]) > bounds[1]) & (max(a[1], b[1], c[1]) < bounds[4])
    return inside & (min(a[2], b[2], c[2]) > bounds[2]) & (max(a[2], b[2], c[2]) < bounds[5])


@helper
def _collides(points: Floats, edit: Edit, row: int, faces: Ints, face: int) -> bool:
    new = corners_of(points, edit.new, row)
    return faces_collide(new, ids_of(edit.new, row), corners_of(points, faces, face), ids_of(faces, face))


@inlined
def _misses_others(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, swept: Box, way: Vector) -> bool:
    """Judge an edit against the faces that stay in the `swept` box, but for its own that look that `way`."""
    points, own, origin = mesh.points, guard.owner[edit.old[0]], load(mesh.points, edit.new[0, 0])
    rows, others, room, waiting = scratch(_PAIR_ROOM), scratch(_PAIR_ROOM), scratch(SEARCH_ROOM), 0
    margin = _PLANE_ERROR * (swept[3] - swept[0] + swept[4] - swept[1] + swept[5] - swept[2])
    cursor = begin(room)
    while cursor.head < cursor.tail:
        cursor = next_batch_in_box(guard.bvh, swept, cursor)
        # The first faces of the slots that matter are gathered without a branch.
        kept = cursor.taken
        for place in range(cursor.taken, cursor.found):
            room[kept] = first = unsigned(guard.bvh.faces[unsigned(room[place])])
            kept += _is_heeded(guard, first, own, way) | (guard.next_face[first] != NOTHING)
        for row in range(0, edit.counts[NEW] if kept > cursor.taken else 0, WIDTH):
            i, j, k = gather_triples(edit.new, rows_from(row, edit.counts[NEW]))
            a, b, c = (
                offsets_to(points, i, origin),
                offsets_to(points, j, origin),
                offsets_to(points, k, origin),
            )
            each, used = child_boxes(edit.boxes, row // WIDTH), (1 << min(edit.counts[NEW] - row, WIDTH)) - 1
            for place in range(cursor.taken, kept):
                following = room[place] + 0
                while following != NOTHING:
                    face, following = unsigned(following), guard.next_face[unsigned(following)] + 0
                    box, owner, normal = (
                        load_box(guard.face_boxes, face),
                        guard.owner[face],
                        load(guard.normals, face),
                    )
                    if not (_is_heeded(guard, face, own, way) & boxes_overlap(swept, box)):
                        continue
                    if owner == own and is_taken_out(edit, face):
                        continue
                    # Only a surface that lies wholly within the edit can change sides without a collision.
                    if owner != own and holds_box(swept, load_box(guard.components.boxes, owner)):
                        return False
                    level = single(dot(subtract(load(points, mesh.faces[face, 0]), origin), normal))
                    heights = dot(a, normal), dot(b, normal), dot(c, normal)
                    gap = max(
                        min(heights[0], heights[1], heights[2]) - level,
                        level - max(heights[0], heights[1], heights[2]),
                    )
                    hits = (
                        bits(boxes_overlap(each, box) & ~(gap > (np.inf if guard.thorough else margin)))
                        & used
                    )
                    store_lanes(rows, waiting, set_lanes(hits) + row)
                    store_lanes(others, waiting, spread(face))
                    waiting += count_bits(hits)
                    if waiting >= _PAIRS:
                        if _any_collides(mesh, edit, rows, others, waiting):
                            return False
                        waiting = 0
    return not _any_collides(mesh, edit, rows, others, waiting)


@inlined
def _is_heeded(guard: EditGuard, face: int, own: int, way: Vector) -> bool:
    return (guard.owner[face] != own) | (dot(load(guard.normals, face), way) <= _ALIKE)


@helper
def _any_collides(mesh: HalfedgeMesh, edit: Edit, rows: Any, others: Any, count: int) -> bool:
    """Among `count` pairs of a new face in `rows`, and a face of the mesh in `others`."""
    for start in range(0, count, WIDTH):
        p, q = gather(rows, rows_from(start, count)), gather(others, rows_from(start, count))
        apart = plainly_apart(mesh.points, gather_triples(edit.new, p), gather_triples(mesh.faces, q))
        doubtful = bits(~apart) & ((1 << min(count - start, WIDTH)) - 1)
        while doubtful:
            k = first_bit(doubtful)
            if _collides(mesh.points, edit, lane(p, k) + 0, mesh.faces, lane(q, k) + 0):
                return True
            doubtful &= doubtful - 1
    return False


@inlined
def _crushes_speck(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, swept: Box) -> bool:
    """Whether the edit's component lies wholly in the `swept` box, and would keep too little volume."""
    for place in range(3 * edit.counts[OLD]):
        beyond = opposite(mesh, 3 * edit.old[place // 3] + place % 3)
        if beyond != NOTHING and not holds_box(swept, load_box(guard.face_boxes, beyond // 3)):
            return False
    own, tip, volume = guard.owner[edit.old[0]], load(mesh.points, edit.new[0, 0]), 0.0
    cursor = begin(scratch(SEARCH_ROOM))
    while True:
        cursor = next_in_box(guard.bvh, swept, cursor)
        face = cursor.face
        if face == NOTHING:
            break
        while face != NOTHING:
            box = load_box(guard.face_boxes, face)
            if guard.owner[face] == own and boxes_overlap(swept, box) and not is_taken_out(edit, face):
                if not holds_box(swept, box):
                    return False
                volume += cone_volume(corners_of(mesh.points, mesh.faces, face), tip)
            face = guard.next_face[face] + 0
    for row in range(edit.counts[NEW]):
        volume += cone_volume(corners_of(mesh.points, edit.new, row), tip)
    return volume / guard.components.least_volumes[own] <= 1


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
