"""Marker traces as solids, in groups that touch."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from neuropipe.core.arrays import Bools, Floats
from neuropipe.core.contours import Section, Trace
from neuropipe.geometry.groups import connected_components, members_of
from neuropipe.geometry.rings import enclosed_region
from neuropipe.stages.tile.sections import section_extents
from neuropipe.tissue.filling import filled

_LINE_WIDTH = 30.0
"""Nanometres. An open line stands for a band this wide."""
_TOUCHING = 50.0
"""Nanometres. Traces this close in the plane, on one section or on neighbouring ones, are one piece."""


class Prism(NamedTuple):
    """A marker's area on one section, through the thickness of that section."""

    section: Section
    footprint: shapely.Geometry
    bounds: Floats
    """Shape (2, 3): its low and its high corner."""


class MarkerPiece(NamedTuple):
    """Prisms of one marker that touch, from the bottom up."""

    marker: str
    prisms: list[Prism]

    def holds(self, points: Floats) -> Bools:
        (x, y, z), inside = np.ascontiguousarray(points.T), np.zeros(len(points), bool)
        for _, footprint, (low, high) in self.prisms:
            in_box = (
                (x >= low[0])
                & (x <= high[0])
                & (y >= low[1])
                & (y <= high[1])
                & (z >= low[2])
                & (z <= high[2])
            )
            asked = np.flatnonzero(in_box & ~inside)
            inside[asked] = shapely.intersects_xy(footprint, x[asked], y[asked])
        return inside

    def share_held(self, middles: Floats, ways: Floats, steps: Floats) -> Floats:
        """For each of the `middles`, of the points that lie those `steps` along its one of `ways`."""
        return np.mean([self.holds(middles + step * ways) for step in steps], axis=0)

    def grown(self, distance: float) -> "MarkerPiece":
        """One that holds every point within `distance` of this."""
        # An arc is drawn with chords, which cut up to 8% into it.
        footprints = shapely.buffer([prism.footprint for prism in self.prisms], 1.09 * distance, quad_segs=2)
        margin = distance * np.array([[-1], [1]])
        prisms = zip(self.prisms, footprints, strict=True)
        return self._replace(
            prisms=[Prism(prism.section, wider, prism.bounds + margin) for prism, wider in prisms]
        )

    def distance_to(self, other: "MarkerPiece") -> float:
        return min(
            float(np.hypot(a.footprint.distance(b.footprint), a.section.z - b.section.z))
            for a in self.prisms
            for b in other.prisms
        )


def find_pieces(markers: Sequence[Trace], sections: Sequence[Section], scale: float) -> list[MarkerPiece]:
    """In order of name. Traces on other sections than these are ignored."""
    level_of = {section.number: level for level, section in enumerate(sections)}
    extents = section_extents(sections)
    drawn: defaultdict[str, defaultdict[int, list[Trace]]] = defaultdict(lambda: defaultdict(list))
    for trace in markers:
        if trace.section in level_of:
            drawn[trace.name][level_of[trace.section]].append(trace)

    pieces = []
    for name, by_level in sorted(drawn.items()):
        placed = [(level, part) for level in sorted(by_level) for part in _footprints(by_level[level], scale)]
        prisms = []
        for level, part in placed:
            bounds = np.column_stack([np.reshape(part.bounds, (2, 2)), extents[level]])
            prisms.append(Prism(sections[level], part, bounds))
        footprints = np.array([part for _, part in placed], dtype=object)
        shapely.prepare(footprints)
        a, b = shapely.STRtree(footprints).query(footprints, "dwithin", scale * _TOUCHING)
        levels = np.array([level for level, _ in placed])
        touch = np.abs(levels[a] - levels[b]) <= 1
        groups = members_of(connected_components(len(placed), a[touch], b[touch]))
        pieces += [MarkerPiece(name, [prisms[index] for index in group]) for group in groups if len(group)]
    return pieces


def _footprints(traces: list[Trace], scale: float) -> list[shapely.Geometry]:
    whole = filled((_shape(trace, scale * _LINE_WIDTH), trace.hole) for trace in traces)
    return sorted((part for part in shapely.get_parts(whole) if part.area), key=lambda part: part.bounds)


def _shape(trace: Trace, line_width: float) -> shapely.Geometry:
    if trace.closed and (region := enclosed_region(trace.points)).area:
        return region
    if np.ptp(trace.points, axis=0).any():
        return shapely.linestrings(trace.points).buffer(line_width / 2, cap_style="flat")
    return shapely.points(trace.points[0]).buffer(line_width / 2)
