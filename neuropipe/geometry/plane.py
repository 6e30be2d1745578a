"""Points in the plane for kernels. They are complex numbers, so that their arithmetic needs no helpers."""

import math

import numpy as np
from numpy.typing import NDArray

from neuropipe.core.arrays import Floats
from neuropipe.geometry.jit import helper, inlined

Points = NDArray[np.complex128]


def to_points(pairs: Floats) -> Points:
    return np.array(pairs, np.float64, order="C").view(np.complex128)[:, 0]


def to_pairs(points: Points) -> Floats:
    return np.ascontiguousarray(points).view(np.float64).reshape(-1, 2)


def cross_2d(a: Floats, b: Floats) -> Floats:
    """`cross`, for arrays of pairs."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


@inlined
def norm(a: complex) -> float:
    return math.sqrt(a.real * a.real + a.imag * a.imag)


@inlined
def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@inlined
def cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@inlined
def scale(a: complex, factor: float) -> complex:
    return complex(a.real * factor, a.imag * factor)


@inlined
def distance_to_segment(point: complex, start: complex, end: complex) -> float:
    step = end - start
    squared = dot(step, step)
    fraction = min(max(dot(point - start, step) / squared, 0.0), 1.0) if squared > 0.0 else 0.0
    return norm(point - start - scale(step, fraction))


@helper
def point_along(path: Points, along: Floats, place: float, segment: int) -> tuple[complex, int]:
    """The point of `path` at `place`, on the scale of `along`, and its segment: `segment` or a later one."""
    while segment < len(path) - 2 and along[segment + 1] <= place:
        segment += 1
    width = along[segment + 1] - along[segment]
    fraction = (place - along[segment]) / width if width > 0.0 else 0.0
    return path[segment] + scale(path[segment + 1] - path[segment], fraction), segment
