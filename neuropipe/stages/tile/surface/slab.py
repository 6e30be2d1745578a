"""The surface of every object between two neighbouring sections, and why no two of its faces can meet.

1. The outlines of both sections, of all objects, constrain one Delaunay triangulation: the overlay. Each
   triangle has at most one owner below and one above.
2. A joined overlap is solid for the whole height of the slab, and gives no face.
3. Elsewhere the lower owner gets a roof and the upper one a floor. Over each triangle the roof is below the
   floor at the three corners, and different triangles do not overlap from above.
4. Only outlines lie in a section's plane, so the faces of two slabs meet nowhere else.
5. Organelles and bubbles are further layers on the same overlay, each held under its host.
"""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.geometry.topology import halfedge_ends
from neuropipe.geometry.triangulation import CoincidenceError
from neuropipe.stages.tile.surface.heights import keep_apart, keep_under, sheet_rise
from neuropipe.stages.tile.surface.outlines import CutOutlines
from neuropipe.stages.tile.surface.overlay import Overlay, OverlayBuilder
from neuropipe.stages.tile.surface.refinement import bevel_points, chords_of, lattice_points
from neuropipe.stages.tile.surface.sheets import Sheet


class Slab(NamedTuple):
    """Two sections, and how to fill the space between them."""

    lower: CutOutlines
    upper: CutOutlines
    z_lower: float
    z_upper: float
    joins: Floats
    """A row of x, y and depth inside each overlap that is joined."""
    depths: Ints
    """For each body."""
    spacing: float
    gap: float
    ends_block: bool
    """Cells that the first or last section cuts through go on in life, so their caps are flat."""


class SlabSurface(NamedTuple):
    """Faces that count the lower section's points first, then the upper's, then `vertices`."""

    vertices: Floats
    owner: Ints
    faces: Ints


def tile_slab(slab: Slab) -> SlabSurface:
    """Build the roofs, floors and walls of a slab. Raises CoincidenceError if outlines nearly coincide."""
    lower_count, upper_count = len(slab.lower.outlines.points), len(slab.upper.outlines.points)
    if lower_count + upper_count == 0:
        return SlabSurface(np.empty((0, 3)), np.empty(0, np.int32), np.empty((0, 3), np.int32))
    height = slab.z_upper - slab.z_lower
    overlay = _triangulate(slab)
    rounding = 0.25 * height if slab.ends_block else math.inf
    parts: list[SlabSurface] = []
    hosts: list[tuple[Sheet, Floats]] = []
    for roof, floor in overlay.layers:
        rises = [sheet_rise(overlay.points, sheet, height, rounding) for sheet in (roof, floor)]
        if hosts:
            rises = [keep_under(rise, *host) for rise, host in zip(rises, hosts, strict=True)]
        roof_rise, floor_rise = keep_apart(rises[0], rises[1], margin=min(slab.gap / height, 0.25))
        hosts = [(roof, roof_rise), (floor, floor_rise)]

        first_new = lower_count + upper_count + sum(len(part.vertices) for part in parts)
        roofs = _lift(overlay.points, roof, slab.z_lower + roof_rise * height, 0, lower_count, first_new)
        first_new += len(roofs.vertices)
        floors = _lift(overlay.points, floor, slab.z_upper - floor_rise * height, lower_count, 0, first_new)
        parts += [roofs, floors._replace(faces=floors.faces[:, ::-1])]
    return SlabSurface(*map(np.concatenate, zip(*parts, strict=True)))


def _triangulate(slab: Slab) -> Overlay:
    builder = OverlayBuilder(slab.lower, slab.upper, slab.joins, slab.depths)
    bare = builder.overlay()
    bevels = bevel_points(bare, inset=min((slab.z_upper - slab.z_lower) / 4, slab.spacing / 3))
    builder.add_points(np.concatenate([bevels, lattice_points(bare, slab.spacing, bevels)]))
    # Every edge that a Delaunay insertion makes ends at the new point, so no insertion makes a new chord.
    builder.add_points(bare.points[builder.edges_among(chords_of(bare))].mean(axis=1))
    overlay = builder.overlay()
    if len(chords_of(overlay)):
        raise CoincidenceError("a chord could not be split")
    return overlay


def _lift(
    points: Floats, sheet: Sheet, z: Floats, first_home: int, first_far: int, first_new: int
) -> SlabSurface:
    """Make the faces of a sheet, wound as for a roof."""
    owner = np.full(len(points), NOTHING, np.int32)
    owner[sheet.triangles] = sheet.owner[:, None]
    new = (owner != NOTHING) & ~sheet.at_home & ~sheet.arrives
    far = first_far + sheet.far.point
    index = np.where(sheet.at_home, first_home + sheet.home.point, far)
    index[new] = first_new + np.arange(np.count_nonzero(new))

    start, end = halfedge_ends(sheet.triangles)
    under_far_outline = sheet.far.runs_along(start, end)
    start, end = start[under_far_outline], end[under_far_outline]
    step = sheet.at_home & sheet.arrives
    walls = np.column_stack([index[end], index[start], far[np.where(step[start], start, end)]])
    faces = np.concatenate([index[sheet.triangles], walls[step[start] | step[end]]])
    return SlabSurface(np.column_stack([points[new], z[new]]), owner[new], faces)
