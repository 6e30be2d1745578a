"""Shell elements: the extracellular space, parcelled out among its membranes (Kinney and others 2013).

A sample of area A owns the volume A (h + H h² + K h³/3), clipped to the tissue. The height h reaches the
middle of the space, and H and K are the mean and Gaussian curvatures with which its face would grow if the
corners moved along their normals. The paper fits a sphere and takes half the width, which is the same on a
spherical cell in an even sheet. This also holds on cylinders, saddles and sharp edges, and leaves no wedge
between neighbours. The elements are never scaled to fit, so their sum is a check on them.
"""

import math
from typing import NamedTuple

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.sampling import Samples
from neuropipe.geometry.vectors import (
    Vector,
    add_scaled,
    corners_of,
    cross,
    dot,
    length,
    load,
    scale,
    subtract,
    unit,
)
from neuropipe.tissue.envelope import Domain, holds

_STEP = 6.0
"""Nanometres. An element is cut into slices this high, each of which is in the tissue or not."""
_LONGEST_OUTSIDE = 30.0
"""Nanometres. An element that has come this far outside the tissue ends, though it might graze it again."""
_LEAST_RISE = 0.57
"""A corner sharper than a cube's moves no faster than that does, or its elements would reach too far."""


class _Membrane(NamedTuple):
    vertices: Floats
    faces: Ints
    normals: Floats
    """Shape (vertices, 3)."""


def shell_volumes(
    vertices: Floats, faces: Ints, normals: Floats, samples: Samples, heights: Floats, domain: Domain
) -> Floats:
    """The volume of each sample's element that lies in the domain. `heights` has one for each sample.

    The `normals` of the vertices must be weighted by angle.
    """
    membrane, volumes = _Membrane(vertices, faces, normals), heights.copy()
    map_ranges(_integrate, len(heights), membrane, samples, domain, volumes)
    return volumes


@inlined
def _drift(direction: Vector, normal: Vector) -> Vector:
    """How far a corner moves in its unit `direction` for each nanometre that its face rises."""
    rise = dot(direction, normal)
    return add_scaled(normal, add_scaled(direction, normal, -rise), 1 / max(rise, _LEAST_RISE))


@inlined
def _element(membrane: _Membrane, face: int, point: Vector) -> tuple[Vector, float, float]:
    """How a point of a face moves as that rises, and the face's mean and Gaussian curvatures, H and K.

    At height t its area has grown by the factor 1 + 2 H t + K t².
    """
    a, b, c = corners_of(membrane.vertices, membrane.faces, face)
    to_b, to_c, to_point = subtract(b, a), subtract(c, a), subtract(point, a)
    normal = unit(cross(to_b, to_c))
    per_area = scale(normal, 1 / length(cross(to_b, to_c)))
    at_a, at_b, at_c = corners_of(membrane.normals, membrane.faces, face)
    drift = _drift(at_a, normal)
    spread_b, spread_c = subtract(_drift(at_b, normal), drift), subtract(_drift(at_c, normal), drift)
    path = add_scaled(drift, spread_b, dot(cross(to_point, to_c), per_area))
    path = add_scaled(path, spread_c, dot(cross(to_b, to_point), per_area))
    mean = (dot(cross(to_b, spread_c), per_area) + dot(cross(spread_b, to_c), per_area)) / 2
    return path, mean, dot(cross(spread_b, spread_c), per_area)


@inlined
def _span_in_box(bounds: Floats, point: Vector, path: Vector, height: float) -> tuple[float, float]:
    low = 0.0
    for axis in range(3):
        if abs(path[axis]) > 1e-9:
            first = (bounds[0, axis] - point[axis]) / path[axis]
            second = (bounds[1, axis] - point[axis]) / path[axis]
            low, height = max(low, min(first, second)), min(height, max(first, second))
        elif not bounds[0, axis] <= point[axis] <= bounds[1, axis]:
            height = 0.0
    return low, max(low, height)


@kernel
def _integrate(
    start: int, stop: int, membrane: _Membrane, samples: Samples, domain: Domain, sizes: Floats
) -> None:
    """`sizes` (samples,) comes with the height of each element, and gets its volume."""
    for sample in range(start, stop):
        point = load(samples.points, sample)
        path, mean, gaussian = _element(membrane, samples.faces[sample], point)
        bottom, top = _span_in_box(domain.bounds, point, path, sizes[sample])
        slices = math.ceil((top - bottom) / _STEP)
        total = outside = 0.0
        for index in range(slices):
            step = (top - bottom) / slices
            middle = bottom + (index + 0.5) * step
            if holds(domain, add_scaled(point, path, middle)):
                total += step * (1 + 2 * mean * middle + gaussian * (middle * middle + step * step / 12))
            else:
                outside += step
                if outside > _LONGEST_OUTSIDE:
                    break
        sizes[sample] = samples.areas[sample] * total
