"""Turns the traces of one section into a clean planar map: simple polygons with a gap between them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry, Polygon

from neuropipe.contours import Trace
from neuropipe.records import Repair

CARVED = "nested trace carved out of its host"

_THINNEST = 4.0
"""Nanometres. A strand thinner than one lipid bilayer is left over from drawing or trimming."""
_SPECK_AREA = 100.0
"""Square nanometres. A smaller crumb or pinhole is left over in the same way."""
_MITRE = {"join_style": "mitre", "mitre_limit": 1.2}
"""Mitred offsets add no vertices, and at this limit stray from round ones by a fifth of the distance."""


class Profile(NamedTuple):
    """One connected piece of an object on one section."""

    name: str
    polygon: Polygon


def clean_section(number: int, traces: Sequence[Trace], gap: float) -> tuple[list[Profile], list[Repair]]:
    """Make profiles whose outlines touch neither themselves nor one another, and list what that took."""
    log = _RepairLog(number)
    by_name = defaultdict(list)
    for trace in traces:
        by_name[trace.name].append(trace)
    drawn = [
        Profile(name, polygon)
        for name in sorted(by_name)
        for polygon in _polygons_of(_combine(by_name[name], log))
    ]
    profiles = []
    for profile, winners in zip(drawn, _contests(drawn, gap, log), strict=True):
        kept = profile.polygon
        for winner in winners:
            kept = kept.difference(winner)
        pieces = _remove_slivers(profile, kept, min(2 * gap, _THINNEST), log)
        profiles += [Profile(profile.name, piece) for piece in pieces]
    return profiles, log.repairs


class _RepairLog:
    def __init__(self, section: int) -> None:
        self.section = section
        self.repairs: list[Repair] = []

    def add(self, kind: str, name: str, where: Geometry, detail: str = "") -> None:
        x, y = shapely.get_coordinates(where.representative_point())[0]
        self.repairs.append(
            Repair(kind, name, self.section, (round(float(x), 1), round(float(y), 1)), detail)
        )


def _polygons_of(geometry: Geometry) -> list[Polygon]:
    return [part for part in shapely.get_parts(geometry) if isinstance(part, Polygon) and not part.is_empty]


def _combine(traces: list[Trace], log: _RepairLog) -> Geometry:
    """Join the traces of one name, and take its holes out."""
    name = traces[0].name
    shapes = [(shape, trace.hole) for trace in traces if (shape := _enclosed_area(trace, log)) is not None]
    whole = Polygon()
    # Largest first, so that an island is added after the hole that it lies in was cut.
    for shape, hole in sorted(shapes, key=lambda pair: -pair[0].area):
        if hole:
            whole = whole.difference(shape)
        elif whole.intersects(shape):
            log.add("traces of one name joined", name, whole.intersection(shape))
            whole = _fill_pinholes(whole.union(shape))
        else:
            whole = shape if whole.is_empty else whole.union(shape)
    return whole


def _enclosed_area(trace: Trace, log: _RepairLog) -> Geometry | None:
    where = shapely.MultiPoint(trace.points[:1])
    if not trace.closed:
        log.add("open trace skipped", trace.name, where)
        return None
    shape = Polygon(trace.points) if len(trace.points) >= 3 else Polygon()
    crossed = not shape.is_valid
    if crossed:
        shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
    if shape.area == 0:
        log.add("trace without area dropped", trace.name, where)
        return None
    if crossed:
        log.add("self-crossing trace repaired", trace.name, shape)
    return shape


def _fill_pinholes(shape: Geometry) -> Geometry:
    filled = [
        Polygon(part.exterior, [ring for ring in part.interiors if Polygon(ring).area >= _SPECK_AREA])
        for part in _polygons_of(shape)
    ]
    return shapely.union_all(filled)


def _contests(profiles: list[Profile], gap: float, log: _RepairLog) -> list[list[Geometry]]:
    """For each profile, the ground that it must yield to neighbours that lie within `gap` of it."""
    polygons = np.array([profile.polygon for profile in profiles], dtype=object)
    first, second = shapely.STRtree(polygons).query(polygons, "dwithin", gap)
    order = np.lexsort((second, first))
    order = order[first[order] < second[order]]
    first, second = first[order], second[order]
    overlaps = shapely.intersection(polygons[first], polygons[second])
    areas = shapely.area(polygons)
    thickness = areas / shapely.length(polygons)

    claims: dict[int, Geometry] = {}
    yields: list[list[Geometry]] = [[] for _ in profiles]
    for i, j, overlap in zip(first, second, overlaps, strict=True):
        nested = overlap.area > 0.5 * min(areas[i], areas[j])
        # The thicker of two neighbours can spare a nanometre; a glial sheet or a spine neck cannot.
        rank = areas if nested else thickness
        winner, loser = (i, j) if rank[i] <= rank[j] else (j, i)
        if winner not in claims:
            claims[winner] = polygons[winner].buffer(gap, **_MITRE)
        yields[loser].append(claims[winner])
        if overlap.area > 0:
            kind, where = CARVED if nested else "overlap trimmed", overlap
        else:
            kind, where = (
                "near contact parted",
                shapely.shortest_line(polygons[loser], polygons[winner]).centroid,
            )
        log.add(kind, profiles[loser].name, where, profiles[winner].name)
    return yields


def _remove_slivers(drawn: Profile, kept: Geometry, thinnest: float, log: _RepairLog) -> list[Polygon]:
    radius = thinnest / 2
    # Growing back a hair less than was shaved leaves no two outlines touching at a point.
    opened = kept.buffer(-radius, **_MITRE).buffer(0.995 * radius, **_MITRE)
    pieces = _polygons_of(opened)
    largest = max((piece.area for piece in pieces), default=0.0)
    smallest_kept = min(_SPECK_AREA, largest)
    for piece in pieces:
        if piece.area < smallest_kept:
            log.add("speck dropped", drawn.name, piece)
    pieces = [piece for piece in pieces if piece.area >= smallest_kept]
    if not pieces:
        log.add("trace dropped", drawn.name, drawn.polygon, "too thin, or covered by other traces")
    elif kept.length - opened.length > 0.005 * kept.length + 4 * thinnest:
        lost = max(_polygons_of(kept.difference(opened.buffer(0.1 * radius))), key=shapely.area, default=kept)
        log.add("sliver removed", drawn.name, lost)
    return pieces
