"""The one-ring of each vertex, and the shape of the surface that it describes.

One-rings are stored whole, for the loops that read them all many times while no face changes. Going round
each vertex of a half-edge mesh instead takes three times as long: 13 against 4 ms for 255,000 faces.
"""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.groups import distinct, enumerate_groups, group_by
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.memory import element, unsigned
from neuropipe.geometry.topology import next_halfedge, prev_halfedge
from neuropipe.geometry.triangles import face_quality
from neuropipe.geometry.vectors import Vector, add, cross, dot, length, load, store, subtract, unit


class OneRings(NamedTuple):
    """Vertex `v` has the faces `(v, *link[i])` for `i` in `range(start[v], start[v + 1])`.

    On a closed surface `link[i, 0]` names each of its neighbours once. Where it is manifold too, they
    come in turn, so each face starts with the neighbour that the last one ended with.
    """

    start: Ints
    """Shape (vertices + 1,)."""
    link: Ints
    """Shape (3 * faces, 2)."""


class VertexGeometry(NamedTuple):
    """The surface around each vertex. `normal` has shape (vertices, 3), and the others (vertices,)."""

    normal: Floats
    """Moving a vertex at right angles to this unit vector leaves the enclosed volume as it is."""
    area: Floats
    """The volume gained for each nanometre moved along the normal."""
    spacing: Floats
    """The mean of the squared lengths of the edges."""
    mean_curvature: Floats
    """About half the mean curvature, positive where the surface is convex."""
    quality: Floats
    """The worst `face_quality` in the one-ring, seen along the normal."""


def build_one_rings(faces: Ints, vertex_count: int) -> OneRings:
    start, corners = group_by(faces.ravel(), vertex_count)
    one_rings = OneRings(start, np.empty((faces.size, 2), np.int32))
    map_ranges(_link_up, vertex_count, faces, corners, one_rings, size=65536)
    return one_rings


def vertex_geometry(vertices: Floats, one_rings: OneRings) -> VertexGeometry:
    geometry = VertexGeometry(np.empty_like(vertices), *np.empty((4, len(vertices))))
    update_geometry(geometry, vertices, one_rings, np.arange(len(vertices), dtype=np.int32))
    return geometry


def update_geometry(geometry: VertexGeometry, vertices: Floats, one_rings: OneRings, chosen: Ints) -> None:
    """Work it out again for the `chosen` vertices, int32."""
    map_ranges(_vertex_geometry, len(chosen), chosen, vertices, one_rings, geometry)


def neighbourhood(chosen: Ints, one_rings: OneRings) -> Ints:
    """The `chosen` vertices and their neighbours, in rising order."""
    ring, place = enumerate_groups(one_rings.start[chosen + 1] - one_rings.start[chosen])
    return distinct(np.concatenate([chosen, one_rings.link[one_rings.start[chosen][ring] + place, 0]]))


def component_volumes(vertices: Floats, geometry: VertexGeometry, component: Ints) -> Floats:
    """The signed volume of each component, given that of each vertex, by the divergence theorem."""
    count = component.max() + 1

    def sum_range(start: int, stop: int) -> Floats:
        volumes = np.zeros(count)
        _sum_volumes(start, stop, vertices, geometry, component, volumes)
        return volumes

    return sum(map_ranges(sum_range, len(vertices), size=max(262144, 16 * count)), np.zeros(count))


def neighbour_mean(values: Floats, one_rings: OneRings) -> Floats:
    """The mean of `values`, shape (vertices,) or (vertices, k), over each vertex and its neighbours."""
    if values.ndim == 2:
        return np.column_stack([neighbour_mean(column.copy(), one_rings) for column in values.T])
    means = np.empty_like(values)
    map_ranges(_average, len(values), values, one_rings, means, size=65536)
    return means


def with_neighbours(marked: Bools, one_rings: OneRings) -> Bools:
    return neighbour_mean(marked.astype(np.float64), one_rings) > 0


@inlined
def valence(one_rings: OneRings, vertex: int) -> int:
    return one_rings.start[vertex + 1] - one_rings.start[vertex]


@inlined
def spokes(vertices: Floats, one_rings: OneRings, centre: Vector, slot: int) -> tuple[Vector, Vector]:
    """The two edges of a one-ring's face that leave its centre."""
    left, right = (
        load(vertices, element(one_rings.link, 2 * slot)),
        load(vertices, element(one_rings.link, 2 * slot + 1)),
    )
    return subtract(left, centre), subtract(right, centre)


@inlined
def one_ring_quality(vertices: Floats, one_rings: OneRings, vertex: int, normal: Vector) -> float:
    centre, worst = load(vertices, vertex), 1.0
    for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
        left, right = spokes(vertices, one_rings, centre, slot)
        worst = min(worst, face_quality(left, right, normal))
    return worst


@inlined
def one_ring_sums(vertices: Floats, one_rings: OneRings, vertex: int) -> tuple[Vector, Vector, float]:
    """Over a one-ring: the area normals of the faces, the edges, and the squares of their lengths."""
    centre = load(vertices, vertex)
    area_vector = pull = (0.0, 0.0, 0.0)
    squares = 0.0
    for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
        left, right = spokes(vertices, one_rings, centre, slot)
        area_vector = add(area_vector, cross(left, right))
        pull = add(pull, left)
        squares += dot(left, left)
    return area_vector, pull, squares


@kernel
def _link_up(start: int, stop: int, faces: Ints, corners: Ints, one_rings: OneRings) -> None:
    """Fill in `link`, given the half-edge of each of its rows in `corners`."""
    link = one_rings.link
    for vertex in range(start, stop):
        first, end = unsigned(one_rings.start[vertex]), unsigned(one_rings.start[vertex + 1])
        for slot in range(first, end):
            corner = corners[slot] + 0
            link[slot, 0], link[slot, 1] = (
                element(faces, next_halfedge(corner)),
                element(faces, prev_halfedge(corner)),
            )
        for slot in range(first + 1, end - 1):
            here = found = unsigned(slot)
            for other in range(here, end):
                found = other if link[other, 0] == link[unsigned(slot - 1), 1] else found
            link[here, 0], link[found, 0] = link[found, 0], link[here, 0]
            link[here, 1], link[found, 1] = link[found, 1], link[here, 1]


@kernel
def _vertex_geometry(
    start: int, stop: int, chosen: Ints, vertices: Floats, one_rings: OneRings, geometry: VertexGeometry
) -> None:
    """See `VertexGeometry`."""
    for vertex in chosen[start:stop]:
        area_vector, pull, squares = one_ring_sums(vertices, one_rings, vertex + 0)
        normal = unit(area_vector)
        store(geometry.normal, vertex + 0, normal)
        geometry.area[vertex] = length(area_vector) / 6
        geometry.spacing[vertex] = squares / valence(one_rings, vertex + 0)
        geometry.mean_curvature[vertex] = -dot(pull, normal) / squares
        geometry.quality[vertex] = one_ring_quality(vertices, one_rings, vertex + 0, normal)


@kernel
def _sum_volumes(
    start: int, stop: int, vertices: Floats, geometry: VertexGeometry, component: Ints, volumes: Floats
) -> None:
    """See `component_volumes`."""
    for vertex in range(start, stop):
        height = dot(subtract(load(vertices, vertex), load(vertices, 0)), load(geometry.normal, vertex))
        volumes[component[vertex]] += height * geometry.area[vertex] / 3


@kernel
def _average(start: int, stop: int, values: Floats, one_rings: OneRings, means: Floats) -> None:
    """See `neighbour_mean`."""
    for vertex in range(start, stop):
        total = values[vertex]
        for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
            total += values[one_rings.link[slot, 0]]
        means[vertex] = total / (1 + valence(one_rings, vertex))
