"""Every edge operation: split, flip and collapse.

A `propose_` function fills in an Edit, if the operation keeps the topology. Its caller judges the shape of
the new triangles, and then applies it, as a rule through `edit_guard`.
"""

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.geometry.halfedge import (
    NEW,
    OLD,
    Edit,
    HalfedgeMesh,
    apex,
    are_neighbours,
    ccw_rotated_halfedge,
    clear_edit,
    from_vertex,
    is_interior,
    opposite,
    put_in,
    take_out,
    to_vertex,
)
from neuropipe.geometry.jit import helper, inlined
from neuropipe.geometry.topology import next_halfedge, prev_halfedge
from neuropipe.geometry.triangles import face_quality, true_quality
from neuropipe.geometry.vectors import (
    Vector,
    add,
    area_normal,
    corners_of,
    dot,
    length,
    subtract,
    unit,
)

_POOR_QUALITY = 0.1
_LEAST_COSINE = 0.3
"""Of the angle through which a face may turn before its normal counts as flipped."""


def split_edges(vertices: Floats, faces: Ints, middles: Ints) -> tuple[Ints, Ints]:
    """Split many edges at once, in any mesh. `middles` has a vertex for each half-edge, or NOTHING.

    Returns the new faces, and the old face that each lies in. Unlike splits one by one, this turns a face
    with three middles into four similar ones, and can split one side of a crack or a non-manifold edge.
    """
    middles = middles.reshape(-1, 3)
    split = middles != NOTHING
    counts = split.sum(axis=1)
    # Start each face where a split side follows an unsplit one, so that each count has one pattern.
    order = ((split & ~np.roll(split, 1, axis=1)).argmax(axis=1)[:, None] + np.arange(3)) % 3
    a, b, c = np.take_along_axis(faces, order, axis=1).T
    ab, bc, ca = np.take_along_axis(middles, order, axis=1).T
    diagonals = [np.linalg.norm(vertices[p] - vertices[q], axis=1) for p, q in ((a, bc), (ab, c))]
    patterns = [
        (counts == 0, [(a, b, c)]),
        (counts == 1, [(a, ab, c), (ab, b, c)]),
        ((counts == 2) & (diagonals[0] <= diagonals[1]), [(ab, b, bc), (a, ab, bc), (a, bc, c)]),
        ((counts == 2) & (diagonals[0] > diagonals[1]), [(ab, b, bc), (a, ab, c), (ab, bc, c)]),
        (counts == 3, [(a, ab, ca), (ab, b, bc), (bc, c, ca), (ab, bc, ca)]),
    ]
    pieces = np.concatenate([np.column_stack(part)[which] for which, parts in patterns for part in parts])
    source = np.concatenate([np.flatnonzero(which) for which, parts in patterns for _ in parts])
    in_order = np.argsort(source, kind="stable")
    return pieces[in_order], source[in_order]


@inlined
def quad(mesh: HalfedgeMesh, halfedge: int) -> tuple[int, int, int, int]:
    """The ends of a half-edge that has an opposite, then the vertices to its left and right."""
    left, right = apex(mesh, halfedge), apex(mesh, opposite(mesh, halfedge))
    return from_vertex(mesh, halfedge), to_vertex(mesh, halfedge), left, right


@helper
def propose_split(mesh: HalfedgeMesh, edit: Edit, halfedge: int, middle: int) -> None:
    """Split an edge that has two faces at the unused vertex `middle`."""
    a, b, left, right = quad(mesh, halfedge)
    clear_edit(edit)
    _take_out_both_faces(mesh, edit, halfedge)
    put_in(edit, a, middle, left)
    put_in(edit, middle, a, right)
    put_in(edit, middle, b, left)
    put_in(edit, b, middle, right)


@helper
def propose_flip(mesh: HalfedgeMesh, edit: Edit, halfedge: int) -> bool:
    """Flip an edge that has two faces, if their other diagonal is no edge yet: pmp's `is_flip_ok`."""
    if opposite(mesh, halfedge) == NOTHING:
        return False
    a, b, left, right = quad(mesh, halfedge)
    if left == right or are_neighbours(mesh, left, right):
        return False
    clear_edit(edit)
    _take_out_both_faces(mesh, edit, halfedge)
    put_in(edit, left, a, right)
    put_in(edit, right, b, left)
    return True


@inlined
def is_collapse_ok(mesh: HalfedgeMesh, halfedge: int) -> bool:
    """The link condition (Dey, Edelsbrunner, Guha and Nekhayev 1999), for a half-edge of an interior vertex.

    No other vertex is ever removed, so boundary loops and non-manifold places stay as they are.
    """
    if not is_interior(mesh, from_vertex(mesh, halfedge)):
        return False
    _, kept, left, right = quad(mesh, halfedge)
    spoke = ccw_rotated_halfedge(mesh, halfedge)
    if apex(mesh, spoke) == right:
        # At valence 3 one face remains. It would double any that closes a tetrahedron from behind.
        for inner in halfedge, spoke, ccw_rotated_halfedge(mesh, spoke):
            behind = opposite(mesh, next_halfedge(inner))
            if behind != NOTHING:
                return apex(mesh, behind) not in (kept, left, right)
        return False
    while left != right and apex(mesh, spoke) != right:
        # A third common neighbour means a waist of three edges, which the collapse would pinch shut.
        if are_neighbours(mesh, kept, apex(mesh, spoke)):
            return False
        spoke = ccw_rotated_halfedge(mesh, spoke)
    return left != right


@helper
def propose_collapse(mesh: HalfedgeMesh, edit: Edit, halfedge: int) -> bool:
    """Collapse a half-edge into the vertex that it leads to, which every new triangle then starts with.

    If that vertex is interior, the edit covers its faces too, so that it may be moved.
    """
    if not is_collapse_ok(mesh, halfedge):
        return False
    clear_edit(edit)
    for first in opposite(mesh, halfedge), halfedge:
        spoke = ccw_rotated_halfedge(mesh, first)
        while is_interior(mesh, from_vertex(mesh, first)) and ccw_rotated_halfedge(mesh, spoke) != first:
            if edit.counts[OLD] + 2 == len(edit.old):
                return False
            take_out(edit, spoke // 3)
            put_in(edit, to_vertex(mesh, halfedge), to_vertex(mesh, spoke), apex(mesh, spoke))
            spoke = ccw_rotated_halfedge(mesh, spoke)
    _take_out_both_faces(mesh, edit, opposite(mesh, halfedge))
    return True


@helper
def apply_collapse(mesh: HalfedgeMesh, halfedge: int) -> None:
    """`apply_edit` for a proposed collapse between two interior vertices, in a fraction of its time."""
    kept, other, spoke = to_vertex(mesh, halfedge), opposite(mesh, halfedge), halfedge
    mesh.outgoing[from_vertex(mesh, halfedge)] = NOTHING
    while True:
        mesh.faces[spoke // 3, spoke % 3], spoke = kept, ccw_rotated_halfedge(mesh, spoke)
        if spoke == halfedge:
            break
    for gone in halfedge, other:
        inward, outward = opposite(mesh, next_halfedge(gone)), opposite(mesh, prev_halfedge(gone))
        mesh.opposite[inward], mesh.opposite[outward], mesh.outgoing[kept] = outward, inward, outward
        if mesh.outgoing[apex(mesh, gone)] == prev_halfedge(gone):
            mesh.outgoing[apex(mesh, gone)] = inward
        mesh.faces[gone // 3, 0] = NOTHING


@helper
def volume_keeping_lift(mesh: HalfedgeMesh, edit: Edit, middle: Vector) -> tuple[Vector, float]:
    """The normal of a proposed collapse, and how far along it from `middle` the merged vertex must lie for
    the enclosed volume to stay the same (Lindstrom and Turk 1998)."""
    area_vector, volume = (0.0, 0.0, 0.0), 0.0
    for row in range(edit.counts[NEW]):
        _, b, c = corners_of(mesh.points, edit.new, row)
        area_vector = add(area_vector, area_normal(middle, b, c))
    for row in range(edit.counts[OLD]):
        a, b, c = corners_of(mesh.points, mesh.faces, edit.old[row])
        volume += dot(subtract(a, middle), area_normal(a, b, c))
    return unit(area_vector), volume / length(area_vector)


@helper
def keeps_shape(mesh: HalfedgeMesh, edit: Edit, merged: Vector) -> bool:
    """Whether a proposed collapse into the point `merged` flips no normal, and makes no new sliver."""
    least_quality = min(_POOR_QUALITY, worst_quality(mesh, edit))
    for row in range(edit.counts[NEW]):
        a, b, c = corners_of(mesh.points, mesh.faces, edit.old[row])
        _, left, right = corners_of(mesh.points, edit.new, row)
        normal = unit(area_normal(merged, left, right))
        if not dot(unit(area_normal(a, b, c)), normal) > _LEAST_COSINE:
            return False
        if _quality(merged, left, right, normal) < least_quality:
            return False
    return True


@inlined
def quality_of(mesh: HalfedgeMesh, face: int) -> float:
    a, b, c = corners_of(mesh.points, mesh.faces, face)
    return true_quality(subtract(b, a), subtract(c, a))


@helper
def worst_quality(mesh: HalfedgeMesh, edit: Edit) -> float:
    """Among the faces that an edit takes out."""
    worst = 1.0
    for row in range(edit.counts[OLD]):
        worst = min(worst, quality_of(mesh, edit.old[row]))
    return worst


@inlined
def _take_out_both_faces(mesh: HalfedgeMesh, edit: Edit, halfedge: int) -> None:
    take_out(edit, halfedge // 3)
    take_out(edit, opposite(mesh, halfedge) // 3)


@inlined
def _quality(a: Vector, b: Vector, c: Vector, view: Vector) -> float:
    return face_quality(subtract(b, a), subtract(c, a), view)
