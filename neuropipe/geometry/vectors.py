"""Arithmetic on three-dimensional vectors, held as tuples so that they stay in registers.

Their components may be lanes, which makes eight vectors of one.
"""

import math

from neuropipe.core.arrays import Floats, Ints
from neuropipe.geometry.jit import inlined
from neuropipe.geometry.lanes import Lanes, multiply_add, single, where
from neuropipe.geometry.memory import gather_triples, unsigned

Vector = tuple[float, float, float]
Corners = tuple[Vector, Vector, Vector]

ZERO = 0.0, 0.0, 0.0


@inlined
def load(points: Floats, index: int) -> Vector:
    row = unsigned(index)
    return points[row, 0], points[row, 1], points[row, 2]


@inlined
def store(points: Floats, index: int, value: Vector) -> None:
    points[index, 0], points[index, 1], points[index, 2] = value


@inlined
def corners_of(vertices: Floats, faces: Ints, face: int) -> Corners:
    return load(vertices, faces[face, 0]), load(vertices, faces[face, 1]), load(vertices, faces[face, 2])


@inlined
def corners_from(origin: Vector, vertices: Floats, faces: Ints, face: int) -> Corners:
    a, b, c = corners_of(vertices, faces, face)
    return subtract(a, origin), subtract(b, origin), subtract(c, origin)


@inlined
def gather_corners(vertices: Floats, faces: Ints, some: Lanes) -> Corners:
    """`corners_of` eight faces."""
    a, b, c = gather_triples(faces, some)
    return gather_triples(vertices, a), gather_triples(vertices, b), gather_triples(vertices, c)


@inlined
def in_single(a: Vector) -> Vector:
    return single(a[0]), single(a[1]), single(a[2])


@inlined
def offsets_to(points: Floats, some: Lanes, origin: Vector) -> Vector:
    """From `origin` to eight points. Single precision is enough for that, however far out they all lie."""
    return in_single(subtract(gather_triples(points, some), origin))


@inlined
def corner_offsets(points: Floats, ids: tuple[Lanes, ...], origin: Vector) -> Corners:
    """`offsets_to` the three corners of eight faces."""
    a, b = offsets_to(points, ids[0], origin), offsets_to(points, ids[1], origin)
    return a, b, offsets_to(points, ids[2], origin)


@inlined
def choose(condition: Lanes, a: Vector, b: Vector) -> Vector:
    return where(condition, a[0], b[0]), where(condition, a[1], b[1]), where(condition, a[2], b[2])


@inlined
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def add_scaled(a: Vector, b: Vector, factor: float) -> Vector:
    return (
        multiply_add(b[0], factor, a[0]),
        multiply_add(b[1], factor, a[1]),
        multiply_add(b[2], factor, a[2]),
    )


@inlined
def dot(a: Vector, b: Vector) -> float:
    return multiply_add(a[2], b[2], multiply_add(a[1], b[1], a[0] * b[0]))


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def length(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def unit(a: Vector) -> Vector:
    """The direction of `a`, or zero if it has none."""
    size = length(a)
    return scale(a, where(size > 0.0, 1.0 / size, 0.0))


@inlined
def area_normal(a: Vector, b: Vector, c: Vector) -> Vector:
    """The outward normal of a triangle, as long as twice its area."""
    return cross(subtract(b, a), subtract(c, a))
