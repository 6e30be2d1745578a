"""Arithmetic on three-dimensional vectors, held as tuples so that they stay in registers."""

import math

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.geometry.jit import inlined

Vector = tuple[float, float, float]
Corners = tuple[Vector, Vector, Vector]

ZERO = 0.0, 0.0, 0.0


@inlined
def load(points: Floats, index: int) -> Vector:
    # An unsigned index spares numba's test for one that counts from the end.
    row = np.uint32(index)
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
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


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
    return scale(a, 1.0 / size if size > 0.0 else 0.0)


@inlined
def area_normal(a: Vector, b: Vector, c: Vector) -> Vector:
    """The outward normal of a triangle, as long as twice its area."""
    return cross(subtract(b, a), subtract(c, a))
