"""Dropping traces that draw nothing new, and closing outlines that were left open.

A duplicate has the same name, section and points, from any start and in either direction. A closed trace
needs three points that are not on one line, and an open one needs two. An open trace is closed if its ends
are within a tenth of its length of each other and its name has a closed trace on a neighbouring section.
Other open traces stay open, and `tile` skips them.
"""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from neuropipe.core.arrays import Floats
from neuropipe.core.contours import Trace
from neuropipe.core.records import Repair
from neuropipe.geometry.rings import NO_AREA, enclosed_region, position_of, signed_area, without_repeats

_Identity = tuple[str, bool, bool, bytes]

DUPLICATE = "duplicate trace dropped"
LEFT_OPEN = "open outline closed"
NO_AREA_DROPPED = "trace without area dropped"
STRAY_HOLE = "negative trace in no outline dropped"
TOO_FEW_POINTS = "trace with too few points dropped"

_WIDEST_OPENING = 0.1
"""The distance between the ends of an open outline, as a share of its length."""


def repair_of(kind: str, trace: Trace, detail: str = "") -> Repair:
    return Repair(kind, trace.name, trace.section, position_of(trace.points), detail)


def clean_traces(
    traces: Sequence[Trace], is_closed_nearby: Callable[[str], bool]
) -> tuple[list[Trace], list[int | None], list[Repair]]:
    """Clean one section's traces. `is_closed_nearby` says if a name has outlines on a section beside it.

    Also returns the fate of each: the index of the kept trace that it is or duplicates, or None.
    """
    kept: list[Trace] = []
    fates, repairs = [], []
    seen: dict[_Identity | str, int] = {}
    namesakes = Counter(trace.name for trace in traces)
    for drawn in traces:
        trace, fate = drawn, None
        if not trace.closed and _nearly_closes(trace.points) and is_closed_nearby(trace.name):
            gap = np.hypot(*(trace.points[0] - trace.points[-1]))
            repairs.append(repair_of(LEFT_OPEN, trace, f"its ends were {gap:.1f} nm apart"))
            trace = replace(trace, closed=True)
        if len(points := without_repeats(trace.points, trace.closed)) < len(trace.points):
            trace = replace(trace, points=points)
        if len(trace.points) < (3 if trace.closed else 2):
            repairs.append(repair_of(TOO_FEW_POINTS, trace))
        elif trace.closed and not _has_area(trace.points):
            repairs.append(repair_of(NO_AREA_DROPPED, trace))
        elif (identity := identity_of(trace) if namesakes[trace.name] > 1 else trace.name) in seen:
            fate = seen[identity]
            repairs.append(repair_of(DUPLICATE, trace))
        else:
            fate = seen[identity] = len(kept)
            kept.append(trace)
        fates.append(fate)
    return kept, fates, repairs


def wound_as_outlines(traces: Sequence[Trace], left_open: Collection[int]) -> list[Trace]:
    """Turn the traces that were closed here to run as most of the section does, by area.

    An open trace runs whichever way the hand went, so its winding must not make a bite of it or of another.
    """
    turned = list(traces)
    if left_open:
        usual = sum(signed_area(t.points) for i, t in enumerate(traces) if t.closed and i not in left_open)
        for index in left_open:
            if (signed_area(traces[index].points) < 0) != (usual < 0):
                turned[index] = replace(traces[index], points=traces[index].points[::-1])
    return turned


def _nearly_closes(points: Floats) -> bool:
    if len(points) < 3:
        return False
    length = np.hypot(*np.diff(points, axis=0).T).sum()
    return np.hypot(*(points[0] - points[-1])) <= _WIDEST_OPENING * length and _has_area(points)


def _has_area(ring: Floats) -> bool:
    # The signed areas of a figure of eight's lobes can cancel.
    return abs(signed_area(ring)) >= NO_AREA or enclosed_region(ring).area >= NO_AREA


def identity_of(trace: Trace) -> _Identity:
    """The same for traces that differ only in where they start and which way they run."""
    # As complex numbers, points sort by x and then by y.
    points = trace.points[:, 0] + 1j * trace.points[:, 1]
    if trace.closed:
        start = points.argmin()
        points = np.concatenate([points[start:], points[: start + 1]])
    return trace.name, trace.closed, trace.hole, min(points.tobytes(), points[::-1].tobytes())
