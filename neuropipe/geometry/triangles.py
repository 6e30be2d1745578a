"""The size, shape and direction of triangles: one at a time for kernels, and as arrays."""

import math

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.memory import unsigned
from neuropipe.geometry.vectors import (
    Corners,
    Vector,
    add,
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

_EQUILATERAL = 3**0.5 / 2


def area_normals(corners: Floats) -> Floats:
    """For triangles of shape (n, 3, 3). Each is twice as long as its triangle's area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def unit_rows(vectors: Floats) -> Floats:
    """The direction of each row, or zero if it has none."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def measure_faces(vertices: Floats, faces: Ints) -> tuple[Floats, Floats]:
    """The lengths of the half-edges, shape (faces, 3), and the area of each face."""
    lengths, areas = np.empty((len(faces), 3)), np.empty(len(faces))
    map_ranges(_measure_faces, len(faces), vertices, faces, lengths, areas, size=65536)
    return lengths, areas


def areas_of(vertices: Floats, faces: Ints) -> Floats:
    areas = np.empty(len(faces))
    map_ranges(_measure_faces, len(faces), vertices, faces, np.empty((0, 3)), areas, size=65536)
    return areas


def longest_edge(vertices: Floats, faces: Ints) -> float:
    return max(map_ranges(_longest_edge, len(faces), vertices, faces, size=262144), default=0.0)


def signed_volumes(vertices: Floats, faces: Ints, component: Ints | None = None) -> Floats:
    """That of each `component`, given that of each vertex, or else of the whole mesh.

    Each is summed around one of its own vertices, so that no digits are lost far from the origin.
    """
    component = np.zeros(len(vertices), np.int32) if component is None else component
    volumes = np.zeros(component.max(initial=0) + 1)
    _sum_volumes(vertices, faces, component, np.full(len(volumes), NOTHING), volumes)
    return volumes


def face_centres(vertices: Floats, faces: Ints) -> Floats:
    centres = np.empty((len(faces), 3))
    map_ranges(_find_centres, len(faces), vertices, faces, centres, size=131072)
    return centres


def angle_weighted_normals(vertices: Floats, faces: Ints) -> Floats:
    """Unit vertex normals that do not depend on how a flat part is divided (Thürmer and Wüthrich 1998)."""
    normals = np.zeros_like(vertices)
    _weigh_normals(vertices, faces, normals)
    return normals


@inlined
def face_quality(left: Vector, right: Vector, view: Vector) -> float:
    """For the face between two edges from one corner, seen against the unit vector `view`: 1 if it looks
    equilateral, 0 if it is a line or edge-on, and negative if it is folded over."""
    across = subtract(right, left)
    longest = max(dot(left, left), dot(right, right), dot(across, across))
    return dot(cross(left, right), view) / (_EQUILATERAL * longest)


@inlined
def true_quality(left: Vector, right: Vector) -> float:
    """The `face_quality` of a face that is seen square on: 1.15 over its aspect ratio."""
    return face_quality(left, right, unit(cross(left, right)))


@inlined
def cone_volume(corners: Corners, tip: Vector) -> float:
    """The signed volume between a face and a point."""
    a, b, c = corners
    return dot(subtract(a, tip), area_normal(a, b, c)) / 6


@kernel
def _sum_volumes(vertices: Floats, faces: Ints, component: Ints, anchors: Ints, volumes: Floats) -> None:
    for face in range(len(faces)):
        own = unsigned(component[unsigned(faces[face, 0])])
        if anchors[own] == NOTHING:
            anchors[own] = faces[face, 0]
        volumes[own] += cone_volume(corners_of(vertices, faces, face), load(vertices, anchors[own]))


@kernel
def _longest_edge(start: int, stop: int, vertices: Floats, faces: Ints) -> float:
    squared = 0.0
    for face in range(start, stop):
        a, b, c = corners_of(vertices, faces, face)
        ab, bc, ca = subtract(b, a), subtract(c, b), subtract(a, c)
        squared = max(squared, max(dot(ab, ab), dot(bc, bc), dot(ca, ca)))
    return math.sqrt(squared)


@kernel
def _find_centres(start: int, stop: int, vertices: Floats, faces: Ints, centres: Floats) -> None:
    for face in range(start, stop):
        a, b, c = corners_of(vertices, faces, face)
        store(centres, face, scale(add(add(a, b), c), 1 / 3))


@kernel
def _measure_faces(
    start: int, stop: int, vertices: Floats, faces: Ints, lengths: Floats, areas: Floats
) -> None:
    """See `measure_faces`. `lengths` may be empty, if none are wanted."""
    for face in range(start, stop):
        a, b, c = corners_of(vertices, faces, face)
        areas[face] = length(area_normal(a, b, c)) / 2
        if len(lengths):
            store(lengths, face, (length(subtract(b, a)), length(subtract(c, b)), length(subtract(a, c))))


@kernel
def _weigh_normals(vertices: Floats, faces: Ints, normals: Floats) -> None:
    """Fill `normals` (n, 3), which come as zeros."""
    for face in range(len(faces)):
        a, b, c = corners_of(vertices, faces, face)
        ab, bc, ca = subtract(b, a), subtract(c, b), subtract(a, c)
        normal = cross(ab, bc)
        at_a, at_b = math.atan2(length(normal), -dot(ca, ab)), math.atan2(length(normal), -dot(ab, bc))
        for corner, angle in enumerate((at_a, at_b, math.pi - at_a - at_b)):
            vertex = faces[face, corner]
            store(normals, vertex, add_scaled(load(normals, vertex), unit(normal), angle))
    for vertex in range(len(normals)):
        store(normals, vertex, unit(load(normals, vertex)))
