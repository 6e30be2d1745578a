"""The outlines of a section as flat arrays, cut wherever they cross those of the sections beside it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.core.execution import parallel_map
from neuropipe.geometry.plane import cross_2d
from neuropipe.stages.tile.segments import Segments, near_segments

_SHORTEST = 1e-4


class Outlines(NamedTuple):
    """Closed rings, one after another. Segment `i` leaves point `i`, with its object on its left."""

    points: Floats
    ring: Ints
    owner: Ints
    """For each point, as is `ring`: the index of its body."""

    @property
    def successor(self) -> Ints:
        next_point = np.arange(1, len(self.ring) + 1, dtype=np.int32)
        next_point[np.diff(self.ring, append=NOTHING) != 0] = np.flatnonzero(
            np.diff(self.ring, prepend=NOTHING)
        )
        return next_point


class Cuts(NamedTuple):
    """Places on the segments of one section."""

    segment: Ints
    fraction: Floats
    points: Floats


class CutOutlines(NamedTuple):
    """Outlines, and the points of theirs that are crossings, in the order that the neighbour lists them."""

    outlines: Outlines
    crossings_below: Ints
    crossings_above: Ints


def trace_outlines(polygons: np.ndarray, owners: Sequence[int], longest: float) -> Outlines:
    """Flatten polygons into rings whose segments are no longer than `longest`."""
    oriented = shapely.orient_polygons(polygons)
    rings, polygon_of_ring = shapely.get_rings(oriented, return_index=True)
    # A ring of three points would have no chord to raise a cap on.
    rings = shapely.segmentize(rings, np.minimum(longest, shapely.length(rings) / 5))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    # Each ring ends with its first point again, and offsetting leaves some points all but doubled.
    kept = np.flatnonzero((np.diff(ring) == 0) & (np.abs(np.diff(points, axis=0)).max(axis=1) > _SHORTEST))
    points, ring = points[kept], ring[kept]
    return Outlines(points, ring, np.array(owners, np.int32)[polygon_of_ring[ring]])


def cut_at_crossings(outlines: list[Outlines], label: str) -> list[CutOutlines]:
    """Add the crossings as points, so that the slabs on both sides of a section share every vertex."""
    crossings = parallel_map(_find_crossings, list(pairwise(outlines)), "Overlaying sections" + label)
    no_cuts = Cuts(np.empty(0, np.int64), np.empty(0), np.empty((0, 2)))
    below, above = [no_cuts, *(up for _, up in crossings)], [*(low for low, _ in crossings), no_cuts]
    return parallel_map(lambda task: _cut(*task), list(zip(outlines, below, above, strict=True)))


def _find_crossings(pair: tuple[Outlines, Outlines]) -> tuple[Cuts, Cuts]:
    """Where the outlines of two sections cross when seen from above, as cuts for each of the two."""
    lower, upper = (Segments(some.points, some.successor) for some in pair)
    i, j = near_segments(lower, upper, _SHORTEST)
    lower_ends, upper_ends = (
        np.stack([some.points[rows], some.points[some.successor[rows]]], axis=1)
        for some, rows in ((lower, i), (upper, j))
    )
    lower_step, upper_step = lower_ends[:, 1] - lower_ends[:, 0], upper_ends[:, 1] - upper_ends[:, 0]
    offset = upper_ends[:, 0] - lower_ends[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        along_lower = cross_2d(offset, upper_step) / cross_2d(lower_step, upper_step)
        along_upper = cross_2d(offset, lower_step) / cross_2d(lower_step, upper_step)
    hit = (along_lower > 0) & (along_lower < 1) & (along_upper > 0) & (along_upper < 1)
    points = lower_ends[hit, 0] + along_lower[hit, None] * lower_step[hit]
    return Cuts(i[hit], along_lower[hit], points), Cuts(j[hit], along_upper[hit], points)


def _cut(outlines: Outlines, below: Cuts, above: Cuts) -> CutOutlines:
    count = len(outlines.points)
    own = Cuts(np.arange(count), np.zeros(count), outlines.points)
    parts = zip(own, below, above, _midpoints(below), _midpoints(above), strict=True)
    segment, fraction, points = Cuts._make(map(np.concatenate, parts))
    order = np.lexsort((fraction, segment))
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    first_above = count + len(below.segment)
    return CutOutlines(
        Outlines(points[order], outlines.ring[segment[order]], outlines.owner[segment[order]]),
        place[count:first_above],
        place[first_above : first_above + len(above.segment)],
    )


def _midpoints(cuts: Cuts) -> Cuts:
    """A point between each two crossings of one segment. The surface above it needs one to rise from."""
    order = np.lexsort((cuts.fraction, cuts.segment))
    same_segment = np.diff(cuts.segment[order]) == 0
    first, second = order[:-1][same_segment], order[1:][same_segment]
    fraction, points = ((values[first] + values[second]) / 2 for values in (cuts.fraction, cuts.points))
    return Cuts(cuts.segment[first], fraction, points)
