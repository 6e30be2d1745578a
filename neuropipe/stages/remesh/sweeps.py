"""The sweeps of splits, flips and collapses that remesh one block (Botsch and Kobbelt 2004).

`sizes` (vertices,) is the sizing field, in whose units the limits on length are. A sweep looks only at the
faces that have changed since it last came by.
"""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.geometry.edge_ops import (
    apply_collapse,
    propose_collapse,
    propose_flip,
    propose_split,
    quad,
    volume_keeping_lift,
)
from neuropipe.geometry.edit_guard import apply_if_valid, has_proper_faces, is_clear, is_in_bounds
from neuropipe.geometry.edit_index import EditGuard, follow_edit
from neuropipe.geometry.halfedge import (
    FACES,
    NEW,
    OLD,
    VERTICES,
    Edit,
    HalfedgeMesh,
    apply_edit,
    empty_edit,
    from_vertex,
    is_deleted,
    is_interior,
    opposite,
    to_vertex,
)
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.lanes import WIDTH, Lanes, single, where
from neuropipe.geometry.memory import gather, gather_triples, rows_from, scatter, unsigned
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
    offsets_to,
    scale,
    store,
    subtract,
    unit,
)
from neuropipe.stages.remesh.slivers import SLIVER, widen_if_sliver

_SPLIT, _FLIP, _WIDEN, _COLLAPSE_SPECK, _COLLAPSE_TINY, _COLLAPSE = 1, 2, 4, 8, 16, 32
"""The kinds of sweep, as bits."""
_SPECK_SHARE, _TINY_SHARE = 0.25, 0.6
"""Of the shortest length. Such edges go first, before they can get in the way."""
_GOOD_QUALITY = 0.66
"""No flip betters two faces that are both as good as this."""
_MOST_ROUNDS = 8
_SETTLED = 0.03
"""A block is left alone once a round makes fewer edits than this for each face."""
_RAGGED = 0.01
"""A block with more specks than this for each face, as tiling leaves, is far from its final triangles."""
_MOST_FACES_IN_AN_EDIT = 40
_TOLERANCE = 0.15
"""How far one edit may move the surface, in sizes."""
_FAIR_QUALITY = 0.25
_TINY = 0.2
"""An edge this short, in sizes, is worth collapsing whatever that does to its neighbours' shape."""


class EdgeRange(NamedTuple):
    """The range of edge lengths to leave alone, in units of the sizing field."""

    shortest: float
    longest: float
    mend: bool
    """Whether the slivers that remain are few enough to be mended one by one."""


def edit_until_settled(mesh: HalfedgeMesh, guard: EditGuard, sizes: Floats, limits: EdgeRange) -> None:
    edit, waiting = empty_edit(_MOST_FACES_IN_AN_EDIT), np.zeros(len(mesh.faces), np.uint8)
    _find_needs(mesh, sizes, limits, waiting)

    def sweep(kind: int) -> int:
        return _sweep(mesh, guard, edit, sizes, limits, waiting, kind)

    is_ragged = sweep(_COLLAPSE_SPECK) > _RAGGED * mesh.counts[FACES]
    sweep(_COLLAPSE_TINY)
    if is_ragged and not limits.mend:
        # The next pass would undo any flip here. Only many splits need them, or they would breed slivers.
        sweep(_COLLAPSE)
        if sweep(_SPLIT) < _SETTLED * mesh.counts[FACES]:
            return
    for _ in range(_MOST_ROUNDS):
        if sweep(_SPLIT) + sweep(_FLIP) + sweep(_COLLAPSE) < _SETTLED * mesh.counts[FACES]:
            break
    sweep(_FLIP)
    for _ in range(_MOST_ROUNDS if limits.mend else 0):
        if not sweep(_WIDEN):
            break


@inlined
def _needs(mesh: HalfedgeMesh, sizes: Floats, limits: EdgeRange, faces: Lanes) -> Lanes:
    """The bits of the sweeps that have to look at each of eight faces."""
    i, j, k = gather_triples(mesh.faces, faces)
    origin = gather_triples(mesh.points, i)
    left, right = offsets_to(mesh.points, j, origin), offsets_to(mesh.points, k, origin)
    at_i, at_j, at_k = single(gather(sizes, i)), single(gather(sizes, j)), single(gather(sizes, k))
    a, b, c = (
        length(left) / (at_i + at_j),
        length(right) / (at_i + at_k),
        length(subtract(left, right)) / (at_j + at_k),
    )
    shortest, quality = 2 * min(a, b, c) / limits.shortest, true_quality(left, right)
    needs = where(2 * max(a, b, c) > limits.longest, _SPLIT, 0) | where(shortest < 1, _COLLAPSE, 0)
    needs |= where(shortest < _SPECK_SHARE, _COLLAPSE_SPECK, 0) | where(
        shortest < _TINY_SHARE, _COLLAPSE_TINY, 0
    )
    return needs | where(quality > _GOOD_QUALITY, 0, _FLIP) | where(quality < SLIVER, _WIDEN, 0)


@kernel
def _find_needs(mesh: HalfedgeMesh, sizes: Floats, limits: EdgeRange, waiting: Ints) -> None:
    for first in range(0, mesh.counts[FACES], WIDTH):
        faces = rows_from(first, mesh.counts[FACES])
        scatter(waiting, faces, _needs(mesh, sizes, limits, faces))


@kernel
def _sweep(
    mesh: HalfedgeMesh,
    guard: EditGuard,
    edit: Edit,
    sizes: Floats,
    limits: EdgeRange,
    waiting: Ints,
    kind: int,
) -> int:
    """Try one `kind` of edit on each face that has its bit in `waiting` (faces,). Counts those made."""
    share = _SPECK_SHARE if kind == _COLLAPSE_SPECK else _TINY_SHARE if kind == _COLLAPSE_TINY else 1.0
    done, shortest, longest = 0, share * limits.shortest, limits.longest
    for face in range(mesh.counts[FACES]):
        if not waiting[face] & kind:
            continue
        waiting[face] &= ~kind
        for halfedge in range(3 * face, 3 * face + 3):
            other = opposite(mesh, halfedge)
            if other == NOTHING or is_deleted(mesh, face):
                continue
            if kind == _WIDEN:
                made = widen_if_sliver(mesh, guard, edit, sizes, halfedge)
            elif other > halfedge and waiting[other // 3] & kind:
                continue
            elif kind == _FLIP:
                made = _is_better_flipped(mesh, sizes, halfedge) and _flip(mesh, guard, edit, halfedge)
            elif kind == _SPLIT:
                made = _is_longer(mesh, sizes, halfedge, longest) and _split(
                    mesh, guard, edit, sizes, halfedge
                )
            else:
                made = not _is_longer(mesh, sizes, halfedge, shortest) and _collapse(
                    mesh, guard, edit, sizes, halfedge, longest
                )
            for row in range(0, edit.counts[NEW] if made else 0, WIDTH):
                changed = gather(edit.old, rows_from(row, edit.counts[NEW]))
                scatter(waiting, changed, _needs(mesh, sizes, limits, changed))
            done += made
    return done


@inlined
def _is_longer(mesh: HalfedgeMesh, sizes: Floats, halfedge: int, limit: float) -> bool:
    a, b = unsigned(from_vertex(mesh, halfedge)), unsigned(to_vertex(mesh, halfedge))
    edge, most = subtract(load(mesh.points, a), load(mesh.points, b)), limit * (sizes[a] + sizes[b]) / 2
    return dot(edge, edge) > most * most


@inlined
def _quality(a: Vector, b: Vector, c: Vector, view: Vector) -> float:
    return face_quality(subtract(b, a), subtract(c, a), view)


@inlined
def _split(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, sizes: Floats, halfedge: int) -> bool:
    """Halve an edge, if there is room."""
    a, b, middle = from_vertex(mesh, halfedge), to_vertex(mesh, halfedge), mesh.counts[VERTICES]
    if middle == len(mesh.points):
        return False
    store(mesh.points, middle, scale(add(load(mesh.points, a), load(mesh.points, b)), 0.5))
    sizes[middle] = (sizes[a] + sizes[b]) / 2
    guard.components.of_vertex[middle] = guard.components.of_vertex[a]
    propose_split(mesh, edit, halfedge, middle)
    # A split moves the surface by no more than rounding.
    if not has_proper_faces(mesh, guard, edit) or (guard.thorough and not is_clear(mesh, guard, edit)):
        return False
    apply_edit(mesh, edit)
    follow_edit(guard, edit)
    mesh.counts[VERTICES] += 1
    return True


@inlined
def _flip(mesh: HalfedgeMesh, guard: EditGuard, edit: Edit, halfedge: int) -> bool:
    return propose_flip(mesh, edit, halfedge) and apply_if_valid(mesh, guard, edit)


@inlined
def _is_better_flipped(mesh: HalfedgeMesh, sizes: Floats, halfedge: int) -> bool:
    """Whether a flip betters the worse face, and neither moves the surface far nor makes a new crease."""
    ids = quad(mesh, halfedge)
    a, b = load(mesh.points, ids[0]), load(mesh.points, ids[1])
    left, right = load(mesh.points, ids[2]), load(mesh.points, ids[3])
    edge, diagonal = subtract(b, a), subtract(left, right)
    # Both diagonals are judged from the same side, along which lies the distance between them.
    view = cross(edge, diagonal)
    before = min(_quality(a, b, left, view), _quality(b, a, right, view))
    after = min(_quality(left, a, right, view), _quality(right, b, left, view))
    if not after > max(before + 0.02 * abs(before), 0.0):
        return False
    size, is_fair = (sizes[ids[0]] + sizes[ids[1]]) / 2, before > _FAIR_QUALITY * length(view)
    if abs(dot(subtract(left, a), unit(view))) > (1 if is_fair else 2) * _TOLERANCE * size:
        return False
    bend_before = dot(unit(area_normal(a, b, left)), unit(area_normal(b, a, right)))
    bend_after = dot(unit(area_normal(left, a, right)), unit(area_normal(right, b, left)))
    return bend_after >= min(bend_before, 0.2)


@helper
def _collapse(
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
    is_short = edge <= 2 * _TINY * size
    if not (is_short or _is_within(mesh, edit, sizes, middle, size, longest)):
        return False
    normal, lift = volume_keeping_lift(mesh, edit, middle)
    if not abs(lift) <= min(_TOLERANCE * size, edge):
        if not is_short:
            return False
        lift = 0.0

    enough = 0.0 if edge < _TINY * size else _FAIR_QUALITY
    for merged in add_scaled(middle, normal, lift), start, end:
        worst = enough
        for row in range(edit.counts[NEW]):
            worst = min(
                worst,
                _quality(merged, load(points, edit.new[row, 1]), load(points, edit.new[row, 2]), normal),
            )
        if worst >= enough or worst >= _worst_before(mesh, edit, normal):
            store(points, kept, merged)
            if has_proper_faces(mesh, guard, edit) and is_clear(mesh, guard, edit):
                apply_collapse(mesh, halfedge)
                follow_edit(guard, edit)
                sizes[kept] = size
                return True
            store(points, kept, start)
        if not is_short:
            break
    return False


@inlined
def _is_within(
    mesh: HalfedgeMesh, edit: Edit, sizes: Floats, merged: Vector, size: float, longest: float
) -> bool:
    """Whether a proposed collapse makes no edge that would have to be split again."""
    fits = True
    for row in range(edit.counts[NEW]):
        neighbour = unsigned(edit.new[row, 1])
        spoke, most = subtract(load(mesh.points, neighbour), merged), longest * (size + sizes[neighbour]) / 2
        fits &= dot(spoke, spoke) < most * most
    return fits


@inlined
def _worst_before(mesh: HalfedgeMesh, edit: Edit, view: Vector) -> float:
    worst = 1.0
    for row in range(edit.counts[OLD]):
        a, b, c = corners_of(mesh.points, mesh.faces, edit.old[row])
        worst = min(worst, _quality(a, b, c, view))
    return worst
