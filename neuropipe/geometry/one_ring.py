"""The faces around each vertex, and the shape of the surface that they describe."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.vectors import Vector, add, cross, dot, length, load, store, subtract, unit

_EQUILATERAL = 3**0.5 / 2


class OneRings(NamedTuple):
    """Vertex `v` has the faces `(v, *rim[i])` for `i` in `range(start[v], start[v + 1])`.

    On a closed surface `link[i, 0]` names each of its neighbours once.
    """

    start: Ints
    link: Ints


class VertexGeometry(NamedTuple):
    """The surface around each vertex."""

    normal: Floats
    """Moving a vertex at right angles to this unit vector leaves the enclosed volume as it is."""
    area: Floats
    """The volume gained for each nanometre moved along the normal."""
    spacing: Floats
    """The mean of the squared lengths of the edges."""
    mean_curvature: Floats
    """About half the mean curvature, positive where the surface is convex."""
    quality: Floats
    """The worst `face_quality` in the fan, seen along the normal."""


def build_one_rings(faces: Ints, vertex_count: int) -> OneRings:
    one_rings = OneRings(np.zeros(vertex_count + 1, np.int32), np.empty((3 * len(faces), 2), np.int32))
    _fill_one_rings(faces, one_rings)
    return one_rings


def vertex_geometry(vertices: Floats, one_rings: OneRings) -> VertexGeometry:
    shape = VertexGeometry(np.empty_like(vertices), *np.empty((4, len(vertices))))
    map_ranges(_vertex_geometry, len(vertices), vertices, one_rings, shape)
    return shape


def component_volumes(vertices: Floats, shape: VertexGeometry, component: Ints) -> Floats:
    """The signed volume of each component, by the divergence theorem."""
    volumes = np.zeros(component.max() + 1)
    _sum_volumes(vertices, shape, component, volumes)
    return volumes


def neighbour_mean(values: Floats, one_rings: OneRings) -> Floats:
    """The mean of `values` over each vertex and its neighbours."""
    means = np.empty_like(values)
    map_ranges(_average, len(values), values, one_rings, means, size=65536)
    return means


def with_neighbours(marked: Bools, one_rings: OneRings) -> Bools:
    return neighbour_mean(marked.astype(np.float64), one_rings) > 0


@inlined
def face_quality(left: Vector, right: Vector, view: Vector) -> float:
    """For the face between two edges from one corner, seen against the unit vector `view`: 1 if it looks
    equilateral, 0 if it is a line or edge-on, and negative if it is folded over."""
    across = subtract(right, left)
    longest = max(dot(left, left), dot(right, right), dot(across, across))
    return dot(cross(left, right), view) / (_EQUILATERAL * longest)


@inlined
def true_quality(left: Vector, right: Vector) -> float:
    """The `face_quality` of a face that is seen square on."""
    return face_quality(left, right, unit(cross(left, right)))


@inlined
def spokes(vertices: Floats, one_rings: OneRings, centre: Vector, slot: int) -> tuple[Vector, Vector]:
    """The two edges of a fan's face that leave its centre."""
    left, right = load(vertices, one_rings.link[slot, 0]), load(vertices, one_rings.link[slot, 1])
    return subtract(left, centre), subtract(right, centre)


@kernel
def _fill_one_rings(faces: Ints, one_rings: OneRings) -> None:
    start, link = one_rings
    for face in range(len(faces)):
        for corner in range(3):
            start[faces[face, corner]] += 1
    for vertex in range(1, len(start)):
        start[vertex] += start[vertex - 1]
    for face in range(len(faces)):
        for corner in range(3):
            vertex = faces[face, corner]
            start[vertex] -= 1
            link[start[vertex], 0] = faces[face, (corner + 1) % 3]
            link[start[vertex], 1] = faces[face, (corner + 2) % 3]


@inlined
def one_ring_quality(vertices: Floats, one_rings: OneRings, vertex: int, normal: Vector) -> float:
    centre, worst = load(vertices, vertex), 1.0
    for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
        left, right = spokes(vertices, one_rings, centre, slot)
        worst = min(worst, face_quality(left, right, normal))
    return worst


@inlined
def one_ring_sums(vertices: Floats, one_rings: OneRings, vertex: int) -> tuple[Vector, Vector, float]:
    """Over a fan: the area normals of the faces, the edges, and the squares of their lengths."""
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
def _vertex_geometry(
    start: int, stop: int, vertices: Floats, one_rings: OneRings, shape: VertexGeometry
) -> None:
    for vertex in range(start, stop):
        area_vector, pull, squares = one_ring_sums(vertices, one_rings, vertex)
        normal = unit(area_vector)
        store(shape.normal, vertex, normal)
        shape.area[vertex] = length(area_vector) / 6
        shape.spacing[vertex] = squares / (one_rings.start[vertex + 1] - one_rings.start[vertex])
        shape.mean_curvature[vertex] = -dot(pull, normal) / squares
        shape.quality[vertex] = one_ring_quality(vertices, one_rings, vertex, normal)


@kernel
def _sum_volumes(vertices: Floats, shape: VertexGeometry, component: Ints, volumes: Floats) -> None:
    for vertex in range(len(vertices)):
        height = dot(subtract(load(vertices, vertex), load(vertices, 0)), load(shape.normal, vertex))
        volumes[component[vertex]] += height * shape.area[vertex] / 3


@kernel
def _average(start: int, stop: int, values: Floats, one_rings: OneRings, means: Floats) -> None:
    for vertex in range(start, stop):
        total = values[vertex]
        for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
            total += values[one_rings.link[slot, 0]]
        means[vertex] = total / (1 + one_rings.start[vertex + 1] - one_rings.start[vertex])
