"""Grows each profile of a pair toward the other, until the two overlap.

The route stays within about twice the distance between the two, and prefers free ground. It goes around the
object's other profiles, parted overlaps, and cells that are joined across the slab.
"""

import hashlib

import shapely
from shapely import Geometry, Polygon

from neuropipe.geometry.rings import polygons_of
from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph, Key
from neuropipe.stages.tile.correspondence.merge_plan import MergePlan
from neuropipe.stages.tile.correspondence.routing import find_route
from neuropipe.stages.tile.profiles import finer_gap, without_slivers


def plan_tongues(plan: MergePlan, width: float, avoided: list[Key]) -> shapely.Point | None:
    """Add a tongue to each profile, on a route around `avoided`. Returns where the two meet, if they can."""
    graph, pair = plan.graph, plan.pair
    ends = [graph[key].polygon for key in pair]
    overlap = graph.broadest_overlap(pair)
    straight = overlap.representative_point() if overlap else shapely.shortest_line(*ends)
    window = straight.buffer(2 * straight.length + 4 * width).envelope
    rivals = [[other for other in graph.rivals(graph[key], key[0], window) if other != key] for key in pair]
    walls = [(key, graph[key].polygon) for key in avoided] + _walls(plan, rivals, window)

    taken = [[graph[other].polygon for other in others] for others in rivals]
    route = _route(graph, ends, taken, [area for _, area in walls], window, width)
    if not route:
        plan.in_the_way += [key for key, area in walls if area.distance(straight) < width]
        return None
    for key, line in zip(pair, route, strict=True):
        if not _grow(plan, key, line.buffer(width / 2, quad_segs=3)):
            return None
    return shapely.Point(route[1].coords[0])


def _route(
    graph: CorrespondenceGraph,
    ends: list[Polygon],
    taken: list[list[Geometry]],
    walls: list[Geometry],
    window: Polygon,
    width: float,
) -> list[Geometry]:
    """The review asks for most routes twice, so each is kept."""
    shapes = (b"".join(shapely.to_wkb(areas)) for areas in ([window], ends, walls, *taken))
    digest = width, hashlib.sha256(b"|".join(shapes)).digest()

    def within_window(areas: list[Geometry]) -> Geometry:
        return shapely.geometrycollections(shapely.intersection(areas, window)) if areas else Polygon()

    if digest not in graph.routes:
        blocked = within_window(walls).buffer(graph.gap, quad_segs=1)
        graph.routes[digest] = find_route(ends, list(map(within_window, taken)), blocked, window, width)
    return graph.routes[digest]


def _walls(plan: MergePlan, rivals: list[list[Key]], window: Polygon) -> list[tuple[Key, Geometry]]:
    """The ground that no tongue may cross, and the profile that each part of it is due to."""
    graph, pair = plan.graph, plan.pair
    walls = [(pair[0], overlap) for overlap in graph.parted.get(pair, ())]
    for key, others in zip(pair, rivals, strict=True):
        walls += [(other, graph[other].polygon) for other in others if graph[other].name == graph[key].name]
        if host := graph.host_of(key):
            walls.append((host, window.difference(graph[host].polygon)))
    # Where another cell is joined across the slab it fills the whole height, and nothing can pass.
    for other in rivals[0]:
        walls += [(other, link.overlap.polygon) for link in graph.links_of(other) if link.pair[0] == other]
    return walls


def _grow(plan: MergePlan, key: Key, tongue: Polygon) -> bool:
    profile, gap = plan.graph[key].polygon, plan.graph.gap
    fineness = finer_gap(profile, gap) if plan.graph[key].name in plan.graph.thin else gap
    grown = polygons_of(without_slivers(profile.union(tongue), fineness))
    if len(grown) != 1 or not plan.make_room(key[0], tongue):
        return False
    # A tongue that touches its profile twice would close a loop, so what it encloses is filled.
    filled = Polygon(profile.exterior)
    holes = [ring for ring in grown[0].interiors if filled.contains(Polygon(ring).representative_point())]
    plan.shapes[key] = Polygon(grown[0].exterior, holes)
    encloses_nothing = len(holes) == len(grown[0].interiors)
    return encloses_nothing or plan.make_room(key[0], plan.shapes[key].difference(grown[0]))
