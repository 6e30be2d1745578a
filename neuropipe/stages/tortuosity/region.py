"""A large box that lies wholly inside the tissue."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy import ndimage

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.model import EnvelopeLayer
from neuropipe.geometry.bvh import bounds_of
from neuropipe.geometry.jit import kernel
from neuropipe.stages.tortuosity.cells import Cells
from neuropipe.stages.tortuosity.grid import build_grid
from neuropipe.tissue.constants import WIDEST_GAP

_PIXELS_ACROSS = 128
_VOXELS = 96**3
_MOST_TRIMMED = 0.25
_SURROUNDINGS = 5
"""How many times their own size the box around lone objects reaches from their middle."""


def box_in_tissue(cells: Cells, envelope: Sequence[EnvelopeLayer]) -> Floats | None:
    """The largest box in the envelope or, without one, in the space that a ball cannot reach from outside.

    The walls are then moved in from the rounded ends of the outermost cells. Without an envelope they move by
    the mean radius of a cell, which in a lattice puts them where it is its own mirror image.
    """
    inside, edges = _within_envelope(envelope) if envelope else _beyond_reach(cells)
    found = np.zeros((2, 3), np.int64)
    common, (runs, stack) = np.empty(inside.shape[:2], bool), np.empty((2, inside.shape[1] + 1), np.int64)
    _largest_box(np.ascontiguousarray(inside.transpose(2, 0, 1)), edges[2], common, runs, stack, found)
    bounds = np.column_stack([edges[axis][found[:, axis]] for axis in range(3)])
    bounds = np.clip(bounds, *_extent(cells))
    if (bounds[1] <= bounds[0]).any():
        return None
    radius = 3 * cells.volume / cells.area
    trim = np.minimum(radius / 2 if envelope else radius, _MOST_TRIMMED * (bounds[1] - bounds[0]))
    return bounds + np.array([trim, -trim])


def box_around(cells: Cells) -> Floats:
    """A box so large that the objects are as good as alone in it."""
    extent = _extent(cells)
    return extent.mean(axis=0) + _SURROUNDINGS * np.ptp(extent, axis=0).max() * np.array([[-1], [1]])


def share_outside(cells: Cells, envelope: Sequence[EnvelopeLayer], bounds: Floats) -> float:
    """How much of a box lies outside the tissue, to within a voxel."""
    inside, edges = _within_envelope(envelope) if envelope else _beyond_reach(cells)
    shares = [np.diff(np.clip(edges[axis], *bounds[:, axis])) / np.ptp(bounds[:, axis]) for axis in range(3)]
    return 1 - float(np.einsum("ijk,i,j,k", inside, *shares))


def _extent(cells: Cells) -> Floats:
    return bounds_of(cells.surface.bvh)


def _within_envelope(envelope: Sequence[EnvelopeLayer]) -> tuple[Bools, list[Floats]]:
    """Which voxels have their middle in the tissue, and the edges of the voxels along each axis."""
    corners = np.concatenate([outline for layer in envelope for outline in layer.outlines])
    x, y = np.linspace(corners.min(axis=0), corners.max(axis=0), _PIXELS_ACROSS + 1).T
    z = np.unique([(layer.z_low, layer.z_high) for layer in envelope])
    middles = np.meshgrid((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, indexing="ij")
    inside = np.zeros((_PIXELS_ACROSS, _PIXELS_ACROSS, len(z) - 1), bool)
    for layer in envelope:
        low, high = np.searchsorted(z, (layer.z_low, layer.z_high))
        for outline in layer.outlines:
            inside[:, :, low:high] |= shapely.contains_xy(shapely.Polygon(outline), *middles)[:, :, None]
    return inside, [x, y, z]


def _beyond_reach(cells: Cells) -> tuple[Bools, list[Floats]]:
    """The same for the voxels that a ball, wider than the gaps between cells, cannot reach from outside."""
    low, high = _extent(cells)
    mean_gap = 2 * (np.prod(high - low) - cells.volume) / cells.area
    radius = min(max(WIDEST_GAP, mean_gap), (high - low).max() / 4)
    low, high = low - 1.25 * radius, high + 1.25 * radius
    grid = build_grid(cells.surface.vertices - low, cells.surface.faces, high - low, _VOXELS)
    empty = np.pad((np.diff(grid.starts) == 0).reshape(grid.shape), 2, constant_values=True)
    rooms, _ = ndimage.label(ndimage.distance_transform_edt(empty, grid.side) > radius)
    outside = (rooms == rooms[0, 0, 0]) & (rooms > 0)
    inside = ndimage.distance_transform_edt(~outside, grid.side) > radius - grid.side.max() / 2
    edges = [np.linspace(low[axis], high[axis], grid.shape[axis] + 1) for axis in range(3)]
    return inside[2:-2, 2:-2, 2:-2], edges


@kernel
def _largest_box(inside: Bools, levels: Floats, common: Bools, runs: Ints, stack: Ints, found: Ints) -> None:
    """For each range of layers, find the largest rectangle that is inside in all of them.

    `inside` is (layers, rows, columns), `levels` has the layers' edges, and `found` (2, 3) gets the corners.
    `runs` counts the pixels that end at a row, and `stack` holds the columns whose runs rise to the right.
    """
    layers, rows, columns = inside.shape
    largest = 0.0
    for bottom in range(layers):
        common[:] = True
        for top in range(bottom, layers):
            runs[:] = 0
            widest = 0
            for row in range(rows):
                depth = 0
                for column in range(columns + 1):
                    if column < columns:
                        common[row, column] &= inside[top, row, column]
                        runs[column] = (runs[column] + 1) * common[row, column]
                    while depth and runs[stack[depth - 1]] >= runs[column]:
                        depth -= 1
                        run, first = runs[stack[depth]], stack[depth - 1] + 1 if depth else 0
                        widest = max(widest, run * (column - first))
                        volume = run * (column - first) * (levels[top + 1] - levels[bottom])
                        if volume > largest:
                            largest = volume
                            found[0, 0], found[0, 1], found[0, 2] = row + 1 - run, first, bottom
                            found[1, 0], found[1, 1], found[1, 2] = row + 1, column, top + 1
                    stack[depth] = column
                    depth += 1
            if widest * (levels[layers] - levels[bottom]) <= largest:
                break
