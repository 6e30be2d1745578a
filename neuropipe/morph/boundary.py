"""The outer face of the tissue block, which meshmorph leaves where it is."""

from typing import NamedTuple

import numpy as np

from neuropipe.arrays import Bools, Floats, Ints
from neuropipe.execution import map_ranges
from neuropipe.geometry.fans import neighbour_mean, with_neighbours
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.tree import Tree
from neuropipe.geometry.vectors import Corners, Vector, corners_of, cross, dot, load, scale, subtract

_OPEN_SPACE = 400.0
"""Nanometres. No space between cells is this deep, so a membrane that looks into it faces the outside."""


class Boundary(NamedTuple):
    outer: Bools
    """Vertices that stay in the plane of the outer face."""
    fixed: Bools
    """Those of them that are too far from any cleft to need to slide, and do not move at all."""


def find_boundary(surface: GuardedSurface, crowded: Bools) -> Boundary:
    """`crowded` marks the vertices that are too close to another membrane."""
    open_ahead = np.empty(len(surface.vertices), bool)
    arguments = surface.tree, surface.vertices, surface.faces, surface.shape.normal, open_ahead
    map_ranges(_look_ahead, len(open_ahead), *arguments, size=4096)
    # A lone vertex that looks down a tunnel would be left behind as a spike.
    outer = open_ahead & (neighbour_mean(open_ahead.astype(np.float64), surface.fans) > 0.4)
    near_cleft = with_neighbours(with_neighbours(~outer | crowded, surface.fans), surface.fans)
    return Boundary(outer, ~near_cleft)


@kernel
def _look_ahead(
    start: int, stop: int, tree: Tree, vertices: Floats, faces: Ints, normals: Floats, open_ahead: Bools
) -> None:
    for vertex in range(start, stop):
        ray = scale(load(normals, vertex), _OPEN_SPACE)
        open_ahead[vertex] = not _is_blocked(tree, vertices, faces, vertex, ray)


@helper
def _is_blocked(tree: Tree, vertices: Floats, faces: Ints, vertex: int, ray: Vector) -> bool:
    origin = load(vertices, vertex)
    rates = _reciprocal(ray[0]), _reciprocal(ray[1]), _reciprocal(ray[2])
    node = 0
    while node < len(tree.skip):
        if not _meets_box(tree.boxes, node, origin, rates):
            node = tree.skip[node]
            continue
        for slot in range(tree.first[node], tree.first[node + 1]):
            face = tree.order[slot]
            own = (faces[face, 0] == vertex) | (faces[face, 1] == vertex) | (faces[face, 2] == vertex)
            if not own and _meets_face(corners_of(vertices, faces, face), origin, ray):
                return True
        node += 1
    return False


@inlined
def _reciprocal(value: float) -> float:
    return 1 / value if value != 0 else 1e100


@inlined
def _meets_box(boxes: Floats, index: int, origin: Vector, rates: Vector) -> bool:
    enter, leave = 0.0, 1.0
    for axis in range(3):
        low = (boxes[index, axis] - origin[axis]) * rates[axis]
        high = (boxes[index, axis + 3] - origin[axis]) * rates[axis]
        enter, leave = max(enter, min(low, high)), min(leave, max(low, high))
    return enter <= leave


@inlined
def _meets_face(corners: Corners, origin: Vector, ray: Vector) -> bool:
    a, b, c = subtract(corners[0], origin), subtract(corners[1], origin), subtract(corners[2], origin)
    u, v, w = dot(ray, cross(b, c)), dot(ray, cross(c, a)), dot(ray, cross(a, b))
    return not min(u, v, w) < 0 < max(u, v, w) and 0 < dot(a, cross(b, c)) / (u + v + w) <= 1
