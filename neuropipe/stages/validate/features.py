"""What describes one object besides its validity: its box, its holes, and vertices that are not needed."""

from typing import Any, NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.geometry.boxes import bounding_box
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.topology import count_loops, edges_of
from neuropipe.geometry.vectors import length, load, subtract
from neuropipe.tissue.constants import FARTHEST
from neuropipe.tissue.offenders import Offenders, offenders_in
from neuropipe.tissue.surface_check import SurfaceCheck

COINCIDENT = 1e-10
"""Nanometres. Vertices that are closer than this cannot be told apart, as in meshalyzer."""

_SLANT = np.array([0.4571067811, 0.3183098861, 0.2236067977])
"""Shorter than 1, and along no row of a grid or plane of a section, so that heights along it seldom tie."""


class Features(NamedTuple):
    bounds: Floats | None
    """The low and the high corner of the finite vertices, if there are any."""
    figures: dict[str, Any]
    """For the JSON. `boundaries` counts independent closed paths of open edges, so two holes that touch at a
    vertex are two. `collapsed_edges` are those between coincident vertices."""
    remarks: list[Offenders]


def describe(surface: SurfaceCheck) -> Features:
    mesh, names = surface.mesh, (surface.name,)
    points, rows = mesh.vertices, np.arange(len(mesh.vertices))
    if any(fault.kind == "non-finite vertex" for fault in surface.faults):
        rows = np.flatnonzero((np.abs(points) < FARTHEST).all(axis=1))
        points = points[rows]
    bounds, pairs = None, 0
    twins: Ints = rows[:0]
    if len(points):
        bounds = bounding_box(points)
        pairs, twins = _find_coincident(points, float(np.abs(bounds).max()))
    collapsed: Ints = np.empty((0, 2), np.int32)
    if pairs:
        edges = edges_of(mesh.faces)
        collapsed = edges.ends[edges.lengths(mesh.vertices) < COINCIDENT]
    remarks = [
        *offenders_in(mesh, "orphan vertex", names, "vertex", surface.unused),
        *offenders_in(mesh, "coincident vertex", names, "vertex", rows[twins]),
        *offenders_in(mesh, "collapsed edge", names, "edge", collapsed),
    ]
    loops = sum(count_loops(some.indices) for some in surface.offenders if some.fault.kind == "open edge")
    figures = {
        "boundaries": loops,
        "orphan_vertices": len(surface.unused),
        "coincident_pairs": pairs,
        "collapsed_edges": len(collapsed),
        "bounds_nm": None if bounds is None else bounds.ravel().tolist(),
    }
    return Features(bounds, figures, remarks)


def _find_coincident(points: Floats, largest: float) -> tuple[int, Ints]:
    """How many pairs of points coincide, and the points that are in one."""
    heights = np.einsum("ij,j->i", points, _SLANT)
    window = COINCIDENT + 8 * float(np.spacing(largest))
    if not (np.diff(np.sort(heights)) <= window).any():
        return 0, np.empty(0, np.int64)
    order, paired = np.argsort(heights), np.zeros(len(points), np.bool_)
    return _pair_up(points, heights, order, window, paired), np.flatnonzero(paired)


@kernel
def _pair_up(points: Floats, heights: Floats, order: Ints, window: float, paired: Bools) -> int:
    """Count the pairs, by a sweep over `points` (n, 3) in `order` of `heights`, and flag them in `paired`."""
    pairs = 0
    for slot in range(len(order)):
        a = order[slot]
        for later in range(slot + 1, len(order)):
            b = order[later]
            if heights[b] - heights[a] > window:
                break
            if length(subtract(load(points, a), load(points, b))) < COINCIDENT:
                paired[a] = paired[b] = True
                pairs += 1
    return pairs
