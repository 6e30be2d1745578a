"""The order in which directives and options decide what is joined."""

from neuropipe.core.names import matches
from neuropipe.stages.tile.correspondence.bubbles import close_bubbles
from neuropipe.stages.tile.correspondence.directives import Order, keep_apart, refusal
from neuropipe.stages.tile.correspondence.fragments import join_fragments
from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph
from neuropipe.stages.tile.correspondence.loops import confine_guests, cut, settle_grazes, weakest_links
from neuropipe.stages.tile.correspondence.merging import merge, merge_order
from neuropipe.stages.tile.options import TileOptions


def decide_joins(
    tissue: CorrespondenceGraph, orders: dict[str, list[Order]], options: TileOptions
) -> list[str]:
    """Change `tissue`, in which whatever overlaps is joined, as the user asks. Returns warnings."""
    for order, in_the_way in follow_orders(tissue, orders):
        raise refusal(order.directive, f"every short way between them is blocked by {', '.join(in_the_way)}")
    if options.join_within or options.bridge:
        join_fragments(tissue, options.join_within, options.bridge)
    warnings = close_bubbles(tissue, options.capping, orders["capping"])
    if options.handles == "cut":
        for link in weakest_links(tissue):
            chosen = not options.cut_only or matches(tissue[link.pair[0]].name, options.cut_only)
            if chosen and not link.patch.demanded:
                cut(tissue, link, "handle cut")
    confine_guests(tissue)
    return warnings


def follow_orders(
    tissue: CorrespondenceGraph, orders: dict[str, list[Order]]
) -> list[tuple[Order, list[str]]]:
    """Part and merge as told. Returns each merge that could not be made, and the objects in its way."""
    keep_apart(tissue, orders["nomerge"], orders["merge"])
    settle_grazes(tissue)
    merges = {order.pair: order for order in orders["merge"]}
    blocked = []
    for pair in sorted(merges, key=lambda pair: merge_order(tissue, pair)):
        if in_the_way := merge(tissue, pair, "contours merged by a directive", demanded=True):
            blocked.append((merges[pair], in_the_way))
    return blocked
