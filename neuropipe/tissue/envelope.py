"""The space within which tissue is measured: its envelope, a box, or the convex hull of its meshes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.model import EnvelopeLayer
from neuropipe.geometry.groups import count_below
from neuropipe.geometry.jit import inlined
from neuropipe.geometry.vectors import Vector

_LINES_ACROSS = 512
_SLANT = 0.1459
"""The grid is turned by this slope, so that its rows follow no wall that is parallel to an axis."""
GRID_SIZE = int(_LINES_ACROSS * (1 + _SLANT)) + 2
_HULL_LAYERS = 128


class Domain(NamedTuple):
    """A stack of upright prisms, and which lines of a fine vertical grid pass through each."""

    bounds: Floats
    """Shape (2, 3): the low and high corners of its bounding box."""
    volume: float
    """Exact, in nm³."""
    levels: Floats
    """Shape (layers, 2): the bottom and top of each layer, in rising order."""
    grid: Floats
    """Shape (2, 3): turns (x, y, 1) into a column and a row. The lines are at whole numbers."""
    inside: Ints
    """Shape (layers, rows, bytes): one bit for each line."""


def domain_of(envelope: Sequence[EnvelopeLayer], vertices: Floats) -> Domain:
    """The envelope of a model or, if it has none, the convex hull of `vertices`, which must not be flat."""
    layers = sorted(envelope or _hull_layers(vertices), key=lambda layer: layer.z_low)
    corners = np.concatenate([outline for layer in layers for outline in layer.outlines])
    bounds = np.array([[*corners.min(axis=0), layers[0].z_low], [*corners.max(axis=0), layers[-1].z_high]])
    levels = np.array([(layer.z_low, layer.z_high) for layer in layers], float)
    areas = [sum(shapely.Polygon(outline).area for outline in layer.outlines) for layer in layers]
    grid = _grid_over(bounds)
    inside = np.stack([_lines_inside(layer.outlines, grid) for layer in layers])
    return Domain(bounds, float(np.diff(levels).ravel() @ areas), levels, grid, inside)


def box_domain(box: Sequence[float]) -> Domain:
    """Everything from (x0, y0, z0) to (x1, y1, z1)."""
    bounds = np.array(box, float).reshape(2, 3)
    inside = np.packbits(np.ones((1, GRID_SIZE, GRID_SIZE), bool), axis=2)
    volume = float(np.prod(bounds[1] - bounds[0]))
    return Domain(bounds, volume, np.array([bounds[:, 2]]), _grid_over(bounds), inside)


@inlined
def on_grid(domain: Domain, point: Vector) -> Vector:
    """A point's column, row and z."""
    grid = domain.grid
    return (
        grid[0, 0] * point[0] + grid[0, 1] * point[1] + grid[0, 2],
        grid[1, 0] * point[0] + grid[1, 1] * point[1] + grid[1, 2],
        point[2],
    )


@inlined
def passes_through(domain: Domain, layer: int, row: int, column: int) -> bool:
    return domain.inside[layer, row, column >> 3] & (128 >> (column & 7)) != 0


@inlined
def holds(domain: Domain, point: Vector) -> bool:
    """Whether a point of the bounding box is in the domain, going by the nearest line."""
    column, row, z = on_grid(domain, point)
    layer = count_below(domain.levels[:-1, 1], z)
    if not (0 <= row + 0.5 < GRID_SIZE and 0 <= column + 0.5 < GRID_SIZE and z >= domain.levels[layer, 0]):
        return False
    return passes_through(domain, layer, int(row + 0.5), int(column + 0.5))


def _grid_over(bounds: Floats) -> Floats:
    linear = _LINES_ACROSS * np.array([[1, _SLANT], [-_SLANT, 1]]) / (bounds[1, :2] - bounds[0, :2])
    # The odd fractions keep the lines off round coordinates.
    corner = np.array([0.3183, 0.2718 + _LINES_ACROSS * _SLANT])
    return np.column_stack([linear, corner - linear @ bounds[0, :2]])


def _lines_inside(outlines: Sequence[Floats], grid: Floats) -> Ints:
    """Along each row, every outline that is crossed turns outside to inside or back."""
    crossed = np.zeros((GRID_SIZE, GRID_SIZE), bool)
    for outline in outlines:
        start = outline @ grid[:, :2].T + grid[:, 2]
        end = np.roll(start, -1, axis=0)
        rows = np.arange(GRID_SIZE)
        edge, row = np.nonzero((start[:, 1:] <= rows) != (end[:, 1:] <= rows))
        step = (end - start)[edge]
        column = start[edge, 0] + (row - start[edge, 1]) * step[:, 0] / step[:, 1]
        np.logical_xor.at(crossed, (row, np.ceil(column).astype(int)), True)
    return np.packbits(np.logical_xor.accumulate(crossed, axis=1), axis=1)


def _hull_layers(vertices: Floats) -> list[EnvelopeLayer]:
    """Thin prisms, each with the hull's cross-section at half its height."""
    from scipy.spatial import ConvexHull  # It takes a fifth of a second to load, and few models need it.

    triangles = ConvexHull(vertices).simplices
    start, end = vertices[triangles.ravel()], vertices[np.roll(triangles, 1, axis=1).ravel()]
    levels = np.linspace(start[:, 2].min(), start[:, 2].max(), _HULL_LAYERS + 1).tolist()
    layers = []
    for number in range(_HULL_LAYERS):
        z = (levels[number] + levels[number + 1]) / 2
        cut = (start[:, 2] <= z) != (end[:, 2] <= z)
        step = end[cut] - start[cut]
        points = start[cut, :2] + step[:, :2] * (z - start[cut, 2:]) / step[:, 2:]
        outline = shapely.get_coordinates(shapely.multipoints(points).convex_hull)[:-1]
        layers.append(EnvelopeLayer(number, levels[number], levels[number + 1], (outline,)))
    return layers
