"""The envelope of the tissue: the part of each section that was traced."""

from collections.abc import Sequence

import numpy as np
import shapely

from neuropipe.core.contours import Section
from neuropipe.core.execution import parallel_map
from neuropipe.core.model import EnvelopeLayer
from neuropipe.stages.tile.profiles import Profile
from neuropipe.stages.tile.sections import section_extents
from neuropipe.tissue.constants import WIDEST_GAP

_TOLERANCE = 2.0
"""Nanometres by which outlines are simplified."""


def tissue_envelope(
    sections: Sequence[Section], profiles: Sequence[list[Profile]]
) -> tuple[EnvelopeLayer, ...]:
    """One layer for each section that has profiles."""
    traced = parallel_map(_traced_outlines, profiles, "Outlining the tissue")
    return tuple(
        EnvelopeLayer(section.number, *extent, outlines, section.z)
        for section, extent, outlines in zip(sections, section_extents(sections), traced, strict=True)
        if outlines
    )


def _traced_outlines(profiles: list[Profile]) -> tuple[np.ndarray, ...]:
    """A morphological closing: a narrow inlet between cells is extracellular space, not the outside."""
    simplified = shapely.simplify([profile.polygon for profile in profiles], _TOLERANCE)
    grown = shapely.union_all(shapely.buffer(simplified, WIDEST_GAP, quad_segs=6))
    filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(grown))))
    parts = shapely.get_parts(filled.buffer(-WIDEST_GAP, quad_segs=6).simplify(_TOLERANCE))
    return tuple(shapely.get_coordinates(part.exterior)[:-1].round(2) for part in parts if not part.is_empty)
