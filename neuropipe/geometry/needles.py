"""Removes the needles, caps and knife edges that a Boolean leaves (after Botsch and Kobbelt 2001).

Each face that is too thin, or meets another too sharply, has an edge collapsed or flipped. Where neither
helps, as around a very narrow tunnel, a corner is moved. No step moves the surface beyond the tolerance.
"""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.geometry.edge_ops import propose_collapse, propose_flip, quad
from neuropipe.geometry.edit_grades import face_grades, height_of, new_grades, normal_of, old_grades
from neuropipe.geometry.edit_guard import apply_if_valid
from neuropipe.geometry.edit_index import Components, EditGuard, build_guarded_mesh, component_boxes
from neuropipe.geometry.halfedge import (
    FACES,
    NEW,
    OLD,
    Edit,
    HalfedgeMesh,
    apex,
    ccw_rotated_halfedge,
    clear_edit,
    empty_edit,
    from_vertex,
    is_deleted,
    opposite,
    put_in,
    take_out,
    to_vertex,
)
from neuropipe.geometry.intersections import ids_of
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.topology import find_topology, next_halfedge
from neuropipe.geometry.triangles import true_quality
from neuropipe.geometry.vectors import (
    ZERO,
    Vector,
    add,
    add_scaled,
    area_normal,
    dot,
    length,
    load,
    scale,
    store,
    subtract,
    unit,
)
from neuropipe.geometry.winding import measure_components

_MOST_FACES_IN_AN_EDIT = 128
_MOST_ROUNDS = 30
_SHARES = 0.03, 0.25, 1.0
"""Of the tolerance. The smallest faults go first, before they can get in the way."""
_LEAST_COSINE = 0.2
"""Of the angle through which a face may turn."""
_FLAT = 1 - 1e-10
_GAIN, _LOSS = 1.02, 0.7
"""By what factor an edit must better a grade, and by what factor losing a needle may sharpen an angle."""


class _Marks(NamedTuple):
    labels: Ints
    """For each face. The rest are for each vertex."""
    ranks: Ints
    origins: Floats
    pinned: Bools
    """Shape (vertices, 3): its coordinates that lie on the bounding box, and stay there."""


def without_needles(
    vertices: Floats, faces: Ints, labels: Ints, ranks: Ints, tolerance: float
) -> tuple[Floats, Ints, Ints]:
    """The vertices, faces and `labels` of a valid surface, which stays valid. Some vertices go out of use.

    Only faces with a corner whose rank is above 0 are touched, and of two vertices the higher in `ranks`
    stays if it can. Flat parts of one label are triangulated anew.
    """
    topology = find_topology(faces, len(vertices))
    component = np.full(len(vertices), NOTHING, np.int32)
    component[faces] = topology.component[:, None]
    least_volumes = measure_components(vertices, faces, topology.component).volumes / 2
    components = Components(component, component_boxes(vertices, component), least_volumes)
    mesh, guard, order = build_guarded_mesh(vertices, faces, components)
    pinned = (mesh.points == vertices.min(axis=0)) | (mesh.points == vertices.max(axis=0))
    marks = _Marks(labels[order].astype(np.int32), ranks.astype(np.int32), mesh.points.copy(), pinned)
    edit = empty_edit(_MOST_FACES_IN_AN_EDIT)
    for share in _SHARES:
        for _ in range(_MOST_ROUNDS):
            if not _sweep(mesh, guard, edit, marks, share * tolerance):
                break
    kept = mesh.faces[:, 0] != NOTHING
    return mesh.points, mesh.faces[kept], marks.labels[kept]


@kernel
def _sweep(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, marks: _Marks, least: float) -> int:
    """Try each half-edge once, and count the edits."""
    done, labels, ranks = 0, marks.labels, marks.ranks
    for halfedge in range(3 * mesh.counts[FACES]):
        face = halfedge // 3
        if is_deleted(mesh, face):
            continue
        a, b = from_vertex(mesh, halfedge), to_vertex(mesh, halfedge)
        if max(ranks[a], ranks[b], ranks[apex(mesh, halfedge)]) == 0:
            continue
        way = halfedge if ranks[a] <= ranks[b] else opposite(mesh, halfedge)
        either = ranks[a] == ranks[b] or _length(mesh, halfedge) < least
        is_poor = min(face_grades(mesh, face, least)) < 1
        if (
            is_poor
            and (
                _collapse(mesh, guard, edit, way, least)
                or (either and _collapse(mesh, guard, edit, opposite(mesh, way), least))
            )
        ) or _flip(mesh, guard, edit, labels, halfedge, least):
            done += 1
        elif is_poor:
            done += _nudge(mesh, guard, edit, marks, halfedge, least)
    return done


@inlined
def _length(mesh: HalfedgeMesh, halfedge: int) -> float:
    start, end = load(mesh.points, from_vertex(mesh, halfedge)), load(mesh.points, to_vertex(mesh, halfedge))
    return length(subtract(end, start))


@helper
def _collapse(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, halfedge: int, least: float) -> bool:
    """A short edge goes unless that leaves a knife edge. A longer one goes if that mends and moves little."""
    if not propose_collapse(mesh, edit, halfedge):
        return False
    removed, kept = (
        load(mesh.points, from_vertex(mesh, halfedge)),
        load(mesh.points, to_vertex(mesh, halfedge)),
    )
    step = subtract(kept, removed)
    for row in range(edit.counts[NEW]):
        face = edit.old[row] + 0
        old, new = normal_of(mesh.points, mesh.faces, face), normal_of(mesh.points, edit.new, row)
        if height_of(mesh.points, mesh.faces, face) > least and not dot(old, new) > _LEAST_COSINE:
            return False
        moves = from_vertex(mesh, halfedge) in ids_of(mesh.faces, face)
        if moves and not max(abs(dot(step, old)), abs(dot(step, new))) < least:
            return False
    before, after = old_grades(mesh, edit, least), new_grades(mesh, edit, least)
    is_better = min(after) > _GAIN * min(before) or (length(step) < least and after[1] >= _LOSS * before[1])
    return is_better and apply_if_valid(mesh, guard, edit)


@inlined
def _quality(a: Vector, b: Vector, c: Vector) -> float:
    return true_quality(subtract(b, a), subtract(c, a))


@helper
def _flip(
    mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, labels: Ints, halfedge: int, least: float
) -> bool:
    """Both new faces take the label of the larger old one."""
    ids, thin, wide = quad(mesh, halfedge), halfedge // 3, opposite(mesh, halfedge) // 3
    a, b = load(mesh.points, ids[0]), load(mesh.points, ids[1])
    left, right = load(mesh.points, ids[2]), load(mesh.points, ids[3])
    small, large = area_normal(a, b, left), area_normal(b, a, right)
    if length(small) > length(large):
        return False
    is_flat = labels[thin] == labels[wide] and dot(unit(small), unit(large)) > _FLAT
    if is_flat:
        worst = min(_quality(a, b, left), _quality(b, a, right))
        if not min(_quality(left, a, right), _quality(right, b, left)) > _GAIN * worst:
            return False
    elif not (abs(dot(subtract(left, a), unit(large))) < least and min(face_grades(mesh, thin, least)) < 1):
        return False
    if not propose_flip(mesh, edit, halfedge):
        return False
    before, after = old_grades(mesh, edit, least), new_grades(mesh, edit, least)
    is_better = min(after) >= min(before) if is_flat else min(after) > _GAIN * min(before)
    if not (is_better and apply_if_valid(mesh, guard, edit)):
        return False
    labels[thin] = labels[wide]
    return True


@helper
def _nudge(
    mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, marks: _Marks, halfedge: int, least: float
) -> bool:
    """Move the vertex that `halfedge` leaves, in one of the directions that may mend its face."""
    vertex, spoke, outward = from_vertex(mesh, halfedge), halfedge, ZERO
    clear_edit(edit)
    while edit.counts[OLD] == 0 or spoke != halfedge:
        if edit.counts[OLD] == len(edit.old):
            return False
        take_out(edit, spoke // 3)
        put_in(edit, *ids_of(mesh.faces, spoke // 3))
        outward = add(outward, normal_of(mesh.points, mesh.faces, spoke // 3))
        spoke = ccw_rotated_halfedge(mesh, spoke)
    point, before = load(mesh.points, vertex), min(old_grades(mesh, edit, least))
    from_left = subtract(point, load(mesh.points, to_vertex(mesh, halfedge)))
    from_right = subtract(point, load(mesh.points, apex(mesh, halfedge)))
    base = unit(subtract(from_left, from_right))
    up = add_scaled(from_left, base, -dot(from_left, base))
    lift = scale(normal_of(mesh.points, mesh.faces, opposite(mesh, next_halfedge(halfedge)) // 3), -1.0)
    for way in up, lift, from_left, from_right, outward:
        store(mesh.points, vertex, add_scaled(point, unit(way), least / 3))
        for axis in range(3):
            if marks.pinned[vertex, axis]:
                mesh.points[vertex, axis] = point[axis]
        is_near = length(subtract(load(mesh.points, vertex), load(marks.origins, vertex))) < 1.1 * least
        if (
            is_near
            and min(new_grades(mesh, edit, least)) > _GAIN * before
            and apply_if_valid(mesh, guard, edit)
        ):
            return True
    store(mesh.points, vertex, point)
    return False
