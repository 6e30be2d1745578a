"""The correspondence graph: the profiles of a stack, and where those of neighbouring sections overlap.

Only overlap, seen from above, suggests a join (Bajaj, Coyle and Lin 1996), and each starts out joined.
"""

import copy
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import shapely
from shapely import Geometry, Polygon

from neuropipe.core.contours import Section
from neuropipe.core.directives import Place, Point
from neuropipe.core.execution import parallel_map
from neuropipe.core.records import Repair
from neuropipe.geometry.rings import polygons_of
from neuropipe.stages.tile.profiles import Profile, point_in, polygon_array
from neuropipe.tissue.constants import Precision
from neuropipe.tissue.filling import breadth

Key = tuple[int, int]
"""A profile: the index of its section in the stack, and its own there."""
Pair = tuple[Key, Key]
"""A profile, and one of the same object on a higher section."""


class Overlap(NamedTuple):
    """One connected piece of what a pair has in common, seen from above."""

    polygon: Polygon
    area: float
    breadth: float
    joined: bool = True
    demanded: bool = False
    """Whether a directive asked for this join, so that nothing else may cut it."""


class Link(NamedTuple):
    """An edge of the graph: a joined overlap."""

    pair: Pair
    position: int
    """Its place among the overlaps of the pair."""
    overlap: Overlap


@dataclass(eq=False)
class CorrespondenceGraph:
    """Profiles keep their keys as they are reshaped, and overlaps keep their state."""

    sections: Sequence[Section]
    drawn: list[list[Profile]]
    """The profiles of each section, before any was reshaped or added. Directives name these."""
    gap: float
    precision: Precision
    independent: bool
    thin: set[str]
    """The objects that are nowhere as wide as a bilayer."""

    def __post_init__(self) -> None:
        self.profiles = [list(some) for some in self.drawn]
        self.repairs: list[Repair] = []
        self.forbidden: set[Pair] = set()
        """The pairs that a directive keeps wholly apart."""
        self.parted: dict[Pair, tuple[Polygon, ...]] = {}
        """The overlaps that a directive has parted. No merge joins a pair there."""
        self.overlaps: dict[Pair, tuple[Overlap, ...]] = {}
        self.routes: dict[tuple[float, bytes], list[Geometry]] = {}
        """Those that merges have looked for. Copies share them."""
        self._trees: dict[int, shapely.STRtree] = {}
        self._pairs_of: defaultdict[Key, set[Pair]] = defaultdict(set)
        for found in parallel_map(self._overlaps_above, range(len(self.drawn) - 1), "Matching contours"):
            for pair, parts in found:
                self._set_overlaps(pair, parts)

    def __getitem__(self, key: Key) -> Profile:
        return self.profiles[key[0]][key[1]]

    def copy(self) -> "CorrespondenceGraph":
        twin = copy.copy(self)
        twin.profiles = [list(some) for some in self.profiles]
        twin.repairs, twin.overlaps = list(self.repairs), dict(self.overlaps)
        twin.forbidden, twin.parted = set(self.forbidden), dict(self.parted)
        twin._trees = {}
        twin._pairs_of = defaultdict(set, {key: set(pairs) for key, pairs in self._pairs_of.items()})
        return twin

    def names(self) -> list[str]:
        return sorted({profile.name for some in self.profiles for profile in some})

    def section_number(self, key: Key) -> int:
        return self.sections[key[0]].number

    def all_keys(self) -> list[Key]:
        return [(level, index) for level, some in enumerate(self.profiles) for index in range(len(some))]

    def near(self, level: int, area: Geometry, distance: float = 0.0) -> list[Key]:
        """The profiles of a section that come within `distance` of `area`."""
        if level not in self._trees:
            self._trees[level] = shapely.STRtree(polygon_array(self.profiles[level]))
        found = self._trees[level].query(area, "dwithin", distance)
        return [(level, index) for index in sorted(found.tolist())]

    def can_meet(self, one: Profile, other: Profile) -> bool:
        """Independent objects ignore each other."""
        return not self.independent or one.name == other.name

    def rivals(self, like: Profile, level: int, area: Geometry) -> list[Key]:
        """The profiles near `area` that one such as `like` must keep the gap from."""
        near = self.near(level, area, self.gap)
        return [key for key in near if self[key].depth == like.depth and self.can_meet(self[key], like)]

    def host_of(self, key: Key) -> Key | None:
        profile = self[key]
        around = self.near(key[0], profile.polygon.representative_point()) if profile.depth else []
        hosts = (other for other in around if self[other].depth == profile.depth - 1)
        return next((other for other in hosts if self.can_meet(self[other], profile)), None)

    def links(self, pairs: Iterable[Pair] | None = None) -> list[Link]:
        """Those of some pairs, or of all, in order."""
        return [
            Link(pair, position, overlap)
            for pair in sorted(self.overlaps if pairs is None else pairs)
            for position, overlap in enumerate(self.overlaps.get(pair, ()))
            if overlap.joined
        ]

    def links_of(self, key: Key) -> list[Link]:
        return self.links(self._pairs_of[key])

    def broadest_overlap(self, pair: Pair) -> Polygon:
        """The best place to join a pair, of those that no directive has parted. It may be empty."""
        parts = polygons_of(self[pair[0]].polygon.intersection(self[pair[1]].polygon))
        parted = self.parted.get(pair, ())
        allowed = [part for part in parts if not any(part.intersection(other).area for other in parted)]
        return max(allowed, key=breadth, default=Polygon())

    def update_overlap(self, pair: Pair, index: int, **changes: bool) -> None:
        overlaps = list(self.overlaps[pair])
        overlaps[index] = overlaps[index]._replace(**changes)
        self.overlaps[pair] = tuple(overlaps)

    def add(self, level: int, profile: Profile) -> Key:
        """Add a profile. Its overlaps start out not joined."""
        self.profiles[level].append(profile)
        key = level, len(self.profiles[level]) - 1
        self.reshape(key, profile.polygon)
        return key

    def reshape(self, key: Key, polygon: Polygon) -> None:
        """Change an outline. An overlap is joined afterwards only if it holds one that was joined before."""
        level, profile = key[0], self[key]._replace(polygon=polygon)
        self.profiles[level][key[1]] = profile
        self._trees.pop(level, None)
        pairs = set(self._pairs_of[key])
        for beside in {max(level - 1, 0), min(level + 1, len(self.profiles) - 1)} - {level}:
            others = [other for other in self.near(beside, polygon) if self[other].body == profile.body]
            pairs.update((min(key, other), max(key, other)) for other in others)
        for pair in sorted(pairs):
            lower, upper = self[pair[0]], self[pair[1]]
            parts = polygons_of(lower.polygon.intersection(upper.polygon)) if lower.body == upper.body else []
            self._set_overlaps(pair, [_successor(part, self.overlaps.get(pair, ())) for part in parts])

    def place(self, key: Key, point: Point | None = None) -> Place:
        """How a directive would name a profile: by a point in its middle, unless one is given."""
        if point is None:
            circle = shapely.maximum_inscribed_circle(self.as_drawn(key).polygon, self.precision.error / 10)
            point = point_in(shapely.Point(circle.coords[0]))
        return Place(self[key].name, self.section_number(key), point)

    def as_drawn(self, key: Key) -> Profile:
        return self.drawn[key[0]][key[1]] if self.was_drawn(key) else self[key]

    def was_drawn(self, key: Key) -> bool:
        return key[1] < len(self.drawn[key[0]])

    def record(self, kind: str, key: Key, where: Geometry, detail: str = "") -> None:
        self.repairs.append(Repair(kind, self[key].name, self.section_number(key), point_in(where), detail))

    def _overlaps_above(self, level: int) -> list[tuple[Pair, list[Overlap]]]:
        lower, upper = self.profiles[level], self.profiles[level + 1]
        below, above = polygon_array(lower), polygon_array(upper)
        found = sorted(shapely.STRtree(above).query(below).T.tolist())
        found = [(i, j) for i, j in found if lower[i].body == upper[j].body]
        common = shapely.intersection(below[[i for i, _ in found]], above[[j for _, j in found]])
        parts, source = shapely.get_parts(common, return_index=True)
        areas, overlaps = shapely.area(parts), defaultdict(list)
        parts, source, areas = parts[areas > 0], source[areas > 0], areas[areas > 0]
        for k, *overlap in zip(
            source, parts, areas.tolist(), (2 * areas / shapely.length(parts)).tolist(), strict=True
        ):
            overlaps[(level, found[k][0]), (level + 1, found[k][1])].append(Overlap(*overlap))
        return list(overlaps.items())

    def _set_overlaps(self, pair: Pair, overlaps: list[Overlap]) -> None:
        if overlaps or pair in self.overlaps:
            self.overlaps[pair] = tuple(overlaps)
            for key in pair:
                self._pairs_of[key].add(pair)


def _successor(polygon: Polygon, before: Sequence[Overlap]) -> Overlap:
    held = [old for old in before if old.joined and old.polygon.intersection(polygon).area > 0]
    return Overlap(polygon, polygon.area, breadth(polygon), bool(held), any(old.demanded for old in held))
