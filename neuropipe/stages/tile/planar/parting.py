"""Parts the profiles of a section by a small gap, taking from each only where they are too close."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np
import shapely
from shapely import Geometry, Polygon

from neuropipe.core.arrays import Bools
from neuropipe.core.errors import InputError
from neuropipe.core.limits import MOST_NESTING
from neuropipe.geometry.rings import polygons_of
from neuropipe.stages.tile.planar.drawing import Drawing
from neuropipe.stages.tile.profiles import (
    Profile,
    areas_by_name,
    finer_gap,
    offset,
    polygon_array,
    without_slivers,
)
from neuropipe.stages.tile.segments import are_plain
from neuropipe.tissue.changes import change_warnings, large_changes
from neuropipe.tissue.constants import BILAYER

_NOTABLE_LOSS = 0.1


def thin_objects(drawings: Sequence[Drawing], gap: float) -> set[str]:
    """The names whose every profile is so thin that it would be taken for a sliver."""
    polygons = defaultdict(list)
    for drawing in drawings:
        for profile in drawing.profiles:
            polygons[profile.name].append(profile.polygon)
    return {name for name, some in polygons.items() if all(without_slivers(p, gap).is_empty for p in some)}


def part_profiles(
    drawing: Drawing, host_of: dict[int, int], gap: float, thin: Collection[str]
) -> list[Profile]:
    """Make profiles whose outlines touch neither themselves nor one another.

    An organelle is kept inside its host, which stays whole. Any other nested profile is carved out, so
    that a cell which pokes into another gets a pocket. Of two neighbours, the broader yields.
    In the `thin` objects, a sliver is what is thin for that profile.
    """
    depths = [_depth(index, host_of, drawing) for index in range(len(drawing.profiles))]
    polygons, profiles = polygon_array(drawing.profiles), drawing.profiles
    kept, is_trimmed = _trimmed(polygons, _claims(drawing, depths, gap))
    fineness = np.array([finer_gap(polygon, gap) if name in thin else gap for name, polygon, *_ in profiles])
    # Most profiles have nothing that could be a sliver. A mitre reaches 1.2 times as far as its offset.
    is_plain = are_plain(polygons, 2.5 * min(gap, BILAYER / 2)) & ~is_trimmed
    pieces: dict[int, list[Polygon]] = {}
    for depth in range(max(depths, default=0) + 1):
        layer = np.flatnonzero(np.equal(depths, depth))
        for index in layer.tolist() if depth else ():
            room = offset(shapely.MultiPolygon(pieces[host_of[index]]), -gap)
            if not room.covers(kept[index]) and not kept[index].is_empty:
                name, host = profiles[index].name, profiles[host_of[index]].name
                drawing.log.add("organelle trimmed to its host", name, kept[index].difference(room), host)
                kept[index], is_plain[index] = kept[index].intersection(room), False
        rough = layer[~is_plain[layer]]
        opened = dict(zip(rough.tolist(), without_slivers(kept[rough], fineness[rough]), strict=True))
        for index in layer.tolist():
            pieces[index] = [kept[index]]
            if index in opened:
                pieces[index] = _tidy(profiles[index], kept[index], opened[index], fineness[index], drawing)
    return [
        Profile(drawing.profiles[index].name, piece, depths[index])
        for index, some in pieces.items()
        for piece in some
    ]


def trimming_warnings(drawings: Sequence[Drawing], parted: Sequence[Sequence[Profile]]) -> list[str]:
    """One for each object that is left with much less than was drawn."""
    drawn = areas_by_name(drawing.profiles for drawing in drawings)
    changes = large_changes(drawn, areas_by_name(parted), _NOTABLE_LOSS)
    return change_warnings(changes, "it gave way to other traces, or was in part too thin", "traced area")


def _depth(index: int, host_of: dict[int, int], drawing: Drawing) -> int:
    outer, depth = index, 0
    while outer in host_of:
        outer, depth = host_of[outer], depth + 1
    if depth > MOST_NESTING:
        raise InputError(
            f"{drawing.profiles[index].name!r} on section {drawing.log.section} lies inside {depth:,} other "
            f"objects, and the limit is {MOST_NESTING}"
        )
    return depth


def _claims(drawing: Drawing, depths: list[int], gap: float) -> list[tuple[int, Geometry]]:
    """Each profile that must yield to a neighbour, and the ground that it yields."""
    profiles, polygons = drawing.profiles, polygon_array(drawing.profiles)
    pairs = [pair for pair in drawing.near_pairs if depths[pair.small] == depths[pair.large]]
    if not pairs:
        return []
    small, large, places, covered = map(np.array, zip(*pairs, strict=True))
    nested, breadths = covered > 0.5, shapely.area(polygons) / shapely.length(polygons)
    # The thicker of two neighbours can spare a nanometre; a glial sheet or a spine neck cannot.
    small_wins = nested | (breadths[small] <= breadths[large])
    winners, losers = np.where(small_wins, small, large), np.where(small_wins, large, small)
    apart = covered == 0
    places[apart] = shapely.centroid(shapely.shortest_line(polygons[small[apart]], polygons[large[apart]]))
    kinds = np.where(
        apart,
        "near contact parted",
        np.where(nested, "nested trace carved out of its host", "overlap trimmed"),
    )
    names = [[profiles[index].name for index in some] for some in (losers, winners)]
    drawing.log.add_all(kinds.tolist(), names[0], places, names[1])
    winning, place = np.unique(winners, return_inverse=True)
    return list(zip(losers.tolist(), offset(polygons[winning], gap)[place], strict=True))


def _trimmed(polygons: np.ndarray, claims: list[tuple[int, Geometry]]) -> tuple[np.ndarray, Bools]:
    """The polygons without what they yield, and which yield anything. Each round takes one claim off each."""
    kept, counts = polygons.copy(), np.zeros(len(polygons), int)
    rounds: defaultdict[int, dict[int, Geometry]] = defaultdict(dict)
    for index, claim in claims:
        rounds[counts[index]][index] = claim
        counts[index] += 1
    for some in rounds.values():
        kept[list(some)] = shapely.difference(kept[list(some)], list(some.values()))
    return kept, counts > 0


def _tidy(drawn: Profile, kept: Geometry, opened: Geometry, gap: float, drawing: Drawing) -> list[Polygon]:
    """The pieces worth keeping of what is `opened`: `kept` without its slivers."""
    log, precision = drawing.log, drawing.precision
    pieces = polygons_of(opened)
    if len(pieces) > 1:
        smallest_kept = min(precision.speck_area, max(piece.area for piece in pieces))
        for piece in pieces:
            if piece.area < smallest_kept:
                log.add("speck dropped", drawn.name, piece)
        pieces = [piece for piece in pieces if piece.area >= smallest_kept]
    if not pieces:
        log.add("trace dropped", drawn.name, drawn.polygon, "too thin, or covered by other traces")
    elif kept.length - opened.length > precision.scaled(4 * BILAYER) or len(pieces) > len(polygons_of(kept)):
        lost = max(polygons_of(kept.difference(offset(opened, 0.1 * gap))), key=shapely.area, default=kept)
        log.add("sliver removed", drawn.name, lost)
    return pieces
