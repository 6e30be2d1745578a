"""The changes to profiles that one merge needs, which are made all together or not at all."""

from itertools import pairwise

import shapely
from shapely import Geometry, Polygon

from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph, Key, Pair
from neuropipe.stages.tile.profiles import offset, polygons_of, without_slivers

_LEAST_LEFT = 0.5
"""The share of its area, and of each of its joins, that a neighbour keeps."""


class MergePlan:
    """One way to join a pair. The tissue is not changed before `carry_out`."""

    def __init__(self, tissue: CorrespondenceGraph, pair: Pair) -> None:
        self.tissue = tissue
        self.pair = pair
        self.shapes: dict[Key, Polygon] = {}
        """The new outlines of the pair, and of the neighbours that give way."""
        self.between: list[Key | Polygon] = []
        """For each section between the pair, a profile that is there already, or the outline of a new one."""
        self.in_the_way: list[Key] = []

    def shape(self, key: Key) -> Polygon:
        return self.shapes.get(key, self.tissue[key].polygon)

    @property
    def passes_own_profile(self) -> bool:
        return not all(isinstance(step, Polygon) for step in self.between)

    def make_room(self, level: int, ground: Geometry) -> bool:
        """Trim the neighbours of `ground`, unless that would change what one of them is."""
        tissue = self.tissue
        like = tissue[self.pair[1] if level == self.pair[1][0] else self.pair[0]]
        if like.depth:
            hosts = tissue.rivals(like._replace(depth=like.depth - 1), level, ground)
            if not any(offset(tissue[key].polygon, -tissue.gap / 2).covers(ground) for key in hosts):
                self.in_the_way += hosts
                return False
        claim = offset(ground, tissue.gap)
        for key in tissue.rivals(like, level, ground):
            if key in self.pair:
                continue
            left = without_slivers(self.shape(key).difference(claim), tissue.gap)
            if not self._survives(key, left, claim):
                self.in_the_way.append(key)
                return False
            self.shapes[key] = polygons_of(left)[0]
        return True

    def carry_out(self, where: shapely.Point, kind: str, demanded: bool) -> None:
        """Reshape the profiles, join them in the patches nearest to `where`, and record that as `kind`."""
        tissue, (lower, upper) = self.tissue, self.pair
        like = tissue[lower]
        for key, polygon in self.shapes.items():
            if key not in self.pair:
                lost = tissue[key].polygon.difference(polygon)
                tissue.record("trimmed to let a merge pass", key, lost, like.name)
            tissue.reshape(key, polygon)
        between = [
            tissue.add(level, like._replace(polygon=step)) if isinstance(step, Polygon) else step
            for level, step in enumerate(self.between, lower[0] + 1)
        ]
        for link in pairwise([lower, *between, upper]):
            nearness = [
                (patch.polygon.distance(where), -patch.polygon.area) for patch in tissue.patches[link]
            ]
            tissue.update_patch(link, nearness.index(min(nearness)), joined=True, demanded=demanded)
        if self.shapes or between != self.between:
            tissue.record(kind, lower, where, f"to section {tissue.sections[upper[0]].number}")

    def _survives(self, key: Key, left: Geometry, claim: Geometry) -> bool:
        """Whether a neighbour that is cut back to `left` keeps its form, its joins and its guests."""
        tissue, before = self.tissue, self.shape(key)
        patches = [patch.polygon for _, patch in tissue.joins(key)]
        guests = [
            tissue[other].polygon
            for other in tissue.near(key[0], claim, tissue.gap)
            if tissue[other].depth > tissue[key].depth
        ]
        return (
            _is_much_the_same(left, before)
            and all(_is_much_the_same(patch.intersection(left), patch) for patch in patches)
            and not any(before.covers(guest) for guest in guests)
        )


def _is_much_the_same(after: Geometry, before: Polygon) -> bool:
    pieces = polygons_of(after)
    same_form = len(pieces) == 1 and len(pieces[0].interiors) == len(before.interiors)
    return same_form and after.area >= _LEAST_LEFT * before.area
