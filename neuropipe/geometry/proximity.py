"""What lies in front of a vertex."""

import math

import numpy as np

from neuropipe.arrays import Floats, Ints
from neuropipe.execution import map_ranges
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.tree import Tree
from neuropipe.geometry.vectors import Vector, add_scaled, dot, load, subtract

NOTHING = -1
_CONE = math.cos(math.radians(60))
"""A vertex looks this far from its normal. Any wider, and it would see its own surface in every hollow."""


def find_facing(
    tree: Tree, vertices: Floats, faces: Ints, directions: Floats, likely: float, reach: float
) -> tuple[Ints, Floats]:
    """For each vertex, the nearest face within `reach` that lies about its direction, and how far that is.

    Gives NOTHING and infinity where there is none. The search is quickest when the answer is under `likely`.
    """
    facing, distance = np.empty(len(vertices), np.int32), np.empty(len(vertices))
    map_ranges(
        _find_facing,
        len(vertices),
        tree,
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
def _box_in_sight(boxes: Floats, index: int, point: Vector, direction: Vector, limit: float) -> bool:
    """Whether a box may hold a point in the cone whose squared distance is under `limit`."""
    row = np.uint32(index)
    squared = ahead = 0.0
    for axis in range(3):
        low, high = boxes[row, axis] - point[axis], boxes[row, axis + 3] - point[axis]
        squared += max(low, -high, 0.0) ** 2
        ahead += max(low * direction[axis], high * direction[axis])
    return (squared < limit) & (ahead * abs(ahead) > _CONE**2 * squared)


@helper
def _nearest_ahead(
    tree: Tree, vertices: Floats, faces: Ints, vertex: int, direction: Vector, radius: float
) -> tuple[int, float]:
    point = load(vertices, vertex)
    best, limit = NOTHING, radius * radius
    node = 0
    while node < len(tree.skip):
        if not _box_in_sight(tree.boxes, node, point, direction, limit):
            node = tree.skip[node]
            continue
        for slot in range(tree.first[node], tree.first[node + 1]):
            if not _box_in_sight(tree.face_boxes, slot, point, direction, limit):
                continue
            face = tree.order[slot]
            if (faces[face, 0] == vertex) | (faces[face, 1] == vertex) | (faces[face, 2] == vertex):
                continue
            offset = offset_to_face(point, vertices, faces, face)
            squared = dot(offset, offset)
            if squared < limit and dot(offset, direction) > _CONE * math.sqrt(squared):
                best, limit = face, squared
        node += 1
    return best, math.sqrt(limit)


@kernel
def _find_facing(
    start: int,
    stop: int,
    tree: Tree,
    vertices: Floats,
    faces: Ints,
    directions: Floats,
    likely: float,
    reach: float,
    facing: Ints,
    distance: Floats,
) -> None:
    for vertex in range(start, stop):
        radius = min(likely, reach)
        while True:
            face, found = _nearest_ahead(tree, vertices, faces, vertex, load(directions, vertex), radius)
            if face != NOTHING or radius == reach:
                break
            radius = min(2 * radius, reach)
        facing[vertex], distance[vertex] = face, found if face != NOTHING else math.inf
