"""The Steiner points that a slab needs besides its outlines, for its sheets to bend at."""

import math
from functools import partial
from itertools import chain

import numpy as np
import shapely
from scipy.spatial import KDTree

from neuropipe.core.arrays import Floats, Ints
from neuropipe.geometry.groups import connected_to, filled_by, is_among, offer
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.plane import cross_2d
from neuropipe.geometry.topology import halfedge_ends
from neuropipe.geometry.triangles import unit_rows
from neuropipe.geometry.triangulation import FRAME
from neuropipe.stages.tile.surface.overlay import Overlay
from neuropipe.stages.tile.surface.sheets import Sheet

_ROW_HEIGHT = np.sqrt(3) / 2
_CLEARANCE = 0.65
"""How near, in lattice spacings, a lattice point may be to an existing vertex."""
_ROWS = 2**32
"""A node of the lattice is one number: its column times this, plus its row."""
_TURN_LEFT = np.array([[np.cos(1.57), np.sin(1.57)], [-np.sin(1.57), np.cos(1.57)]])
"""Not quite a right angle, which on a rectangle would lead from one side exactly onto the next."""


def lattice_points(overlay: Overlay, spacing: float, avoided: Floats) -> Floats:
    """The points of a triangular lattice that lie in the open parts of the sheets."""
    triangles = np.concatenate([sheet.triangles for sheet in chain(*overlay.layers)])
    inside = filled_by(
        lambda keys: _list_nodes_inside(overlay.points, triangles, spacing, keys), len(triangles)
    )
    near = np.concatenate([overlay.points[FRAME:], avoided])
    crowded = filled_by(lambda keys: _list_nodes_near(near, spacing, keys), 3 * len(near))
    column, row = np.divmod(np.unique(inside[~is_among(inside, crowded)]) + _ROWS // 2, _ROWS)
    row -= _ROWS // 2
    return spacing * np.column_stack([column + row / 2, row * _ROW_HEIGHT])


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


def chords_of(overlay: Overlay) -> Ints:
    """Shape (n, 2): the edges that would lie in a section's plane without being outlines. They get split."""
    sheets = chain(*overlay.layers)
    found = [filled_by(partial(_list_chords, sheet), len(sheet.triangles)) for sheet in sheets]
    return np.column_stack(np.divmod(np.unique(np.concatenate(found)), len(overlay.points)))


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
    nearest, _ = KDTree(existing, 64, compact_nodes=False, balanced_tree=False).query(
        points, distance_upper_bound=distance
    )
    return points[np.isinf(nearest)]


@inlined
def _on_lattice(points: Floats, index: int, spacing: float) -> complex:
    """A point in the skewed coordinates in which the nodes of the lattice are whole numbers."""
    row = points[index, 1] / (spacing * _ROW_HEIGHT)
    return complex(points[index, 0] / spacing - row / 2, row)


@kernel
def _list_nodes_inside(points: Floats, triangles: Ints, spacing: float, keys: Ints) -> int:
    """The nodes in each triangle, column by column: a soma is spanned by thousands of long slivers, whose
    bounding boxes would hold far too many."""
    count = 0
    for triangle in range(len(triangles)):
        a = _on_lattice(points, triangles[triangle, 0], spacing)
        b = _on_lattice(points, triangles[triangle, 1], spacing)
        c = _on_lattice(points, triangles[triangle, 2], spacing)
        for column in range(
            math.ceil(min(a.real, b.real, c.real)), math.floor(max(a.real, b.real, c.real)) + 1
        ):
            low, high = math.inf, -math.inf
            for start, end in (a, b), (b, c), (c, a):
                along = (column - start.real) / (end.real - start.real)
                if 0 <= along <= 1:
                    height = start.imag + along * (end.imag - start.imag)
                    low, high = min(low, height), max(high, height)
            for row in range(math.ceil(low), math.floor(high) + 1) if low <= high else range(0):
                count = offer(keys, count, column * _ROWS + row)
    return count


@kernel
def _list_nodes_near(points: Floats, spacing: float, keys: Ints) -> int:
    """Those within the clearance of each point, which are among the corners of its cell."""
    count = 0
    for index in range(len(points)):
        place = _on_lattice(points, index, spacing)
        for corner in range(4):
            column, row = math.floor(place.real) + corner % 2, math.floor(place.imag) + corner // 2
            across, up = column - place.real, row - place.imag
            if across * across + across * up + up * up < _CLEARANCE * _CLEARANCE:
                count = offer(keys, count, column * _ROWS + row)
    return count


@kernel
def _list_chords(sheet: Sheet, keys: Ints) -> int:
    """Each as one number, from its two ends."""
    count = 0
    for triangle in range(len(sheet.triangles)):
        for corner in range(3):
            start, end = sheet.triangles[triangle, corner], sheet.triangles[triangle, (corner + 1) % 3]
            if start < end and sheet.at_home[start] == sheet.at_home[end]:
                pinned = sheet.at_home[start] or (sheet.arrives[start] and sheet.arrives[end])
                successor = sheet.home.successor if sheet.at_home[start] else sheet.far.successor
                if pinned and successor[start] != end and successor[end] != start:
                    count = offer(keys, count, start * len(sheet.at_home) + end)
    return count
