"""The forces on a vertex, each given as the step that it asks for. remesh and meshmorph weigh them."""

from neuropipe.core.arrays import Floats, Ints
from neuropipe.geometry.jit import inlined
from neuropipe.geometry.one_ring import OneRings, VertexGeometry, neighbour_mean, spokes, valence
from neuropipe.geometry.proximity import offset_to_face
from neuropipe.geometry.vectors import ZERO, Vector, add, add_scaled, cross, dot, length, load, scale


def smoothed_mean_curvature(geometry: VertexGeometry, one_rings: OneRings) -> Floats:
    """The curvature of a surface without its roughness. Bending toward it keeps necks, tips and ridges."""
    return neighbour_mean(neighbour_mean(geometry.mean_curvature, one_rings), one_rings)


@inlined
def bending_step(one_rings: OneRings, geometry: VertexGeometry, natural: Floats, vertex: int) -> float:
    """A distance along the normal toward the `natural` curvature. A weight of up to 1 is stable.

    Each edge carries volume from the end that is too convex to the other, so the surface is smoothed
    without shrinking.
    """
    own = _conductance(one_rings, geometry, vertex)
    excess = geometry.mean_curvature[vertex] - natural[vertex]
    volume = 0.0
    for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
        neighbour = one_rings.link[slot, 0]
        difference = geometry.mean_curvature[neighbour] - natural[neighbour] - excess
        volume += min(own, _conductance(one_rings, geometry, neighbour)) * difference
    return volume / geometry.area[vertex] if own > 0 else 0.0


@inlined
def _conductance(one_rings: OneRings, geometry: VertexGeometry, vertex: int) -> float:
    return 0.5 * geometry.area[vertex] * geometry.spacing[vertex] / valence(one_rings, vertex)


@inlined
def tangential_smoothing(vertices: Floats, one_rings: OneRings, sizes: Floats, vertex: int) -> Vector:
    """Toward the middle of the one-ring, weighing each face by its area in units of the sizing field."""
    centre = load(vertices, vertex)
    moment, total = ZERO, 0.0
    for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
        left, right = spokes(vertices, one_rings, centre, slot)
        size = sizes[vertex] + sizes[one_rings.link[slot, 0]] + sizes[one_rings.link[slot, 1]]
        weight = length(cross(left, right)) / (size * size)
        moment = add_scaled(moment, add(left, right), weight)
        total += weight
    return scale(moment, 1 / (3 * total) if total > 0 else 0.0)


@inlined
def gap_to_face(
    point: Vector, direction: Vector, vertices: Floats, faces: Ints, face: int
) -> tuple[float, Vector]:
    """How far a face that was found in `direction` is, negative if now behind, and the way to it."""
    offset = offset_to_face(point, vertices, faces, face)
    ahead = dot(offset, direction)
    if ahead <= 0:
        return ahead, direction
    distance = length(offset)
    return distance, scale(offset, 1 / distance)


@inlined
def tangential(step: Vector, normal: Vector) -> Vector:
    return add_scaled(step, normal, -dot(step, normal))
