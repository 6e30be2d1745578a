"""The resample stage: from traces as drawn to smooth outlines with evenly graded points.

Each outline is cut at its `corners`. Each path between them is fitted with a `spline`, and given points by
its curvature (`sampling`), whose chords are then checked against the trace (`bound`). That bound wins over
the least spacing and over gradual spacing.
"""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats
from neuropipe.core.contours import Contours, Trace
from neuropipe.core.errors import InputError
from neuropipe.core.execution import parallel_map
from neuropipe.core.limits import MOST_POINTS, MOST_TRACE_POINTS
from neuropipe.core.records import Repair, record_step
from neuropipe.geometry.rings import (
    NO_AREA,
    Rings,
    enclosed_region,
    position_of,
    rings_of,
    self_crossing,
    signed_area,
    without_repeats,
)
from neuropipe.stages.resample.corners import Rectangle, find_window
from neuropipe.stages.resample.options import ResampleOptions
from neuropipe.stages.resample.outline import Resampled, resample_outlines
from neuropipe.stages.resample.paths import Tolerances
from neuropipe.tissue.changes import change_warnings, large_changes
from neuropipe.tissue.constants import Precision

_HISTOGRAM_BINS = 20
_NOTABLE_CHANGE = 0.1


class _ResampledTrace(NamedTuple):
    """What became of one trace."""

    traces: list[Trace]
    repairs: list[Repair]
    outlines: list[Resampled]
    area_before: float = 0.0
    area_after: float = 0.0


def resample(contours: Contours, options: ResampleOptions | None = None) -> Contours:
    """Replace each closed trace by points along a smooth cubic B-spline, closer where it bends more.

    The Hausdorff distance between a trace and its result is at most `max_deviation`, and no result crosses
    itself. A trace that does is first repaired, and listed in `repairs`. Corners cut by the tracing window
    or the crop box stay corners. Open traces, synapse markers and contours from a label volume are passed
    on unchanged.
    After Kinney 2009, section II.1.C.
    """
    options = options or ResampleOptions()
    if contours.grid:
        return replace(
            contours, history=(*contours.history, record_step("resample", options, _of_labels(contours)))
        )
    _check_input(contours, options)
    shortest = options.min_spacing or options.max_spacing / 8
    precision = Precision(options.tracing_error)
    limits = Tolerances(options.max_deviation, shortest, options.max_spacing, _crop_box(contours), precision)
    by_section = defaultdict(list)
    for trace in contours.traces:
        by_section[trace.section].append(trace)
    done = parallel_map(partial(_resample_section, limits), list(by_section.values()), "Resampling sections")
    queues = dict(zip(by_section, map(iter, done), strict=True))
    results = [next(queues[trace.section]) for trace in contours.traces]
    return replace(
        contours,
        traces=tuple(trace for result in results for trace in result.traces),
        repairs=(*contours.repairs, *(repair for result in results for repair in result.repairs)),
        history=(*contours.history, record_step("resample", options, _figures(contours, results, options))),
    )


def _of_labels(contours: Contours) -> dict[str, Any]:
    points = sum(len(trace.points) for trace in contours.traces)
    warning = "labels are passed on as they are, since tile smooths the boundaries that they share"
    counts = {"points_before": points, "points_after": points}
    return counts | {"deviation_nm": {}, "spacing_nm": {}, "area_change": 0.0, "warnings": [warning]}


def _check_input(contours: Contours, options: ResampleOptions) -> None:
    for trace in contours.traces:
        if trace.points.shape[1:] != (2,) or not np.isfinite(trace.points).all():
            raise InputError(f"{trace.name!r} on section {trace.section}: points must be finite (x, y) pairs")
    closed = [trace for trace in contours.traces if trace.closed and len(trace.points)]
    rings = Rings.of([trace.points for trace in closed])
    perimeters = np.add.reduceat(rings.edge_lengths(), rings.starts[:-1])
    if closed:
        trace = closed[perimeters.argmax()]
        subject = f"a trace of {trace.name!r} on section {trace.section}"
        _require_room(perimeters.max(), options.max_spacing, MOST_TRACE_POINTS, subject)
    _require_room(perimeters.sum(), options.max_spacing, MOST_POINTS, "the outlines")


def _require_room(length: float, spacing: float, most_points: int, subject: str) -> None:
    if length / spacing > most_points:
        raise InputError(
            f"max_spacing {spacing:g} would put over {most_points:,} points, which is the limit, on the "
            f"{length / 1e6:,.0f} mm of {subject}; raise it, or check the series' units and stray points"
        )


def _crop_box(contours: Contours) -> Rectangle | None:
    for step in contours.history:
        if step.stage == "parse" and step.options.get("crop"):
            x0, y0, x1, y1 = step.figures.get("crop_nm", step.options["crop"])
            return x0, y0, x1, y1
    return None


def _resample_section(limits: Tolerances, traces: list[Trace]) -> list[_ResampledTrace]:
    closed = [trace for trace in traces if trace.closed and len(trace.points) >= 3]
    window = find_window([trace.points for trace in closed], limits.precision)
    plain, speck_area = _plain_areas(closed), limits.precision.speck_area
    mended = {
        trace: ([(trace.points, False, plain[trace])], [])
        if trace in plain
        else _simple_rings(trace, speck_area)
        for trace in traces
        if trace.closed
    }
    outlines = resample_outlines(
        [ring for rings, _ in mended.values() for ring, _, _ in rings], limits, window
    )
    areas = np.abs(Rings.of([outline.points for outline in outlines]).signed_areas()).tolist()
    results, start = {}, 0
    for trace, (rings, repairs) in mended.items():
        own, start = slice(start, start + len(rings)), start + len(rings)
        new = [
            replace(trace, points=outline.points, hole=trace.hole != is_inner)
            for outline, (_, is_inner, _) in zip(outlines[own], rings, strict=True)
        ]
        results[trace] = _ResampledTrace(
            new, repairs, outlines[own], sum(area for _, _, area in rings), sum(areas[own])
        )
    return [results.get(trace) or _ResampledTrace([trace], [], []) for trace in traces]


def _plain_areas(traces: list[Trace]) -> dict[Trace, float]:
    """Those of the traces that need no repair, which are nearly all."""
    if not traces:
        return {}
    rings = Rings.of([trace.points for trace in traces])
    areas, shortest = (
        np.abs(rings.signed_areas()),
        np.minimum.reduceat(rings.edge_lengths(), rings.starts[:-1]),
    )
    is_plain = rings.are_simple() & (shortest > 0) & (areas >= NO_AREA)
    return dict(compress(zip(traces, areas.tolist(), strict=True), is_plain))


def _simple_rings(trace: Trace, speck_area: float) -> tuple[list[tuple[Floats, bool, float]], list[Repair]]:
    """Rings that enclose what the trace does with no crossing, whether each is an inner one, and its area."""

    def repair(kind: str, where: Floats) -> Repair:
        return Repair(kind, trace.name, trace.section, position_of(where))

    ring = without_repeats(np.asarray(trace.points, np.float64))
    if len(ring) < 3:
        return [], [repair("trace with too few points dropped", ring)]
    crossing = self_crossing(ring)
    if crossing is None and (area := abs(signed_area(ring))) >= NO_AREA:
        return [(ring, False, area)], []
    loops = list(rings_of(enclosed_region(ring)))
    if crossing is None or not loops:
        return [], [repair("trace without area dropped", ring)]
    areas = [abs(signed_area(points)) for points, _ in loops]
    kept, repairs = [], [repair("self-crossing trace repaired", crossing)]
    for loop, area in zip(loops, areas, strict=True):
        if area >= min(speck_area, max(areas)):
            kept.append((*loop, area))
        else:
            repairs.append(repair("tiny loop dropped", loop[0]))
    return kept, repairs


def _figures(contours: Contours, results: list[_ResampledTrace], options: ResampleOptions) -> dict[str, Any]:
    outlines = [outline for result in results for outline in result.outlines]
    deviations = np.concatenate([outline.deviations for outline in outlines] or [np.empty(0)])
    counts, edges = np.histogram(deviations, _HISTOGRAM_BINS, (0, options.max_deviation))
    spacing = Rings.of([outline.points for outline in outlines]).edge_lengths()
    area_before = sum(result.area_before for result in results)
    area_after = sum(result.area_after for result in results)
    return {
        "points_before": sum(len(trace.points) for trace in contours.traces),
        "points_after": sum(len(trace.points) for result in results for trace in result.traces),
        "deviation_nm": {
            **_statistics(deviations, "mean", "std", "min", "max"),
            "histogram": {"edges": edges.round(9).tolist(), "counts": counts.tolist()},
        },
        "spacing_nm": _statistics(spacing, "min", "median", "max"),
        "area_change": round(area_after / area_before - 1, 7) if area_before else 0.0,
        "corners": sum(outline.corners for outline in outlines),
        "unsmoothed": sum(not outline.smoothed for outline in outlines),
        "warnings": _resized(contours, results, options),
    }


def _resized(contours: Contours, results: list[_ResampledTrace], options: ResampleOptions) -> list[str]:
    before, after = defaultdict[str, float](float), defaultdict[str, float](float)
    for trace, result in zip(contours.traces, results, strict=True):
        sign = -1 if trace.hole else 1
        before[trace.name] += sign * result.area_before
        after[trace.name] += sign * result.area_after
    cause = f"a deviation of {options.max_deviation:g} nm is too much for its size"
    return change_warnings(large_changes(before, after, _NOTABLE_CHANGE), cause, "traced area")


def _statistics(values: Floats, *names: str) -> dict[str, float]:
    return {name: round(float(getattr(np, name)(values)), 4) if len(values) else 0.0 for name in names}
