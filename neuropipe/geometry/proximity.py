"""What lies in front of a vertex."""

import math

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import Box, box_between, boxes_overlap, load_box
from neuropipe.geometry.bvh import BVH
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.vectors import Vector, add_scaled, corners_of, dot, length, load, subtract

NOTHING = -1
_CONE = math.cos(math.radians(60))
"""A vertex looks this far from its normal. Any wider, and it would see its own surface in every hollow."""


def find_facing(
    bvh: BVH, vertices: Floats, faces: Ints, directions: Floats, likely: float, reach: float
) -> tuple[Ints, Floats]:
    """For each vertex, the nearest face within `reach` that lies about its direction, and how far that is.

    Gives NOTHING and infinity where there is none. The search is quickest when the answer is under `likely`.
    """
    facing, distance = np.empty(len(vertices), np.int32), np.empty(len(vertices))
    map_ranges(
        _find_facing,
        len(vertices),
        bvh,
        vertices,
        faces,
        directions,
        likely,
        reach,
        facing,
        distance,
        size=4096,
    )
    return facing, distance


@inlined
def offset_to_face(point: Vector, vertices: Floats, faces: Ints, face: int) -> Vector:
    """From `point` to the nearest point of a face."""
    return _nearest_to_origin(
        subtract(load(vertices, faces[face, 0]), point),
        subtract(load(vertices, faces[face, 1]), point),
        subtract(load(vertices, faces[face, 2]), point),
    )


@inlined
def _nearest_on_segment(start: Vector, step: Vector) -> Vector:
    return add_scaled(start, step, min(max(-dot(start, step) / dot(step, step), 0.0), 1.0))


@helper
def _nearest_to_origin(a: Vector, b: Vector, c: Vector) -> Vector:
    ab, ac = subtract(b, a), subtract(c, a)
    bb, bc, cc = dot(ab, ab), dot(ab, ac), dot(ac, ac)
    along_b, along_c = -dot(a, ab), -dot(a, ac)
    whole = bb * cc - bc * bc
    weight_b, weight_c = cc * along_b - bc * along_c, bb * along_c - bc * along_b
    if weight_b > 0 and weight_c > 0 and weight_b + weight_c < whole:
        return add_scaled(add_scaled(a, ab, weight_b / whole), ac, weight_c / whole)
    nearest = _nearest_on_segment(a, ab)
    for other in _nearest_on_segment(a, ac), _nearest_on_segment(b, subtract(c, b)):
        if dot(other, other) < dot(nearest, nearest):
            nearest = other
    return nearest


@inlined
def _extent(component: float) -> float:
    """How far a cone of unit length reaches along an axis, given that component of its direction."""
    if component >= _CONE:
        return 1.0
    return max(component * _CONE + math.sqrt(max(1 - component * component, 0.0) * (1 - _CONE**2)), 0.0)


@inlined
def _cone_box(point: Vector, behind: Vector, ahead: Vector, radius: float) -> Box:
    return box_between(add_scaled(point, behind, -radius), add_scaled(point, ahead, radius))


@inlined
def nearest_ahead(
    bvh: BVH, vertices: Floats, faces: Ints, vertex: int, direction: Vector, likely: float, reach: float
) -> tuple[int, float]:
    """One vertex of `find_facing`, for kernels."""
    return nearest_from(bvh, vertices, faces, vertex, load(vertices, vertex), direction, likely, reach)


@helper
def nearest_from(
    bvh: BVH,
    vertices: Floats,
    faces: Ints,
    vertex: int,
    point: Vector,
    direction: Vector,
    likely: float,
    reach: float,
) -> tuple[int, float]:
    """The same from any point. The faces of `vertex` are left out."""
    ahead = _extent(direction[0]), _extent(direction[1]), _extent(direction[2])
    behind = _extent(-direction[0]), _extent(-direction[1]), _extent(-direction[2])
    best, radius, node = NOTHING, min(likely, reach), 0
    box = _cone_box(point, behind, ahead, radius)
    while True:
        if node == len(bvh.skip):
            if best != NOTHING or radius == reach:
                return best, radius if best != NOTHING else math.inf
            radius, node = min(2 * radius, reach), 0
            box = _cone_box(point, behind, ahead, radius)
        if not boxes_overlap(box, load_box(bvh.boxes, node)):
            node = bvh.skip[node]
            continue
        for slot in range(bvh.first[node], bvh.first[node + 1]):
            if not boxes_overlap(box, load_box(bvh.face_boxes, slot)):
                continue
            face = bvh.order[slot]
            if (faces[face, 0] == vertex) | (faces[face, 1] == vertex) | (faces[face, 2] == vertex):
                continue
            a, b, c = corners_of(vertices, faces, face)
            a, b, c = subtract(a, point), subtract(b, point), subtract(c, point)
            heights = dot(a, direction), dot(b, direction), dot(c, direction)
            if (max(heights) <= 0) | (min(heights) >= radius):
                continue
            offset = _nearest_to_origin(a, b, c)
            distance = length(offset)
            if distance < radius and dot(offset, direction) > _CONE * distance:
                best, radius = face, distance
                box = _cone_box(point, behind, ahead, radius)
        node += 1


@kernel
def _find_facing(
    start: int,
    stop: int,
    bvh: BVH,
    vertices: Floats,
    faces: Ints,
    directions: Floats,
    likely: float,
    reach: float,
    facing: Ints,
    distance: Floats,
) -> None:
    for vertex in range(start, stop):
        direction = load(directions, vertex)
        facing[vertex], distance[vertex] = nearest_ahead(
            bvh, vertices, faces, vertex, direction, likely, reach
        )
