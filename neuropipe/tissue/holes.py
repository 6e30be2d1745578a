"""Which outlines of a section are negative: holes in, or bites out of, another of their name.

Winding alone cannot tell, since tools and people draw outlines and holes either way. So the smallest outline
of its name that surrounds a trace, or that the trace is wound against and overlaps, decides. The trace is
negative if that one is not, and an island in a hole is solid again.

To be surrounded, a trace must have 90% of its area inside the other, and more than half of its length clear
of the other's edge. If it covers over 80% of the other, it must not touch that edge at all. An overlap does
not count if it only grazes, as two pieces of one cell do, or if it leaves nothing but slivers. Anything else
is a piece of the object, or a second drawing of the same membrane, which `tile` joins to the first.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry

from neuropipe.core.contours import Contours, Trace
from neuropipe.core.records import Repair
from neuropipe.core.text import listed
from neuropipe.formats.series.source import wound
from neuropipe.geometry.rings import enclosed_region, enclosed_regions, polygons_of, position_of, signed_area
from neuropipe.tissue.constants import INSIDE, NEARLY_ALL, USUAL_THICKNESS, Precision
from neuropipe.tissue.filling import breadth, broadest, cuts, has_bite, outlines_by_name, redrawn

_SUBTRACTED = "reversed trace subtracted"
_GRAZING = "reversed trace kept as solid"
_LEAST_BITE = 0.02
"""The share of a negative trace that lies over its outline. One that all but misses was not meant to cut."""


class Holes(NamedTuple):
    traces: list[Trace]
    hosts: dict[int, int]
    """For the index of each negative trace, that of the outline that it is taken out of."""
    repairs: list[Repair]
    """Each trace whose winding was weighed, since it is not plainly nested."""


def mark_holes(traces: Sequence[Trace]) -> tuple[list[Trace], dict[int, int]]:
    """The traces and hosts of `settle_holes`, for a section of the usual thickness."""
    return settle_holes(traces, USUAL_THICKNESS)[:2]


def settle_holes(traces: Sequence[Trace], thickness: float, are_marked: bool = False) -> Holes:
    """Flag the negative traces of a section, unless its format has marked them, and find their hosts."""
    if are_marked:
        return Holes(list(traces), hosts_of_marked(traces), [])
    hosts: dict[int, int] = {}
    repairs = []
    for indices in _with_overlaps(traces, outlines_by_name(traces)):
        found, weighed = _find_hosts([traces[i] for i in indices], Precision.on_sections(thickness))
        hosts |= {indices[hole]: indices[host] for hole, host in found.items()}
        for index, overlap in sorted(weighed.items()):
            trace, where = traces[indices[index]], shapely.get_coordinates(overlap.point_on_surface())
            kind = _SUBTRACTED if index in found else _GRAZING
            repairs.append(Repair(kind, trace.name, trace.section, position_of(where)))
    marked = [replace(trace, hole=True) if i in hosts else trace for i, trace in enumerate(traces)]
    return Holes(marked, hosts, repairs)


def hosts_of_marked(traces: Sequence[Trace]) -> dict[int, int]:
    """Map each trace that is marked as negative to the outline of its name that it cuts most, if any."""
    hosts = {}
    for index, hole in enumerate(traces):
        if not hole.hole:
            continue
        region = enclosed_region(hole.points)
        ranked = [
            (-round(around.intersection(region).area / region.area, 6), around.area, other)
            for other, trace in enumerate(traces)
            if trace.name == hole.name and trace.closed and not trace.hole
            if cuts(region, around := enclosed_region(trace.points))
        ]
        if ranked:
            hosts[index] = min(ranked)[2]
    return hosts


def plainly_drawn(contours: Contours) -> tuple[Contours, list[str]]:
    """The same ground, drawn so that it is read rightly from a format that marks holes only by winding.

    Traces that are plain outlines and holes already stay as they are. The others get a warning.
    """
    thickness = {section.number: section.thickness for section in contours.sections}

    def is_unclear(group: list[Trace]) -> bool:
        unmarked = [replace(trace, points=wound(trace), hole=False) for trace in group]
        read = settle_holes(unmarked, thickness[group[0].section]).traces
        return [trace.hole for trace in read] != [trace.hole for trace in group] or has_bite(group)

    traces = redrawn(contours.traces, is_unclear)
    places = sorted({(trace.name, trace.section) for trace in set(contours.traces) - set(traces)})
    shown = listed(f"{name} on section {number}" for name, number in places)
    warning = f"traces that cut or cover others of their name are written as their joint outline: {shown}"
    return replace(contours, traces=tuple(traces)), [warning] if places else []


def _with_overlaps(traces: Sequence[Trace], groups: list[list[int]]) -> list[list[int]]:
    """Those of the `groups` of traces in which any two meet. Most have none, and are settled at one go."""
    regions = enclosed_regions([traces[index].points for group in groups for index in group])
    owner = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    pairs = shapely.STRtree(regions).query(regions)
    pairs = pairs[:, (pairs[0] < pairs[1]) & (owner[pairs[0]] == owner[pairs[1]])]
    return [groups[index] for index in np.unique(owner[pairs[0, shapely.intersects(*regions[pairs])]])]


def _find_hosts(traces: list[Trace], precision: Precision) -> tuple[dict[int, int], dict[int, Geometry]]:
    """The host of each negative trace, and the overlap of each trace whose winding was weighed."""
    regions = enclosed_regions([trace.points for trace in traces])
    areas = shapely.area(regions)
    larger = defaultdict(list)
    pairs = shapely.STRtree(regions).query(regions)
    pairs = pairs[:, areas[pairs[1]] > areas[pairs[0]]]
    for inner, outer in pairs[:, shapely.intersects(*regions[pairs])].T.tolist():
        larger[inner].append(outer)

    def are_opposed(one: int, other: int) -> bool:
        return signed_area(traces[one].points) * signed_area(traces[other].points) < 0

    hosts: dict[int, int] = {}
    weighed: dict[int, Geometry] = {}
    for inner in sorted(larger, key=lambda i: (-areas[i], i)):
        for outer in sorted(larger[inner], key=lambda i: (areas[i], i)):
            overlap = regions[outer].intersection(regions[inner])
            if _surrounds(regions[outer], regions[inner], overlap, precision):
                decides = True
            elif not overlap.area or not are_opposed(inner, outer):
                decides = False
            elif outer in hosts:
                # An island may touch the shore, if the hole too is told by its winding.
                decides = are_opposed(outer, hosts[outer]) and overlap.area > areas[inner] / 2
            else:
                decides = _bites(regions[outer], regions[inner], overlap, precision)
                weighed[inner] = overlap
            if decides:
                hosts |= {} if outer in hosts else {inner: outer}
                break
    return hosts, weighed


def _surrounds(outer: Geometry, inner: Geometry, overlap: Geometry, precision: Precision) -> bool:
    """Whether `inner` lies in `outer`, and is more than a second drawing of all or part of it."""
    if overlap.area < INSIDE * inner.area:
        return False
    if inner.area > NEARLY_ALL * outer.area and not outer.contains_properly(inner):
        return False
    clear = inner.boundary.intersection(outer.buffer(-precision.thinnest_wall))
    return clear.length > inner.length / 2


def _bites(outer: Geometry, inner: Geometry, overlap: Geometry, precision: Precision) -> bool:
    """Whether `inner`, which is wound against `outer`, takes a part of it that is no error of tracing."""
    if outer.contains_properly(inner):
        return True
    left = outer.difference(inner)
    if overlap.area > NEARLY_ALL * outer.area:
        return breadth(broadest(left)) >= precision.thinnest_wall
    is_severed = sum(part.area >= precision.speck_area for part in polygons_of(left)) > len(
        polygons_of(outer)
    )
    is_deep = breadth(broadest(overlap)) >= precision.thinnest_wall
    return is_severed or overlap.area > (_LEAST_BITE if is_deep else 0.5) * inner.area
