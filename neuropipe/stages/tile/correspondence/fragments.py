"""The pieces of an object that are not joined to one another, and the merges that would join them."""

from collections import defaultdict

import networkx as nx

from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph, Key, Pair
from neuropipe.stages.tile.correspondence.merging import merge, merge_order


def pieces_by_object(graph: CorrespondenceGraph) -> dict[str, list[list[Key]]]:
    """The connected pieces of each object that has several, the one with the most area first."""
    pieces, linked = defaultdict(list), nx.empty_graph(graph.all_keys())
    linked.add_edges_from(link.pair for link in graph.links())
    for group in nx.connected_components(linked):
        if not graph[min(group)].inward:
            pieces[graph[min(group)].name].append(sorted(group))
    return {
        name: sorted(some, key=lambda keys: -sum(graph[key].polygon.area for key in keys))
        for name, some in sorted(pieces.items())
        if len(some) > 1
    }


def join_fragments(graph: CorrespondenceGraph, within: float, skipping: int) -> list[Pair]:
    """Merge loose ends of different pieces, the nearest first and never into a loop. Returns those merged.

    They are `within` that distance on neighbouring sections, or as far apart as `skipping` sections.
    """
    merged = []
    for pieces in pieces_by_object(graph).values():
        piece_of = {key: index for index, keys in enumerate(pieces) for key in keys}
        joined = nx.utils.UnionFind()
        for pair in _near_misses(graph, piece_of, within, skipping):
            ends = piece_of[pair[0]], piece_of[pair[1]]
            kind = "skipped section bridged" if pair[1][0] - pair[0][0] > 1 else "fragment joined"
            if joined[ends[0]] != joined[ends[1]] and not merge(graph, pair, kind):
                joined.union(*ends)
                merged.append(pair)
    return merged


def _near_misses(
    graph: CorrespondenceGraph, piece_of: dict[Key, int], within: float, skipping: int
) -> list[Pair]:
    by_level = defaultdict(list)
    for key in piece_of:
        by_level[key[0]].append(key)
    pairs = [link.pair for key in piece_of for link in graph.links_of(key)]
    goes_up, goes_down = {lower for lower, _ in pairs}, {upper for _, upper in pairs}
    found = []
    for lower in piece_of:
        for apart in range(1 if within else 2, skipping + 2):
            for upper in by_level.get(lower[0] + apart, ()):
                if piece_of[lower] == piece_of[upper] or (lower, upper) in graph.forbidden:
                    continue
                # A branch may stop short of a trunk that goes on, but a section is skipped by both ends.
                loose = (any if apart == 1 else all)((lower not in goes_up, upper not in goes_down))
                if not loose or graph[lower].depth != graph[upper].depth:
                    continue
                if graph[lower].polygon.distance(graph[upper].polygon) <= within:
                    found.append((lower, upper))
    return sorted(found, key=lambda pair: merge_order(graph, pair))
