"""Edits the edges of a whole model, one block of space at a time.

Blocks do not overlap and each edit stays strictly inside its own, so they need no coordination, and the
result does not depend on the number of threads. The faces that straddle a boundary wait for the next pass,
whose blocks are shifted.
"""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.core.execution import map_ranges, parallel_map
from neuropipe.geometry.edit_index import Components, build_guarded_mesh, component_boxes
from neuropipe.geometry.groups import filled_by, offer, renumbered
from neuropipe.geometry.halfedge import FACES, VERTICES, padded
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.vectors import Corners, area_normal, corners_of, length
from neuropipe.stages.remesh.sweeps import EdgeRange, edit_until_settled

_LEAST_VOLUME = 0.5
"""The share of its volume that a speck keeps."""
_MOST_BLOCKS_A_SIDE = 1024
"""So that a block's number and a face's fit in one key."""


class SizedMesh(NamedTuple):
    """All the objects of a model, and what the remesher knows of each vertex."""

    vertices: Floats
    faces: Ints
    sizes: Floats
    """The sizing field: the edge length wanted at each vertex."""
    component: Ints


class _Grid(NamedTuple):
    origin: Floats
    side: float
    shape: Ints


class _Part(NamedTuple):
    """A block's own vertices, with the faces that start at one. There `~v` is old vertex `v`, of another."""

    mesh: SizedMesh
    old_index: Ints
    """For each vertex, or NOTHING if it is new."""


def edit_edges(
    surface: SizedMesh, volumes: Floats, limits: EdgeRange, side: float, shift: float, thorough: bool
) -> SizedMesh:
    """One pass of splits, collapses and flips, in cubes of `side` whose grid is offset by `shift` sides.

    Unless it is `thorough`, the result must be checked: see `edit_guard`.
    """
    boxes, least_volumes = component_boxes(surface.vertices, surface.component), _LEAST_VOLUME * volumes
    low, high = boxes[:, :3].min(axis=0).astype(np.float64), boxes[:, 3:].max(axis=0)
    side = max(side, float((high - low).max()) / _MOST_BLOCKS_A_SIDE)
    origin = low - shift * side
    grid = _Grid(origin, side, ((high - origin) / side).astype(np.int64) + 2)

    def edit_block(task: tuple[int, list[Ints]]) -> _Part:
        block, members = task
        cell = np.array(np.unravel_index(block, grid.shape))
        # The margin is far wider than any rounding, so a vertex in bounds is in the cell, with all its faces.
        bounds = np.concatenate([origin + (cell + 1e-6) * side, origin + (cell + 1 - 1e-6) * side])
        old_index, faces = renumbered(surface.faces.take(np.concatenate(members), axis=0))
        vertices, sizes = surface.vertices.take(old_index, axis=0), surface.sizes[old_index]
        # A surface needs about one vertex for each square of its size.
        room = int(2 * _area_in_sizes(vertices, faces, sizes)) + 64
        components = Components(surface.component[old_index], boxes, least_volumes)
        mesh, guard, _ = build_guarded_mesh(vertices, faces, components, room, bounds, thorough)
        sizes, in_cell = padded(sizes, room), np.ones(len(mesh.points), bool)
        _mark_in_block(vertices, grid, block, in_cell)
        edit_until_settled(mesh, guard, sizes, limits)

        faces, old_index = mesh.faces[: mesh.counts[FACES]], padded(old_index, room)
        own, place = (
            np.empty(mesh.counts[VERTICES], np.int32),
            np.full(mesh.counts[VERTICES], NOTHING, np.int32),
        )
        vertex_count, face_count = _keep_own(faces, in_cell, old_index, place, own)
        own, component = own[:vertex_count], guard.components.of_vertex
        part = SizedMesh(mesh.points.take(own, axis=0), faces[:face_count].copy(), sizes[own], component[own])
        return _Part(part, old_index[own])

    parts = parallel_map(edit_block, _faces_by_block(surface, grid), size=lambda task: sum(map(len, task[1])))
    return _merge(parts, len(surface.vertices))


def _faces_by_block(surface: SizedMesh, grid: _Grid) -> list[tuple[int, list[Ints]]]:
    """Each block that holds anything, with the faces whose bounding boxes reach into it."""

    def sort_range(start: int, stop: int) -> list[tuple[int, Ints]]:
        fill = partial(_list_blocks, start, stop, surface.vertices, surface.faces, grid)
        keys = np.sort(filled_by(fill, 2 * (stop - start)))
        block, face = keys >> 32, keys.astype(np.int32)
        starts = np.flatnonzero(np.diff(block, prepend=NOTHING))
        return list(zip(block[starts].tolist(), np.split(face, starts[1:]), strict=True))

    members = defaultdict(list)
    for found in map_ranges(sort_range, len(surface.faces), size=131072):
        for block, faces in found:
            members[block].append(faces)
    return sorted(members.items())


def _merge(parts: list[_Part], old_count: int) -> SizedMesh:
    starts = np.cumsum([(0, 0), *((len(part.mesh.vertices), len(part.mesh.faces)) for part in parts)], axis=0)
    (vertex_count, face_count), (vertex_starts, face_starts) = starts[-1], starts.T.tolist()
    vertices, faces = np.empty((vertex_count, 3)), np.empty((face_count, 3), np.int32)
    whole = SizedMesh(vertices, faces, np.empty(vertex_count), np.empty(vertex_count, np.int32))
    # The extra place at the end takes the writes for the vertices that are new.
    new_index = np.empty(old_count + 1, np.int32)

    def place_vertices(k: int) -> None:
        (mesh, old_index), own = parts[k], slice(*vertex_starts[k : k + 2])
        vertices[own], whole.sizes[own], whole.component[own] = mesh.vertices, mesh.sizes, mesh.component
        new_index[old_index] = np.arange(own.start, own.stop)

    def place_faces(k: int) -> None:
        local, placed = parts[k].mesh.faces, faces[face_starts[k] : face_starts[k + 1]]
        np.add(local, vertex_starts[k], out=placed)
        foreign = np.flatnonzero(local < 0)
        placed.flat[foreign] = new_index[~local.flat[foreign]]

    parallel_map(place_vertices, range(len(parts)))
    parallel_map(place_faces, range(len(parts)))
    return whole


@inlined
def _cell_of(grid: _Grid, value: float, axis: int) -> int:
    return int((value - grid.origin[axis]) / grid.side)


@inlined
def _cell_range(grid: _Grid, corners: Corners, axis: int) -> range:
    a, b, c = corners[0][axis], corners[1][axis], corners[2][axis]
    return range(_cell_of(grid, min(a, b, c), axis), _cell_of(grid, max(a, b, c), axis) + 1)


@kernel
def _list_blocks(start: int, stop: int, vertices: Floats, faces: Ints, grid: _Grid, keys: Ints) -> int:
    """Offer `keys` of block and face for every pair that may overlap."""
    count = 0
    for face in range(start, stop):
        corners = corners_of(vertices, faces, face)
        for x in _cell_range(grid, corners, 0):
            for y in _cell_range(grid, corners, 1):
                for z in _cell_range(grid, corners, 2):
                    count = offer(keys, count, ((x * grid.shape[1] + y) * grid.shape[2] + z) << 32 | face)
    return count


@kernel
def _mark_in_block(vertices: Floats, grid: _Grid, block: int, in_block: Bools) -> None:
    for vertex in range(len(vertices)):
        own = 0
        for axis in range(3):
            own = own * grid.shape[axis] + _cell_of(grid, vertices[vertex, axis], axis)
        in_block[vertex] = own == block


@kernel
def _area_in_sizes(vertices: Floats, faces: Ints, sizes: Floats) -> float:
    total = 0.0
    for face in range(len(faces)):
        size = sizes[faces[face, 0]]
        total += length(area_normal(*corners_of(vertices, faces, face))) / (2 * size * size)
    return total


@kernel
def _keep_own(faces: Ints, in_cell: Bools, old_index: Ints, place: Ints, own: Ints) -> tuple[int, int]:
    """Move the faces of a `_Part` to the front, list its vertices in `own`, and count both.

    Numbering them as the faces meet them keeps neighbours together in memory. `place` comes as NOTHING.
    """
    vertex_count = face_count = 0
    for face in range(len(faces)):
        if faces[face, 0] == NOTHING:
            continue
        is_own = in_cell[faces[face, 0]]
        for corner in range(3):
            vertex = faces[face, corner]
            if in_cell[vertex] and place[vertex] == NOTHING:
                place[vertex], own[vertex_count] = vertex_count, vertex
                vertex_count += 1
            faces[face_count, corner] = place[vertex] if in_cell[vertex] else ~old_index[vertex]
        face_count += is_own
    return vertex_count, face_count
