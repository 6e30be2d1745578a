"""From true profiles to traces, with the flaws of real ones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry, Polygon, affinity

from neuropipe.core.arrays import Floats
from synthesis.noise import random_stream, smooth_shift
from synthesis.profiles import Profiles, cross_section, polygons_of
from synthesis.skeletons import BLOCK, Anatomy, Synapse

_GAP = 8.0
_CORNER_RADIUS = {"g": 10, "d": 20}
"""By initial: glia and spine necks are too thin for the rounding that axons get."""
_SMALLEST_PROFILE = 1500.0
"""Square nanometres. Anything smaller is too faint to be traced."""
_LARGEST_SPICULE = 12000.0
"""Square nanometres. A spicule bears no synapse."""
_OPEN_SYNAPSES = 2


class Drawing(NamedTuple):
    name: str
    points: Floats
    closed: bool = True


def trace_section(anatomy: Anatomy, profiles: Profiles, number: int, z: float) -> list[Drawing]:
    """Outlines run anticlockwise, and holes clockwise."""
    window = _window(number)
    # The first spicule's pocket is left undrawn, as most are in real series.
    pocket = _distorted(cross_section(anatomy.spicules[0], z), number, z)
    regions = profiles | {anatomy.mitochondrion.name: cross_section(anatomy.mitochondrion, z)}
    drawings, traced = [], {}
    for name in sorted(regions):
        traced[name] = _shaky(_membrane(_distorted(regions[name], number, z), name), name, number)
        for polygon in polygons_of(traced[name].intersection(window), _SMALLEST_PROFILE):
            polygon = shapely.orient_polygons(polygon.simplify(0.9).normalize())
            holes = [ring for ring in polygon.interiors if not Polygon(ring).intersects(pocket)]
            drawings += [Drawing(name, np.array(ring.coords[:-1])) for ring in (polygon.exterior, *holes)]
    for index, synapse in enumerate(anatomy.synapses, 1):
        cleft = _cleft(synapse, traced, number, z)
        if cleft is None:
            continue
        if index > len(anatomy.synapses) - _OPEN_SYNAPSES:
            drawings.append(Drawing(f"syn{index:02}", np.array(cleft.simplify(2).coords), closed=False))
        else:
            drawings.append(Drawing(f"syn{index:02}", _box_round(np.array(cleft.coords))))
    return drawings


def calibration_grid() -> list[Drawing]:
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    return [Drawing("grid", 500.0 * (square + corner)) for corner in np.ndindex(4, 4)]


def _window(number: int) -> Polygon:
    """The square inside which a section is traced. It wanders and turns a little from each to the next."""
    drift = smooth_shift(np.array([[float(number)]]), 30, 25, "drift")[0]
    x, y, degrees = random_stream("window", number).normal(0, (6, 6, 0.3))
    return affinity.translate(affinity.rotate(shapely.box(0, 0, *BLOCK[:2]), degrees), *(drift + np.r_[x, y]))


def _distorted(region: Geometry, number: int, z: float) -> Geometry:
    """Crumple all cells alike, smoothly through the block; then misalign the section."""

    def move(points: Floats) -> Floats:
        in_block = np.c_[points, np.full(len(points), z)]
        crumpling = smooth_shift(in_block, 27, 700, "folds") + smooth_shift(in_block, 7, 260, "ripples")
        return points + crumpling + smooth_shift(points, 7, 2500, "misalignment", number)

    return _moved(region.segmentize(15), move)


def _membrane(region: Geometry, name: str) -> Geometry:
    """Draw back by half the gap, and round the corners, which opens the junctions between cells."""
    radius = _CORNER_RADIUS.get(name[0], 30)
    return region.buffer(-radius, quad_segs=6).buffer(radius - _GAP / 2, quad_segs=6)


def _shaky(region: Geometry, name: str, number: int) -> Geometry:
    """Each outline strays by itself, so that gaps vary and neighbours sometimes overlap."""

    def move(points: Floats) -> Floats:
        stray = smooth_shift(points, 3.0, 260, "stray", name, number)
        return points + stray + smooth_shift(points, 0.9, 55, "tremor", name, number)

    return _moved(region.segmentize(6), move)


def _moved(region: Geometry, move: Callable[[Floats], Floats]) -> Geometry:
    # A ring's ends must stay equal, yet on some CPUs a matrix product rounds equal rows differently.
    points, index = np.unique(shapely.get_coordinates(region), axis=0, return_inverse=True)
    return shapely.transform(region, lambda _: move(points)[index.ravel()]).buffer(0)


def _cleft(synapse: Synapse, traced: Profiles, number: int, z: float) -> shapely.LineString | None:
    """The stretch of the spine's outline that faces its bouton."""
    squared = synapse.radius**2 - (synapse.centre[2] - z) ** 2
    if squared <= 0 or synapse.axon not in traced:
        return None
    patch = _distorted(shapely.Point(synapse.centre[:2]).buffer(np.sqrt(squared)), number, z)
    outlines = [part.exterior for part in polygons_of(traced[synapse.dendrite], _LARGEST_SPICULE)]
    patch = patch.intersection(traced[synapse.axon].buffer(22))
    lines = shapely.get_parts(shapely.line_merge(shapely.union_all(outlines).intersection(patch)))
    longest = max(lines, key=shapely.length, default=None)
    return longest.normalize() if longest is not None and longest.length > 60 else None


def _box_round(points: Floats) -> Floats:
    """A rectangle along a line, wide enough to take in both membranes."""
    chord = points[-1] - points[0]
    frame = np.array([chord, (-chord[1], chord[0])]) / np.linalg.norm(chord)
    local = points @ frame.T
    (x0, y0), (x1, y1) = local.min(axis=0) - (0, 28), local.max(axis=0) + np.array([0, 28])
    return np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)]) @ frame
