"""How the faces of any mesh are joined, even an open or non-manifold one: edges, fans and components.

Half-edge `3 * face + k` runs from vertex k of a face to the next, and stands for that corner too. A fan is
the faces around a vertex that edges join: a manifold vertex has one. `halfedge` builds on these edges.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.geometry.groups import connected_components, group_by, number_sets, unite
from neuropipe.geometry.jit import inlined, kernel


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
def next_halfedge(halfedge: int) -> int:
    return halfedge - 2 if halfedge % 3 == 2 else halfedge + 1


@inlined
def prev_halfedge(halfedge: int) -> int:
    return halfedge + 2 if halfedge % 3 == 0 else halfedge - 1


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
    pairs = np.array(edges_of(faces).halfedge_pairs())
    pairs = pairs[:, faces.ravel()[pairs[0]] != faces.ravel()[pairs[1]]]
    return connected_components(faces.size, pairs.ravel(), next_halfedges(pairs[::-1].ravel()))


def find_topology(faces: Ints, vertex_count: int) -> Topology:
    """No face may name a vertex twice."""
    edges, kinds, fans = edges_of(faces), np.zeros(faces.size, np.uint8), np.zeros(vertex_count, np.int32)
    component, fan = np.arange(len(faces), dtype=np.int32), np.arange(faces.size, dtype=np.int32)
    _join_faces(faces.ravel(), edges, np.empty_like(fans), fan, component, kinds, fans)
    return Topology(kinds, fans, component, number_sets(component))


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
def _join_faces(
    tails: Ints, edges: Edges, face_at: Ints, fan: Ints, component: Ints, kinds: Ints, fans: Ints
) -> None:
    """Fill in the `kinds` and `fans` of a Topology, given the vertex that each half-edge leaves.

    `fan` (half-edges,) and `component` (faces,) are union-find forests. `face_at` (vertices,) is scratch.
    """
    for halfedge, vertex in enumerate(tails):
        if fans[vertex]:
            unite(component, face_at[vertex], halfedge // 3)
        face_at[vertex] = halfedge // 3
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
