"""How the faces of any mesh are joined, even an open or non-manifold one: edges, fans and components.

Half-edge `3 * face + k` runs from vertex k of a face to the next, and stands for that corner too. A fan is
the faces around a vertex that edges join: a manifold vertex has one. `halfedge` builds on these edges.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.geometry.groups import connected_components, group_by, unite
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.lanes import WIDTH, bits, count_bits, first_bit
from neuropipe.geometry.memory import element, load_lanes, unsigned

_BUSY = 256
"""Edges are paired by searching the neighbours of each vertex, unless one has more than this."""


class Edges(NamedTuple):
    """The edges of a mesh, sorted by their ends."""

    ends: Ints
    """Shape (edges, 2), the lower vertex first."""
    start: Ints
    """Shape (edges + 1,). Along edge e run `halfedges[start[e]:start[e + 1]]`, in rising order."""
    halfedges: Ints

    @property
    def uses(self) -> Ints:
        """How many faces each edge has."""
        return np.diff(self.start)

    @property
    def of_halfedge(self) -> Ints:
        edge = np.empty_like(self.halfedges)
        edge[self.halfedges] = np.repeat(np.arange(len(self.ends)), self.uses)
        return edge

    def halfedge_pairs(self) -> tuple[Ints, Ints]:
        """The two half-edges of each edge that has two faces."""
        first = self.start[:-1][self.uses == 2]
        return self.halfedges[first], self.halfedges[first + 1]

    def boundary_halfedges(self) -> Ints:
        return np.sort(self.halfedges[self.start[:-1][self.uses == 1]])

    def lengths(self, vertices: Floats) -> Floats:
        return np.linalg.norm(vertices[self.ends[:, 0]] - vertices[self.ends[:, 1]], axis=1)


class Edge(IntEnum):
    """What an edge is like."""

    UNLISTED = 0
    """Another half-edge stands for this edge."""
    REGULAR = 1
    """Two faces run along it in opposite directions."""
    OPEN = 2
    """It has one face."""
    INCONSISTENT = 3
    """Two faces run along it in the same direction."""
    NON_MANIFOLD = 4
    """It has more than two faces."""


class Topology(NamedTuple):
    edges: Ints
    """An `Edge` for each half-edge. Every edge is listed once."""
    fans: Ints
    """How many each vertex has: 1 on a manifold, 0 if it is unused."""
    component: Ints
    """For each face, its component of faces joined by vertices. They are numbered by their first faces."""
    components: int

    def irregular_faces(self) -> Ints:
        """A face of each edge that is open, inconsistent or non-manifold."""
        return np.flatnonzero(self.edges > Edge.REGULAR.value) // 3


@inlined
def corner_of(halfedge: int) -> int:
    # Python's remainder of a signed number takes several more steps.
    return unsigned(unsigned(halfedge) % unsigned(3)) + 0


@inlined
def next_halfedge(halfedge: int) -> int:
    return halfedge - 2 if corner_of(halfedge) == 2 else halfedge + 1


@inlined
def prev_halfedge(halfedge: int) -> int:
    return halfedge + 2 if corner_of(halfedge) == 0 else halfedge - 1


def next_halfedges(halfedges: Ints) -> Ints:
    return halfedges - halfedges % 3 + (halfedges + 1) % 3


def halfedge_ends(faces: Ints) -> tuple[Ints, Ints]:
    """The vertex that each half-edge leaves, and the one that it leads to."""
    return faces.ravel(), faces.take([1, 2, 0], axis=1).ravel()


def proper_faces(faces: Ints) -> Bools:
    """Those that name three different vertices."""
    return (faces != np.roll(faces, 1, axis=1)).all(axis=1)


def edge_keys(a: Ints, b: Ints) -> Ints:
    """One number for each edge, whichever way it runs."""
    return np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)


def edges_of(faces: Ints) -> Edges:
    """A radix sort of the half-edges, which takes time in proportion to the faces whatever the valence."""
    tails, heads = halfedge_ends(np.asarray(faces, np.int32))
    low, high, count = np.minimum(tails, heads), np.maximum(tails, heads, out=heads), tails.max(initial=0) + 1
    halfedges = group_by(low, count, group_by(high, count)[1])[1]
    edges = Edges(np.empty((len(low), 2), np.int32), np.empty(len(low) + 1, np.int32), halfedges)
    count = _find_runs(low, high, edges)
    return Edges(edges.ends[:count], edges.start[: count + 1], halfedges)


def fans_of(faces: Ints) -> Ints:
    """Label each half-edge by its fan around the vertex that it leaves. Here only regular edges join."""
    pairs = _regular_pairs(faces)
    return connected_components(faces.size, pairs.ravel(), next_halfedges(pairs[::-1].ravel()))


def _regular_pairs(faces: Ints) -> Ints:
    """Shape (2, edges): the two half-edges of each regular edge."""
    pairs = np.array(edges_of(faces).halfedge_pairs())
    return pairs[:, faces.ravel()[pairs[0]] != faces.ravel()[pairs[1]]]


def opposite_halfedges(faces: Ints, vertex_count: int) -> Ints:
    """For each half-edge, the other one of its edge if that is regular, or else NOTHING."""
    opposite, (start, halfedges) = np.empty(faces.size, np.int32), group_by(faces.ravel(), vertex_count)
    if np.diff(start).max(initial=0) <= _BUSY:
        _pair_up(faces, start, halfedges, np.zeros(faces.size + WIDTH, np.int32), opposite)
        return opposite
    pairs, opposite[:] = _regular_pairs(faces), NOTHING
    opposite[pairs] = pairs[::-1]
    return opposite


def face_components(faces: Ints, vertex_count: int) -> tuple[Ints, Ints, int]:
    """The `component` of a Topology, the same for each vertex or NOTHING, and how many there are."""
    of_face, of_vertex = np.empty(len(faces), np.int32), np.full(vertex_count, NOTHING, np.int32)
    return (
        of_face,
        of_vertex,
        _label_components(faces, np.arange(vertex_count, dtype=np.int32), of_face, of_vertex),
    )


def find_topology(faces: Ints, vertex_count: int) -> Topology:
    """No face may name a vertex twice."""
    faces = np.ascontiguousarray(faces, np.int32)
    kinds, fans = np.zeros(faces.size, np.uint8), np.zeros(vertex_count, np.int32)
    opposite = opposite_halfedges(faces, vertex_count)
    if opposite.min(initial=0) >= 0:
        _walk_fans(faces.ravel(), opposite, kinds, fans)
    else:
        _join_faces(faces.ravel(), edges_of(faces), np.arange(faces.size, dtype=np.int32), kinds, fans)
    component, _, count = face_components(faces, vertex_count)
    return Topology(kinds, fans, component, count)


def count_loops(edges: Ints) -> int:
    """How many independent closed paths these edges, shape (n, 2), make."""
    used, ends = np.unique(edges, return_inverse=True)
    return len(edges) - len(used) + len(np.unique(connected_components(len(used), *ends.reshape(-1, 2).T)))


@kernel
def _find_runs(low: Ints, high: Ints, edges: Edges) -> int:
    """Fill in and count `edges`, given their sorted half-edges and the `low` and `high` end of each."""
    count, previous = 0, (NOTHING, NOTHING)
    for slot, halfedge in enumerate(edges.halfedges):
        ends = low[halfedge] + 0, high[halfedge] + 0
        if ends != previous:
            edges.ends[count, 0], edges.ends[count, 1], edges.start[count] = ends[0], ends[1], slot
            count, previous = count + 1, ends
    edges.start[count] = len(low)
    return count


@kernel
def _pair_up(faces: Ints, start: Ints, halfedges: Ints, heads: Ints, opposite: Ints) -> None:
    """See `opposite_halfedges`. `start` and `halfedges` group those by their tails. `heads` is scratch."""
    for row, halfedge in enumerate(halfedges):
        heads[row] = element(faces, next_halfedge(halfedge + 0))
    for vertex in range(len(start) - 1):
        for row in range(start[vertex], start[vertex + 1]):
            head, matches, back = np.uint32(element(heads, row)), 0, 0
            for at in range(element(start, head), element(start, head + 1), WIDTH):
                hits = bits(load_lanes(heads, at) == vertex) & (
                    (1 << min(element(start, head + 1) - at, WIDTH)) - 1
                )
                matches, back = matches + count_bits(hits), at + first_bit(hits) if hits else back
            opposite[np.uint32(element(halfedges, row))] = (
                element(halfedges, back) if matches == 1 else NOTHING
            )
    # Of two half-edges that run one way, each has found the one that runs back, and that has found neither.
    for halfedge in range(len(opposite)):
        if opposite[halfedge] != NOTHING and element(opposite, opposite[halfedge]) != halfedge:
            opposite[halfedge] = NOTHING


@kernel
def _label_components(faces: Ints, forest: Ints, of_face: Ints, of_vertex: Ints) -> int:
    """See `face_components`. `forest` (vertices,) is for union-find."""
    for face in range(len(faces)):
        a, b, c = np.uint32(faces[face, 0]), np.uint32(faces[face, 1]), np.uint32(faces[face, 2])
        if forest[a] != forest[b] or forest[a] != forest[c]:
            unite(forest, faces[face, 0], faces[face, 1])
            unite(forest, faces[face, 0], faces[face, 2])
    for vertex in range(len(forest)):
        forest[vertex] = element(forest, forest[vertex])
    count = 0
    for face in range(len(faces)):
        root = np.uint32(element(forest, faces[face, 0]))
        if of_vertex[root] == NOTHING:
            of_vertex[root], count = count, count + 1
        of_face[face] = of_vertex[root]
    for vertex in range(len(forest)):
        of_vertex[vertex] = element(of_vertex, forest[vertex])
    return count


@kernel
def _walk_fans(tails: Ints, opposite: Ints, kinds: Ints, fans: Ints) -> None:
    """As `_join_faces`, where every edge is regular. It uses up `opposite`."""
    for halfedge in range(len(tails)):
        kinds[halfedge] = Edge.REGULAR.value if opposite[halfedge] > halfedge else Edge.UNLISTED.value
    for halfedge in range(len(tails)):
        if opposite[halfedge] != NOTHING:
            fans[tails[halfedge]] += 1
            spoke = np.uint32(halfedge)
            while opposite[spoke] != NOTHING:
                following, opposite[spoke] = next_halfedge(opposite[spoke] + 0), NOTHING
                spoke = np.uint32(following)


@kernel
def _join_faces(tails: Ints, edges: Edges, fan: Ints, kinds: Ints, fans: Ints) -> None:
    """Fill in the `kinds` and `fans` of a Topology, given the vertex that each half-edge leaves.

    `fan` (half-edges,) is a union-find forest.
    """
    for vertex in tails:
        fans[vertex] += 1
    for edge in range(len(edges.ends)):
        first, kind = edges.halfedges[edges.start[edge]], Edge.OPEN
        for slot in range(edges.start[edge] + 1, edges.start[edge + 1]):
            other = edges.halfedges[slot] + 0
            agree = tails[other] != tails[first]
            kind = Edge.NON_MANIFOLD if kind != Edge.OPEN else Edge.REGULAR if agree else Edge.INCONSISTENT
            at_tail, at_head = (next_halfedge(other), other) if agree else (other, next_halfedge(other))
            fans[tails[at_tail]] -= unite(fan, first, at_tail)
            fans[tails[at_head]] -= unite(fan, next_halfedge(first), at_head)
        kinds[first] = kind.value
