"""Lists what is unlikely in the topology of each object, with the directives that would mend it."""

from collections.abc import Sequence
from dataclasses import replace

from neuropipe.core.directives import Directive, Finding, Place, Point
from neuropipe.stages.tile.correspondence.decisions import follow_orders
from neuropipe.stages.tile.correspondence.directives import resolve_orders
from neuropipe.stages.tile.correspondence.fragments import join_fragments, pieces_by_object
from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph, Key, Pair
from neuropipe.stages.tile.correspondence.loops import Link, find_tunnels, weakest_links
from neuropipe.stages.tile.profiles import point_in

_NEAR_MISS = 150.0
"""Nanometres. An axon that lies nearly in the plane of section drifts about this far in one section."""
_MOST_SKIPPED = 3


def review_topology(tissue: CorrespondenceGraph) -> tuple[Finding, ...]:
    """Every handle, stray fragment and skipped section."""
    links = weakest_links(tissue)
    findings = [_loop(tissue, link) for link in links]
    findings += [
        Finding(
            "handle", _at(tissue, key, point_in(hole)), "a tunnel passes through this hole in the contour"
        )
        for key, hole in find_tunnels(tissue)
    ]
    # Trying the remedies on a copy shows which of the merges have room.
    mended = tissue.copy()
    for link in links:
        mended.update_patch(link.pair, link.position, joined=link.patch.demanded)
    findings += [_gap(tissue, pair) for pair in join_fragments(mended, _NEAR_MISS, _MOST_SKIPPED)]
    for pieces in pieces_by_object(mended).values():
        findings += [_stray(mended, piece, pieces) for piece in pieces[1:]]
    return tuple(sorted(findings, key=lambda finding: (finding.place.object, finding.place.section)))


def with_workable_remedies(
    findings: Sequence[Finding], undecided: CorrespondenceGraph, given: Sequence[Directive]
) -> tuple[Finding, ...]:
    """Take away each merge that would be refused, or make one of `given` be, if the review were fed back.

    The review tried its merges last. Fed back, they take their turn among the others, and find other room.
    """
    offered = [finding.remedy for finding in findings if finding.remedy]
    while merges := [remedy for remedy in offered if remedy.kind == "merge"]:
        trial = undecided.copy()
        blocked = follow_orders(trial, resolve_orders(trial, [*given, *offered]))
        unworkable = [order.directive for order, _ in blocked if order.directive in merges]
        in_the_way = {name for order, names in blocked if order.directive not in merges for name in names}
        if in_the_way:
            unworkable += [remedy for remedy in merges if remedy.contour.object in in_the_way] or merges
        offered = [remedy for remedy in offered if remedy not in unworkable]
        if not in_the_way:
            break
    kept = {None, *offered}
    return tuple(
        finding
        if finding.remedy in kept
        else replace(finding, detail=f"{finding.detail}, but a merge has no room", remedy=None)
        for finding in findings
    )


def _at(tissue: CorrespondenceGraph, key: Key, point: Point) -> Place:
    return Place(tissue[key].name, tissue.sections[key[0]].number, point)


def _directive(
    tissue: CorrespondenceGraph, kind: str, pair: Pair, patch: Point | None = None
) -> Directive | None:
    if not all(tissue.was_drawn(key) for key in pair):
        return None
    return Directive(kind, tissue.place(pair[0]), tissue.place(pair[1]), patch)


def _loop(tissue: CorrespondenceGraph, link: Link) -> Finding:
    point = point_in(link.patch.polygon)
    several = sum(patch.joined for patch in tissue.patches[link.pair]) > 1
    remedy = (
        None if link.patch.demanded else _directive(tissue, "nomerge", link.pair, point if several else None)
    )
    detail = f"the weakest link of a loop is an overlap of {link.patch.polygon.area:,.0f} nm²"
    return Finding("handle", _at(tissue, link.pair[0], point), detail, remedy)


def _gap(tissue: CorrespondenceGraph, pair: Pair) -> Finding:
    skipped = [str(section.number) for section in tissue.sections[pair[0][0] + 1 : pair[1][0]]]
    remedy = _directive(tissue, "merge", pair)
    if skipped:
        return Finding(
            "skipped section",
            tissue.place(pair[0]),
            f"no contour continues it on {', '.join(skipped)}",
            remedy,
        )
    distance = tissue[pair[0]].polygon.distance(tissue[pair[1]].polygon)
    return Finding(
        "stray fragment", tissue.place(pair[0]), f"misses the next contour by {distance:.0f} nm", remedy
    )


def _stray(tissue: CorrespondenceGraph, piece: list[Key], pieces: list[list[Key]]) -> Finding:
    first, last = piece[0][0], piece[-1][0]
    numbers = tissue.sections[first].number, tissue.sections[last].number
    traced = {key[0] for keys in pieces for key in keys}
    detail = (
        "a piece on section {}".format(*numbers)
        if first == last
        else "a piece on sections {} to {}".format(*numbers)
    )
    if first == 0 or last == len(tissue.sections) - 1:
        detail += ", which may join the rest outside the block"
    skips = (first - 1 not in traced and min(traced) < first) or (
        last + 1 not in traced and max(traced) > last
    )
    if skips:
        detail += "; the object has no contour on the section beside it"
    largest = max(piece, key=lambda key: tissue[key].polygon.area)
    return Finding("skipped section" if skips else "stray fragment", tissue.place(largest), detail)
