"""Which sections are tiled, how far each reaches, and which directives apply to them."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from neuropipe.core.contours import Contours, Section
from neuropipe.core.directives import Directive
from neuropipe.core.errors import InputError
from neuropipe.core.records import Repair
from neuropipe.geometry.rings import position_of
from neuropipe.stages.tile.options import TileOptions


def usable_sections(contours: Contours, options: TileOptions) -> tuple[list[Section], list[Repair]]:
    """The sections that are not damaged, and a record of each trace on those that are."""
    _require_stack(contours)
    for number in sorted(set(options.damaged) - {section.number for section in contours.sections}):
        raise InputError(f"damaged names section {number}, which these contours do not have")
    sections = [section for section in contours.sections if section.number not in options.damaged]
    if not options.caps and len(sections) < 2:
        raise InputError("without caps, a single section has no surface")
    ignored = [
        Repair("trace on a damaged section ignored", trace.name, trace.section, position_of(trace.points[:1]))
        for trace in (*contours.traces, *contours.markers)
        if trace.section in options.damaged
    ]
    return sections, ignored


def usable_directives(contours: Contours, options: TileOptions) -> tuple[list[Directive], list[str]]:
    """The directives that name no contour on a damaged section, and a warning for each of the others."""
    usable, warnings = [], []
    for directive in (*contours.directives, *options.directives):
        if any(place and place.section in options.damaged for place in (directive.contour, directive.other)):
            warnings.append(
                f"the {directive.kind} of {directive.contour} is left out: it names a damaged section"
            )
        else:
            usable.append(directive)
    return usable, warnings


def section_extents(sections: Sequence[Section]) -> list[tuple[float, float]]:
    """The low and high z of each: halfway to its neighbours, as its caps reach."""
    first, last = sections[0], sections[-1]
    middles = [(lower.z + upper.z) / 2 for lower, upper in pairwise(sections)]
    return list(pairwise(map(float, [first.z - first.thickness / 2, *middles, last.z + last.thickness / 2])))


def _require_stack(contours: Contours) -> None:
    """Contours that were put together in Python have been through no reader's checks."""
    numbers, z = set(), -math.inf
    for section in contours.sections:
        if not (z < section.z < math.inf and 0 < section.thickness < math.inf) or section.number in numbers:
            raise InputError(
                f"section {section.number} needs a number of its own, a positive thickness "
                "and a z above that of the section before"
            )
        numbers.add(section.number)
        z = section.z
    for trace in (*contours.traces, *contours.markers):
        if trace.section not in numbers:
            raise InputError(f"a trace of {trace.name} is on section {trace.section}, which does not exist")
        if not len(trace.points) or not np.isfinite(trace.points).all():
            raise InputError(f"a trace of {trace.name} on section {trace.section} needs finite points")
