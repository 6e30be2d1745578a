"""Closes holes as bubbles: the host is made whole, and the hole becomes a hollow of its own inside it.

A hole stays a pocket if a profile in it is joined to one outside it, since a bubble would cut through that.
"""

import networkx as nx
import shapely
from shapely import Polygon

from neuropipe.core.directives import Directive
from neuropipe.stages.tile.correspondence.directives import ResolvedDirective, refusal
from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph, Key
from neuropipe.stages.tile.profiles import Profile, holes_of

Hole = tuple[Key, int]


def close_bubbles(graph: CorrespondenceGraph, default: str, directives: list[ResolvedDirective]) -> list[str]:
    """Cap each run of holes as `directives` say, or else by `default`. Returns warnings."""
    if default == "pocket" and not directives:
        return []
    holes = {
        (key, i): hole for key in graph.all_keys() for i, hole in enumerate(holes_of(graph[key].polygon))
    }
    named = [(hole, told) for told, (key, _) in directives for hole in _holes_named(told, key, holes)]
    warnings = []
    for run in _runs(graph, holes):
        told = [directive for hole, directive in named if hole in run]
        if rival := next((other for other in told if other.value != told[0].value), None):
            source = told[0].source or told[0].contour
            raise refusal(rival, f"the same hole is capped as a {told[0].value} by {source}")
        if (told[0].value if told else default) == "pocket":
            continue
        contents = {inner for key, i in run for inner in _contents(graph, key, holes[key, i])}
        leaving = sorted(
            {graph[key].name for key in contents for link in graph.links_of(key) if set(link.pair) - contents}
        )
        if not leaving:
            _seal(graph, [(key, holes[key, i]) for key, i in run], sorted(contents))
        elif told:
            raise refusal(told[0], f"a bubble would cut through {leaving[0]}, which comes out of this hole")
        else:
            warnings.append(
                f"the hole in {graph.place(run[0][0])} stays a pocket, because {leaving[0]} comes out of it"
            )
    return warnings


def _holes_named(directive: Directive, key: Key, holes: dict[Hole, Polygon]) -> list[Hole]:
    own = [hole for hole in holes if hole[0] == key]
    if not own:
        raise refusal(directive, "this contour has no hole to cap")
    return [hole for hole in own if holes[hole].contains(shapely.Point(directive.contour.point))] or own


def _runs(graph: CorrespondenceGraph, holes: dict[Hole, Polygon]) -> list[list[Hole]]:
    """The holes that continue one another from section to section."""
    continued = nx.empty_graph(holes)
    for (key, index), hole in holes.items():
        for upper in {link.pair[1] for link in graph.links_of(key)} - {key}:
            above = [(upper, i) for i in range(len(graph[upper].polygon.interiors))]
            continued.add_edges_from(((key, index), up) for up in above if holes[up].intersects(hole))
    return sorted(sorted(run) for run in nx.connected_components(continued))


def _contents(graph: CorrespondenceGraph, key: Key, hole: Polygon) -> list[Key]:
    near = [other for other in graph.near(key[0], hole) if graph.can_meet(graph[other], graph[key])]
    return [other for other in near if other != key and hole.contains(graph[other].polygon)]


def _seal(graph: CorrespondenceGraph, run: list[tuple[Key, Polygon]], contents: list[Key]) -> None:
    for level, index in contents:
        graph.profiles[level][index] = graph[level, index]._replace(depth=graph[level, index].depth + 2)
    hollows = []
    for key, hole in run:
        host = graph[key]
        others = [ring for ring in host.polygon.interiors if not Polygon(ring).equals(hole)]
        graph.reshape(key, Polygon(host.polygon.exterior, others))
        hollows.append(graph.add(key[0], Profile(host.name, hole, host.depth + 1, inward=True)))
    for lower in hollows:
        for pair in [(lower, upper) for upper in hollows if (lower, upper) in graph.overlaps]:
            for position in range(len(graph.overlaps[pair])):
                graph.update_overlap(pair, position, joined=True)
