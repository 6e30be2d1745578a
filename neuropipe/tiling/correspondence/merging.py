"""Joins two profiles that do not overlap, or barely do.

Each grows a tongue toward the other, and a section between them gets a profile of its own. Neighbours give
way, but never so far that their own pieces, holes or joins change.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import shapely
from shapely import Geometry, Polygon

from neuropipe.tiling.correspondence.routing import find_route
from neuropipe.tiling.correspondence.tissue import Key, Pair, Tissue
from neuropipe.tiling.profiles import Profile, breadth, offset, polygons_of, without_slivers

GRAZING = 5.0
"""Nanometres. An overlap of less breadth than this is within the error of tracing."""
NECK = 24.0
"""Nanometres: the width to which a grazing overlap is widened."""
_WIDEST, _NARROWEST = 100.0, 12.0
_DETOURS = 4
_LEAST_LEFT = 0.5
"""The share of its area, and of each of its joins, that a neighbour keeps."""


@dataclass
class _Plan:
    """Changes that are made all together, or not at all."""

    shapes: dict[Key, Polygon] = field(default_factory=dict)
    inserted: list[tuple[int, Polygon]] = field(default_factory=list)
    in_the_way: list[Key] = field(default_factory=list)


def merge_order(tissue: Tissue, pair: Pair) -> tuple[str, int, float, Pair]:
    """Merges compete for room, so they are always made in this order: by object, and the shortest first."""
    lower, upper = (tissue.as_drawn(key) for key in pair)
    return lower.name, pair[1][0] - pair[0][0], lower.polygon.distance(upper.polygon), pair


def merge(
    tissue: Tissue, pair: Pair, kind: str, widest: float = _WIDEST, demanded: bool = False
) -> list[str]:
    """Join a pair, and record that as `kind`. If it cannot be done, name the objects in the way."""
    lower, upper = (tissue[key].polygon for key in pair)
    width = max(min(1.2 * min(breadth(lower), breadth(upper)), widest), _NARROWEST)
    overlap = max(polygons_of(lower.intersection(upper)), key=breadth, default=Polygon())
    plan = _Plan()
    if breadth(overlap) >= GRAZING and _plan_insertions(tissue, pair, overlap, plan):
        _carry_out(tissue, pair, plan, overlap.representative_point(), kind, demanded)
        return []
    in_the_way = plan.in_the_way
    for tried in dict.fromkeys([width, max(width / 2, _NARROWEST), _NARROWEST]):
        avoided: list[Key] = []
        for _ in range(_DETOURS):
            plan = _Plan()
            meeting = _plan_tongues(tissue, pair, tried, avoided, plan)
            if meeting and _plan_insertions(tissue, pair, meeting.buffer(tried / 2), plan):
                _carry_out(tissue, pair, plan, meeting, kind, demanded)
                return []
            in_the_way += plan.in_the_way
            if set(plan.in_the_way) <= set(avoided):
                break
            avoided += plan.in_the_way
    return sorted({tissue[key].name for key in in_the_way}) or ["a lack of room"]


def _plan_tongues(
    tissue: Tissue, pair: Pair, width: float, avoided: list[Key], plan: _Plan
) -> shapely.Point | None:
    """Returns where the two tongues meet."""
    ends = [tissue[key].polygon for key in pair]
    overlap = max(polygons_of(ends[0].intersection(ends[1])), key=breadth, default=None)
    straight = overlap.representative_point() if overlap else shapely.shortest_line(*ends)
    window = straight.buffer(2 * straight.length + 4 * width).envelope
    rivals = [[other for other in tissue.rivals(tissue[key], key[0], window) if other != key] for key in pair]

    walls = [(key, tissue[key].polygon) for key in avoided]
    for key, others in zip(pair, rivals, strict=True):
        walls += [
            (other, tissue[other].polygon) for other in others if tissue[other].name == tissue[key].name
        ]
        if host := tissue.host_of(key):
            walls.append((host, window.difference(tissue[host].polygon)))
    # Where another cell is joined across the slab it fills the whole height, and nothing can pass.
    walls += [
        (other, patch.polygon)
        for other in rivals[0]
        for (low, _), patch in tissue.joins(other)
        if low == other
    ]

    def within_window(areas: list[Geometry]) -> Geometry:
        return shapely.union_all(shapely.intersection(areas, window))

    taken = [within_window([tissue[other].polygon for other in others]) for others in rivals]
    blocked = within_window([area for _, area in walls]).buffer(tissue.gap, quad_segs=1)
    route = find_route(ends, taken, blocked, window, width)
    if route is None:
        plan.in_the_way += [key for key, area in walls if area.distance(straight) < width]
        return None
    for key, line in zip(pair, (route.from_lower, route.from_upper), strict=True):
        tongue = line.buffer(width / 2, quad_segs=3)
        grown = polygons_of(without_slivers(tissue[key].polygon.union(tongue), tissue.gap))
        if len(grown) != 1 or not _plan_room(tissue, tissue[key], key[0], tongue, key, plan):
            return None
        # A tongue that touches its profile twice would close a loop.
        kept_holes = [
            ring
            for ring in grown[0].interiors
            if Polygon(tissue[key].polygon.exterior).contains(Polygon(ring).representative_point())
        ]
        plan.shapes[key] = Polygon(grown[0].exterior, kept_holes)
        if len(kept_holes) < len(grown[0].interiors):
            enclosed = plan.shapes[key].difference(grown[0])
            if not _plan_room(tissue, tissue[key], key[0], enclosed, key, plan):
                return None
    return route.meeting


def _plan_insertions(tissue: Tissue, pair: Pair, core: Polygon, plan: _Plan) -> bool:
    """Give each section between a pair a profile over `core`, from free ground if there is enough."""
    like = tissue[pair[0]]
    blend = _blend(*(plan.shapes.get(key, tissue[key].polygon) for key in pair))
    for level in range(pair[0][0] + 1, pair[1][0]):
        rivals = tissue.rivals(like, level, blend)
        others = shapely.union_all([tissue[key].polygon for key in rivals])
        for ground in (
            blend.difference(offset(others, 1.5 * tissue.gap)),
            core.difference(others.buffer(-NECK / 2)),
        ):
            pieces = polygons_of(ground.buffer(-GRAZING).buffer(0.99 * GRAZING, quad_segs=3).simplify(0.2))
            piece = max(pieces, key=lambda piece: piece.intersection(core).area, default=Polygon())
            shared = max(polygons_of(piece.intersection(core)), key=breadth, default=Polygon())
            if breadth(shared) >= GRAZING:
                break
        else:
            plan.in_the_way += [key for key in rivals if tissue[key].polygon.intersects(core)]
            return False
        if not _plan_room(tissue, like, level, piece, None, plan):
            return False
        plan.inserted.append((level, piece))
        core = shared
    return True


def _blend(lower: Polygon, upper: Polygon) -> Geometry:
    """The shape halfway between two that overlap: their overlap, grown inside them to their mean area."""
    overlap, both = lower.intersection(upper), lower.union(upper)
    low, high = 0.0, breadth(both) * 2
    for _ in range(8):
        middle = (low + high) / 2
        too_small = overlap.buffer(middle).intersection(both).area < (lower.area + upper.area) / 2
        low, high = (middle, high) if too_small else (low, middle)
    return overlap.buffer(high).intersection(both)


def _plan_room(
    tissue: Tissue, like: Profile, level: int, ground: Geometry, own: Key | None, plan: _Plan
) -> bool:
    """Trim the neighbours of `ground`, unless that would change what one of them is."""
    if like.depth:
        hosts = [key for key in tissue.near(level, ground) if tissue[key].depth == like.depth - 1]
        if not any(offset(tissue[key].polygon, -tissue.gap / 2).covers(ground) for key in hosts):
            plan.in_the_way += hosts
            return False
    claim = offset(ground, tissue.gap)
    for key in tissue.rivals(like, level, ground):
        if key == own:
            continue
        before = plan.shapes.get(key, tissue[key].polygon)
        left = without_slivers(before.difference(claim), tissue.gap)
        guests = [
            other for other in tissue.near(level, claim, tissue.gap) if tissue[other].depth > like.depth
        ]
        survives = (
            _is_much_the_same(left, before)
            and all(
                _is_much_the_same(patch.polygon.intersection(left), patch.polygon)
                for _, patch in tissue.joins(key)
            )
            and not any(before.covers(tissue[guest].polygon) for guest in guests)
        )
        if not survives:
            plan.in_the_way.append(key)
            return False
        plan.shapes[key] = polygons_of(left)[0]
    return True


def _is_much_the_same(after: Geometry, before: Polygon) -> bool:
    pieces = polygons_of(after)
    same_form = len(pieces) == 1 and len(pieces[0].interiors) == len(before.interiors)
    return same_form and after.area >= _LEAST_LEFT * before.area


def _carry_out(
    tissue: Tissue, pair: Pair, plan: _Plan, where: shapely.Point, kind: str, demanded: bool
) -> None:
    like = tissue[pair[0]]
    for key, polygon in plan.shapes.items():
        if key not in pair:
            tissue.record(
                "trimmed to let a merge pass", key, tissue[key].polygon.difference(polygon), like.name
            )
        tissue.reshape(key, polygon)
    chain = [
        pair[0],
        *(tissue.add(level, like._replace(polygon=polygon)) for level, polygon in plan.inserted),
        pair[1],
    ]
    for link in pairwise(chain):
        patches = tissue.patches[link]
        nearest = min(
            range(len(patches)), key=lambda i: (patches[i].polygon.distance(where), -patches[i].polygon.area)
        )
        tissue.update_patch(link, nearest, joined=True, demanded=demanded)
    if plan.shapes or plan.inserted:
        tissue.record(kind, pair[0], where, f"to section {tissue.sections[pair[1][0]].number}")
