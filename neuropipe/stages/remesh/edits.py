"""Edge splits, collapses and flips, after Botsch and Kobbelt (2004), each under the guard."""

from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.one_ring import face_quality
from neuropipe.geometry.vectors import (
    Vector,
    add,
    add_scaled,
    area_normal,
    cross,
    dot,
    length,
    load,
    scale,
    store,
    subtract,
    unit,
)
from neuropipe.stages.remesh.clearance import apply_if_clear
from neuropipe.stages.remesh.halfedge import (
    FACES,
    MOST_FACES,
    NONE,
    VERTICES,
    Edit,
    HalfedgeMesh,
    Index,
    end_of,
    following,
    is_inside,
    preceding,
    start_of,
    turned,
)

_TOLERANCE = 0.15
"""How far one edit may move the surface, in wanted edge lengths."""
_FAIR_QUALITY = 0.25
_TINY = 0.2
"""An edge this short, in wanted lengths, is worth collapsing whatever that does to its neighbours' shape."""


@kernel
def split_long_edges(patch: HalfedgeMesh, index: Index, edit: Edit, longest: float) -> int:
    """Halve the edges over `longest` wanted lengths, as far as there is room. Returns how many."""
    done = 0
    for half_edge in range(3 * patch.counts[FACES]):
        if patch.counts[VERTICES] == len(patch.points):
            break
        if _is_editable(patch, half_edge) and _relative_length(patch, half_edge) > longest:
            done += _split(patch, index, edit, half_edge)
    return done


@kernel
def collapse_short_edges(
    patch: HalfedgeMesh, index: Index, edit: Edit, shortest: float, longest: float
) -> int:
    """Shrink edges under `shortest` to a point, unless that makes one over `longest`. Returns how many."""
    done = 0
    for half_edge in range(3 * patch.counts[FACES]):
        if _is_editable(patch, half_edge) and _relative_length(patch, half_edge) < shortest:
            done += _collapse(patch, index, edit, half_edge, longest)
    return done


@kernel
def flip_edges(patch: HalfedgeMesh, index: Index, edit: Edit) -> int:
    """Swap diagonals where that gives better triangles. Returns how many."""
    done = 0
    for half_edge in range(3 * patch.counts[FACES]):
        if _is_editable(patch, half_edge):
            done += _flip(patch, index, edit, half_edge)
    return done


@inlined
def _is_editable(patch: HalfedgeMesh, half_edge: int) -> bool:
    """True for one half of each living edge that has both its faces."""
    return patch.twin[half_edge] > half_edge and patch.faces[half_edge // 3, 0] != NONE


@inlined
def _wanted_length(patch: HalfedgeMesh, a: int, b: int) -> float:
    return (patch.sizes[a] + patch.sizes[b]) / 2


@inlined
def _relative_length(patch: HalfedgeMesh, half_edge: int) -> float:
    a, b = start_of(patch, half_edge), end_of(patch, half_edge)
    return length(subtract(load(patch.points, a), load(patch.points, b))) / _wanted_length(patch, a, b)


@inlined
def _quad(patch: HalfedgeMesh, half_edge: int) -> tuple[int, int, int, int]:
    """The ends of an edge, then the corners to its left and right."""
    left, right = start_of(patch, preceding(half_edge)), start_of(patch, preceding(patch.twin[half_edge] + 0))
    return start_of(patch, half_edge), end_of(patch, half_edge), left, right


@helper
def _claim_quad(patch: HalfedgeMesh, edit: Edit, half_edge: int) -> bool:
    """List the two faces of an edge as the ones to replace, if they are inside the block."""
    edit.old[0], edit.old[1] = half_edge // 3, patch.twin[half_edge] // 3
    a, b, left, right = _quad(patch, half_edge)
    return is_inside(patch, a) and is_inside(patch, b) and is_inside(patch, left) and is_inside(patch, right)


@inlined
def _propose(edit: Edit, row: int, a: int, b: int, c: int) -> None:
    edit.new[row, 0], edit.new[row, 1], edit.new[row, 2] = a, b, c


@helper
def _are_joined(patch: HalfedgeMesh, vertex: int, other: int) -> bool:
    half_edge = patch.leaving[vertex] + 0
    while end_of(patch, half_edge) != other:
        half_edge = turned(patch, half_edge)
        if half_edge == patch.leaving[vertex]:
            return False
    return True


@helper
def _split(patch: HalfedgeMesh, index: Index, edit: Edit, half_edge: int) -> bool:
    if not _claim_quad(patch, edit, half_edge):
        return False
    a, b, left, right = _quad(patch, half_edge)
    middle = patch.counts[VERTICES]
    store(patch.points, middle, scale(add(load(patch.points, a), load(patch.points, b)), 0.5))
    patch.sizes[middle], patch.component[middle] = _wanted_length(patch, a, b), patch.component[a]
    _propose(edit, 0, a, middle, left)
    _propose(edit, 1, middle, a, right)
    _propose(edit, 2, middle, b, left)
    _propose(edit, 3, b, middle, right)
    done = apply_if_clear(patch, index, edit, 2, 4)
    patch.counts[VERTICES] += done
    return done


@inlined
def _quality(a: Vector, b: Vector, c: Vector, view: Vector) -> float:
    return face_quality(subtract(b, a), subtract(c, a), view)


@helper
def _flip(patch: HalfedgeMesh, index: Index, edit: Edit, half_edge: int) -> bool:
    ids = _quad(patch, half_edge)
    a, b = load(patch.points, ids[0]), load(patch.points, ids[1])
    left, right = load(patch.points, ids[2]), load(patch.points, ids[3])
    # Both diagonals are judged from the same side, along which lies the distance between them.
    view = unit(cross(subtract(b, a), subtract(left, right)))
    before = min(_quality(a, b, left, view), _quality(b, a, right, view))
    after = min(_quality(left, a, right, view), _quality(right, b, left, view))
    if not after > max(before + 0.02 * abs(before), 0.0):
        return False
    shift = abs(dot(subtract(left, a), view))
    if shift > (1 if before > _FAIR_QUALITY else 2) * _TOLERANCE * _wanted_length(patch, ids[0], ids[1]):
        return False
    bend_before = dot(unit(area_normal(a, b, left)), unit(area_normal(b, a, right)))
    bend_after = dot(unit(area_normal(left, a, right)), unit(area_normal(right, b, left)))
    if bend_after < min(bend_before, 0.2):
        return False
    if not _claim_quad(patch, edit, half_edge) or _are_joined(patch, ids[2], ids[3]):
        return False
    _propose(edit, 0, ids[2], ids[0], ids[3])
    _propose(edit, 1, ids[3], ids[1], ids[2])
    return apply_if_clear(patch, index, edit, 2, 2)


@helper
def _propose_collapse(patch: HalfedgeMesh, edit: Edit, half_edge: int) -> int:
    """List the faces that remain when an edge shrinks into its start. Returns how many, or 0 if it cannot."""
    kept, removed, left, right = _quad(patch, half_edge)
    if not _claim_quad(patch, edit, half_edge):
        return 0
    count = 0
    for first in half_edge, patch.twin[half_edge] + 0:
        spoke = turned(patch, first)
        while turned(patch, spoke) != first:
            neighbour, beyond = end_of(patch, spoke), end_of(patch, following(spoke))
            if count + 2 == MOST_FACES or not is_inside(patch, beyond):
                return 0
            # A third common neighbour means a waist of three edges, which the collapse would pinch shut.
            if first == half_edge and beyond != right and _are_joined(patch, removed, beyond):
                return 0
            edit.old[count] = spoke // 3
            _propose(edit, count, kept, neighbour, beyond)
            count += 1
            spoke = turned(patch, spoke)
    edit.old[count], edit.old[count + 1] = half_edge // 3, patch.twin[half_edge] // 3
    return count if count >= 3 and left != right else 0


@helper
def _collapse(patch: HalfedgeMesh, index: Index, edit: Edit, half_edge: int, longest: float) -> bool:
    count = _propose_collapse(patch, edit, half_edge)
    if count == 0:
        return False
    points, faces = patch.points, patch.faces
    kept, removed = start_of(patch, half_edge), end_of(patch, half_edge)
    start, end = load(points, kept), load(points, removed)
    middle, size = scale(add(start, end), 0.5), _wanted_length(patch, kept, removed)
    edge = length(subtract(end, start))

    area_vector = (0.0, 0.0, 0.0)
    for i in range(count):
        area_vector = add(
            area_vector, area_normal(middle, load(points, edit.new[i, 1]), load(points, edit.new[i, 2]))
        )
    view = unit(area_vector)
    volume, quality_before = 0.0, 1.0
    for i in range(count + 2):
        face = edit.old[i]
        a, b, c = load(points, faces[face, 0]), load(points, faces[face, 1]), load(points, faces[face, 2])
        volume += dot(subtract(a, middle), area_normal(a, b, c))
        quality_before = min(quality_before, _quality(a, b, c, view))
    # The merged vertex goes where the enclosed volume stays the same.
    lift = volume / length(area_vector)
    if not abs(lift) <= min(_TOLERANCE * size, edge):
        if edge > 2 * _TINY * size:
            return False
        lift = 0.0

    least_quality = min(quality_before, 0.0 if edge < _TINY * size else _FAIR_QUALITY)
    for merged in add_scaled(middle, view, lift), start, end:
        fits = True
        for i in range(count):
            neighbour, beyond = load(points, edit.new[i, 1]), load(points, edit.new[i, 2])
            limit = longest * (size + patch.sizes[edit.new[i, 1]]) / 2
            fits &= length(subtract(neighbour, merged)) < limit or edge < 2 * _TINY * size
            fits &= _quality(merged, neighbour, beyond, view) >= least_quality
        store(points, kept, merged)
        if fits and is_inside(patch, kept) and apply_if_clear(patch, index, edit, count + 2, count):
            patch.sizes[kept] = size
            return True
        if edge > 2 * _TINY * size:
            break
    store(points, kept, start)
    return False
