"""How far each vertex of a sheet rises from its home section, as a fraction of the slab's height.

Between an object's two outlines the sheet climbs evenly. Where one of them is too far away to climb to
(an ending profile, a lobe, a pit), it is rounded off as a dome that reaches the middle of the slab.
"""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.geometry.groups import group_by
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.memory import unsigned
from neuropipe.geometry.plane import Points, distance_to_segment, to_points
from neuropipe.geometry.topology import halfedge_ends
from neuropipe.stages.tile.surface.sheets import Sheet

_OUT_OF_REACH = 1e12
_LEAST_RISE = 0.005
"""Only outlines may lie in a section's plane, or the sheets of two slabs could touch there."""
_UNDER_HOST = 0.8
_STEEPEST = 2.0
"""A dome that rose vertically from its outline would grow a tooth at every vertex near that."""


class _Links(NamedTuple):
    """Vertex `v` has `neighbours[start[v]:start[v + 1]]` on a sheet."""

    start: Ints
    neighbours: Ints


def sheet_rise(pairs: Floats, sheet: Sheet, height: float, rounding: float = math.inf) -> Floats:
    """The rise of each vertex, zero off the sheet. Domes level off within `rounding` of their outline."""
    points, links, on_sheet = to_points(pairs), _links_of(sheet), sheet.reached
    from_home = _distance_to(points, links, sheet.at_home, sheet.home.successor)
    from_far = _distance_to(points, links, sheet.arrives, sheet.far.successor)
    free = on_sheet & ~sheet.at_home & ~sheet.arrives

    span = (from_home + from_far)[free]
    ramp = from_home[free] / span

    def lift_to_dome(distance: Floats, ramp: Floats) -> Floats:
        radius = _local_radius(points, links, distance)[free]
        inwardness = np.minimum(distance[free] / np.minimum(radius, rounding), 1)
        dome = np.minimum(0.5 * np.sqrt(inwardness * (2 - inwardness)), _STEEPEST * distance[free] / height)
        # A ramp about as long as the sheet is wide is a true slope. A much longer one would be a fin.
        weight = np.clip((span - 2 * radius) / np.maximum(2 * radius, height), 0, 1)
        return weight * np.maximum(dome - ramp, 0)

    rise = (on_sheet & sheet.at_far).astype(np.float64)
    rounded = ramp + lift_to_dome(from_home, ramp) - lift_to_dome(from_far, 1 - ramp)
    rise[free] = np.clip(rounded, _LEAST_RISE, 1 - _LEAST_RISE)
    return rise


def keep_under(rise: Floats, host: Sheet, host_rise: Floats) -> Floats:
    """Hold the sheet of an organelle or a bubble below that of its host, wherever the host has one."""
    return np.where(host.reached, np.minimum(rise, _UNDER_HOST * host_rise), rise)


def keep_apart(roof: Floats, floor: Floats, margin: float) -> tuple[Floats, Floats]:
    """Lower roofs and raise floors until `margin` lies between them at every vertex that has both.

    The two sheets share their triangles, so being apart at the corners proves that they never meet.
    """
    # A sheet that has arrived at the far section has nothing beyond it in this slab.
    crowded = (roof + floor > 1 - margin) & (roof < 1) & (floor < 1)
    share = (1 - margin) / np.where(crowded, roof + floor, 1 - margin)
    return roof * share, floor * share


def _links_of(sheet: Sheet) -> _Links:
    """Both ways along each edge. Only one on an outline may lack a triangle to give the way back."""
    start, end = halfedge_ends(sheet.triangles)
    border = np.flatnonzero(sheet.home.runs_along(start, end) | sheet.far.runs_along(start, end))
    first, rows = group_by(np.concatenate([start, end[border]]), len(sheet.at_home))
    return _Links(first, np.concatenate([end, start[border]])[rows])


def _distance_to(points: Points, links: _Links, on_outline: Bools, successor: Ints) -> Floats:
    """The distance to the nearest marked outline that borders the same part of the sheet."""
    source = np.where(on_outline, np.arange(len(points), dtype=np.int32), np.int32(NOTHING))
    distance = np.where(on_outline, 0.0, _OUT_OF_REACH)
    _spread_from(
        np.flatnonzero(on_outline), points, links, successor, np.zeros(len(points)), source, distance
    )
    # Two outlines that nearly coincide must not give a zero to divide by.
    return np.maximum(distance, 1e-9)


def _local_radius(points: Points, links: _Links, distance: Floats) -> Floats:
    """The radius of the largest clear disc that covers each vertex, tapering off beyond each disc."""
    itself, cost = np.arange(len(points), dtype=np.int32), -distance
    centres = np.flatnonzero((distance > 1e-9) & (distance < _OUT_OF_REACH))
    # The largest go first, since they would overrule the others. Positive floats sort as their bits do.
    keys = np.sort(distance[centres].astype(np.float32).view(np.int32).astype(np.int64) << 32 | centres)
    _spread_from(keys[::-1].astype(np.int32), points, links, itself, distance, itself.copy(), cost)
    return -cost


def _spread_from(
    givers: Ints, points: Points, links: _Links, ends: Ints, radii: Floats, source: Ints, cost: Floats
) -> None:
    queue, is_waiting = np.empty(len(points) + 1, np.int32), np.zeros(len(points), bool)
    queue[: len(givers)], is_waiting[givers] = givers, True
    _spread(points, links, ends, radii, source, cost, queue, len(givers), is_waiting)


@kernel
def _spread(
    points: Points,
    links: _Links,
    ends: Ints,
    radii: Floats,
    source: Ints,
    cost: Floats,
    queue: Ints,
    tail: int,
    is_waiting: Bools,
) -> None:
    """Hand sources from vertex to neighbour until each vertex holds its cheapest.

    Source `s` is the segment from point `s` to point `ends[s]`, thickened by `radii[s]`. Its cost to a vertex
    is their distance less that radius. `queue` is a ring, which has the first givers up to `tail`.
    """
    head = 0
    while head != tail:
        giver, head = unsigned(queue[head]), head + 1 if head + 1 < len(queue) else 0
        is_waiting[giver], offer = False, unsigned(source[giver])
        start, end, radius = points[offer], points[unsigned(ends[offer])], radii[offer]
        for row in range(links.start[giver], links.start[giver + 1]):
            taker = unsigned(links.neighbours[unsigned(row)])
            if cost[taker] <= -radius:
                continue
            price = max(distance_to_segment(points[taker], start, end) - radius, 0.0) - radius
            if price < cost[taker]:
                source[taker], cost[taker] = offer, price
                if not is_waiting[taker]:
                    is_waiting[taker], queue[tail] = True, taker
                    tail = tail + 1 if tail + 1 < len(queue) else 0
