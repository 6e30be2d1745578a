"""Which other object each part of a membrane lies against."""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.core.model import Mesh, join_meshes
from neuropipe.geometry.bvh import BVH, build_bvh
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.proximity import NOTHING, offset_to_face
from neuropipe.geometry.rays import first_hit
from neuropipe.geometry.vectors import (
    Vector,
    add_scaled,
    area_normal,
    corners_of,
    dot,
    length,
    load,
    store,
    unit,
)

_TOUCHING = 1e-6
_MARGIN = 1e-2
"""Nanometres. A ray across a gap keeps this far from both of its sides."""
_SQUARELY = 0.99
"""Beyond a sharp edge a point can be behind a face and yet outside, but it is not squarely behind it."""
_FIRST_TRY = 16.0
"""Nanometres. The tree is not searched from near to far, so a short search is much cheaper."""


class Scene(NamedTuple):
    """Meshes joined in order. They may overlap, and need not be closed."""

    vertices: Floats
    faces: Ints
    owner: Ints
    """For each face, the index of its mesh."""
    bvh: BVH


def scene_of(meshes: list[Mesh]) -> Scene:
    joined, owner = join_meshes(meshes)
    bvh = build_bvh(joined.vertices, joined.faces)
    return Scene(joined.vertices, joined.faces, owner[joined.faces[:, 0]], bvh)


def find_apposed(
    scene: Scene, points: Floats, normals: Floats, owners: Ints, reach: float
) -> tuple[Ints, Floats]:
    """For points on the meshes `owners`, the nearest other mesh in front and within `reach`, or NOTHING.

    Also gives the vector across that gap, which is zero for a point pressed into the other mesh.
    A point lies against nothing if a fold of its own mesh is in the way.
    """
    others, gaps = np.empty(len(points), np.int32), np.empty((len(points), 3))
    map_ranges(_find, len(points), scene, points, normals, owners, float(reach), others, gaps, size=4096)
    return others, gaps


@inlined
def _is_within(boxes: Floats, index: int, point: Vector, radius: float) -> bool:
    row, squared = np.uint32(index), 0.0
    for axis in range(3):
        squared += max(boxes[row, axis] - point[axis], point[axis] - boxes[row, axis + 3], 0.0) ** 2
    return squared <= radius * radius


@helper
def _nearest(scene: Scene, point: Vector, normal: Vector, own: int, radius: float) -> tuple[int, int]:
    """The nearest face of another mesh in front, and the nearest behind if that is nearer still."""
    bvh = scene.bvh
    ahead, behind, depth, node = NOTHING, NOTHING, math.inf, 0
    while node < len(bvh.skip):
        if not _is_within(bvh.boxes, node, point, radius):
            node = bvh.skip[node]
            continue
        for slot in range(bvh.first[node], bvh.first[node + 1]):
            face = bvh.order[slot]
            if not _is_within(bvh.face_boxes, slot, point, radius) or scene.owner[face] == own:
                continue
            offset = offset_to_face(point, scene.vertices, scene.faces, face)
            distance = length(offset)
            if dot(offset, normal) > 0 or distance < _TOUCHING:
                if distance <= radius:
                    ahead, radius = face, distance
            elif distance < depth:
                behind, depth = face, distance
        node += 1
    return ahead, behind if depth < radius else NOTHING


@helper
def _sees_inside(scene: Scene, point: Vector, face: int) -> bool:
    offset = offset_to_face(point, scene.vertices, scene.faces, face)
    a, b, c = corners_of(scene.vertices, scene.faces, face)
    return dot(offset, unit(area_normal(a, b, c))) > max(_SQUARELY * length(offset), _TOUCHING)


@helper
def _is_clear(scene: Scene, point: Vector, gap: Vector) -> bool:
    way, reach = unit(gap), length(gap) - 2 * _MARGIN
    start = add_scaled(point, way, _MARGIN)
    return (
        reach <= 0
        or first_hit(scene.bvh, scene.vertices, scene.faces, start, way, reach, False)[0] == NOTHING
    )


@kernel
def _find(
    start: int,
    stop: int,
    scene: Scene,
    points: Floats,
    normals: Floats,
    owners: Ints,
    reach: float,
    others: Ints,
    gaps: Floats,
) -> None:
    for index in range(start, stop):
        point, normal = load(points, index), load(normals, index)
        tried, ahead, behind = 0.0, NOTHING, NOTHING
        while ahead == NOTHING and tried < reach:
            tried = min(max(2 * tried, _FIRST_TRY), reach)
            ahead, behind = _nearest(scene, point, normal, owners[index], tried)
        others[index] = NOTHING
        store(gaps, index, (0.0, 0.0, 0.0))
        if behind != NOTHING and _sees_inside(scene, point, behind):
            others[index] = scene.owner[behind]
        elif ahead != NOTHING and not _sees_inside(scene, point, ahead):
            gap = offset_to_face(point, scene.vertices, scene.faces, ahead)
            if _is_clear(scene, point, gap):
                others[index] = scene.owner[ahead]
                store(gaps, index, gap)
