"""Mends the few slivers that no edge operation can: in tight creases, and around very narrow handles."""

from neuropipe.core.arrays import Floats
from neuropipe.geometry.edge_ops import quality_of, worst_quality
from neuropipe.geometry.edit_guard import apply_if_valid, is_in_bounds
from neuropipe.geometry.edit_index import EditGuard
from neuropipe.geometry.halfedge import (
    OLD,
    Edit,
    HalfedgeMesh,
    apex,
    ccw_rotated_halfedge,
    clear_edit,
    from_vertex,
    put_in,
    take_out,
    to_vertex,
)
from neuropipe.geometry.jit import helper, inlined
from neuropipe.geometry.vectors import add, add_scaled, dot, load, store, subtract, unit

SLIVER = 0.25
"""A face of lower quality has an aspect ratio over 4.6."""


@inlined
def widen_if_sliver(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, sizes: Floats, halfedge: int) -> bool:
    """Move a corner of a sliver by a little of its one of `sizes`, where that betters the worst face."""
    return quality_of(mesh, halfedge // 3) < SLIVER and _widen(mesh, guard, edit, sizes, halfedge)


@helper
def _widen(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, sizes: Floats, halfedge: int) -> bool:
    vertex = from_vertex(mesh, halfedge)
    if not is_in_bounds(mesh, guard, vertex):
        return False
    point, pull, spoke = load(mesh.points, vertex), (0.0, 0.0, 0.0), halfedge
    clear_edit(edit)
    while edit.counts[OLD] == 0 or spoke != halfedge:
        if edit.counts[OLD] == len(edit.old):
            return False
        face = spoke // 3
        take_out(edit, face)
        put_in(edit, mesh.faces[face, 0], mesh.faces[face, 1], mesh.faces[face, 2])
        pull = add(pull, subtract(load(mesh.points, to_vertex(mesh, spoke)), point))
        spoke = ccw_rotated_halfedge(mesh, spoke)

    left, right = load(mesh.points, to_vertex(mesh, halfedge)), load(mesh.points, apex(mesh, halfedge))
    base, from_left, from_right = unit(subtract(right, left)), subtract(point, left), subtract(point, right)
    up, inward = unit(add_scaled(from_left, base, -dot(from_left, base))), unit(pull)
    before = worst_quality(mesh, edit)
    for share in 0.15, 0.05, 0.015:
        for direction in up, inward, unit(add(up, inward)), unit(from_left), unit(from_right):
            store(mesh.points, vertex, add_scaled(point, direction, share * sizes[vertex]))
            if worst_quality(mesh, edit) > 1.02 * before and apply_if_valid(mesh, guard, edit):
                return True
    store(mesh.points, vertex, point)
    return False
