"""How the faces of a mesh are joined: its edges, the fans around its vertices, and its components.

Corner `3 * face + k` is vertex k of a face. It also stands for the edge from there to the next corner.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Ints
from neuropipe.geometry.jit import inlined, kernel


class Edge(IntEnum):
    """What an edge is like."""

    UNLISTED = 0
    """Another corner stands for this edge."""
    SOUND = 1
    """Two faces run along it in opposite directions."""
    OPEN = 2
    """It has one face."""
    INCONSISTENT = 3
    """Two faces run along it in the same direction."""
    NON_MANIFOLD = 4
    """It has more than two faces."""


class Topology(NamedTuple):
    edges: Ints
    """An `Edge` for each corner. Every edge is listed once."""
    fans: Ints
    """For each vertex, how many groups of faces meet only there: 1 on a manifold, 0 if it is unused."""
    component: Ints
    """For each face, its component of faces joined by vertices. They are numbered by their first faces."""
    components: int


def find_topology(faces: Ints, vertex_count: int) -> Topology:
    """Takes time in proportion to the faces, whatever the valence. No face may name a vertex twice."""
    corners = faces.reshape(-1)
    starts, grouped = np.zeros(vertex_count + 2, np.int32), np.empty(len(corners), np.int32)
    _group_by_vertex(corners, starts, grouped)
    edges, fans = np.zeros(len(corners), np.uint8), np.empty(vertex_count, np.int32)
    component, fan = np.arange(len(faces), dtype=np.int32), np.arange(len(corners), dtype=np.int32)
    spokes = np.full((vertex_count, 3), -1, np.int32)
    _join_faces(corners, starts, grouped, spokes, fan, component, edges, fans)
    return Topology(edges, fans, component, _number_sets(component))


def count_loops(edges: Ints) -> int:
    """How many independent closed paths these edges, shape (n, 2), make."""
    if not len(edges):
        return 0
    used, ends = np.unique(edges, return_inverse=True)
    # With a third corner of its own, each edge is a face that is joined to others only at its ends.
    faces = np.column_stack([ends.reshape(-1, 2), len(used) + np.arange(len(edges))]).astype(np.int32)
    return len(edges) - len(used) + find_topology(faces, len(used) + len(edges)).components


@kernel
def _group_by_vertex(corners: Ints, starts: Ints, grouped: Ints) -> None:
    """Sort by counting, so that `grouped[starts[v]:starts[v + 1]]` are the corners at vertex v."""
    for corner in range(len(corners)):
        starts[corners[corner] + 2] += 1
    for index in range(1, len(starts)):
        starts[index] += starts[index - 1]
    for corner in range(len(corners)):
        grouped[starts[corners[corner] + 1]] = corner
        starts[corners[corner] + 1] += 1


@kernel
def _join_faces(
    corners: Ints,
    starts: Ints,
    grouped: Ints,
    spokes: Ints,
    fan: Ints,
    component: Ints,
    edges: Ints,
    fans: Ints,
) -> None:
    """At each vertex, unite its faces in `component`, and in `fan` those of its corners that an edge joins.

    A row of `spokes` remembers the edge to that neighbour: the corner at the vertex being visited where it
    was first met, the corner that stands for it, and whether it led away from the vertex there.
    """
    for vertex in range(len(fans)):
        fans[vertex] = starts[vertex + 1] - starts[vertex]
        for slot in range(starts[vertex], starts[vertex + 1]):
            corner = grouped[slot]
            face = corner // 3
            _unite(component, grouped[starts[vertex]] // 3, face)
            for step in range(1, 3):
                far = 3 * face + (corner + step) % 3
                neighbour, outgoing = corners[far], step == 1
                met = spokes[neighbour, 0]
                if met < 0 or corners[met] != vertex:
                    edge = corner if outgoing else far
                    spokes[neighbour, 0], spokes[neighbour, 1], spokes[neighbour, 2] = corner, edge, outgoing
                    if vertex < neighbour:
                        edges[edge] = Edge.OPEN.value
                    continue
                fans[vertex] -= _unite(fan, met, corner)
                if vertex < neighbour:
                    edge = spokes[neighbour, 1]
                    if edges[edge] != Edge.OPEN.value:
                        edges[edge] = Edge.NON_MANIFOLD.value
                    elif spokes[neighbour, 2] == outgoing:
                        edges[edge] = Edge.INCONSISTENT.value
                    else:
                        edges[edge] = Edge.SOUND.value


@inlined
def _unite(parent: Ints, a: int, b: int) -> bool:
    """Merge two disjoint sets under the lower of their roots. False if they were one already."""
    while parent[a] != a:
        parent[a] = parent[parent[a]]
        a = parent[a]
    while parent[b] != b:
        parent[b] = parent[parent[b]]
        b = parent[b]
    parent[max(a, b)] = min(a, b)
    return a != b


@kernel
def _number_sets(parent: Ints) -> int:
    """Replace each parent with the number of its set, and count the sets."""
    count = 0
    for member in range(len(parent)):
        if parent[member] == member:
            parent[member] = count
            count += 1
        else:
            # A parent comes before its child, so it holds its number by now.
            parent[member] = parent[parent[member]]
    return count
