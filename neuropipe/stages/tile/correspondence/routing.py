"""The cheapest way from one profile to another around what must not be touched, by Dijkstra on a grid."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from shapely import Geometry, LineString, Point, Polygon

from neuropipe.core.arrays import Bools, Floats

_MOST_CELLS_ACROSS = 120
_TOLL = 3.0
"""How much dearer it is to cross ground that another cell holds on one of the two sections."""


def find_route(
    ends: Sequence[Polygon], taken: Sequence[Geometry], blocked: Geometry, window: Polygon, width: float
) -> list[Geometry]:
    """A way within `window` that stays half of `width` from `blocked`, as two lines, or else none.

    They, `ends` and `taken` have an entry for the lower section and one for the upper. The second line starts
    where the first ends, and that is chosen so that the least of `taken` lies under them.
    """
    x0, y0, x1, y1 = window.bounds
    step = max(width / 3, max(x1 - x0, y1 - y0) / _MOST_CELLS_ACROSS)
    x, y = np.meshgrid(np.arange(x0, x1, step), np.arange(y0, y1, step), indexing="ij")

    def covered_by(area: Geometry) -> Bools:
        return shapely.contains_xy(area, x, y).ravel()

    is_open = ~covered_by(blocked.buffer(width / 2 + step / 2, quad_segs=2))
    points = np.column_stack([x.ravel(), y.ravel()])

    def cells_of(end: Polygon) -> Bools:
        inside = covered_by(end)
        if not inside.any():
            # The profile has slipped between the grid's points, so the nearest of them moves into it.
            centre = shapely.get_coordinates(end.representative_point())[0]
            offsets = np.abs(points - centre).max(axis=1)
            if offsets.min() <= step / 2:
                points[offsets.argmin()], inside[offsets.argmin()] = centre, True
        return inside

    starts, goals = (np.flatnonzero(cells_of(end) & is_open) for end in ends)
    if not len(starts) or not len(goals):
        return []
    lower_toll, upper_toll = (_TOLL * covered_by(area.buffer(width / 4, quad_segs=2)) for area in taken)
    graph = _grid_graph(x.shape, np.where(is_open, 1 + np.minimum(lower_toll, upper_toll), np.inf))
    costs, previous, _ = dijkstra(
        graph, directed=False, indices=starts, min_only=True, return_predecessors=True
    )
    path = [goals[np.argmin(costs[goals])]]
    if np.isinf(costs[path[0]]):
        return []
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    path.reverse()

    damage = np.cumsum(lower_toll[path]) + np.cumsum(upper_toll[path][::-1])[::-1]
    off_centre = np.abs(np.linspace(-1, 1, len(path)))
    split = int(np.argmin(damage + off_centre))
    halves = points[path[: split + 1]], points[path[split:]]
    return [LineString(half).simplify(step / 2) if len(half) > 1 else Point(half[0]) for half in halves]


def _grid_graph(shape: tuple[int, ...], prices: Floats) -> coo_array:
    cells = np.arange(len(prices)).reshape(shape)
    links = [
        (cells[:-1], cells[1:], 1.0),
        (cells[:, :-1], cells[:, 1:], 1.0),
        (cells[:-1, :-1], cells[1:, 1:], 2**0.5),
        (cells[:-1, 1:], cells[1:, :-1], 2**0.5),
    ]
    start = np.concatenate([first.ravel() for first, _, _ in links])
    end = np.concatenate([second.ravel() for _, second, _ in links])
    lengths = np.concatenate([np.full(first.size, size) for first, _, size in links])
    weights = (prices[start] + prices[end]) * lengths
    passable = np.isfinite(weights)
    return coo_array((weights[passable], (start[passable], end[passable])), shape=(len(prices), len(prices)))
