"""The true profiles on each section: cells swell from their skeletons until they fill the space."""

from collections import defaultdict

import contourpy
import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from shapely import Geometry, Polygon

from neuropipe.arrays import Floats
from synthesis.skeletons import BLOCK, Anatomy, Strand

_AXIS = np.arange(-150, BLOCK[0] + 151, 12.0)
_REACH = 220.0
"""How far a cell can swell beyond its beads."""
_BLEND = 14.0
"""Over about this distance, the beads of one cell melt into each other."""
_HALF_SHEET = 42.0
_GLIAL_REACH = 400.0

Profiles = dict[str, Geometry]


def grow_profiles(anatomy: Anatomy, heights: Floats) -> list[Profiles]:
    """For each height, the region of each cell. They touch, and leave no space between them."""
    sections, glia = zip(*(_compete(anatomy, z) for z in heights), strict=True)
    for profiles, sheets, z in zip(sections, _largest_body(glia), heights, strict=True):
        _intrude(profiles, "g", sheets)
        for spicule in anatomy.spicules:
            _intrude(profiles, spicule.name, cross_section(spicule, z))
    return list(sections)


def cross_section(strand: Strand, z: float) -> Geometry:
    squared = strand.radii**2 - (strand.centres[:, 2] - z) ** 2
    cut = squared > 0
    return shapely.union_all(shapely.buffer(shapely.points(strand.centres[cut, :2]), np.sqrt(squared[cut])))


def polygons_of(region: Geometry, smallest: float = 0.0) -> list[Polygon]:
    return [part for part in shapely.get_parts(region) if isinstance(part, Polygon) and part.area > smallest]


def _compete(anatomy: Anatomy, z: float) -> tuple[Profiles, Geometry]:
    """Give each point to the nearest neuron. Also returns where glia could lie between them."""
    cells = defaultdict(list)
    for strand in anatomy.strands:
        cells[strand.name].append(strand)
    distances = np.array([_distance_to(strands, z) for strands in cells.values()])
    nearest, second = np.partition(distances, 1, axis=0)[:2]
    profiles = {
        name: _positive_region(np.where(own == nearest, second, nearest) - own)
        for name, own in zip(cells, distances, strict=True)
        if np.any(own < second)
    }
    # Glia creep along the borders near their skeleton, but not where two neurons press hard together.
    points = np.stack(np.broadcast_arrays(_AXIS, _AXIS[:, None], z), axis=-1)
    from_glia = KDTree(np.concatenate([strand.centres for strand in anatomy.glia])).query(points)[0]
    half_width = _HALF_SHEET * (1 - (from_glia / _GLIAL_REACH) ** 2) + 0.25 * np.minimum(nearest, 60)
    sheets = _positive_region(np.minimum(half_width - (second - nearest) / 2, nearest + 22))
    return profiles, sheets.buffer(-13).buffer(13)


def _distance_to(strands: list[Strand], z: float) -> Floats:
    """Roughly the signed distance to a cell's beads. It rises faster round thin parts, which so stay thin."""
    weight = np.full((len(_AXIS), len(_AXIS)), 1e-20)
    for strand in strands:
        for (x, y, height), radius in zip(strand.centres, strand.radii, strict=True):
            reach = radius + _REACH
            if abs(height - z) < reach:
                columns = slice(*_AXIS.searchsorted((x - reach, x + reach)))
                rows = slice(*_AXIS.searchsorted((y - reach, y + reach)))
                squared = (_AXIS[columns] - x) ** 2 + ((_AXIS[rows, None] - y) ** 2 + (height - z) ** 2)
                weight[rows, columns] += np.exp(
                    (radius - np.sqrt(squared)) * ((100 / radius) ** 0.45 / _BLEND)
                )
    return -_BLEND * np.log(weight / 2)


def _positive_region(field: Floats) -> Geometry:
    generator = contourpy.contour_generator(_AXIS, _AXIS, field, fill_type="OuterOffset")
    rings = [
        np.split(points, starts[1:-1]) for points, starts in zip(*generator.filled(0, np.inf), strict=True)
    ]
    return shapely.MultiPolygon([Polygon(outer, holes) for outer, *holes in rings]).buffer(0).simplify(0.3)


def _largest_body(regions: tuple[Geometry, ...]) -> list[Geometry]:
    """Keep the largest set of pieces that overlap from section to section."""
    pieces = [(index, part) for index, region in enumerate(regions) for part in polygons_of(region, 2500)]
    level = np.array([index for index, _ in pieces])
    parts = np.array([part for _, part in pieces])
    cores = shapely.buffer(parts, -9)
    joined = (level[:, None] + 1 == level) & shapely.intersects(cores[:, None], cores)
    body = connected_components(joined, directed=False)[1]
    kept = body == np.bincount(body, shapely.area(parts)).argmax()
    return [shapely.union_all(parts[kept & (level == index)]) for index in range(len(regions))]


def _intrude(profiles: Profiles, name: str, region: Geometry) -> None:
    if not region.is_empty:
        for other in profiles.keys() - {name}:
            profiles[other] = profiles[other].difference(region)
        profiles[name] = profiles.get(name, Polygon()).union(region)
