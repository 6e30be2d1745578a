"""The handles of objects: loops in the correspondence graph, and tunnels through profiles."""

from typing import NamedTuple

import networkx as nx
from shapely import Polygon

from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph, Key, Overlap, Pair
from neuropipe.stages.tile.correspondence.merging import merge
from neuropipe.stages.tile.profiles import GRAZING, NECK, breadth, holes_of


class Link(NamedTuple):
    """A joined patch."""

    pair: Pair
    position: int
    """Its place among the patches of the pair."""
    patch: Overlap


def weakest_links(tissue: CorrespondenceGraph) -> list[Link]:
    """One link for each loop: those that a spanning forest of the strongest links does without.

    Cutting all of them leaves no loop, and breaks nothing apart.
    """
    forest = nx.utils.UnionFind()
    links = _links(tissue)
    carrying = {carrier[:2] for link in links if (carrier := _carrier(tissue, link))}

    def strength(link: Link) -> tuple[bool, bool, bool, float]:
        polygon = link.patch.polygon
        return link.patch.demanded, link[:2] in carrying, breadth(polygon) >= GRAZING, polygon.area

    spare = []
    for link in sorted(links, key=strength, reverse=True):
        if forest[link.pair[0]] == forest[link.pair[1]]:
            spare.append(link)
        forest.union(*link.pair)
    return sorted(spare, key=lambda link: link[:2])


def cut(tissue: CorrespondenceGraph, link: Link, kind: str) -> None:
    tissue.update_patch(link.pair, link.position, joined=False)
    tissue.record(
        kind, link.pair[0], link.patch.polygon, f"from section {tissue.sections[link.pair[1][0]].number}"
    )


def settle_grazes(tissue: CorrespondenceGraph) -> None:
    """Part the grazing overlaps that an object can do without, and widen those that hold it together."""
    for link in weakest_links(tissue):
        if breadth(link.patch.polygon) < GRAZING:
            cut(tissue, link, "grazing overlap parted")
    for pair in [link.pair for link in _links(tissue) if breadth(link.patch.polygon) < GRAZING]:
        if tissue[pair[0]].name in tissue.thin or merge(tissue, pair, "grazing overlap widened", widest=NECK):
            continue
        for link in _links(tissue, [pair]):
            if breadth(link.patch.polygon) < GRAZING and len(_links(tissue, [pair])) > 1:
                cut(tissue, link, "grazing overlap parted")


def confine_guests(tissue: CorrespondenceGraph) -> None:
    """An organelle or a bubble can cross a slab only where its host does."""
    for link in sorted(_links(tissue), key=lambda link: tissue[link.pair[0]].depth):
        if tissue[link.pair[0]].depth and not _carrier(tissue, link):
            cut(tissue, link, "parted with its host")


def find_tunnels(tissue: CorrespondenceGraph) -> list[tuple[Key, Polygon]]:
    """One hole for each handle that is made by holes in profiles, where the graph has no loop.

    By Euler's formula each hole in a profile adds a handle, and each hole in a patch takes one away.
    """
    holes = {key: some for key in tissue.all_keys() if (some := holes_of(tissue[key].polygon))}
    graph = nx.Graph()
    graph.add_nodes_from(
        ((key, index) for key, some in holes.items() for index in range(len(some))), handles=1
    )
    for link in _links(tissue):
        for index, gap in enumerate(holes_of(link.patch.polygon)):
            graph.add_node((link[:2], index), handles=-1)
            for key in link.pair:
                inside = [i for i, hole in enumerate(holes.get(key, [])) if hole.intersects(gap)]
                graph.add_edges_from(((link[:2], index), (key, i)) for i in inside)
    tunnels = []
    for group in nx.connected_components(graph):
        count = sum(graph.nodes[node]["handles"] for node in group)
        own = sorted(node for node in group if graph.nodes[node]["handles"] > 0)
        tunnels += [(key, holes[key][index]) for key, index in own[: max(count, 0)]]
    return tunnels


def _links(tissue: CorrespondenceGraph, pairs: list[Pair] | None = None) -> list[Link]:
    return [
        Link(pair, position, patch)
        for pair in sorted(tissue.patches if pairs is None else pairs)
        for position, patch in enumerate(tissue.patches[pair])
        if patch.joined
    ]


def _carrier(tissue: CorrespondenceGraph, link: Link) -> Link | None:
    """The link of the hosts that this link of their guests runs through."""
    lower, upper = (tissue.host_of(key) for key in link.pair)
    if lower is None or upper is None or (lower, upper) not in tissue.patches:
        return None
    return next(
        (own for own in _links(tissue, [(lower, upper)]) if own.patch.polygon.intersects(link.patch.polygon)),
        None,
    )
