"""The true profiles on each section: cells swell from their skeletons until they fill the space."""

from collections import defaultdict

import contourpy
import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from shapely import Geometry, Polygon

from neuropipe.core.arrays import Floats
from synthesis.skeletons import BLOCK, Anatomy, Sheet, Strand

_AXIS = np.arange(-150, BLOCK[0] + 151, 12.0)
_REACH = 220.0
"""How far a cell can swell beyond its beads."""
_BLEND = 14.0
"""Over about this distance, the beads of one cell melt into each other."""
_HALF_SHEET = 29.0

Profiles = dict[str, Geometry]


def grow_profiles(anatomy: Anatomy, heights: Floats) -> list[Profiles]:
    """For each height, the region of each cell. They touch, and leave no space between them."""
    cells = defaultdict(list)
    for strand in anatomy.strands:
        cells[strand.name].append(strand)
    is_dendrite = np.array([name.startswith("d") for name in cells])
    sides = [np.array([_in_front(strands, sheet) for strands in cells.values()]) for sheet in anatomy.glia]
    sections, glia = [], defaultdict(list)
    for z in heights:
        distances = np.array([_distance_to(strands, z) for strands in cells.values()])
        # Dendrites swell less than axons, so that their spines keep thin necks.
        distances[is_dendrite] += 1.5 * np.maximum(distances[is_dendrite], 0)
        sections.append(_nearest_cells(list(cells), distances))
        # Glia neither cut into a dendrite nor enter a synaptic cleft.
        clefts = [_distance_from(synapse.centre, z) - synapse.radius for synapse in anatomy.synapses]
        room = np.min([*clefts, *(distances[is_dendrite] + 8)], axis=0)
        for sheet, side in zip(anatomy.glia, sides, strict=True):
            off_border = abs(distances[side].min(axis=0) - distances[~side].min(axis=0)) / 2
            half_width = _HALF_SHEET * (1 - (_distance_from(sheet.centre, z) / sheet.radius) ** 8)
            region = _positive_region(np.minimum(half_width - off_border, room))
            glia[sheet.name].append(region.buffer(-12).buffer(24).buffer(-12))
    for name, regions in glia.items():
        for profiles, region in zip(sections, _largest_body(regions), strict=True):
            _intrude(profiles, name, region)
    for spicule in anatomy.spicules:
        for profiles, z in zip(sections, heights, strict=True):
            _intrude(profiles, spicule.name, cross_section(spicule, z))
    return sections


def cross_section(strand: Strand, z: float) -> Geometry:
    squared = strand.radii**2 - (strand.centres[:, 2] - z) ** 2
    cut = squared > 0
    return shapely.union_all(shapely.buffer(shapely.points(strand.centres[cut, :2]), np.sqrt(squared[cut])))


def polygons_of(region: Geometry, smallest: float = 0.0) -> list[Polygon]:
    return [part for part in shapely.get_parts(region) if isinstance(part, Polygon) and part.area > smallest]


def _nearest_cells(names: list[str], distances: Floats) -> Profiles:
    nearest, second = np.partition(distances, 1, axis=0)[:2]
    return {
        name: _positive_region(np.where(own == nearest, second, nearest) - own)
        for name, own in zip(names, distances, strict=True)
        if np.any(own < second)
    }


def _in_front(strands: list[Strand], sheet: Sheet) -> bool:
    """Whether a cell is in front of a sheet where it comes nearest to the sheet's middle."""
    offsets = np.concatenate([strand.centres for strand in strands]) - sheet.centre
    return offsets[np.linalg.norm(offsets, axis=1).argmin()] @ sheet.normal > 0


def _distance_from(point: Floats, z: float) -> Floats:
    return np.sqrt((_AXIS - point[0]) ** 2 + (_AXIS[:, None] - point[1]) ** 2 + (z - point[2]) ** 2)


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


def _largest_body(regions: list[Geometry]) -> list[Geometry]:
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
