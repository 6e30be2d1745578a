"""How far each vertex of a sheet rises from its home section, as a fraction of the slab's height.

Between an object's two outlines the sheet climbs evenly. Where one of them is too far away to climb to
(an ending profile, a lobe, a pit), it is rounded off as a dome that reaches the middle of the slab.
"""

import math

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.plane import Points, distance_to_segment, to_points
from neuropipe.stages.tile.surface.sheets import Sheet

_OUT_OF_REACH = 1e12
_LEAST_RISE = 0.005
"""Only outlines may lie in a section's plane, or the sheets of two slabs could touch there."""
_UNDER_HOST = 0.8
_STEEPEST = 2.0
"""A dome that rose vertically from its outline would grow a tooth at every vertex near that."""


def sheet_rise(pairs: Floats, sheet: Sheet, height: float, rounding: float = math.inf) -> Floats:
    """The rise of each vertex, zero off the sheet. Domes level off within `rounding` of their outline."""
    points = to_points(pairs)
    from_home = _distance_to(points, sheet.triangles, sheet.at_home, sheet.home.successor)
    from_far = _distance_to(points, sheet.triangles, sheet.arrives, sheet.far.successor)
    on_sheet = sheet.reached
    free = on_sheet & ~sheet.at_home & ~sheet.arrives

    span = (from_home + from_far)[free]
    ramp = from_home[free] / span

    def lift_to_dome(distance: Floats, ramp: Floats) -> Floats:
        radius = _local_radius(points, sheet.triangles, distance)[free]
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


def _distance_to(points: Points, triangles: Ints, on_outline: Bools, successor: Ints) -> Floats:
    """The distance to the nearest marked outline that borders the same part of the sheet."""
    source = np.where(on_outline, np.arange(len(points)), NOTHING).astype(np.int32)
    distance = np.where(on_outline, 0.0, _OUT_OF_REACH)
    _spread(points, triangles, successor, np.zeros(len(points)), source, distance, np.zeros_like(source))
    # Two outlines that nearly coincide must not give a zero to divide by.
    return np.maximum(distance, 1e-9)


def _local_radius(points: Points, triangles: Ints, distance: Floats) -> Floats:
    """The radius of the largest clear disc that covers each vertex, tapering off beyond each disc."""
    itself = np.arange(len(points), dtype=np.int32)
    cost = -distance
    _spread(points, triangles, itself, distance, itself.copy(), cost, np.zeros_like(itself))
    return -cost


@kernel
def _spread(
    points: Points, triangles: Ints, ends: Ints, radii: Floats, source: Ints, cost: Floats, changed_in: Ints
) -> None:
    """Hand sources from vertex to neighbour until each vertex holds its cheapest.

    Source `s` is the segment from point `s` to point `ends[s]`, thickened by `radii[s]`. Its cost to a vertex
    is their distance less that radius. `changed_in` is scratch. All but `triangles` have shape (vertices,).
    """
    sweep, busy = 0, True
    while busy:
        sweep, busy = sweep + 1, False
        for step in range(len(triangles)):
            triangle = step if sweep % 2 else len(triangles) - 1 - step
            for corner in range(3):
                giver = triangles[triangle, corner]
                offer = source[giver]
                if offer == NOTHING or changed_in[giver] < sweep - 1:
                    continue
                start, end = points[offer], points[ends[offer]]
                for other in range(1, 3):
                    taker = triangles[triangle, (corner + other) % 3]
                    apart = distance_to_segment(points[taker], start, end)
                    price = max(apart - radii[offer], 0.0) - radii[offer]
                    if price < cost[taker]:
                        source[taker], cost[taker], changed_in[taker] = offer, price, sweep
                        busy = True
