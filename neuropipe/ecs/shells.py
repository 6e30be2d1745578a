"""The extracellular space, parcelled out among the membranes that border it (Kinney and others, 2013).

A sample's element reaches to the middle of the space, and widens or narrows with height as its face would
if the corners moved along their normals. On a sphere that is the paper's element. It also holds on
cylinders, saddles and sharp edges, and neighbouring elements leave no wedge between them.
"""

import math

import numpy as np

from neuropipe.arrays import Floats, Ints
from neuropipe.ecs.samples import Samples
from neuropipe.execution import map_ranges
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.tissue import Tissue, holds
from neuropipe.geometry.vectors import (
    Vector,
    add_scaled,
    area_normal,
    corners_of,
    cross,
    dot,
    length,
    load,
    scale,
    store,
    subtract,
    unit,
)

_STEP = 6.0
"""Nanometres. An element is cut into slices this high, each of which is in the tissue or not."""
_LEAST_RISE = 0.57
"""A corner sharper than a cube's moves no faster than that does, or its elements would reach too far."""


def shell_volumes(vertices: Floats, faces: Ints, samples: Samples, heights: Floats, tissue: Tissue) -> Floats:
    """The volume of each sample's element that lies in the tissue."""
    normals = np.zeros_like(vertices)
    _sum_normals(vertices, faces, normals)
    volumes = np.empty(len(heights))
    map_ranges(_integrate, len(heights), vertices, faces, normals, samples, heights, tissue, volumes)
    return volumes


@kernel
def _sum_normals(vertices: Floats, faces: Ints, normals: Floats) -> None:
    """Weighted by angle, so that they do not depend on how a flat side is cut into faces."""
    for face in range(len(faces)):
        for corner in range(3):
            vertex = faces[face, corner]
            left = subtract(load(vertices, faces[face, (corner + 1) % 3]), load(vertices, vertex))
            right = subtract(load(vertices, faces[face, (corner + 2) % 3]), load(vertices, vertex))
            normal = cross(left, right)
            angle = math.atan2(length(normal), dot(left, right))
            store(normals, vertex, add_scaled(load(normals, vertex), unit(normal), angle))


@inlined
def _drift(corner_normal: Vector, normal: Vector) -> Vector:
    """How far a corner moves for each nanometre that its face rises."""
    direction = unit(corner_normal)
    return scale(direction, 1 / max(dot(direction, normal), _LEAST_RISE))


@inlined
def _span_in_box(bounds: Floats, point: Vector, normal: Vector, height: float) -> tuple[float, float]:
    low = 0.0
    for axis in range(3):
        if abs(normal[axis]) > 1e-9:
            first = (bounds[0, axis] - point[axis]) / normal[axis]
            second = (bounds[1, axis] - point[axis]) / normal[axis]
            low, height = max(low, min(first, second)), min(height, max(first, second))
        elif not bounds[0, axis] <= point[axis] <= bounds[1, axis]:
            height = 0.0
    return low, max(low, height)


@kernel
def _integrate(
    start: int,
    stop: int,
    vertices: Floats,
    faces: Ints,
    normals: Floats,
    samples: Samples,
    heights: Floats,
    tissue: Tissue,
    volumes: Floats,
) -> None:
    for sample in range(start, stop):
        face, point, normal = (
            samples.faces[sample],
            load(samples.points, sample),
            load(samples.normals, sample),
        )
        a, b, c = corners_of(vertices, faces, face)
        at_a, at_b, at_c = corners_of(normals, faces, face)
        drift = _drift(at_a, normal)
        spread_b, spread_c = subtract(_drift(at_b, normal), drift), subtract(_drift(at_c, normal), drift)
        per_area = scale(normal, 1 / length(area_normal(a, b, c)))
        # At height t the area has grown by the factor 1 + 2 H t + K t², for mean and Gaussian curvature.
        mean = (
            dot(cross(subtract(b, a), spread_c), per_area) + dot(cross(spread_b, subtract(c, a)), per_area)
        ) / 2
        gaussian = dot(cross(spread_b, spread_c), per_area)

        bottom, top = _span_in_box(tissue.bounds, point, normal, heights[sample])
        slices = math.ceil((top - bottom) / _STEP)
        total = 0.0
        for index in range(slices):
            step = (top - bottom) / slices
            middle = bottom + (index + 0.5) * step
            if holds(tissue, add_scaled(point, normal, middle)):
                total += step * (1 + 2 * mean * middle + gaussian * (middle * middle + step * step / 12))
        volumes[sample] = samples.areas[sample] * total
