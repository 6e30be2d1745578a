"""The envelope of the tissue: the part of each section that was traced."""

from collections.abc import Sequence

import numpy as np
import shapely

from neuropipe.core.arrays import Bools
from neuropipe.core.contours import Section
from neuropipe.core.execution import parallel_map
from neuropipe.core.model import EnvelopeLayer
from neuropipe.stages.tile.profiles import Profile, polygon_array
from neuropipe.stages.tile.sections import section_extents
from neuropipe.tissue.constants import WIDEST_GAP

_TOLERANCE = 2.0
"""Nanometres by which outlines are simplified."""
_EDGE = 1.5
"""How deep the edge of the tissue is taken to be, in widest gaps. It decides only the speed."""


def tissue_envelope(
    sections: Sequence[Section], profiles: Sequence[list[Profile]], scale: float
) -> tuple[EnvelopeLayer, ...]:
    """One layer for each section that has profiles. The gaps are `scale` times as wide as is usual."""
    traced = parallel_map(lambda some: _traced_outlines(some, scale), profiles)
    return tuple(
        EnvelopeLayer(section.number, *extent, outlines, section.z)
        for section, extent, outlines in zip(sections, section_extents(sections), traced, strict=True)
        if outlines
    )


def _traced_outlines(profiles: list[Profile], scale: float) -> tuple[np.ndarray, ...]:
    """A morphological closing: a narrow inlet between cells is extracellular space, not the outside."""
    tolerance, reach = scale * _TOLERANCE, scale * WIDEST_GAP
    polygons = polygon_array(profiles)

    def closed(some: np.ndarray) -> shapely.Geometry:
        grown = shapely.union_all(shapely.buffer(shapely.simplify(some, tolerance), reach, quad_segs=6))
        filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(grown))))
        return filled.buffer(-reach, quad_segs=6)

    # In dense tissue, the profiles along the edge enclose all the others, which then add nothing.
    core = shapely.convex_hull(shapely.geometrycollections(polygons)).buffer(-_EDGE * reach)
    is_inner = _lie_in(polygons, core)
    whole = closed(polygons[~is_inner])
    if not (is_held := _lie_in(polygons[is_inner], whole)).all():
        whole = closed(np.concatenate([polygons[~is_inner], polygons[is_inner][~is_held]]))
    parts = shapely.get_parts(whole.simplify(tolerance))
    return tuple(shapely.get_coordinates(part.exterior)[:-1].round(2) for part in parts if not part.is_empty)


def _lie_in(polygons: np.ndarray, area: shapely.Geometry) -> Bools:
    shapely.prepare(area)
    return shapely.contains_properly(area, polygons)
