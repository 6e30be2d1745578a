"""The profiles of a section as they were drawn, and where they come near one another."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry, Polygon

from neuropipe.core.contours import Trace
from neuropipe.geometry.rings import Rings, enclosed_regions, polygons_of
from neuropipe.stages.tile.profiles import Profile, RepairLog, polygon_array
from neuropipe.stages.tile.segments import near_pairs
from neuropipe.tissue.constants import Precision
from neuropipe.tissue.filling import in_layers


class NearPair(NamedTuple):
    """Two profiles that overlap, or lie within the gap of each other."""

    small: int
    large: int
    overlap: Geometry
    covered: float
    """The share of the smaller one that the overlap covers."""


class _Area(NamedTuple):
    """What a trace encloses, and the kind of any repair to record."""

    shape: Geometry | None
    repair: str


class Drawing(NamedTuple):
    profiles: list[Profile]
    near_pairs: list[NearPair]
    log: RepairLog
    precision: Precision


def read_drawing(
    number: int, traces: Sequence[Trace], gap: float, independent: bool, precision: Precision
) -> Drawing:
    """Join the traces of each name. With `independent`, different names never make a pair."""
    log = RepairLog(number)
    by_name = defaultdict(list)
    for trace, shape in zip(traces, _enclosed_areas(traces), strict=True):
        by_name[trace.name].append((trace, shape))
    profiles = [
        Profile(name, part)
        for name in sorted(by_name)
        for part in polygons_of(_join(by_name[name], log, precision))
    ]
    return Drawing(profiles, _find_near_pairs(profiles, gap, independent), log, precision)


def _join(drawn: list[tuple[Trace, _Area]], log: RepairLog, precision: Precision) -> Geometry:
    name = drawn[0][0].name
    for trace, (shape, repair) in drawn:
        if repair:
            log.add(repair, name, shapely.Point(trace.points[0]) if shape is None else shape)
    shapes = [(shape, trace.hole) for trace, (shape, _) in drawn if shape is not None]
    if len(shapes) == 1 and not shapes[0][1]:
        return shapes[0][0]
    if _are_apart([shape for shape, _ in shapes]) and not any(hole for _, hole in shapes):
        return shapely.multipolygons([part for shape, _ in in_layers(shapes) for part in polygons_of(shape)])
    whole = Polygon()
    for shape, hole in in_layers(shapes):
        if whole.is_empty and not hole:
            whole = shape
        elif hole:
            if not whole.intersects(shape):
                log.add("hole outside its object ignored", name, shape)
            whole = whole.difference(shape)
        elif whole.intersects(shape):
            log.add("traces of one name joined", name, whole.intersection(shape))
            whole = _fill_pinholes(whole.union(shape), precision.speck_area)
        else:
            whole = whole.union(shape)
    return whole


def _are_apart(shapes: list[Geometry]) -> bool:
    """Glia has dozens of profiles on a section, and uniting them one by one takes quadratic time."""
    return bool(shapes) and shapely.STRtree(shapes).query(shapes, "intersects").shape[1] == len(shapes)


def _enclosed_areas(traces: Sequence[Trace]) -> list[_Area]:
    found = [
        _Area(None, "trace without area dropped" if trace.closed else "open trace skipped")
        for trace in traces
    ]
    closed = np.flatnonzero([trace.closed for trace in traces])
    shapes = enclosed_regions([traces[index].points for index in closed.tolist()])
    has_area = shapely.area(shapes) > 0
    are_simple = Rings.of([traces[index].points for index in closed[has_area]]).are_simple()
    for index, shape, is_simple in zip(closed[has_area].tolist(), shapes[has_area], are_simple, strict=True):
        found[index] = _Area(shape, "" if is_simple else "self-crossing trace repaired")
    return found


def _fill_pinholes(shape: Geometry, least_area: float) -> Geometry:
    filled = [
        Polygon(part.exterior, [ring for ring in part.interiors if Polygon(ring).area >= least_area])
        for part in polygons_of(shape)
    ]
    return shapely.union_all(filled)


def _find_near_pairs(profiles: list[Profile], gap: float, independent: bool) -> list[NearPair]:
    polygons = polygon_array(profiles)
    areas = shapely.area(polygons)
    sizes = areas.tolist()
    pairs = [
        (i, j)
        for i, j in near_pairs(polygons, gap)
        if (sizes[i], i) < (sizes[j], j) and (not independent or profiles[i].name == profiles[j].name)
    ]
    small, large = np.array(pairs, np.int64).reshape(-1, 2).T
    overlaps = shapely.intersection(polygons[small], polygons[large])
    shares = (shapely.area(overlaps) / areas[small]).tolist()
    return [NearPair(*pair, *rest) for pair, *rest in zip(pairs, overlaps, shares, strict=True)]
