"""The guard on one edit of a half-edge mesh: its new faces must meet nothing. `guard` is for moves of all.

Unless it is `thorough` or sees a fold, it passes over the faces of the edit's own component that look the
same way as the new ones, which are most of the work. A surface without a fold is a height field there, and
could meet itself only by winding all the way round (Volino and Magnenat-Thalmann 1994). That is not ruled
out, and rounding is not bounded, so the result must then be checked.
"""

from typing import Any

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.geometry.boxes import (
    Box,
    box_of,
    box_union,
    boxes_overlap,
    holds_box,
    load_box,
)
from neuropipe.geometry.bvh import (
    SEARCH_ROOM,
    begin,
    box_of_node,
    child_boxes,
    next_batch_in_box,
    next_in_box,
    store_child_boxes,
)
from neuropipe.geometry.edit_index import NOWHERE, EditGuard, follow_edit
from neuropipe.geometry.halfedge import (
    NEW,
    OLD,
    Edit,
    HalfedgeMesh,
    apply_edit,
    is_taken_out,
    opposite,
)
from neuropipe.geometry.intersections import faces_collide, ids_of, is_degenerate
from neuropipe.geometry.jit import helper, inlined
from neuropipe.geometry.lanes import WIDTH, Lanes, bits, count_bits, first_bit, lane, spread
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
    Corners,
    Vector,
    add,
    corner_offsets,
    corners_of,
    cross,
    dot,
    gather_corners,
    load,
    subtract,
    unit,
)

_ALIKE = 0.3
"""The least cosine between normals that look the same way."""
_PLANE_ERROR = 1e-5
"""A share of an edit's size. The quick guard takes a face that lies further off a plane to be clear of it."""
_FOLD = 0.03
"""Likewise. An own face that looks backward and is nearer than this makes the guard test all of them."""
_CLEAR, _BLOCKED, _FOLDED = range(3)
_NO_AREA = 1e-20
"""A face cannot be degenerate if the squared sine of an angle comes out above this."""
_PAIRS = 256
_PAIR_ROOM = _PAIRS + WIDTH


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
    points, count, swept, way = mesh.points, edit.counts[NEW], NOWHERE, ZERO
    for row in range(edit.counts[OLD]):
        swept = box_union(swept, load_box(guard.face_boxes, edit.old[row]))
    for row in range(0, count, WIDTH):
        swept = box_union(swept, box_of_node(edit.boxes, row // WIDTH))
    for row in range(count):
        way = add(way, load(edit.normals, row))
    way, is_flat = unit(way), not guard.thorough
    for row in range(count):
        is_flat &= dot(load(edit.normals, row), way) > _ALIKE
    verdict = _judge_others(mesh, guard, edit, swept, way) if is_flat else _FOLDED
    if verdict == _FOLDED:
        for row in range(count):
            for other in range(row):
                if _collides(points, edit, other, edit.new, row):
                    return False
        verdict = _judge_others(mesh, guard, edit, swept, ZERO)
    return verdict == _CLEAR and not _crushes_speck(mesh, guard, edit, swept)


@inlined
def _is_inside(bounds: Floats, a: Vector, b: Vector, c: Vector) -> Lanes:
    inside = (min(a[0], b[0], c[0]) > bounds[0]) & (max(a[0], b[0], c[0]) < bounds[3])
    inside &= (min(a[1], b[1], c[1]) > bounds[1]) & (max(a[1], b[1], c[1]) < bounds[4])
    return inside & (min(a[2], b[2], c[2]) > bounds[2]) & (max(a[2], b[2], c[2]) < bounds[5])


@helper
def _collides(points: Floats, edit: Edit, row: int, faces: Ints, face: int) -> bool:
    new = corners_of(points, edit.new, row)
    return faces_collide(new, ids_of(edit.new, row), corners_of(points, faces, face), ids_of(faces, face))


@helper
def _judge_others(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, swept: Box, way: Vector) -> int:
    """Judge an edit against the faces that stay in the `swept` box, but for its own that look that `way`."""
    own, room = guard.owner[edit.old[0]], scratch(SEARCH_ROOM)
    rows, others, waiting, cursor = scratch(_PAIR_ROOM), scratch(_PAIR_ROOM), 0, begin(room)
    size = swept[3] - swept[0] + swept[4] - swept[1] + swept[5] - swept[2]
    margin, origin = np.inf if guard.thorough else _PLANE_ERROR * size, load(mesh.points, edit.new[0, 0])
    while cursor.head < cursor.tail:
        cursor = next_batch_in_box(guard.bvh, swept, cursor)
        # The first faces of the slots that matter are gathered without a branch.
        kept = cursor.taken
        for place in range(cursor.taken, cursor.found):
            room[kept] = first = unsigned(guard.bvh.faces[unsigned(room[place])])
            kept += _is_heeded(guard, first, own, way) | (guard.next_face[first] != NOTHING)
        for row in range(0, edit.counts[NEW] if kept > cursor.taken else 0, WIDTH):
            ids = gather_triples(edit.new, rows_from(row, edit.counts[NEW]))
            new, each = corner_offsets(mesh.points, ids, origin), child_boxes(edit.boxes, row // WIDTH)
            used = (1 << min(edit.counts[NEW] - row, WIDTH)) - 1
            for place in range(cursor.taken, kept):
                following = room[place] + 0
                while following != NOTHING:
                    face, following = unsigned(following), guard.next_face[unsigned(following)] + 0
                    box, is_own = load_box(guard.face_boxes, face), guard.owner[face] == own
                    if not (_is_heeded(guard, face, own, way) & boxes_overlap(swept, box)):
                        continue
                    normal, near = load(guard.normals, face), boxes_overlap(each, box)
                    gap = _gap_to_plane(new, subtract(load(mesh.points, mesh.faces[face, 0]), origin), normal)
                    if is_own and dot(normal, way) < 0 and bits(near & (gap < _FOLD * size)):
                        return _FOLDED
                    if is_own and is_taken_out(edit, face):
                        continue
                    # Only a surface that lies wholly within the edit can change sides without a collision.
                    if not is_own and holds_box(swept, load_box(guard.components.boxes, guard.owner[face])):
                        return _BLOCKED
                    hits = bits(near & ~(gap > margin)) & used
                    store_lanes(rows, waiting, set_lanes(hits) + row)
                    store_lanes(others, waiting, spread(face))
                    waiting += count_bits(hits)
                    if waiting >= _PAIRS:
                        if _any_collides(mesh, edit, rows, others, waiting):
                            return _BLOCKED
                        waiting = 0
    return _BLOCKED if _any_collides(mesh, edit, rows, others, waiting) else _CLEAR


@inlined
def _gap_to_plane(corners: Corners, point: Vector, normal: Vector) -> Lanes:
    """How far faces keep to one side of a plane. Negative for one that crosses it."""
    a, b, c = dot(corners[0], normal), dot(corners[1], normal), dot(corners[2], normal)
    return max(min(a, b, c) - dot(point, normal), dot(point, normal) - max(a, b, c))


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
