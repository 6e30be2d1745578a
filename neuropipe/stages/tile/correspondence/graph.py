"""The profiles of a whole stack, and the patches in which those of neighbouring sections overlap."""

import copy
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely
from shapely import Geometry, Polygon

from neuropipe.core.contours import Section
from neuropipe.core.directives import Place
from neuropipe.core.execution import parallel_map
from neuropipe.core.records import Repair
from neuropipe.stages.tile.profiles import Profile, breadth, point_in, polygons_of

Key = tuple[int, int]
"""A profile: the index of its section in the stack, and its own there."""
Pair = tuple[Key, Key]
"""A profile, and one of the same object on a higher section."""


class Overlap(NamedTuple):
    """One connected piece of the overlap of a pair."""

    polygon: Polygon
    joined: bool = True
    demanded: bool = False
    """Whether a directive asked for this join, so that nothing else may cut it."""


class CorrespondenceGraph:
    """Profiles keep their keys as they are reshaped, and patches keep their state."""

    def __init__(
        self,
        sections: Sequence[Section],
        profiles: list[list[Profile]],
        gap: float,
        independent: bool,
        thin: set[str],
    ) -> None:
        self.sections = sections
        self.gap = gap
        self.independent = independent
        self.thin = thin
        """The objects that are nowhere as wide as a bilayer."""
        self.profiles = [list(some) for some in profiles]
        self.drawn = profiles
        """As they were before any was reshaped or added. Directives name these."""
        self.repairs: list[Repair] = []
        self.forbidden: set[Pair] = set()
        """The pairs that a directive keeps wholly apart."""
        self.parted: dict[Pair, tuple[Polygon, ...]] = {}
        """The overlaps that a directive has parted. No merge joins a pair there."""
        self.patches: dict[Pair, tuple[Overlap, ...]] = {}
        self._pairs_of: defaultdict[Key, set[Pair]] = defaultdict(set)
        for overlaps in parallel_map(self._overlaps_above, range(len(profiles) - 1), "Matching contours"):
            for pair, parts in overlaps:
                self._set_patches(pair, [Overlap(part) for part in parts])

    def __getitem__(self, key: Key) -> Profile:
        return self.profiles[key[0]][key[1]]

    def copy(self) -> "CorrespondenceGraph":
        twin = copy.copy(self)
        twin.profiles = [list(some) for some in self.profiles]
        twin.repairs, twin.patches = list(self.repairs), dict(self.patches)
        twin.forbidden, twin.parted = set(self.forbidden), dict(self.parted)
        twin._pairs_of = defaultdict(set, {key: set(pairs) for key, pairs in self._pairs_of.items()})
        return twin

    def all_keys(self) -> list[Key]:
        return [(level, index) for level, some in enumerate(self.profiles) for index in range(len(some))]

    def near(self, level: int, area: Geometry, distance: float = 0.0) -> list[Key]:
        """The profiles of a section that come within `distance` of `area`."""
        polygons = np.array([profile.polygon for profile in self.profiles[level]], dtype=object)
        tree = shapely.STRtree(polygons)
        return [(level, index) for index in sorted(tree.query(area, "dwithin", distance).tolist())]

    def rivals(self, like: Profile, level: int, area: Geometry) -> list[Key]:
        """The profiles near `area` that one such as `like` must keep the gap from."""
        return [
            key
            for key in self.near(level, area, self.gap)
            if self[key].depth == like.depth and (not self.independent or self[key].name == like.name)
        ]

    def host_of(self, key: Key) -> Key | None:
        profile = self[key]
        around = self.near(key[0], profile.polygon.representative_point()) if profile.depth else []
        hosts = [other for other in around if self[other].depth == profile.depth - 1]
        return next(
            (other for other in hosts if not self.independent or self[other].name == profile.name), None
        )

    def joins(self, key: Key) -> Iterator[tuple[Pair, Overlap]]:
        """The joined patches of a profile, on both sides."""
        return (
            (pair, patch)
            for pair in sorted(self._pairs_of[key])
            for patch in self.patches[pair]
            if patch.joined
        )

    def broadest_overlap(self, pair: Pair) -> Polygon:
        """The best place to join a pair, of those that no directive has parted. It may be empty."""
        parts = polygons_of(self[pair[0]].polygon.intersection(self[pair[1]].polygon))
        parted = self.parted.get(pair, ())
        allowed = [part for part in parts if not any(part.intersection(other).area for other in parted)]
        return max(allowed, key=breadth, default=Polygon())

    def graph(self) -> nx.MultiGraph:
        """The correspondence graph: an edge for each joined patch, keyed by its place in its pair."""
        graph = nx.MultiGraph()
        graph.add_nodes_from(self.all_keys())
        for pair, patches in sorted(self.patches.items(), key=lambda item: item[0]):
            graph.add_edges_from((*pair, index, {}) for index, patch in enumerate(patches) if patch.joined)
        return graph

    def update_patch(self, pair: Pair, index: int, **changes: bool) -> None:
        patches = list(self.patches[pair])
        patches[index] = patches[index]._replace(**changes)
        self.patches[pair] = tuple(patches)

    def add(self, level: int, profile: Profile) -> Key:
        """Add a profile. Its patches start out not joined."""
        self.profiles[level].append(profile)
        key = level, len(self.profiles[level]) - 1
        self.reshape(key, profile.polygon)
        return key

    def reshape(self, key: Key, polygon: Polygon) -> None:
        """Change an outline. A patch is joined afterwards only if it holds one that was joined before."""
        level, profile = key[0], self[key]._replace(polygon=polygon)
        self.profiles[level][key[1]] = profile
        pairs = set(self._pairs_of[key])
        for beside in {max(level - 1, 0), min(level + 1, len(self.profiles) - 1)} - {level}:
            others = [other for other in self.near(beside, polygon) if self[other].body == profile.body]
            pairs.update((min(key, other), max(key, other)) for other in others)
        for pair in sorted(pairs):
            lower, upper = self[pair[0]], self[pair[1]]
            parts = polygons_of(lower.polygon.intersection(upper.polygon)) if lower.body == upper.body else []
            self._set_patches(pair, [_successor(part, self.patches.get(pair, ())) for part in parts])

    def place(self, key: Key) -> Place:
        """How a directive would name a profile."""
        profile = self.as_drawn(key)
        centre = shapely.maximum_inscribed_circle(profile.polygon, 0.5).coords[0]
        return Place(profile.name, self.sections[key[0]].number, point_in(shapely.Point(centre)))

    def as_drawn(self, key: Key) -> Profile:
        return self.drawn[key[0]][key[1]] if self.was_drawn(key) else self[key]

    def was_drawn(self, key: Key) -> bool:
        return key[1] < len(self.drawn[key[0]])

    def record(self, kind: str, key: Key, where: Geometry, detail: str = "") -> None:
        self.repairs.append(
            Repair(kind, self[key].name, self.sections[key[0]].number, point_in(where), detail)
        )

    def _overlaps_above(self, level: int) -> list[tuple[Pair, list[Polygon]]]:
        lower, upper = self.profiles[level], self.profiles[level + 1]
        below, above = (
            np.array([profile.polygon for profile in some], dtype=object) for some in (lower, upper)
        )
        found = sorted(shapely.STRtree(above).query(below).T.tolist())
        indices = np.array([(i, j) for i, j in found if lower[i].body == upper[j].body], np.int64).reshape(
            -1, 2
        )
        overlaps = shapely.intersection(below[indices[:, 0]], above[indices[:, 1]])
        return [
            (((level, i), (level + 1, j)), polygons_of(overlap))
            for (i, j), overlap in zip(indices.tolist(), overlaps, strict=True)
        ]

    def _set_patches(self, pair: Pair, patches: list[Overlap]) -> None:
        if patches or pair in self.patches:
            self.patches[pair] = tuple(patches)
            for key in pair:
                self._pairs_of[key].add(pair)


def _successor(polygon: Polygon, before: Sequence[Overlap]) -> Overlap:
    held = [patch for patch in before if patch.joined and patch.polygon.intersection(polygon).area > 0]
    return Overlap(polygon, bool(held), any(patch.demanded for patch in held))
