"""The order in which directives and options decide what is joined."""

from neuropipe.core.directives import Directive
from neuropipe.core.names import matches
from neuropipe.stages.tile.correspondence.bubbles import close_bubbles
from neuropipe.stages.tile.correspondence.directives import DirectivesByKind, keep_apart, refusal
from neuropipe.stages.tile.correspondence.fragments import join_fragments
from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph
from neuropipe.stages.tile.correspondence.loops import confine_organelles, cut, settle_grazes, weakest_links
from neuropipe.stages.tile.correspondence.merging import merge, merge_order
from neuropipe.stages.tile.options import TileOptions


def decide_joins(graph: CorrespondenceGraph, directives: DirectivesByKind, options: TileOptions) -> list[str]:
    """Change `graph`, in which whatever overlaps is joined, as the user asks. Returns warnings."""
    for directive, in_the_way in follow_directives(graph, directives):
        raise refusal(directive, f"every short way between them is blocked by {', '.join(in_the_way)}")
    if options.join_within or options.bridge:
        join_fragments(graph, options.join_within, options.bridge)
    warnings = close_bubbles(graph, options.capping, directives["capping"])
    if options.handles == "cut":
        for link in weakest_links(graph):
            chosen = not options.cut_only or matches(graph[link.pair[0]].name, options.cut_only)
            if chosen and not link.overlap.demanded:
                cut(graph, link, "handle cut")
    confine_organelles(graph)
    return warnings


def follow_directives(
    graph: CorrespondenceGraph, directives: DirectivesByKind
) -> list[tuple[Directive, list[str]]]:
    """Part and merge as told. Returns each merge that could not be made, and the objects in its way."""
    keep_apart(graph, directives)
    settle_grazes(graph)
    merges = {pair: directive for directive, pair in directives["merge"]}
    blocked = []
    for pair in sorted(merges, key=lambda pair: merge_order(graph, pair)):
        if in_the_way := merge(graph, pair, "contours merged by a directive", demanded=True):
            blocked.append((merges[pair], in_the_way))
    return blocked
