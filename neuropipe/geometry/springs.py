"""The forces on a vertex, each given as the step that it asks for. remesh and meshmorph weigh them."""

from neuropipe.arrays import Floats, Ints
from neuropipe.geometry.fans import Fans, Shape, neighbour_mean, spokes
from neuropipe.geometry.jit import inlined
from neuropipe.geometry.proximity import offset_to_face
from neuropipe.geometry.vectors import Vector, add, add_scaled, cross, dot, length, load, scale


def natural_bulge(shape: Shape, fans: Fans) -> Floats:
    """The curvature of a surface without its roughness. Bending toward it keeps necks, tips and rims."""
    return neighbour_mean(neighbour_mean(shape.bulge, fans), fans)


@inlined
def bending_step(fans: Fans, shape: Shape, natural: Floats, vertex: int) -> float:
    """A distance along the normal toward the `natural` bulge. A weight of up to 1 is stable.

    Each edge carries volume from the end that bulges too much to the other, so the surface is smoothed
    without shrinking.
    """
    own = _conductance(fans, shape, vertex)
    excess = shape.bulge[vertex] - natural[vertex]
    volume = 0.0
    for slot in range(fans.start[vertex], fans.start[vertex + 1]):
        neighbour = fans.rim[slot, 0]
        difference = shape.bulge[neighbour] - natural[neighbour] - excess
        volume += min(own, _conductance(fans, shape, neighbour)) * difference
    return volume / shape.area[vertex] if own > 0 else 0.0


@inlined
def _conductance(fans: Fans, shape: Shape, vertex: int) -> float:
    return 0.5 * shape.area[vertex] * shape.spacing[vertex] / (fans.start[vertex + 1] - fans.start[vertex])


@inlined
def centring_step(vertices: Floats, fans: Fans, sizes: Floats, vertex: int) -> Vector:
    """Toward the middle of the fan, counting each face by its area in units of its wanted edge length."""
    centre = load(vertices, vertex)
    moment, total = (0.0, 0.0, 0.0), 0.0
    for slot in range(fans.start[vertex], fans.start[vertex + 1]):
        left, right = spokes(vertices, fans, centre, slot)
        size = sizes[vertex] + sizes[fans.rim[slot, 0]] + sizes[fans.rim[slot, 1]]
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
