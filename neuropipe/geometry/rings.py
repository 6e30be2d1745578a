"""Closed outlines in the plane, as arrays of points that do not repeat the first."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from neuropipe.core.arrays import Bools, Floats, Ints

NO_AREA = 1e-2
"""Square nanometres. Less than this is the rounding error of points on a line."""


class Rings(NamedTuple):
    """Many rings as one array, which spares a call for each. None may be empty."""

    points: Floats
    starts: Ints
    """Ring `i` has `points[starts[i]:starts[i + 1]]`."""

    @classmethod
    def of(cls, rings: Sequence[Floats]) -> "Rings":
        return cls(np.concatenate([np.empty((0, 2)), *rings]), np.cumsum([0, *map(len, rings)]))

    def split(self, values: np.ndarray | None = None) -> list[np.ndarray]:
        """The points of each ring, or its part of some `values` that they have."""
        values = self.points if values is None else values
        return [values[start:stop] for start, stop in pairwise(self.starts.tolist())]

    def next_points(self) -> Ints:
        following = np.arange(1, len(self.points) + 1)
        following[self.starts[1:] - 1] = self.starts[:-1]
        return following

    def edge_lengths(self) -> Floats:
        x, y = (self.points.take(self.next_points(), 0) - self.points).T
        return np.sqrt(x * x + y * y)

    def longest_edges(self) -> Floats:
        return np.maximum.reduceat(self.edge_lengths(), self.starts[:-1])

    def signed_areas(self) -> Floats:
        (x, y), following = self.points.T, self.next_points()
        x = x - np.repeat(x[self.starts[:-1]], np.diff(self.starts))
        return np.add.reduceat((x + x[following]) * (y[following] - y), self.starts[:-1]) / 2

    def geometries(self) -> np.ndarray:
        sizes = np.diff(self.starts)
        if not len(sizes):
            return np.empty(0, object)
        return shapely.linearrings(self.points, indices=np.repeat(np.arange(len(sizes)), sizes))

    def are_simple(self) -> Bools:
        """`is_simple`, for each."""
        return shapely.is_simple(self.geometries())


def signed_area(ring: Floats) -> float:
    """Positive for an anticlockwise ring."""
    spokes = ring[1:] - ring[:1]
    return float(spokes[:-1, 0] @ spokes[1:, 1] - spokes[:-1, 1] @ spokes[1:, 0]) / 2


def without_repeats(points: Floats, closed: bool = True) -> Floats:
    """Leave out each point that equals the one before it."""
    same = points[1:] == points[:-1]
    repeats = (same[:, 0] & same[:, 1]).nonzero()[0]
    if len(repeats):
        points = np.delete(points, repeats, axis=0)
    return points[:-1] if closed and len(points) > 1 and points[0].tolist() == points[-1].tolist() else points


def is_simple(ring: Floats) -> bool:
    """Whether a ring of three or more points neither crosses nor touches itself."""
    return bool(shapely.is_simple(shapely.linearrings(ring)))


def self_crossing(ring: Floats) -> Floats | None:
    """A point where a ring of three or more points crosses or touches itself, if it does."""
    if is_simple(ring):
        return None
    reason = shapely.is_valid_reason(shapely.polygons(ring))
    place = re.search(r"\[(\S+) (\S+)\]", reason)
    return np.array(place.groups(), np.float64) if place else ring[0]


def enclosed_region(ring: Floats) -> shapely.Geometry:
    """All that a ring goes round, either way and however often. Spurs enclose nothing."""
    polygon = shapely.polygons(ring) if len(ring) >= 3 else shapely.Polygon()
    if polygon.is_valid:
        return polygon
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def enclosed_regions(rings: Sequence[Floats]) -> np.ndarray:
    """`enclosed_region` of each, in a fraction of the time."""
    regions, proper = np.full(len(rings), None), [index for index, ring in enumerate(rings) if len(ring) >= 3]
    if proper:
        regions[proper] = shapely.polygons(Rings.of([rings[index] for index in proper]).geometries())
    for index in np.flatnonzero(~shapely.is_valid(regions)).tolist():
        regions[index] = enclosed_region(rings[index])
    return regions


def polygons_of(region: shapely.Geometry) -> list[shapely.Polygon]:
    parts = [region] if isinstance(region, shapely.Polygon) else shapely.get_parts(region)
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def rings_of(region: shapely.Geometry) -> Iterator[tuple[Floats, bool]]:
    """The outlines of a region that have an area, and whether each is that of a hole."""
    for polygon in polygons_of(region):
        for index, ring in enumerate(shapely.get_rings(polygon)):
            points = without_repeats(shapely.get_coordinates(ring))
            if abs(signed_area(points)) >= NO_AREA:
                yield points, index > 0


def position_of(points: Floats) -> tuple[float, float]:
    """Where to look for some points, to a tenth of a nanometre. No points are at the origin."""
    x, y = points.reshape(-1, 2).mean(axis=0) if len(points) else (0.0, 0.0)
    return round(float(x), 1), round(float(y), 1)
