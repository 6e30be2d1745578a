"""The faces around each vertex, and the shape of the surface that they describe."""

from typing import NamedTuple

import numpy as np

from neuropipe.arrays import Bools, Floats, Ints
from neuropipe.execution import map_ranges
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.vectors import Vector, add, cross, dot, length, load, store, subtract, unit

_EQUILATERAL = 3**0.5 / 2


class Fans(NamedTuple):
    """Vertex `v` has the faces `(v, *rim[i])` for `i` in `range(start[v], start[v + 1])`.

    On a closed surface `rim[i, 0]` names each of its neighbours once.
    """

    start: Ints
    rim: Ints


class Shape(NamedTuple):
    """The surface around each vertex."""

    normal: Floats
    """Moving a vertex at right angles to this unit vector leaves the enclosed volume as it is."""
    area: Floats
    """The volume gained for each nanometre moved along the normal."""
    spacing: Floats
    """The mean of the squared lengths of the edges."""
    bulge: Floats
    """About half the mean curvature, positive where the surface is convex."""
    quality: Floats
    """The worst `face_quality` in the fan, seen along the normal."""


def build_fans(faces: Ints, vertex_count: int) -> Fans:
    fans = Fans(np.zeros(vertex_count + 1, np.int32), np.empty((3 * len(faces), 2), np.int32))
    _fill_fans(faces, fans)
    return fans


def measure_shape(vertices: Floats, fans: Fans) -> Shape:
    shape = Shape(np.empty_like(vertices), *np.empty((4, len(vertices))))
    map_ranges(_measure_shape, len(vertices), vertices, fans, shape)
    return shape


def component_volumes(vertices: Floats, shape: Shape, component: Ints) -> Floats:
    """The signed volume of each component, by the divergence theorem."""
    volumes = np.zeros(component.max() + 1)
    _sum_volumes(vertices, shape, component, volumes)
    return volumes


def neighbour_mean(values: Floats, fans: Fans) -> Floats:
    """The mean of `values` over each vertex and its neighbours."""
    means = np.empty_like(values)
    map_ranges(_average, len(values), values, fans, means, size=65536)
    return means


def with_neighbours(marked: Bools, fans: Fans) -> Bools:
    return neighbour_mean(marked.astype(np.float64), fans) > 0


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
def spokes(vertices: Floats, fans: Fans, centre: Vector, slot: int) -> tuple[Vector, Vector]:
    """The two edges of a fan's face that leave its centre."""
    left, right = load(vertices, fans.rim[slot, 0]), load(vertices, fans.rim[slot, 1])
    return subtract(left, centre), subtract(right, centre)


@kernel
def _fill_fans(faces: Ints, fans: Fans) -> None:
    start, rim = fans
    for face in range(len(faces)):
        for corner in range(3):
            start[faces[face, corner]] += 1
    for vertex in range(1, len(start)):
        start[vertex] += start[vertex - 1]
    for face in range(len(faces)):
        for corner in range(3):
            vertex = faces[face, corner]
            start[vertex] -= 1
            rim[start[vertex], 0] = faces[face, (corner + 1) % 3]
            rim[start[vertex], 1] = faces[face, (corner + 2) % 3]


@inlined
def fan_quality(vertices: Floats, fans: Fans, vertex: int, normal: Vector) -> float:
    centre, worst = load(vertices, vertex), 1.0
    for slot in range(fans.start[vertex], fans.start[vertex + 1]):
        left, right = spokes(vertices, fans, centre, slot)
        worst = min(worst, face_quality(left, right, normal))
    return worst


@inlined
def fan_sums(vertices: Floats, fans: Fans, vertex: int) -> tuple[Vector, Vector, float]:
    """Over a fan: the area normals of the faces, the edges, and the squares of their lengths."""
    centre = load(vertices, vertex)
    area_vector = pull = (0.0, 0.0, 0.0)
    squares = 0.0
    for slot in range(fans.start[vertex], fans.start[vertex + 1]):
        left, right = spokes(vertices, fans, centre, slot)
        area_vector = add(area_vector, cross(left, right))
        pull = add(pull, left)
        squares += dot(left, left)
    return area_vector, pull, squares


@kernel
def _measure_shape(start: int, stop: int, vertices: Floats, fans: Fans, shape: Shape) -> None:
    for vertex in range(start, stop):
        area_vector, pull, squares = fan_sums(vertices, fans, vertex)
        normal = unit(area_vector)
        store(shape.normal, vertex, normal)
        shape.area[vertex] = length(area_vector) / 6
        shape.spacing[vertex] = squares / (fans.start[vertex + 1] - fans.start[vertex])
        shape.bulge[vertex] = -dot(pull, normal) / squares
        shape.quality[vertex] = fan_quality(vertices, fans, vertex, normal)


@kernel
def _sum_volumes(vertices: Floats, shape: Shape, component: Ints, volumes: Floats) -> None:
    for vertex in range(len(vertices)):
        height = dot(subtract(load(vertices, vertex), load(vertices, 0)), load(shape.normal, vertex))
        volumes[component[vertex]] += height * shape.area[vertex] / 3


@kernel
def _average(start: int, stop: int, values: Floats, fans: Fans, means: Floats) -> None:
    for vertex in range(start, stop):
        total = values[vertex]
        for slot in range(fans.start[vertex], fans.start[vertex + 1]):
            total += values[fans.rim[slot, 0]]
        means[vertex] = total / (1 + fans.start[vertex + 1] - fans.start[vertex])
