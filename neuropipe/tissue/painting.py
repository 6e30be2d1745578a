"""Meshes painted into a grid of voxels: each voxel goes to the mesh that holds its centre.

Where several hold it, it goes to the piece whose outer surface encloses the least, and among equals to the
first. So an organelle always wins over its host, even if its name is used in many cells.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Ints
from neuropipe.core.errors import ModelError
from neuropipe.core.execution import map_ranges, parallel_map, report_progress
from neuropipe.core.model import Mesh, join_meshes, map_objects
from neuropipe.core.voxels import VoxelGrid
from neuropipe.geometry.groups import group_by, members_of
from neuropipe.geometry.scanlines import Centres, Solids, Tally, fill_lines, slice_spans
from neuropipe.geometry.winding import enclosed_components
from neuropipe.tissue.assembly import index_meshes
from neuropipe.tissue.faults import fault_list
from neuropipe.tissue.offenders import offenders_in
from neuropipe.tissue.surface_check import SurfaceCheck, check_surface

_SLAB_VOXELS, _TASK_VOXELS = 2**24, 2**20
_HARMLESS = ("degenerate face", "non-manifold vertex")


class Slab(NamedTuple):
    """Whole slices. Each count and flag is by label, from 0."""

    labels: Ints
    """In the order z, y, x: 0 for no mesh, and k + 1 for mesh k."""
    voxels: Ints
    overlapping: Bools
    """Whether it shares a voxel with any but its hosts and its organelles."""
    shared: int
    """How many voxels are shared in that way."""


def painted_slabs(meshes: Sequence[Mesh], grid: VoxelGrid) -> Iterator[Ints]:
    """The `labels` of each slab, from the lowest. Raises ModelError for a mesh that is open or inside out."""
    solids = solids_of({f"mesh {index}": mesh for index, mesh in enumerate(meshes)}, {})
    return (slab.labels for slab in paint(solids, grid))


def solids_of(meshes: Mapping[str, Mesh], hosts: Mapping[str, Sequence[str]]) -> Solids:
    """Make meshes ready to paint. Raises ModelError, with their names, for any that have no inside."""
    surfaces = map_objects(check_surface, meshes, "Checking surfaces")
    faults = [fault for surface in surfaces for fault in surface.faults if fault.kind not in _HARMLESS]
    shells = [] if faults else parallel_map(_shells, surfaces)
    for surface, shell in zip(surfaces, shells, strict=False):
        lone = surface.first_faces(np.flatnonzero(shell == NOTHING))
        found = offenders_in(meshes[surface.name], "inside-out component", (surface.name,), "component", lone)
        faults += [some.fault for some in found]
    if faults:
        raise ModelError(fault_list("only closed surfaces that face outward can be painted", faults))
    if not surfaces:
        none = np.empty(0, np.int32)
        return Solids(np.empty((0, 3)), none.reshape(0, 3), none, none, np.empty(0, np.int64))

    counts = list(map(len, shells))
    order = np.argsort(np.concatenate([each.components.volumes for each in surfaces]), kind="stable")[::-1]
    ranks = np.split(np.argsort(order).astype(np.int32), np.cumsum(counts[:-1], dtype=int))
    solid = [rank[shell][each.component] for each, shell, rank in zip(surfaces, shells, ranks, strict=True)]
    labels = np.repeat(np.arange(1, len(surfaces) + 1, dtype=np.int32), counts)[order]
    label = {name: index for index, name in enumerate(meshes, 1)}
    nestings = sorted(label[name] << 32 | label[cell] for name, cells in hosts.items() for cell in cells)
    whole = join_meshes([surface.mesh for surface in surfaces])[0]
    return Solids(whole.vertices, whole.faces, np.concatenate(solid), labels, np.array(nestings, np.int64))


def paint(solids: Solids, grid: VoxelGrid, activity: str = "Painting") -> Iterator[Slab]:
    """One slab after another, from the lowest. Each looks only at the faces that its slices cut."""
    sides = zip(grid.origin, grid.spacing, grid.shape, strict=True)
    centres = Centres(*(low + size * (np.arange(count) + 0.5) for low, size, count in sides))
    columns, rows, slices = grid.shape
    spans = slice_spans(solids, centres)
    depth = max(1, _SLAB_VOXELS // (columns * rows))
    slabs = -(-slices // depth)
    starts, by_slab = group_by(np.where(spans[:, 0] < spans[:, 1], spans[:, 0] // depth, slabs), slabs + 1)
    faces = by_slab[:0]
    report_progress(activity, 0, slabs)
    for index, first in enumerate(range(0, slices, depth)):
        faces = np.concatenate([faces[spans[faces, 1] > first], by_slab[starts[index] : starts[index + 1]]])
        yield _paint_slab(solids, spans, faces, centres, first, min(depth, slices - first))
        report_progress(activity, index + 1, slabs)


def _paint_slab(solids: Solids, spans: Ints, faces: Ints, centres: Centres, first: int, depth: int) -> Slab:
    columns, rows, count = len(centres.x), len(centres.y), solids.labels.max(initial=0) + 1
    lines = np.zeros((depth * rows, columns), np.int32)

    def fill(start: int, stop: int) -> tuple[Ints, Bools, int]:
        tally = Tally(np.zeros(count, np.int64), np.zeros(count, np.bool_))
        shared = fill_lines(solids, spans, faces, centres, first * rows + start, lines[start:stop], tally)
        return tally.voxels, tally.overlapping, shared

    tallies = map_ranges(fill, len(lines), size=max(1, _TASK_VOXELS // columns))
    voxels, overlapping, shared = zip(*tallies, strict=True)
    labels = lines.reshape(depth, rows, columns)
    return Slab(labels, np.sum(voxels, axis=0), np.any(overlapping, axis=0), sum(shared))


def _shells(surface: SurfaceCheck) -> Ints:
    """For each component that faces inward, the tightest outward one around it, if any. Else itself."""
    mesh, (_, volumes, anchors) = surface.mesh, surface.components
    inward, own = volumes < 0, np.arange(len(volumes))
    shells = np.where(inward, NOTHING, own)
    if inward.any():
        corners = (mesh.vertices[mesh.faces[faces].ravel()] for faces in members_of(surface.component))
        boxes = [np.array([points.min(axis=0), points.max(axis=0)]) for points in corners]
        inner, outer = enclosed_components(
            index_meshes([mesh], [surface.component]),
            np.where(inward[:, None], anchors, np.nan),
            own,
            [None if is_cavity else box for box, is_cavity in zip(boxes, inward, strict=True)],
            np.empty((0, 2), np.int32),
        )
        for cavity, shell in sorted(zip(inner, outer, strict=True), key=lambda pair: -volumes[pair[1]]):
            if volumes[shell] >= -volumes[cavity]:
                shells[cavity] = shell
    return shells
