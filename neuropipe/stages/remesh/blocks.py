"""Edits the edges of a whole model, one block of space at a time.

Blocks do not overlap and each edit stays inside its own, so they need no coordination. The faces that
straddle a boundary wait for the next pass, whose blocks are shifted.
"""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.execution import parallel_map
from neuropipe.geometry.boxes import box_between, box_union, load_box, store_box
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.vectors import area_normal, corners_of, length, load
from neuropipe.stages.remesh.edits import collapse_short_edges, flip_edges, split_long_edges
from neuropipe.stages.remesh.halfedge import FACES, NONE, VERTICES, HalfedgeMesh, build_patch
from neuropipe.stages.remesh.slivers import widen_slivers

_MOST_ROUNDS = 8
_SETTLED = 0.03
"""A block is left alone once a round makes fewer edits than this for each face."""


class Surface(NamedTuple):
    """All the objects of a model, and what the remesher knows of each vertex."""

    vertices: Floats
    faces: Ints
    sizes: Floats
    """The edge length wanted at each vertex."""
    component: Ints


class EdgeRange(NamedTuple):
    """The range of edge lengths to leave alone, in wanted lengths."""

    shortest: float
    longest: float
    mend: bool
    """Whether the slivers that remain are few enough to be mended one by one."""


class _Piece(NamedTuple):
    """A block's own vertices, and the faces whose first corner is one of them."""

    surface: Surface
    """In its faces, `~v` stands for vertex `v` of the old surface, which another block has."""
    old_index: Ints
    """Where each vertex was in the old surface, or NONE."""


def edit_edges(surface: Surface, volumes: Floats, limits: EdgeRange, side: float, shift: float) -> Surface:
    """One pass of splits, collapses and flips, in cubes of `side` whose grid is offset by `shift` sides."""
    component_boxes = np.full((surface.component.max() + 1, 6), np.inf, np.float32)
    component_boxes[:, 3:] = -np.inf
    _bound_components(surface.vertices, surface.component, component_boxes)
    origin = component_boxes[:, :3].min(axis=0).astype(np.float64) - shift * side
    cells = ((surface.vertices - origin) / side).astype(np.int32)
    grid = ((component_boxes[:, 3:].max(axis=0) - origin) / side).astype(np.int64) + 1

    def edit_block(task: tuple[int, Ints]) -> _Piece:
        block, members = task
        cell = np.array(np.unravel_index(block, grid))
        # The margin is far wider than any rounding, so a vertex inside the bounds is also in the cell.
        bounds = np.concatenate([origin + (cell + 1e-6) * side, origin + (cell + 1 - 1e-6) * side])
        old_index, faces = np.unique(surface.faces[members], return_inverse=True)
        vertices, sizes = surface.vertices[old_index], surface.sizes[old_index]
        part = Surface(vertices, faces.astype(np.int32), sizes, surface.component[old_index])
        patch = _edit_part(part, bounds, component_boxes, volumes, limits)
        return _own_piece(patch, old_index, (cells[old_index] == cell).all(axis=1))

    return _merge(
        parallel_map(edit_block, _faces_by_block(cells, surface.faces, grid)), len(surface.vertices)
    )


def _faces_by_block(cells: Ints, faces: Ints, grid: Ints) -> list[tuple[int, Ints]]:
    """Each block that holds anything, with the faces whose bounding boxes reach into it."""
    keys = np.empty(_list_blocks(cells, faces, grid, np.empty(0, np.int64)), np.int64)
    _list_blocks(cells, faces, grid, keys)
    keys.sort()
    block, face = keys >> 32, keys & 0xFFFFFFFF
    starts = np.flatnonzero(np.diff(block, prepend=NONE))
    return list(zip(block[starts], np.split(face, starts[1:]), strict=True))


def _edit_part(
    part: Surface, bounds: Floats, component_boxes: Floats, volumes: Floats, limits: EdgeRange
) -> HalfedgeMesh:
    room = int(2 * _area_in_sizes(part.vertices, part.faces, part.sizes)) + 64
    patch, index, edit = build_patch(
        part.vertices, part.sizes, part.component, part.faces, room, bounds, component_boxes, volumes
    )
    # Shortest first, so that specks of edges are gone before they can get in the way.
    for share in 0.25, 0.6:
        collapse_short_edges(patch, index, edit, share * limits.shortest, limits.longest)
    for _ in range(_MOST_ROUNDS):
        done = split_long_edges(patch, index, edit, limits.longest) + flip_edges(patch, index, edit)
        done += collapse_short_edges(patch, index, edit, limits.shortest, limits.longest)
        if done < _SETTLED * patch.counts[FACES]:
            break
    flip_edges(patch, index, edit)
    for _ in range(_MOST_ROUNDS if limits.mend else 0):
        if not widen_slivers(patch, index, edit):
            break
    return patch


def _own_piece(patch: HalfedgeMesh, old_index: Ints, in_cell: Bools) -> _Piece:
    added = patch.counts[VERTICES] - len(old_index)
    old_index = np.concatenate([old_index, np.full(added, NONE, np.int32)])
    in_cell = np.concatenate([in_cell, np.ones(added, bool)])
    faces = patch.faces[patch.faces[:, 0] != NONE]
    # Numbering the vertices as the faces meet them keeps neighbours close together in memory.
    first_use = np.full(len(old_index), faces.size)
    first_use[faces.ravel()[::-1]] = np.arange(faces.size)[::-1]
    own = faces.ravel()[np.sort(first_use[in_cell & (first_use < faces.size)])]
    new_index = ~old_index
    new_index[own] = np.arange(len(own))
    faces = new_index[faces[in_cell[faces[:, 0]]]]
    return _Piece(Surface(patch.points[own], faces, patch.sizes[own], patch.component[own]), old_index[own])


def _merge(pieces: list[_Piece], old_count: int) -> Surface:
    vertices, faces, sizes, component = map(
        np.concatenate, zip(*(piece.surface for piece in pieces), strict=True)
    )
    old_index = np.concatenate([piece.old_index for piece in pieces])
    # The extra place at the end takes the writes for the vertices that are new.
    new_index = np.empty(old_count + 1, np.int32)
    new_index[old_index] = np.arange(len(vertices))
    foreign = faces < 0
    borrowed = new_index[~faces[foreign]]
    counts = np.array([(len(piece.surface.vertices), len(piece.surface.faces)) for piece in pieces], np.int32)
    faces += np.repeat(np.cumsum(counts[:, 0], dtype=np.int32) - counts[:, 0], counts[:, 1])[:, None]
    faces[foreign] = borrowed
    return Surface(vertices, faces, sizes, component)


@kernel
def _bound_components(vertices: Floats, component: Ints, boxes: Floats) -> None:
    for vertex in range(len(vertices)):
        point = load(vertices, vertex)
        store_box(
            boxes, component[vertex], box_union(load_box(boxes, component[vertex]), box_between(point, point))
        )


@kernel
def _list_blocks(cells: Ints, faces: Ints, grid: Ints, keys: Ints) -> int:
    """Write a key of block and face for every pair that may overlap, as far as they fit, and count them."""
    count = 0
    for face in range(len(faces)):
        a, b, c = cells[faces[face, 0]], cells[faces[face, 1]], cells[faces[face, 2]]
        for x in range(min(a[0], b[0], c[0]), max(a[0], b[0], c[0]) + 1):
            for y in range(min(a[1], b[1], c[1]), max(a[1], b[1], c[1]) + 1):
                for z in range(min(a[2], b[2], c[2]), max(a[2], b[2], c[2]) + 1):
                    if count < len(keys):
                        keys[count] = ((x * grid[1] + y) * grid[2] + z) << 32 | face
                    count += 1
    return count


@kernel
def _area_in_sizes(vertices: Floats, faces: Ints, sizes: Floats) -> float:
    """The area in squares of the wanted length, which is about how many vertices it needs."""
    total = 0.0
    for face in range(len(faces)):
        a, b, c = corners_of(vertices, faces, face)
        total += length(area_normal(a, b, c)) / (2 * sizes[faces[face, 0]] ** 2)
    return total
