"""Edits the edges of a whole model, one block of space at a time.

Blocks do not overlap and each edit stays strictly inside its own, so they need no coordination, and the
result does not depend on the number of threads. The faces that straddle a boundary wait for the next pass,
whose blocks are shifted.
"""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.core.execution import parallel_map
from neuropipe.geometry.edge_ops import collapse_short_edges, flip_edges, split_long_edges
from neuropipe.geometry.edit_guard import Components, EditGuard, build_guarded_mesh, component_boxes
from neuropipe.geometry.halfedge import FACES, VERTICES, HalfedgeMesh, empty_edit, padded
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.triangles import measure_faces
from neuropipe.stages.remesh.slivers import widen_slivers

_MOST_ROUNDS = 8
_SETTLED = 0.03
"""A block is left alone once a round makes fewer edits than this for each face."""
_MOST_FACES_IN_AN_EDIT = 40
_LEAST_VOLUME = 0.5
"""The share of its volume that a speck keeps."""


class SizedMesh(NamedTuple):
    """All the objects of a model, and what the remesher knows of each vertex."""

    vertices: Floats
    faces: Ints
    sizes: Floats
    """The sizing field: the edge length wanted at each vertex."""
    component: Ints


class EdgeRange(NamedTuple):
    """The range of edge lengths to leave alone, in units of the sizing field."""

    shortest: float
    longest: float
    mend: bool
    """Whether the slivers that remain are few enough to be mended one by one."""


def edit_edges(
    surface: SizedMesh, volumes: Floats, limits: EdgeRange, side: float, shift: float
) -> SizedMesh:
    """One pass of splits, collapses and flips, in cubes of `side` whose grid is offset by `shift` sides."""
    boxes = component_boxes(surface.vertices, surface.faces, surface.component)
    least_volumes = _LEAST_VOLUME * volumes
    origin = boxes[:, :3].min(axis=0).astype(np.float64) - shift * side
    cells = ((surface.vertices - origin) / side).astype(np.int32)
    grid = ((boxes[:, 3:].max(axis=0) - origin) / side).astype(np.int64) + 1

    def edit_block(task: tuple[int, Ints]) -> tuple[SizedMesh, Ints]:
        block, members = task
        cell = np.array(np.unravel_index(block, grid))
        # The margin is far wider than any rounding, so a vertex in bounds is in the cell, with all its faces.
        bounds = np.concatenate([origin + (cell + 1e-6) * side, origin + (cell + 1 - 1e-6) * side])
        old_index, faces = np.unique(surface.faces[members], return_inverse=True)
        vertices, faces, sizes = surface.vertices[old_index], faces.astype(np.int32), surface.sizes[old_index]
        # A surface needs about one vertex for each square of its size.
        room = int(2 * (measure_faces(vertices, faces)[1] / sizes[faces[:, 0]] ** 2).sum()) + 64
        components = Components(surface.component[old_index], boxes, least_volumes)
        mesh, guard, _ = build_guarded_mesh(vertices, faces, components, room, bounds)
        sizes = padded(sizes, room)
        _edit_until_settled(mesh, guard, sizes, limits)
        used = mesh.points[: mesh.counts[VERTICES]]
        edited = SizedMesh(used, mesh.faces[mesh.faces[:, 0] != NOTHING], sizes, guard.components.of_vertex)
        return _own_part(edited, old_index, (cells[old_index] == cell).all(axis=1))

    blocks = _faces_by_block(cells, surface.faces, grid)
    return _merge(parallel_map(edit_block, blocks), len(surface.vertices))


def _faces_by_block(cells: Ints, faces: Ints, grid: Ints) -> list[tuple[int, Ints]]:
    """Each block that holds anything, with the faces whose bounding boxes reach into it."""
    keys = np.empty(_list_blocks(cells, faces, grid, np.empty(0, np.int64)), np.int64)
    _list_blocks(cells, faces, grid, keys)
    keys.sort()
    block, face = keys >> 32, keys & 0xFFFFFFFF
    starts = np.flatnonzero(np.diff(block, prepend=NOTHING))
    return list(zip(block[starts], np.split(face, starts[1:]), strict=True))


def _edit_until_settled(mesh: HalfedgeMesh, guard: EditGuard, sizes: Floats, limits: EdgeRange) -> None:
    edit = empty_edit(_MOST_FACES_IN_AN_EDIT)
    # Shortest first, so that specks of edges are gone before they can get in the way.
    for share in 0.25, 0.6:
        collapse_short_edges(mesh, guard, edit, sizes, share * limits.shortest, limits.longest)
    for _ in range(_MOST_ROUNDS):
        done = split_long_edges(mesh, guard, edit, sizes, limits.longest)
        done += flip_edges(mesh, guard, edit, sizes)
        done += collapse_short_edges(mesh, guard, edit, sizes, limits.shortest, limits.longest)
        if done < _SETTLED * mesh.counts[FACES]:
            break
    flip_edges(mesh, guard, edit, sizes)
    for _ in range(_MOST_ROUNDS if limits.mend else 0):
        if not widen_slivers(mesh, guard, edit, sizes):
            break


def _own_part(edited: SizedMesh, old_index: Ints, in_cell: Bools) -> tuple[SizedMesh, Ints]:
    """A block's own vertices with the faces that start at one, and the old index of each of them, or NOTHING.

    In these faces, `~v` stands for old vertex `v`, which another block has. `old_index` and `in_cell` cover
    the vertices that the block began with. Any others are its own.
    """
    vertices, faces, sizes, component = edited
    added = len(vertices) - len(old_index)
    old_index, in_cell = padded(old_index, added), np.concatenate([in_cell, np.ones(added, bool)])
    # Numbering the vertices as the faces meet them keeps neighbours close together in memory.
    first_use = np.full(len(old_index), faces.size)
    first_use[faces.ravel()[::-1]] = np.arange(faces.size)[::-1]
    own = faces.ravel()[np.sort(first_use[in_cell & (first_use < faces.size)])]
    new_index = ~old_index
    new_index[own] = np.arange(len(own))
    faces = new_index[faces[in_cell[faces[:, 0]]]]
    return SizedMesh(vertices[own], faces, sizes[own], component[own]), old_index[own]


def _merge(blocks: list[tuple[SizedMesh, Ints]], old_count: int) -> SizedMesh:
    parts, old_indices = zip(*blocks, strict=True)
    vertices, faces, sizes, component = map(np.concatenate, zip(*parts, strict=True))
    # The extra place at the end takes the writes for the vertices that are new.
    new_index = np.empty(old_count + 1, np.int32)
    new_index[np.concatenate(old_indices)] = np.arange(len(vertices))
    foreign = faces < 0
    borrowed = new_index[~faces[foreign]]
    counts = np.array([(len(part.vertices), len(part.faces)) for part in parts], np.int32)
    faces += np.repeat(np.cumsum(counts[:, 0], dtype=np.int32) - counts[:, 0], counts[:, 1])[:, None]
    faces[foreign] = borrowed
    return SizedMesh(vertices, faces, sizes, component)


@kernel
def _list_blocks(cells: Ints, faces: Ints, grid: Ints, keys: Ints) -> int:
    """Write `keys` of block and face for every pair that may overlap, as far as they fit, and count them.

    `cells` (vertices, 3) has the block of each vertex, and `grid` (3,) the number of blocks along each axis.
    """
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
