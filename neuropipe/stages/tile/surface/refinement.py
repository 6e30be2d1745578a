"""The Steiner points that a slab needs besides its outlines, for its sheets to bend at."""

from itertools import chain

import numpy as np
import shapely
from scipy.spatial import KDTree

from neuropipe.core.arrays import Floats, Ints
from neuropipe.geometry.groups import connected_to, enumerate_groups
from neuropipe.geometry.plane import cross_2d
from neuropipe.geometry.topology import halfedge_ends
from neuropipe.geometry.triangles import unit_rows
from neuropipe.stages.tile.surface.overlay import FRAME, Overlay
from neuropipe.stages.tile.surface.sheets import Sheet

_ROW_HEIGHT = np.sqrt(3) / 2
_CLEARANCE = 0.65
"""How near, in lattice spacings, a lattice point may be to an existing vertex."""
_ROUNDING = 1e-3
_TURN_LEFT = np.array([[np.cos(1.57), np.sin(1.57)], [-np.sin(1.57), np.cos(1.57)]])
"""Not quite a right angle, which on a rectangle would lead from one side exactly onto the next."""


def lattice_points(overlay: Overlay, spacing: float, avoided: Floats) -> Floats:
    """The points of a triangular lattice that lie in the open parts of the sheets."""
    corners = overlay.points[np.concatenate([sheet.triangles for sheet in chain(*overlay.layers)])]
    corners = corners[np.ptp(corners, axis=1).max(axis=1) > _CLEARANCE * spacing]
    rows = corners[..., 1] / (spacing * _ROW_HEIGHT)
    skewed = np.stack([corners[..., 0] / spacing - rows / 2, rows], axis=-1)

    triangle, nodes = _nodes_along(skewed)
    spokes = skewed[triangle] - nodes[:, None].astype(float)
    nodes = np.unique(nodes[(cross_2d(spokes, spokes[:, [1, 2, 0]]) >= 0).all(axis=1)], axis=0)

    points = spacing * np.column_stack([nodes[:, 0] + nodes[:, 1] / 2, nodes[:, 1] * _ROW_HEIGHT])
    return _clear_of(np.concatenate([overlay.points, avoided]), points, _CLEARANCE * spacing)


def bevel_points(overlay: Overlay, inset: float) -> Floats:
    """A point just inside each point of the outlines that end here, so that their caps can rise steeply."""
    bevels = []
    for sheet in chain(*overlay.layers):
        # A cap is a part of a sheet that nowhere arrives at the far section.
        on_caps = sheet.reached & ~connected_to(sheet.arrives, *halfedge_ends(sheet.triangles))
        bevels.append(_inset(overlay.points, sheet, np.flatnonzero(sheet.at_home & on_caps), inset))
        # An overlap that is not joined gets two caps as well, even where it borders one that is.
        parted = sheet.triangles[sheet.parted]
        if len(around := np.unique(parted[(sheet.at_home & ~on_caps)[parted]])):
            points = _inset(overlay.points, sheet, around, inset)
            tree = shapely.STRtree(shapely.polygons(overlay.points[parted]))
            inside = np.unique(tree.query(shapely.points(points), "within")[0])
            bevels.append(_clear_of(overlay.points, points[inside], 0.75 * inset))
    points = _clear_of(overlay.points, np.concatenate(bevels), inset / 4)
    # From a profile that is far smaller than the inset, a point can overshoot the whole triangulation.
    spokes = overlay.points[:FRAME] - points[:, None]
    points = points[(cross_2d(spokes, spokes[:, [1, 2, 0]]) > 0).all(axis=1)]
    return points[np.unique(np.floor(points / (inset / 2)), axis=0, return_index=True)[1]]


def chord_midpoints(overlay: Overlay) -> Floats:
    """The middle of each edge that would otherwise lie in a section's plane without being an outline."""
    chords = []
    for sheet in chain(*overlay.layers):
        start, end = halfedge_ends(sheet.triangles)
        for pinned, side in (sheet.at_home, sheet.home), (sheet.at_far, sheet.far):
            flat = pinned[start] & pinned[end] & ~side.runs_along(start, end) & (start < end)
            chords.append(start[flat].astype(np.int64) * len(overlay.points) + end[flat])
    start, end = np.divmod(np.unique(np.concatenate(chords)), len(overlay.points))
    return (overlay.points[start] + overlay.points[end]) / 2


def _nodes_along(triangles: Floats) -> tuple[Ints, Ints]:
    """The whole-numbered points in each triangle or all but in it, each with the index of that triangle.

    A soma is spanned by thousands of long slivers, whose bounding boxes would hold far too many.
    """
    triangle, x = _whole_numbers(triangles[..., 0].min(axis=1), triangles[..., 0].max(axis=1))
    start = triangles[triangle]
    step = start[:, [1, 2, 0]] - start
    with np.errstate(divide="ignore", invalid="ignore"):
        along = (x[:, None] - start[..., 0]) / step[..., 0]
        heights = start[..., 1] + along * step[..., 1]
    crosses = (along >= 0) & (along <= 1)
    low, high = heights.min(1, initial=np.inf, where=crosses), heights.max(1, initial=-np.inf, where=crosses)
    column, y = _whole_numbers(low - _ROUNDING, high + _ROUNDING)
    return triangle[column], np.column_stack([x[column], y])


def _whole_numbers(low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """All that lie in each range, each with the index of that range."""
    first = np.ceil(low).astype(np.int64)
    owner, place = enumerate_groups(np.floor(high).astype(np.int64) - first + 1)
    return owner, first[owner] + place


def _inset(points: Floats, sheet: Sheet, vertex: Ints, distance: float) -> Floats:
    """These vertices of a sheet's home outlines, moved inward."""
    next_point = sheet.home.successor[vertex]
    heading = np.zeros_like(points)
    heading[vertex] = unit_rows(points[next_point] - points[vertex])
    heading[next_point] += heading[vertex]
    return points[vertex] + distance * unit_rows(heading[vertex]) @ _TURN_LEFT


def _clear_of(existing: Floats, points: Floats, distance: float) -> Floats:
    if not len(points):
        return points
    nearest, _ = KDTree(existing, balanced_tree=False).query(points, distance_upper_bound=distance)
    return points[np.isinf(nearest)]
