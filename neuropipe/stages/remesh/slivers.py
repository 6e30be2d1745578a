"""Mends the few slivers that no edge edit can: those in tight creases, and around very narrow handles."""

from neuropipe.core.arrays import Ints
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.one_ring import true_quality
from neuropipe.geometry.vectors import add, add_scaled, corners_of, dot, load, store, subtract, unit
from neuropipe.stages.remesh.clearance import apply_if_clear
from neuropipe.stages.remesh.halfedge import (
    FACES,
    MOST_FACES,
    NONE,
    Edit,
    HalfedgeMesh,
    Index,
    end_of,
    following,
    is_inside,
    start_of,
    turned,
)

_SLIVER = 0.25
"""A face of lower quality has an aspect ratio over 4.6."""


@kernel
def widen_slivers(patch: HalfedgeMesh, index: Index, edit: Edit) -> int:
    """Move corners of slivers, one at a time, wherever that betters their worst face. Returns how many."""
    done = 0
    for face in range(patch.counts[FACES]):
        for corner in range(3):
            if patch.faces[face, 0] != NONE and _quality(patch, patch.faces, face) < _SLIVER:
                done += _widen(patch, index, edit, 3 * face + corner)
    return done


@inlined
def _quality(patch: HalfedgeMesh, faces: Ints, face: int) -> float:
    a, b, c = corners_of(patch.points, faces, face)
    return true_quality(subtract(b, a), subtract(c, a))


@helper
def _worst(patch: HalfedgeMesh, edit: Edit, count: int) -> float:
    worst = 1.0
    for row in range(count):
        worst = min(worst, _quality(patch, edit.new, row))
    return worst


@helper
def _widen(patch: HalfedgeMesh, index: Index, edit: Edit, half_edge: int) -> bool:
    vertex = start_of(patch, half_edge)
    if not is_inside(patch, vertex):
        return False
    point, pull, count, spoke = load(patch.points, vertex), (0.0, 0.0, 0.0), 0, half_edge
    while count == 0 or spoke != half_edge:
        if count == MOST_FACES or not is_inside(patch, end_of(patch, spoke)):
            return False
        edit.old[count] = spoke // 3
        for corner in range(3):
            edit.new[count, corner] = patch.faces[spoke // 3, corner]
        pull = add(pull, subtract(load(patch.points, end_of(patch, spoke)), point))
        count, spoke = count + 1, turned(patch, spoke)

    left, right = (
        load(patch.points, end_of(patch, half_edge)),
        load(patch.points, end_of(patch, following(half_edge))),
    )
    base, from_left = unit(subtract(right, left)), subtract(point, left)
    up = unit(add_scaled(from_left, base, -dot(from_left, base)))
    before = _worst(patch, edit, count)
    for share in 0.15, 0.05, 0.015:
        for direction in (
            up,
            unit(pull),
            unit(add(up, unit(pull))),
            unit(from_left),
            unit(subtract(point, right)),
        ):
            store(patch.points, vertex, add_scaled(point, direction, share * patch.sizes[vertex]))
            better = is_inside(patch, vertex) and _worst(patch, edit, count) > 1.02 * before
            if better and apply_if_clear(patch, index, edit, count, count):
                return True
    store(patch.points, vertex, point)
    return False
