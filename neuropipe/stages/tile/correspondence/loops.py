"""The handles of objects: loops in the correspondence graph, and tunnels through profiles."""

from itertools import compress

import networkx as nx
import shapely
from shapely import Polygon

from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph, Key, Link
from neuropipe.stages.tile.correspondence.merging import merge
from neuropipe.stages.tile.profiles import holes_of


def weakest_links(graph: CorrespondenceGraph) -> list[Link]:
    """One link for each loop: those that a spanning forest of the strongest links does without.

    Cutting all of them leaves no loop, and breaks nothing apart. Strongest are the links that a directive
    demands, then those that carry an organelle, then the largest (Kruskal 1956).
    """
    forest = nx.utils.UnionFind()
    links = graph.links()
    carrying = {carrier[:2] for link in links if (carrier := _carrier(graph, link))}

    def strength(link: Link) -> tuple[bool, bool, bool, float]:
        overlap = link.overlap
        return overlap.demanded, link[:2] in carrying, not _grazes(graph, link), overlap.area

    spare = []
    for link in sorted(links, key=strength, reverse=True):
        if forest[link.pair[0]] == forest[link.pair[1]]:
            spare.append(link)
        forest.union(*link.pair)
    return sorted(spare, key=lambda link: link[:2])


def cut(graph: CorrespondenceGraph, link: Link, kind: str) -> None:
    graph.update_overlap(link.pair, link.position, joined=False)
    lower, upper = link.pair
    graph.record(kind, lower, link.overlap.polygon, f"from section {graph.section_number(upper)}")


def settle_grazes(graph: CorrespondenceGraph) -> None:
    """A grazing overlap would be a pinch. Part it if the object holds together, or else try to widen it."""
    for link in weakest_links(graph):
        if _grazes(graph, link):
            cut(graph, link, "grazing overlap parted")
    for pair in [link.pair for link in graph.links() if _grazes(graph, link)]:
        is_thin = graph[pair[0]].name in graph.thin
        if is_thin or merge(graph, pair, "grazing overlap widened", widest=graph.precision.neck):
            continue
        for link in graph.links([pair]):
            if _grazes(graph, link) and len(graph.links([pair])) > 1:
                cut(graph, link, "grazing overlap parted")


def confine_organelles(graph: CorrespondenceGraph) -> None:
    """An organelle or a bubble can cross a slab only where its host does."""
    for link in sorted(graph.links(), key=lambda link: graph[link.pair[0]].depth):
        if graph[link.pair[0]].depth and not _carrier(graph, link):
            cut(graph, link, "parted with its host")


def find_tunnels(graph: CorrespondenceGraph) -> list[tuple[Key, Polygon]]:
    """One hole for each handle that is made by holes in profiles, where the graph has no loop.

    By Euler's formula each hole in a profile adds a handle, and each hole in an overlap takes one away.
    """
    keys, links = graph.all_keys(), graph.links()
    holed = (
        shapely.get_num_interior_rings(
            [*(graph[key].polygon for key in keys), *(link.overlap.polygon for link in links)]
        )
        > 0
    )
    holes = {key: holes_of(graph[key].polygon) for key in compress(keys, holed)}
    linked_holes = nx.Graph()
    linked_holes.add_nodes_from(((key, i) for key in holes for i in range(len(holes[key]))), handles=1)
    for link in compress(links, holed[len(keys) :]):
        for index, gap in enumerate(holes_of(link.overlap.polygon)):
            linked_holes.add_node((link[:2], index), handles=-1)
            for key in link.pair:
                inside = [i for i, hole in enumerate(holes.get(key, [])) if hole.intersects(gap)]
                linked_holes.add_edges_from(((link[:2], index), (key, i)) for i in inside)
    tunnels = []
    for group in nx.connected_components(linked_holes):
        count = sum(linked_holes.nodes[node]["handles"] for node in group)
        own = sorted(node for node in group if linked_holes.nodes[node]["handles"] > 0)
        tunnels += [(key, holes[key][index]) for key, index in own[: max(count, 0)]]
    return tunnels


def _grazes(graph: CorrespondenceGraph, link: Link) -> bool:
    return link.overlap.breadth < graph.precision.error


def _carrier(graph: CorrespondenceGraph, link: Link) -> Link | None:
    """The link of the hosts that this link of their organelles runs through."""
    if not graph[link.pair[0]].depth:
        return None
    lower, upper = (graph.host_of(key) for key in link.pair)
    of_hosts = graph.links([(lower, upper)]) if lower and upper else []
    return next((own for own in of_hosts if own.overlap.polygon.intersects(link.overlap.polygon)), None)
