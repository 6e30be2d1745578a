"""Clipping the traces of a section to a box.

A hole on the edge of the box becomes a bay. A trace that crosses itself is repaired if it has to be clipped.
Traces wholly outside the box are dropped without being listed as repairs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import shapely

from neuropipe.core.contours import Trace
from neuropipe.core.records import Repair
from neuropipe.geometry.rings import enclosed_region, position_of, rings_of, self_crossing
from neuropipe.stages.parse.cleaning import repair_of

Box = tuple[float, float, float, float]

UNCROSSED = "self-crossing trace repaired"
_CLIPPED = "trace clipped to the crop box"


def crop_traces(
    traces: Sequence[Trace], hosts: Mapping[int, int], box: Box
) -> tuple[list[Trace], list[Repair]]:
    """Keep what lies in `box`. `hosts` maps the index of each hole to that of the outline around it."""
    kept, repairs = [], []
    for index, trace in enumerate(traces):
        if trace.hole:
            continue
        family = [trace, *(traces[hole] for hole, host in hosts.items() if host == index)]
        points = np.concatenate([member.points for member in family])
        low, high = points.min(axis=0), points.max(axis=0)
        if (low >= box[:2]).all() and (high <= box[2:]).all():
            kept += family
        elif (low < box[2:]).all() and (high > box[:2]).all():
            pieces = _clip_outline(family, box) if trace.closed else _clip_line(trace, box)
            kept += pieces
            if pieces:
                repairs += [repair_of(_CLIPPED, pieces[0]), *_crossings_undone(family)]
    return kept, repairs


def _clip_outline(family: list[Trace], box: Box) -> list[Trace]:
    """Clip an outline together with its holes, so that a hole on the edge of the box becomes a bay."""
    region = enclosed_region(family[0].points)
    for hole in family[1:]:
        region = region.difference(enclosed_region(hole.points))
    return [
        replace(family[0], points=np.clip(points, box[:2], box[2:]), hole=is_hole)
        for points, is_hole in rings_of(region.intersection(shapely.box(*box)))
    ]


def _clip_line(trace: Trace, box: Box) -> list[Trace]:
    # Unlike an intersection, this does not cut a line where it crosses itself.
    parts = shapely.get_parts(shapely.clip_by_rect(shapely.linestrings(trace.points), *box))
    return [replace(trace, points=shapely.get_coordinates(part)) for part in parts if part.length > 0]


def _crossings_undone(family: list[Trace]) -> list[Repair]:
    return [
        Repair(UNCROSSED, trace.name, trace.section, position_of(place))
        for trace in family
        if trace.closed and (place := self_crossing(trace.points)) is not None
    ]
