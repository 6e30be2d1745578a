"""Which outlines of a section are holes. Winding cannot tell: tools and people draw holes either way.

An outline is a hole if the smallest outline of its name that surrounds it is not one, so an island in a hole
is solid again. To be surrounded, it must have 90% of its area inside the other, and more than half of its
length over 10 nm from the other's edge. If it covers over 80% of the other, it must not touch that edge at
all. Anything else is a second drawing of the same membrane, which `tile` joins to the first.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from neuropipe.core.contours import Trace
from neuropipe.geometry.rings import enclosed_region
from neuropipe.tissue.constants import INSIDE, NEARLY_ALL, THINNEST_WALL


def mark_holes(traces: Sequence[Trace]) -> tuple[list[Trace], dict[int, int]]:
    """Flag outlines at an odd depth among those of their name. Also maps each hole's index to its host's."""
    by_name = defaultdict(list)
    for index, trace in enumerate(traces):
        if trace.closed:
            by_name[trace.name].append(index)
    hosts: dict[int, int] = {}
    for indices in by_name.values():
        if len(indices) > 1:
            found = _find_hosts(np.array([enclosed_region(traces[i].points) for i in indices]))
            hosts |= {indices[hole]: indices[host] for hole, host in found.items()}
    return [replace(trace, hole=True) if i in hosts else trace for i, trace in enumerate(traces)], hosts


def hosts_of_marked(traces: Sequence[Trace]) -> dict[int, int]:
    """Map each trace that is marked as a hole to the larger one of its name that it overlaps most, if any."""
    hosts = {}
    for index, hole in enumerate(traces):
        if not hole.hole:
            continue
        region = enclosed_region(hole.points)
        ranked = [
            (-round(around.intersection(region).area / region.area, 6), around.area, other)
            for other, trace in enumerate(traces)
            if trace.name == hole.name and trace.closed and not trace.hole
            if (around := enclosed_region(trace.points)).area > region.area
        ]
        if ranked and min(ranked)[0] < 0:
            hosts[index] = min(ranked)[2]
    return hosts


def _find_hosts(regions: np.ndarray) -> dict[int, int]:
    areas = shapely.area(regions)
    larger = defaultdict(list)
    for inner, outer in shapely.STRtree(regions).query(regions, "intersects").T.tolist():
        if areas[outer] > areas[inner]:
            larger[inner].append(outer)
    hosts: dict[int, int] = {}
    for inner in sorted(larger, key=lambda i: (-areas[i], i)):
        smallest_first = sorted(larger[inner], key=lambda i: (areas[i], i))
        parent = next((i for i in smallest_first if _surrounds(regions[i], regions[inner])), None)
        if parent is not None and parent not in hosts:
            hosts[inner] = parent
    return hosts


def _surrounds(outer: shapely.Geometry, inner: shapely.Geometry) -> bool:
    """Whether `inner` lies in `outer`, and is more than a second drawing of all or part of it."""
    if outer.intersection(inner).area < INSIDE * inner.area:
        return False
    if inner.area > NEARLY_ALL * outer.area and not outer.contains_properly(inner):
        return False
    clear = inner.boundary.intersection(outer.buffer(-THINNEST_WALL))
    return clear.length > inner.length / 2
