"""The envelope of the tissue: the part of each section that was traced."""

from collections.abc import Sequence

import numpy as np
import shapely

from neuropipe.core.contours import Section
from neuropipe.core.execution import parallel_map
from neuropipe.core.model import EnvelopeLayer
from neuropipe.stages.tile.profiles import Profile
from neuropipe.tissue.constants import WIDEST_GAP

_TOLERANCE = 2.0


def tissue_envelope(
    sections: Sequence[Section], profiles: Sequence[list[Profile]]
) -> tuple[EnvelopeLayer, ...]:
    """One layer for each section that has profiles, reaching halfway to its neighbours as the caps do."""
    z = np.array([section.z for section in sections])
    levels = [z[0] - sections[0].thickness / 2, *((z[:-1] + z[1:]) / 2), z[-1] + sections[-1].thickness / 2]
    outlines = parallel_map(_traced_outlines, profiles, "Outlining the tissue")
    return tuple(
        EnvelopeLayer(section.number, float(levels[k]), float(levels[k + 1]), outlines[k], section.z)
        for k, section in enumerate(sections)
        if outlines[k]
    )


def _traced_outlines(profiles: list[Profile]) -> tuple[np.ndarray, ...]:
    """A morphological closing: a narrow inlet between cells is extracellular space, not the outside."""
    simplified = shapely.simplify([profile.polygon for profile in profiles], _TOLERANCE)
    grown = shapely.union_all(shapely.buffer(simplified, WIDEST_GAP, quad_segs=6))
    filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(grown))))
    parts = shapely.get_parts(filled.buffer(-WIDEST_GAP, quad_segs=6).simplify(_TOLERANCE))
    return tuple(shapely.get_coordinates(part.exterior)[:-1].round(2) for part in parts if not part.is_empty)
