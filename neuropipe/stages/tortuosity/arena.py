"""The membranes within a box, in the form in which a particle meets them."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.bvh import faces_in_box
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.memory import unsigned
from neuropipe.geometry.vectors import (
    Vector,
    add_scaled,
    area_normal,
    corners_of,
    cross,
    dot,
    load,
    scale,
    subtract,
    unit,
)
from neuropipe.stages.tortuosity.cells import Cells
from neuropipe.stages.tortuosity.grid import UniformGrid, build_grid

FROM_BEHIND = -2

_BINS_PER_FACE = 3
_FEWEST_BINS = 4096
_MOST_BINS = 1 << 24
_OVERLAP = 1e-7
"""Each face reaches beyond its edges by this share of its size, so that rounding opens no crack."""
_SKIN = 1e-12
"""A point no deeper behind a face than this share of the box still counts as in front of it."""
_WALL_INSET = 1e-9
"""A membrane that lies in a wall is left outside by moving the walls in by this share of the box."""


class Arena(NamedTuple):
    """All coordinates are measured from `origin`."""

    origin: Floats
    grid: UniformGrid
    planes: Floats
    """Shape (faces, 4): turns (x, y, z, 1) into the height above a face, so it starts with the normal."""
    weights: Floats
    """Shape (faces, 8): turns it into the barycentric weights of the second corner, and of the third."""
    skin: float


def build_arena(cells: Cells, bounds: Floats) -> Arena:
    inset = _WALL_INSET * (bounds[1] - bounds[0])
    origin, size = bounds[0] + inset, bounds[1] - bounds[0] - 2 * inset
    vertices = cells.surface.vertices - origin
    # The order of the BVH keeps the faces of a bin together in memory.
    faces = cells.surface.faces[faces_in_box(cells.surface.bvh, bounds)]
    grid = build_grid(vertices, faces, size, min(max(_BINS_PER_FACE * len(faces), _FEWEST_BINS), _MOST_BINS))
    planes, weights = _aligned_rows(len(faces), 4), _aligned_rows(len(faces), 8)
    map_ranges(_describe_faces, len(faces), vertices, faces, planes, weights)
    return Arena(origin, grid, planes, weights, _SKIN * float(size.max()))


@inlined
def first_face(
    arena: Arena, place: int, point: Vector, direction: Vector, reach: float, crossed: Ints
) -> tuple[int, float]:
    """The first face of a bin that a path meets within `reach`, and how far that is.

    Gives NOTHING and `reach` if there is none, and FROM_BEHIND if the path is leaving a cell. `crossed` is
    room for a bin's faces. Both loops are written without branches, which could not be predicted.
    """
    end = add_scaled(point, direction, reach)
    count = unsigned(0)
    for slot in range(arena.grid.starts[unsigned(place)], arena.grid.starts[unsigned(place + 1)]):
        face = arena.grid.faces[unsigned(slot)]
        crossed[count] = face
        was_in_front = _apply(arena.planes, face, 0, point) >= -arena.skin
        count = unsigned(count + (was_in_front != (_apply(arena.planes, face, 0, end) >= 0)))
    best = NOTHING
    for slot in range(count):
        face = crossed[unsigned(slot)]
        height, rate = _apply(arena.planes, face, 0, point), dot(load(arena.planes, face), direction)
        distance = max(-height / rate, 0.0)
        spot = add_scaled(point, direction, distance)
        second, third = _apply(arena.weights, face, 0, spot), _apply(arena.weights, face, 4, spot)
        least = min(second, third, 1 - second - third)
        from_front = (rate < 0) & (least >= -_OVERLAP)
        from_behind = (height < -arena.skin) & (least > _OVERLAP)
        is_first = (from_front | from_behind) & (distance <= reach)
        met = np.int64(face).item() if from_front else FROM_BEHIND
        best, reach = (met if is_first else best), (distance if is_first else reach)
    return best, reach


def _aligned_rows(count: int, width: int) -> Floats:
    """No row straddles two lines of the processor's cache."""
    memory = np.empty(count * width + 8)
    skipped = -memory.ctypes.data % 64 // 8
    return memory[skipped : skipped + count * width].reshape(count, width)


@inlined
def _apply(table: Floats, row: int, first: int, point: Vector) -> float:
    return (table[row, first] * point[0] + table[row, first + 1] * point[1]) + (
        table[row, first + 2] * point[2] + table[row, first + 3]
    )


@inlined
def _store_form(table: Floats, row: int, first: int, gradient: Vector, zero: Vector) -> None:
    table[row, first], table[row, first + 1], table[row, first + 2] = gradient
    table[row, first + 3] = -dot(gradient, zero)


@kernel
def _describe_faces(
    start: int, stop: int, vertices: Floats, faces: Ints, planes: Floats, weights: Floats
) -> None:
    """Fill the `planes` and `weights` of an `Arena`."""
    for face in range(start, stop):
        a, b, c = corners_of(vertices, faces, face)
        normal = area_normal(a, b, c)
        dual = scale(normal, 1 / dot(normal, normal))
        _store_form(planes, face, 0, unit(normal), a)
        _store_form(weights, face, 0, cross(subtract(c, a), dual), a)
        _store_form(weights, face, 4, cross(dual, subtract(b, a)), a)
