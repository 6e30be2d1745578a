"""Closes holes as bubbles: the host is made whole, and the hole becomes a hollow of its own inside it."""

import networkx as nx
import shapely
from shapely import Polygon

from neuropipe.stages.tile.correspondence.directives import Order, refusal
from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph, Key
from neuropipe.stages.tile.profiles import Profile, holes_of

Hole = tuple[Key, int]


def close_bubbles(tissue: CorrespondenceGraph, default: str, orders: list[Order]) -> list[str]:
    """Cap each run of holes as `orders` say, or else by `default`. Returns warnings."""
    if default == "pocket" and not orders:
        return []
    holes = {
        (key, i): hole for key in tissue.all_keys() for i, hole in enumerate(holes_of(tissue[key].polygon))
    }
    ordered = [(hole, order) for order in orders for hole in _holes_named(order, holes)]
    warnings = []
    for run in _runs(tissue, holes):
        told = [order.directive for hole, order in ordered if hole in run]
        for directive in told:
            if directive.value != told[0].value:
                raise refusal(
                    directive,
                    f"the same hole is capped as a {told[0].value} by {told[0].source or told[0].contour}",
                )
        if (told[0].value if told else default) == "pocket":
            continue
        contents = {inner for key, i in run for inner in _contents(tissue, key, holes[key, i])}
        leaving = sorted(
            {tissue[key].name for key in contents for pair, _ in tissue.joins(key) if set(pair) - contents}
        )
        if not leaving:
            _seal(tissue, [(key, holes[key, i]) for key, i in run], sorted(contents))
        elif told:
            raise refusal(told[0], f"a bubble would cut through {leaving[0]}, which comes out of this hole")
        else:
            warnings.append(
                f"the hole in {tissue.place(run[0][0])} stays a pocket, because {leaving[0]} comes out of it"
            )
    return warnings


def _holes_named(order: Order, holes: dict[Hole, Polygon]) -> list[Hole]:
    own = [hole for hole in holes if hole[0] == order.keys[0]]
    if not own:
        raise refusal(order.directive, "this contour has no hole to cap")
    return [hole for hole in own if holes[hole].contains(shapely.Point(order.directive.contour.point))] or own


def _runs(tissue: CorrespondenceGraph, holes: dict[Hole, Polygon]) -> list[list[Hole]]:
    """The holes that continue one another from section to section."""
    graph = nx.Graph()
    graph.add_nodes_from(holes)
    for (key, index), hole in holes.items():
        for (_, upper), _ in tissue.joins(key):
            above = [(upper, i) for i in range(len(tissue[upper].polygon.interiors)) if upper != key]
            graph.add_edges_from(((key, index), other) for other in above if holes[other].intersects(hole))
    return sorted(sorted(run) for run in nx.connected_components(graph))


def _contents(tissue: CorrespondenceGraph, key: Key, hole: Polygon) -> list[Key]:
    return [
        other
        for other in tissue.near(key[0], hole)
        if other != key
        and hole.contains(tissue[other].polygon)
        and (not tissue.independent or tissue[other].name == tissue[key].name)
    ]


def _seal(tissue: CorrespondenceGraph, run: list[tuple[Key, Polygon]], contents: list[Key]) -> None:
    for level, index in contents:
        tissue.profiles[level][index] = tissue[level, index]._replace(depth=tissue[level, index].depth + 2)
    hollows = []
    for key, hole in run:
        host = tissue[key]
        others = [ring for ring in host.polygon.interiors if not Polygon(ring).equals(hole)]
        tissue.reshape(key, Polygon(host.polygon.exterior, others))
        hollows.append(tissue.add(key[0], Profile(host.name, hole, host.depth + 1, inward=True)))
    for lower in hollows:
        for pair in [(lower, upper) for upper in hollows if (lower, upper) in tissue.patches]:
            for position in range(len(tissue.patches[pair])):
                tissue.update_patch(pair, position, joined=True)
