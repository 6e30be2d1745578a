"""A half-edge mesh whose faces can be replaced a few at a time, in the words of pmp-library.

Half-edges are numbered as in `topology`, so only their opposites are stored (Campagna, Kobbelt and Seidel
1998). The mesh may be open or non-manifold: an edge that is not regular counts as a boundary.
"""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.memory import element, unsigned
from neuropipe.geometry.topology import next_halfedge, opposite_halfedges, prev_halfedge

VERTICES, FACES = 0, 1
OLD, NEW = 0, 1
_NON_MANIFOLD = -2


class HalfedgeMesh(NamedTuple):
    points: Floats
    """Shape (vertices, 3)."""
    faces: Ints
    """Shape (faces, 3). The row of a deleted face starts with NOTHING."""
    opposite: Ints
    """For each half-edge. NOTHING on a boundary."""
    outgoing: Ints
    """For each vertex, a half-edge that leaves it: on the boundary, if any is. Negative without one fan."""
    counts: Ints
    """The VERTICES and FACES in use. The arrays have room for more."""


class Edit(NamedTuple):
    """A proposal to put new triangles in the place of old faces. Both have the same boundary."""

    old: Ints
    """Shape (n,)."""
    new: Ints
    """Shape (n, 3). Each takes the index of the old face in its row, if there is one."""
    counts: Ints
    """The OLD and NEW rows in use."""
    boxes: Floats
    """Scratch for those of the new triangles, laid out as in a BVH."""
    normals: Floats
    """Shape (n, 3). Scratch likewise."""
    unpaired: Ints
    """Shape (6n, 3). Scratch rows of the two ends of a half-edge, and its index."""


def build_halfedge_mesh(points: Floats, faces: Ints, room: int = 0) -> HalfedgeMesh:
    """A copy, with `room` for that many edge splits. No face may name a vertex twice."""
    points, counts = padded(points, room), np.array([len(points), len(faces)])
    opposite, outgoing = (
        padded(opposite_halfedges(faces, len(points)), 6 * room),
        np.full(len(points), NOTHING, np.int32),
    )
    mesh = HalfedgeMesh(points, padded(faces, 2 * room), opposite, outgoing, counts)
    _connect(mesh, np.zeros_like(outgoing))
    return mesh


def padded(values: np.ndarray, rows: int) -> np.ndarray:
    longer = np.empty((len(values) + rows, *values.shape[1:]), values.dtype)
    longer[: len(values)], longer[len(values) :] = values, NOTHING
    return longer


def empty_edit(most_faces: int) -> Edit:
    old, new = np.empty(most_faces, np.int32), np.empty((most_faces, 3), np.int32)
    boxes, normals = np.zeros((most_faces // 8 + 1, 6, 8), np.float32), np.empty((most_faces, 3), np.float32)
    return Edit(old, new, np.zeros(2, np.int64), boxes, normals, np.empty((6 * most_faces, 3), np.int32))


def interior_vertices(mesh: HalfedgeMesh) -> Bools:
    """`is_interior`, for every vertex."""
    return (mesh.outgoing >= 0) & (mesh.opposite[mesh.outgoing] != NOTHING)


# Adding 0 widens an index to 64 bits, so that numba compiles each caller for one type only.


@inlined
def from_vertex(mesh: HalfedgeMesh, halfedge: int) -> int:
    return element(mesh.faces, halfedge) + 0


@inlined
def to_vertex(mesh: HalfedgeMesh, halfedge: int) -> int:
    return from_vertex(mesh, next_halfedge(halfedge))


@inlined
def apex(mesh: HalfedgeMesh, halfedge: int) -> int:
    """The third vertex of a half-edge's face."""
    return from_vertex(mesh, prev_halfedge(halfedge))


@inlined
def opposite(mesh: HalfedgeMesh, halfedge: int) -> int:
    return element(mesh.opposite, halfedge) + 0


@inlined
def ccw_rotated_halfedge(mesh: HalfedgeMesh, halfedge: int) -> int:
    """The next half-edge of the one-ring of the vertex that this one leaves, or NOTHING past a boundary."""
    return opposite(mesh, prev_halfedge(halfedge))


@inlined
def is_deleted(mesh: HalfedgeMesh, face: int) -> bool:
    return mesh.faces[face, 0] == NOTHING


@inlined
def is_interior(mesh: HalfedgeMesh, vertex: int) -> bool:
    """Whether a vertex has one closed fan."""
    return mesh.outgoing[vertex] >= 0 and mesh.opposite[mesh.outgoing[vertex]] != NOTHING


@helper
def are_neighbours(mesh: HalfedgeMesh, vertex: int, other: int) -> bool:
    """Whether an edge joins two vertices. Two non-manifold ones cannot be searched, and count as joined."""
    if mesh.outgoing[vertex] < 0:
        vertex, other = other, vertex
    first = halfedge = mesh.outgoing[vertex] + 0
    while first >= 0 and to_vertex(mesh, halfedge) != other and apex(mesh, halfedge) != other:
        halfedge = ccw_rotated_halfedge(mesh, halfedge)
        if halfedge in (first, NOTHING):
            return False
    return True


@inlined
def clear_edit(edit: Edit) -> None:
    edit.counts[OLD] = edit.counts[NEW] = 0


@inlined
def take_out(edit: Edit, face: int) -> None:
    edit.old[edit.counts[OLD]] = face
    edit.counts[OLD] += 1


@inlined
def put_in(edit: Edit, a: int, b: int, c: int) -> None:
    row = edit.counts[NEW]
    edit.new[row, 0], edit.new[row, 1], edit.new[row, 2] = a, b, c
    edit.counts[NEW] += 1


@inlined
def is_taken_out(edit: Edit, face: int) -> bool:
    found = False
    for row in range(edit.counts[OLD]):
        found |= edit.old[row] == face
    return found


@helper
def apply_edit(mesh: HalfedgeMesh, edit: Edit) -> None:
    """Replace the faces, with no check. Afterwards each new triangle's row of `edit.old` has its index."""
    listed = 0
    for row in range(edit.counts[OLD]):
        face = edit.old[row]
        for halfedge in range(3 * face, 3 * face + 3):
            tail, outer = from_vertex(mesh, halfedge), opposite(mesh, halfedge)
            if mesh.outgoing[tail] == halfedge:
                mesh.outgoing[tail] = NOTHING
            if outer != NOTHING and not is_taken_out(edit, outer // 3):
                listed = _pair_or_list(mesh, edit, listed, to_vertex(mesh, halfedge), tail, outer)
        mesh.faces[face, 0] = NOTHING
    for row in range(edit.counts[NEW]):
        if row >= edit.counts[OLD]:
            edit.old[row] = mesh.counts[FACES]
            mesh.counts[FACES] += 1
        for corner in range(3):
            tail, head, face = edit.new[row, corner], edit.new[row, (corner + 1) % 3], edit.old[row]
            mesh.faces[face, corner] = tail
            listed = _pair_or_list(mesh, edit, listed, tail, head, 3 * face + corner)
    for row in range(edit.counts[NEW]):
        for halfedge in range(3 * edit.old[row], 3 * edit.old[row] + 3):
            _adjust_outgoing(mesh, halfedge)


@inlined
def _adjust_outgoing(mesh: HalfedgeMesh, halfedge: int) -> None:
    tail = unsigned(from_vertex(mesh, halfedge))
    now = mesh.outgoing[tail] + 0
    mesh.outgoing[tail] = (
        halfedge if (now == NOTHING) | ((now >= 0) & (opposite(mesh, halfedge) == NOTHING)) else now
    )


@inlined
def _pair_or_list(mesh: HalfedgeMesh, edit: Edit, listed: int, tail: int, head: int, halfedge: int) -> int:
    """Pair a half-edge with its opposite among the `listed` ones, or else list it. Returns how many are."""
    rows = edit.unpaired
    for row in range(listed):
        if rows[row, 0] == head and rows[row, 1] == tail:
            mesh.opposite[halfedge], mesh.opposite[rows[row, 2]] = rows[row, 2], halfedge
            return listed
    mesh.opposite[halfedge] = NOTHING
    rows[listed, 0], rows[listed, 1], rows[listed, 2] = tail, head, halfedge
    return listed + 1


@inlined
def _fan_size(mesh: HalfedgeMesh, vertex: int) -> int:
    """How many faces can be reached around a vertex: the valence, of an interior one."""
    count, halfedge = 0, mesh.outgoing[vertex] + 0
    while halfedge != NOTHING and not (count and halfedge == mesh.outgoing[vertex]):
        count, halfedge = count + 1, ccw_rotated_halfedge(mesh, halfedge)
    return count


@kernel
def _connect(mesh: HalfedgeMesh, faces_at: Ints) -> None:
    """Fill in `outgoing`. `faces_at` (vertices,) comes as zeros, to count in."""
    for halfedge in range(3 * mesh.counts[FACES]):
        _adjust_outgoing(mesh, halfedge)
        faces_at[unsigned(from_vertex(mesh, halfedge))] += 1
    for vertex in range(len(faces_at)):
        if faces_at[vertex] != _fan_size(mesh, vertex):
            mesh.outgoing[vertex] = _NON_MANIFOLD
