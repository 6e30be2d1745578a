"""Tiles a whole stack of clean sections, slab by slab, and sews the slabs together."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.contours import Section
from neuropipe.core.errors import ModelError
from neuropipe.core.execution import parallel_map
from neuropipe.core.model import Mesh
from neuropipe.stages.tile.profiles import Profile
from neuropipe.stages.tile.surface.outlines import (
    CutOutlines,
    Cuts,
    Outlines,
    cut_outlines,
    find_crossings,
    trace_outlines,
)
from neuropipe.stages.tile.surface.overlay import CoincidenceError
from neuropipe.stages.tile.surface.slab import Slab, SlabSurface, tile_slab

LONGEST_SEGMENT = 1.25
"""Of an outline, in vertex spacings."""
_NUDGE = 0.01
"""Nanometres by which each section is shifted, so that copied traces and window edges cross cleanly."""
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_ATTEMPTS = 4
_FINEST_SPACING = 20.0
_NO_CUTS = Cuts(np.empty(0, np.int64), np.empty(0), np.empty((0, 2)))


class Stack(NamedTuple):
    """Clean sections, and which of their profiles are joined."""

    sections: Sequence[Section]
    profiles: Sequence[list[Profile]]
    joins: Sequence[Floats]
    """For each section, a row of x, y and depth inside each patch that is joined to the section above."""
    gap: float
    caps: bool


def vertex_spacing(sections: Sequence[Section]) -> float:
    """The distance between the vertices of a cap."""
    return max(0.8 * float(np.median([section.thickness for section in sections])), _FINEST_SPACING)


def tile_stack(stack: Stack, label: str) -> tuple[Mesh, Ints, list[Profile]]:
    """One mesh of everything, the body of each vertex, and a profile of each body."""
    examples = {profile.body: profile for some in stack.profiles for profile in some}
    index_of = {body: index for index, body in enumerate(examples)}
    depths = np.array([profile.depth for profile in examples.values()])
    spacing = vertex_spacing(stack.sections)

    def outlines_of(profiles: list[Profile]) -> Outlines:
        bodies = [index_of[profile.body] for profile in profiles]
        return trace_outlines([profile.polygon for profile in profiles], bodies, LONGEST_SEGMENT * spacing)

    outlines = parallel_map(outlines_of, stack.profiles)
    z, joins = [section.z for section in stack.sections], list(stack.joins)
    if stack.caps:
        # An empty section at each end gives the cut cells their caps.
        outlines = [outlines_of([]), *outlines, outlines_of([])]
        z = [z[0] - stack.sections[0].thickness, *z, z[-1] + stack.sections[-1].thickness]
        joins = [np.empty((0, 3)), *joins]
    ends = (0, len(z) - 2) if stack.caps else ()
    for attempt in range(_ATTEMPTS):
        cut = _cut_at_crossings([_nudge(some, place, attempt) for place, some in enumerate(outlines)], label)
        slabs = [
            Slab(cut[k], cut[k + 1], z[k], z[k + 1], joins[k], depths, spacing, stack.gap, k in ends)
            for k in range(len(z) - 1)
        ]
        try:
            surfaces = parallel_map(tile_slab, slabs, "Tiling slabs" + label)
        except CoincidenceError as error:
            cause = error
        else:
            return *_sew([section.outlines for section in cut], z, surfaces), list(examples.values())
    raise ModelError(f"the outlines of neighbouring sections could not be overlaid: {cause}")


def _nudge(outlines: Outlines, place: int, attempt: int) -> Outlines:
    angle = 1 + attempt + place * _GOLDEN_ANGLE
    return outlines._replace(points=outlines.points + _NUDGE * np.array([math.cos(angle), math.sin(angle)]))


def _cut_at_crossings(outlines: list[Outlines], label: str) -> list[CutOutlines]:
    pairs = list(itertools.pairwise(outlines))
    crossings = parallel_map(lambda pair: find_crossings(*pair), pairs, "Overlaying sections" + label)
    above = [lower for lower, _ in crossings] + [_NO_CUTS]
    below = [_NO_CUTS] + [upper for _, upper in crossings]
    return [cut_outlines(*section) for section in zip(outlines, below, above, strict=True)]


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
