"""Which segments of outlines come near one another, by a BVH in which each is a face without area."""

from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.geometry.boxes import box_between
from neuropipe.geometry.bvh import BVH, SEARCH_ROOM, begin, build_bvh, next_in_box
from neuropipe.geometry.groups import filled_by, offer
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.memory import scratch
from neuropipe.geometry.plane import Points, cross, distance_to_segment, to_points
from neuropipe.geometry.rings import Rings

_BLUNT = 0.5
"""The cosine of the sharpest turn in a plain outline."""


class Segments(NamedTuple):
    """Segment `i` leads from `points[i]` to `points[successor[i]]`."""

    points: Floats
    successor: Ints


def near_segments(one: Segments, other: Segments, distance: float) -> tuple[Ints, Ints]:
    """Each pair of a segment of `one` and of `other` that come within `distance`, in order."""
    starts = np.arange(len(one.points), dtype=np.int32)
    bvh = build_bvh(
        np.insert(one.points, 2, 0, axis=1), np.column_stack([starts, starts, one.successor]).astype(np.int32)
    )
    ends = [
        to_points(points)
        for some in (one, other)
        for points in (some.points, some.points.take(some.successor, 0))
    ]
    return np.divmod(
        np.sort(filled_by(partial(_list_near, bvh, tuple(ends), float(distance)), 4 * len(other.points))),
        2**32,
    )


def near_pairs(polygons: np.ndarray, gap: float) -> list[list[int]]:
    """The indices of each two that come within `gap`: both ways round, and each with itself.

    None of the polygons may be empty.
    """
    segments, owner = _segments_of(polygons)
    one, other = (owner[some] for some in near_segments(segments, segments, gap))
    # Outlines that keep apart may still lie one inside the other.
    firsts = segments.points[np.searchsorted(owner, np.arange(len(polygons)))]
    inner, outer = shapely.STRtree(polygons).query(shapely.points(firsts), "intersects")
    keys = np.concatenate([one, inner, outer]) * len(polygons) + np.concatenate([other, outer, inner])
    return np.column_stack(np.divmod(np.unique(keys), max(len(polygons), 1))).tolist()


def are_plain(polygons: np.ndarray, width: float) -> Bools:
    """For each, whether it has no sharp corner, and no part or gap that is narrower than `width`."""
    segments, owner = _segments_of(polygons)
    points, successor = segments
    one, other = near_segments(segments, segments, width)
    is_narrow = (
        (owner[one] == owner[other]) & (one != other) & (successor[one] != other) & (successor[other] != one)
    )
    steps = to_points(points.take(successor, 0) - points)
    turns = steps[successor] * steps.conjugate()
    is_plain = np.ones(len(polygons), bool)
    is_plain[owner[one[is_narrow]]] = is_plain[owner[turns.real <= _BLUNT * np.abs(turns)]] = False
    return is_plain


def _segments_of(polygons: np.ndarray) -> tuple[Segments, Ints]:
    """Also gives the polygon of each."""
    rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    # Each ring ends with its first point again.
    kept = np.flatnonzero(np.diff(ring, append=NOTHING) == 0)
    points, ring = points.take(kept, 0), ring[kept]
    successor = Rings(points, np.searchsorted(ring, np.arange(len(rings) + 1))).next_points()
    return Segments(points, successor), polygon_of_ring[ring]


@inlined
def _distance(a: complex, b: complex, c: complex, d: complex) -> float:
    if cross(b - a, c - a) * cross(b - a, d - a) < 0 and cross(d - c, a - c) * cross(d - c, b - c) < 0:
        return 0.0
    from_one = min(distance_to_segment(a, c, d), distance_to_segment(b, c, d))
    return min(from_one, distance_to_segment(c, a, b), distance_to_segment(d, a, b))


@kernel
def _list_near(bvh: BVH, ends_of_both: tuple[Points, ...], reach: float, keys: Ints) -> int:
    """Offer each pair of `near_segments` as one number. `bvh` holds the first of the two sets."""
    (starts, ends, other_starts, other_ends), count, room = ends_of_both, 0, scratch(SEARCH_ROOM)
    for other in range(len(other_starts)):
        c, d, cursor = other_starts[other], other_ends[other], begin(room)
        low = min(c.real, d.real) - reach, min(c.imag, d.imag) - reach, 0.0
        box = box_between(low, (max(c.real, d.real) + reach, max(c.imag, d.imag) + reach, 0.0))
        while True:
            cursor = next_in_box(bvh, box, cursor)
            if cursor.face == NOTHING:
                break
            a, b = starts[cursor.face], ends[cursor.face]
            if (a == c) | (a == d) | (b == c) or _distance(a, b, c, d) <= reach:
                count = offer(keys, count, cursor.face << 32 | other)
    return count
