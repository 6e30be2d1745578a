"""The changes to profiles that one merge needs, which are made all together or not at all."""

from itertools import pairwise

import shapely
from shapely import Geometry, Polygon

from neuropipe.geometry.rings import polygons_of
from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph, Key, Pair
from neuropipe.stages.tile.profiles import offset, without_slivers

_LEAST_LEFT = 0.5
"""The share of its area, and of each of its joins, that a neighbour keeps."""


class MergePlan:
    """One way to join a pair. The graph is not changed before `carry_out`."""

    def __init__(self, graph: CorrespondenceGraph, pair: Pair) -> None:
        self.graph = graph
        self.pair = pair
        self.shapes: dict[Key, Polygon] = {}
        """The new outlines of the pair, and of the neighbours that give way."""
        self.between: list[Key | Polygon] = []
        """For each section between the pair, a profile that is there already, or the outline of a new one."""
        self.in_the_way: list[Key] = []

    def shape(self, key: Key) -> Polygon:
        return self.shapes.get(key, self.graph[key].polygon)

    def make_room(self, level: int, ground: Geometry) -> bool:
        """Trim the neighbours of `ground`, unless that would change what one of them is."""
        graph = self.graph
        like = graph[self.pair[1] if level == self.pair[1][0] else self.pair[0]]
        if like.depth:
            hosts = graph.rivals(like._replace(depth=like.depth - 1), level, ground)
            if not any(offset(graph[key].polygon, -graph.gap / 2).covers(ground) for key in hosts):
                self.in_the_way += hosts
                return False
        claim = offset(ground, graph.gap)
        for key in graph.rivals(like, level, ground):
            if key in self.pair:
                continue
            left = without_slivers(self.shape(key).difference(claim), graph.gap)
            if not self._survives(key, left, claim):
                self.in_the_way.append(key)
                return False
            self.shapes[key] = polygons_of(left)[0]
        return True

    def carry_out(self, where: shapely.Point, kind: str, demanded: bool) -> None:
        """Reshape the profiles, join them in the overlaps nearest to `where`, and record that as `kind`."""
        graph, (lower, upper) = self.graph, self.pair
        like = graph[lower]
        for key, polygon in self.shapes.items():
            if key not in self.pair:
                lost = graph[key].polygon.difference(polygon)
                graph.record("trimmed to let a merge pass", key, lost, like.name)
            graph.reshape(key, polygon)
        between = [
            graph.add(level, like._replace(polygon=step)) if isinstance(step, Polygon) else step
            for level, step in enumerate(self.between, lower[0] + 1)
        ]
        for link in pairwise([lower, *between, upper]):
            nearness = [(part.distance(where), -part.area) for part, *_ in graph.overlaps[link]]
            graph.update_overlap(link, nearness.index(min(nearness)), joined=True, demanded=demanded)
        if self.shapes or between != self.between:
            graph.record(kind, lower, where, f"to section {graph.section_number(upper)}")

    def _survives(self, key: Key, left: Geometry, claim: Geometry) -> bool:
        """Whether a neighbour that is cut back to `left` keeps its form, its joins and its organelles."""
        graph, before = self.graph, self.shape(key)
        overlaps = [link.overlap.polygon for link in graph.links_of(key)]
        near = [graph[other] for other in graph.near(key[0], claim, graph.gap)]
        return (
            _is_much_the_same(left, before)
            and all(_is_much_the_same(overlap.intersection(left), overlap) for overlap in overlaps)
            and not any(other.depth > graph[key].depth and before.covers(other.polygon) for other in near)
        )


def _is_much_the_same(after: Geometry, before: Polygon) -> bool:
    pieces = polygons_of(after)
    same_form = len(pieces) == 1 and len(pieces[0].interiors) == len(before.interiors)
    return same_form and after.area >= _LEAST_LEFT * before.area
