"""The remesher's schedule: passes that edit the edges, each followed by one that moves the vertices."""

import math
from functools import partial

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import announce, report_progress
from neuropipe.core.model import Mesh, split_mesh
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.one_ring import build_one_rings, vertex_geometry
from neuropipe.geometry.triangles import longest_edge, signed_volumes
from neuropipe.stages.remesh.blocks import SizedMesh, edit_edges
from neuropipe.stages.remesh.relaxation import relaxed
from neuropipe.stages.remesh.sizing import LARGEST, SMALLEST, sizing_field
from neuropipe.stages.remesh.sweeps import EdgeRange
from neuropipe.stages.remesh.walls import within_walls
from neuropipe.tissue.assembly import assemble

_STEPS = 3
"""Of relaxation, in each pass. More would iron the creases at the sections away from the traces."""
_FEWEST_PASSES, _MOST_PASSES = 2, 6
_SETTLED = 0.08
"""A pass that changes the number of faces by less than this share may be the last."""
_CREASED = 1.1
"""Creases make a surface seem more curved than it will be, so the first sizes are this much longer."""
_LIMITS = EdgeRange(0.75, 1.4, mend=True)
_ANY_SIZE = EdgeRange(0.8 * _LIMITS.shortest * SMALLEST, _LIMITS.longest * LARGEST, mend=False)
"""Curvature cannot be judged among slivers, so the first pass mends only what is wrong at every size. It
spares edges that are nearly long enough, or a speck would lose most of its faces before it can be rounded."""
_LONG = 4
"""In edge lengths. The later passes can deal with any shorter edge."""
_BLOCK_SIDE = 32
"""In edge lengths. The mesh of a block then fits in a processor's cache."""
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def remesh_together(
    objects: dict[str, Mesh],
    growth: dict[str, float],
    edge_length: float,
    label: str,
    walls: Floats | None = None,
) -> dict[str, Mesh]:
    """Remesh closed surfaces that do not intersect, and keep them so. Each volume grows by its factor."""
    # The quick guard on edits can miss in a tight fold. The exact one on moves finds out if it did.
    attempt = partial(_remesh, objects, growth, edge_length, label, walls)
    surface, owner, is_valid = attempt(thorough=False)
    if not is_valid:
        announce("Tight folds need a slower test of each edit, so remeshing starts again with that.")
        surface, owner, _ = attempt(thorough=True)
    if walls is not None:
        surface = surface._replace(vertices=within_walls(surface, walls))
    report_progress(label, _MOST_PASSES + 1, _MOST_PASSES + 1)
    meshes = split_mesh(Mesh(surface.vertices, surface.faces), owner[surface.component], len(objects))
    return dict(zip(objects, meshes, strict=True))


def _remesh(
    objects: dict[str, Mesh],
    growth: dict[str, float],
    edge_length: float,
    label: str,
    walls: Floats | None,
    thorough: bool,
) -> tuple[SizedMesh, Ints, bool]:
    """The new surface, the object of each component, and whether no faces meet. It stops once any do."""
    report_progress(label, 0, _MOST_PASSES + 1)
    vertices, faces, component, owner = assemble(list(objects.values()))[:4]
    volumes = signed_volumes(vertices, faces, component) * np.array([growth[name] for name in objects])[owner]
    surface = SizedMesh(vertices, faces, np.full(len(vertices), edge_length), component)
    del vertices, faces, component
    surface = _mend_extremes(surface, volumes, edge_length, thorough)
    surface = _with_first_sizes(surface, edge_length)
    for done in range(1, _MOST_PASSES + 1):
        report_progress(label, done, _MOST_PASSES + 1)
        count, shift = len(surface.faces), (done + 1) * _GOLDEN_RATIO % 1
        surface = edit_edges(surface, volumes, _LIMITS, _BLOCK_SIDE * edge_length, shift, thorough)
        is_last = done >= _FEWEST_PASSES and abs(len(surface.faces) / count - 1) < _SETTLED
        surface, is_valid = _relax(surface, volumes, edge_length, walls, is_last)
        if is_last or not is_valid:
            break
    return surface, owner, is_valid


def _relax(
    surface: SizedMesh, volumes: Floats, edge_length: float, walls: Floats | None, is_last: bool
) -> tuple[SizedMesh, bool]:
    """Move the vertices and, for another pass, find their sizes again. Also says whether no faces meet."""
    guarded = GuardedSurface(surface.vertices, surface.faces, surface.component)
    is_valid = guarded.advance(relaxed(guarded, surface.sizes, edge_length, volumes, _STEPS, walls))
    sizes = surface.sizes if is_last else sizing_field(guarded.one_rings, guarded.geometry, edge_length)
    return surface._replace(vertices=guarded.vertices, sizes=sizes), is_valid


def _mend_extremes(surface: SizedMesh, volumes: Floats, edge_length: float, thorough: bool) -> SizedMesh:
    """Collapse specks of edges and split very long ones, in blocks large enough to hold the longest."""
    longest = math.inf
    for done in range(64):
        before, longest = longest, longest_edge(surface.vertices, surface.faces)
        if done and (longest < _LONG * edge_length or (done > 1 and longest == before)):
            break
        side = max(_BLOCK_SIDE * edge_length, 8 * longest)
        shift = (0.5 + done / 2 + done // 2 * _GOLDEN_RATIO) % 1
        surface = edit_edges(surface, volumes, _ANY_SIZE, side, shift, thorough)
    return surface


def _with_first_sizes(surface: SizedMesh, edge_length: float) -> SizedMesh:
    one_rings = build_one_rings(surface.faces, len(surface.vertices))
    sizes = sizing_field(one_rings, vertex_geometry(surface.vertices, one_rings), edge_length)
    return surface._replace(sizes=np.minimum(_CREASED * sizes, LARGEST * edge_length))
