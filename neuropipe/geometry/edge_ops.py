"""Every edge operation: split, flip and collapse, and the sweeps of them that remesh a surface.

A `propose_` function fills in an Edit, if the operation keeps the topology. Its caller judges the shape of
the new triangles, and then applies it, as a rule through `edit_guard`. The sweeps follow Botsch and Kobbelt
(2004). Their `sizes` (vertices,) is the sizing field, in whose units they take their limits on length.
"""

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.geometry.edit_guard import EditGuard, apply_if_valid, is_in_bounds
from neuropipe.geometry.halfedge import (
    FACES,
    NEW,
    OLD,
    VERTICES,
    Edit,
    HalfedgeMesh,
    apex,
    are_neighbours,
    ccw_rotated_halfedge,
    clear_edit,
    from_vertex,
    is_deleted,
    is_interior,
    opposite,
    put_in,
    take_out,
    to_vertex,
)
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.topology import next_halfedge
from neuropipe.geometry.triangles import face_quality, true_quality
from neuropipe.geometry.vectors import (
    Vector,
    add,
    add_scaled,
    area_normal,
    corners_of,
    cross,
    dot,
    length,
    load,
    scale,
    store,
    subtract,
    unit,
)

_TOLERANCE = 0.15
"""How far one edit of a sweep may move the surface, in sizes."""
_POOR_QUALITY, _FAIR_QUALITY = 0.1, 0.25
_LEAST_COSINE = 0.3
"""Of the angle through which a face may turn before its normal counts as flipped."""
_TINY = 0.2
"""An edge this short, in sizes, is worth collapsing whatever that does to its neighbours' shape."""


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


@kernel
def split_long_edges(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, sizes: Floats, longest: float) -> int:
    """Halve the edges over `longest`, as far as there is room. Returns how many."""
    before, component = mesh.counts[VERTICES], guard.components.of_vertex
    for halfedge in range(3 * mesh.counts[FACES]):
        middle = mesh.counts[VERTICES]
        if middle == len(mesh.points):
            break
        if _stands_for_edge(mesh, halfedge) and _relative_length(mesh, sizes, halfedge) > longest:
            a, b = from_vertex(mesh, halfedge), to_vertex(mesh, halfedge)
            store(mesh.points, middle, scale(add(load(mesh.points, a), load(mesh.points, b)), 0.5))
            sizes[middle], component[middle] = (sizes[a] + sizes[b]) / 2, component[a]
            propose_split(mesh, edit, halfedge, middle)
            mesh.counts[VERTICES] += apply_if_valid(mesh, guard, edit)
    return mesh.counts[VERTICES] - before


@kernel
def collapse_short_edges(
    mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, sizes: Floats, shortest: float, longest: float
) -> int:
    """Shrink edges under `shortest` to a point, unless that makes one over `longest`. Returns how many."""
    done = 0
    for halfedge in range(3 * mesh.counts[FACES]):
        if _stands_for_edge(mesh, halfedge) and _relative_length(mesh, sizes, halfedge) < shortest:
            done += _collapse_if_fair(mesh, guard, edit, sizes, opposite(mesh, halfedge), longest)
    return done


@kernel
def flip_edges(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, sizes: Floats) -> int:
    """Swap diagonals where that gives better triangles. Returns how many."""
    done = 0
    for halfedge in range(3 * mesh.counts[FACES]):
        if _stands_for_edge(mesh, halfedge) and _is_better_flipped(mesh, sizes, halfedge):
            done += propose_flip(mesh, edit, halfedge) and apply_if_valid(mesh, guard, edit)
    return done


@inlined
def _take_out_both_faces(mesh: HalfedgeMesh, edit: Edit, halfedge: int) -> None:
    take_out(edit, halfedge // 3)
    take_out(edit, opposite(mesh, halfedge) // 3)


@inlined
def _stands_for_edge(mesh: HalfedgeMesh, halfedge: int) -> bool:
    """True for one half of each edge that has two faces."""
    return opposite(mesh, halfedge) > halfedge and not is_deleted(mesh, halfedge // 3)


@inlined
def _relative_length(mesh: HalfedgeMesh, sizes: Floats, halfedge: int) -> float:
    a, b = from_vertex(mesh, halfedge), to_vertex(mesh, halfedge)
    return length(subtract(load(mesh.points, a), load(mesh.points, b))) / ((sizes[a] + sizes[b]) / 2)


@inlined
def _quality(a: Vector, b: Vector, c: Vector, view: Vector) -> float:
    return face_quality(subtract(b, a), subtract(c, a), view)


@inlined
def _is_better_flipped(mesh: HalfedgeMesh, sizes: Floats, halfedge: int) -> bool:
    """Whether a flip betters the worse face, and neither moves the surface far nor makes a new crease."""
    ids = quad(mesh, halfedge)
    a, b = load(mesh.points, ids[0]), load(mesh.points, ids[1])
    left, right = load(mesh.points, ids[2]), load(mesh.points, ids[3])
    # Both diagonals are judged from the same side, along which lies the distance between them.
    view = unit(cross(subtract(b, a), subtract(left, right)))
    before = min(_quality(a, b, left, view), _quality(b, a, right, view))
    after = min(_quality(left, a, right, view), _quality(right, b, left, view))
    if not after > max(before + 0.02 * abs(before), 0.0):
        return False
    size = (sizes[ids[0]] + sizes[ids[1]]) / 2
    if abs(dot(subtract(left, a), view)) > (1 if before > _FAIR_QUALITY else 2) * _TOLERANCE * size:
        return False
    bend_before = dot(unit(area_normal(a, b, left)), unit(area_normal(b, a, right)))
    bend_after = dot(unit(area_normal(left, a, right)), unit(area_normal(right, b, left)))
    return bend_after >= min(bend_before, 0.2)


@helper
def _collapse_if_fair(
    mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, sizes: Floats, halfedge: int, longest: float
) -> bool:
    """Merge two vertices where that keeps the volume. Those of a tiny edge may merge at either end too."""
    points, removed, kept = mesh.points, from_vertex(mesh, halfedge), to_vertex(mesh, halfedge)
    in_bounds = is_in_bounds(mesh, guard, kept) and is_in_bounds(mesh, guard, removed)
    if not (in_bounds and is_interior(mesh, kept) and propose_collapse(mesh, edit, halfedge)):
        return False
    start, end = load(points, kept), load(points, removed)
    middle, edge = scale(add(start, end), 0.5), length(subtract(end, start))
    size = (sizes[kept] + sizes[removed]) / 2
    normal, lift = volume_keeping_lift(mesh, edit, middle)
    if not abs(lift) <= min(_TOLERANCE * size, edge):
        if edge > 2 * _TINY * size:
            return False
        lift = 0.0

    least_quality = 0.0 if edge < _TINY * size else _FAIR_QUALITY
    for row in range(edit.counts[OLD]):
        a, b, c = corners_of(points, mesh.faces, edit.old[row])
        least_quality = min(least_quality, _quality(a, b, c, normal))
    for merged in add_scaled(middle, normal, lift), start, end:
        store(points, kept, merged)
        fits = True
        for row in range(edit.counts[NEW]):
            _, b, c = corners_of(points, edit.new, row)
            limit = longest * (size + sizes[edit.new[row, 1]]) / 2
            fits &= length(subtract(b, merged)) < limit or edge < 2 * _TINY * size
            fits &= _quality(merged, b, c, normal) >= least_quality
        if fits and apply_if_valid(mesh, guard, edit):
            sizes[kept] = size
            return True
        if edge > 2 * _TINY * size:
            break
    store(points, kept, start)
    return False
