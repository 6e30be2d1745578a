"""Tiles a whole stack of clean sections, slab by slab, and sews the slabs together."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from neuropipe.arrays import Ints
from neuropipe.contours import Section
from neuropipe.errors import ModelError
from neuropipe.execution import parallel_map
from neuropipe.model import Mesh
from neuropipe.tiling.outlines import Cuts, Outlines, cut_outlines, find_crossings, trace_outlines
from neuropipe.tiling.overlay import CoincidenceError
from neuropipe.tiling.planar import Profile
from neuropipe.tiling.slab import Slab, SlabSurface, tile_slab

_NUDGE = 0.01
"""Nanometres by which each section is shifted, so that copied traces and window edges cross cleanly."""
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_ATTEMPTS = 4
_FINEST_SPACING = 20.0
_NO_CUTS = Cuts(np.empty(0, np.int64), np.empty(0), np.empty((0, 2)))


def tile_stack(
    sections: Sequence[Section], profiles: Sequence[list[Profile]], names: Sequence[str], gap: float
) -> tuple[Mesh, Ints]:
    """One mesh of all the objects, and for each vertex the index of its object in `names`."""
    spacing = max(0.8 * float(np.median([section.thickness for section in sections])), _FINEST_SPACING)
    index_of = {name: index for index, name in enumerate(names)}
    # An empty section at each end gives the cut cells their caps.
    outlines = parallel_map(lambda some: trace_outlines(some, index_of, 1.25 * spacing), [[], *profiles, []])
    z = [
        sections[0].z - sections[0].thickness,
        *(section.z for section in sections),
        sections[-1].z + sections[-1].thickness,
    ]
    for attempt in range(_ATTEMPTS):
        nudged = [_nudge(some, place, attempt) for place, some in enumerate(outlines)]
        try:
            return _tile_outlines(nudged, z, spacing, gap)
        except CoincidenceError as error:
            cause = error
    raise ModelError(f"the outlines of neighbouring sections could not be overlaid: {cause}")


def _nudge(outlines: Outlines, place: int, attempt: int) -> Outlines:
    angle = 1 + attempt + place * _GOLDEN_ANGLE
    return outlines._replace(points=outlines.points + _NUDGE * np.array([math.cos(angle), math.sin(angle)]))


def _tile_outlines(outlines: list[Outlines], z: list[float], spacing: float, gap: float) -> tuple[Mesh, Ints]:
    crossings = parallel_map(
        lambda pair: find_crossings(*pair), list(itertools.pairwise(outlines)), "Overlaying sections"
    )
    above = [lower for lower, _ in crossings] + [_NO_CUTS]
    below = [_NO_CUTS] + [upper for _, upper in crossings]
    cut = [cut_outlines(*section) for section in zip(outlines, below, above, strict=True)]
    last = len(cut) - 2
    slabs = [Slab(cut[k], cut[k + 1], z[k], z[k + 1], spacing, gap, k in (0, last)) for k in range(last + 1)]
    return _sew([section.outlines for section in cut], z, parallel_map(tile_slab, slabs, "Tiling slabs"))


def _sew(outlines: list[Outlines], z: list[float], surfaces: list[SlabSurface]) -> tuple[Mesh, Ints]:
    vertices = [np.insert(some.points, 2, level, axis=1) for some, level in zip(outlines, z, strict=True)]
    vertices += [surface.vertices for surface in surfaces]
    starts = np.cumsum([0, *map(len, vertices)], dtype=np.int32)
    faces = []
    for k, surface in enumerate(surfaces):
        on_sections = starts[k + 2] - starts[k]
        shift = np.where(surface.faces < on_sections, starts[k], starts[len(outlines) + k] - on_sections)
        faces.append(surface.faces + shift)
    owner = np.concatenate([some.owner for some in outlines] + [surface.owner for surface in surfaces])
    return Mesh(np.concatenate(vertices), np.concatenate(faces)), owner
