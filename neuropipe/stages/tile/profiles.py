"""The pieces of objects on sections, and the planar operations that every step of tiling uses on them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry, Polygon

from neuropipe.core.arrays import Floats
from neuropipe.core.directives import Point
from neuropipe.core.records import Repair
from neuropipe.geometry.rings import position_of
from neuropipe.tissue.constants import BILAYER
from neuropipe.tissue.filling import breadth

_FINEST_GAP = 0.02
"""Nanometres. Anything finer is lost in the shift that lets copied outlines cross."""


class Profile(NamedTuple):
    """One connected piece of an object on one section."""

    name: str
    polygon: Polygon
    depth: int = 0
    """How many other profiles it lies in. Those of one depth keep a gap between them."""
    inward: bool = False
    """Whether it is a bubble: a hollow in the profile that it lies in."""

    @property
    def body(self) -> tuple[str, int, bool]:
        """Only profiles of one body can be joined."""
        return self.name, self.depth, self.inward


def polygon_array(profiles: Sequence[Profile]) -> np.ndarray:
    return np.array([profile.polygon for profile in profiles], dtype=object)


def areas_by_name(sections: Iterable[Sequence[Profile]]) -> dict[str, float]:
    areas: defaultdict[str, float] = defaultdict(float)
    for profiles in sections:
        for profile in profiles:
            areas[profile.name] += profile.polygon.area
    return dict(areas)


def holes_of(polygon: Polygon) -> list[Polygon]:
    return [Polygon(ring) for ring in polygon.interiors]


def offset(geometry: Geometry, distance: float | Floats) -> Geometry:
    """Grow or shrink. Mitres add no vertices, and at this limit stray by a fifth of the distance at most."""
    return shapely.buffer(geometry, distance, join_style="mitre", mitre_limit=1.2)


def without_slivers(geometry: Geometry, gap: float | Floats) -> Geometry:
    """Take away what is thinner than a bilayer, or than two gaps if that is less. It blunts corners."""
    radius = np.minimum(gap, BILAYER / 2)
    # Growing back a hair less than was shaved leaves no two outlines touching at a point.
    return offset(offset(geometry, -radius), 0.995 * radius)


def finer_gap(thin: Polygon, gap: float) -> float:
    """The gap with which `without_slivers` spares a profile that is itself thinner than a bilayer."""
    return min(max(breadth(thin) / 8, _FINEST_GAP), gap)


def point_in(geometry: Geometry) -> Point:
    """A point well inside, rounded for people to read."""
    return position_of(shapely.get_coordinates(shapely.point_on_surface(geometry)))


class RepairLog:
    """Collects the changes made on one section."""

    def __init__(self, section: int) -> None:
        self.section = section
        self.repairs: list[Repair] = []

    def add(self, kind: str, name: str, where: Geometry, detail: str = "") -> None:
        self.repairs.append(Repair(kind, name, self.section, point_in(where), detail))

    def add_all(self, kinds: list[str], names: list[str], places: np.ndarray, details: list[str]) -> None:
        """`add` for many, none of whose `places` is empty."""
        points = shapely.get_coordinates(shapely.point_on_surface(places)).tolist()
        for kind, name, (x, y), detail in zip(kinds, names, points, details, strict=True):
            self.repairs.append(Repair(kind, name, self.section, (round(x, 1), round(y, 1)), detail))
