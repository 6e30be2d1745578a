"""The parse stage: from a series to aligned contours. Label volumes take the way of `labels/volume.py`.

Each section is read, aligned and cleaned on its own. Its holes are then decided and its traces cropped.
Gathering comes last, so names are selected, holes decided and repairs listed under the names as drawn.

What the readers in `formats.series` make of a series:

- Sections are numbered by file name. Numbering may start anywhere, one section is enough, and other files are
  ignored. Without a `.ser`, lengths are microns and each section must give its thickness.
- Units may be microns, nm, mm, cm, m or angstroms.
- z is the sum of the thicknesses of the existing sections 1 to n, less half of the last with `zMidSection`. A
  selected section of no thickness is an error. A `calgrid` section of a `.jser` adds no height.
- XML is decoded as a byte-order mark or its declaration says, else as UTF-8, else as cp1252. A raw `&`, `<`
  or quote in a name is read as it stands. No DTD is loaded, and a file that declares entities is refused.
- Every transform of `dim` 0 to 6 is inverted, by Newton's method above 3. One with no inverse is an error.
  Missing coefficients are the identity's, and a contour with no `points` has none.
- Contours that share a `<Transform>` with an `<Image>` are its outline, and are skipped.
- A `.jser` is UTF-8, unless a byte-order mark says otherwise. A repeated key is an error, and so is a section
  that lacks the alignment in use. Tags may hold directives, and become the trace's comment.

Some habits leave the shape as it is, and are counted among the figures instead of being listed as repairs:
`repeated_points` (equal to the one before, or closing the outline; they are dropped), `hidden_traces` (kept)
and `copied_traces` (the same as on the section before, which gives straight walls).
"""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from neuropipe.core.contours import Contours, Section, Trace
from neuropipe.core.errors import InputError
from neuropipe.core.execution import parallel_map, workers
from neuropipe.core.names import matches
from neuropipe.core.records import Repair, record_step
from neuropipe.formats.series.source import Series
from neuropipe.formats.series.table import open_series
from neuropipe.formats.volumes.table import is_volume
from neuropipe.stages.parse.alignments import alignment_warnings, alignments_used, in_alignment
from neuropipe.stages.parse.annotation import Annotated, Resolver, annotated_traces
from neuropipe.stages.parse.cleaning import STRAY_HOLE, clean_traces, repair_of, wound_as_outlines
from neuropipe.stages.parse.colouring import Paint, choose_colours
from neuropipe.stages.parse.cropping import crop_traces
from neuropipe.stages.parse.fragments import without_fragments
from neuropipe.stages.parse.gathering import check_gathering, object_of
from neuropipe.stages.parse.imod import in_voxels, read_extras
from neuropipe.stages.parse.notes import once_each
from neuropipe.stages.parse.oddities import count_copies, name_warnings, stack_warnings
from neuropipe.stages.parse.options import LABEL_KEYS, ParseOptions, refuse_given
from neuropipe.stages.parse.origin import near_origin
from neuropipe.stages.parse.selection import (
    check_includes,
    check_section_0,
    check_synapses,
    chosen_range,
    is_chosen,
)
from neuropipe.stages.parse.strictness import refuse_faults
from neuropipe.tissue.filling import redrawn
from neuropipe.tissue.holes import hosts_of_marked, settle_holes


class Parsed(NamedTuple):
    """What one section gave."""

    traces: list[Trace]
    repairs: list[Repair]
    names: set[str]
    """All that are on it, selected or not."""
    annotated: list[Annotated]
    hidden: int
    repeated_points: int
    paints: list[Paint]


def parse(series: str | Path, options: ParseOptions | None = None) -> Contours:
    """Read a series, an IMOD model or a label volume into aligned contours in nanometres.

    A series is a `.ser` or `.jser` file, or a folder of section files.

    An outline is negative if it lies inside another of its name, or overlaps a larger one and is wound
    against it; in a `.jser`, it is if it is marked so. Duplicates and traces that enclose nothing are
    dropped, and listed in `repairs`. What is written on the traces becomes `directives`, their colours become
    `colours`, and traces that `synapses` names become `markers`. A series that lies over a centimetre from
    its origin is moved close to it. Raises InputError if a file cannot be read, a directive dangles or no
    trace is left, and with `strict` if a trace is faulty.

    A label volume gives contours with a `grid`. Each slice is a section, numbered from 0, and the traces run
    along the edges of the voxels. Pieces under `min_volume` are dropped or filled, and listed in `repairs`.
    """
    path, options = Path(series), options or ParseOptions()
    if is_volume(path):
        # Its kernels need numba, which takes longer to import than a small series takes to read.
        from neuropipe.stages.parse.labels.volume import read_labels

        contours = read_labels(path, options)
    else:
        refuse_given(options, LABEL_KEYS, "is for label volumes, and this is a series of traces", path)
        contours = read_series(open_series(path), options, path)
    if options.strict:
        refuse_faults(contours, path)
    if not contours.traces:
        raise InputError(f"{path}: {_why_empty(contours, options)}")
    return near_origin(contours)


def read_series(series: Series, options: ParseOptions, path: Path) -> Contours:
    """The work of `parse`, for which a series without traces is no error."""
    series = in_voxels(in_alignment(series, options.alignment, path), options, path)
    first, last = chosen_range(series, options, path)
    sections = series.sections(first, last)
    # The work is nearly all Python's, so more threads would only wait for one another.
    with workers(1):
        results = parallel_map(partial(parse_section, series, options), sections, "Reading sections")
    extras = read_extras(series, sections, options)
    names = {name for result in results for name in result.names} | extras.names
    warnings = check_includes(names, options, path) + check_synapses(names, options)
    cells = {name for name in names if is_chosen(name, options) and not matches(name, options.synapses)}
    gathered, idle = check_gathering(cells, options.gather, path)
    new_name = cache(partial(object_of, options.gather))
    read = [trace for result in results for trace in result.traces]
    traces = tuple(
        trace if new_name(trace.name) == trace.name else replace(trace, name=new_name(trace.name))
        for trace in read
        if trace.name in cells
    )
    markers = (*(trace for trace in read if trace.name not in cells), *extras.markers)
    written_on = [one for result in results for one in result.annotated]
    annotated = [one for one in written_on if one.drawn.trace.name in cells]
    warnings += once_each(
        (one.drawn, f"{note} is left out: the trace marks a synapse")
        for one in written_on
        if one.drawn.trace.name not in cells
        for note in one.notes.directives
    )
    directives, left_out = Resolver(annotated, series, new_name, options.crop).resolve()
    sifted = without_fragments(traces, directives, sections, options.min_volume)
    traces, directives = sifted.traces, sifted.directives
    warnings += extras.warnings + sifted.warnings
    colours, uncoloured = choose_colours(
        (paint for result in results for paint in result.paints),
        lambda name: new_name(name) if name in cells else name,
        {trace.name for trace in (*traces, *markers)},
    )
    placed, objects = {trace.name for trace in read}, {trace.name for trace in traces}
    doubts = [
        *alignment_warnings(series, placed, options.alignment),
        *stack_warnings(series, sections),
        *(check_section_0(series, options, first) if extras.may_have_grid else []),
    ]
    repairs = _calibration_left_out(series, options, first)
    repairs += [repair for result in results for repair in result.repairs] + extras.repairs + sifted.repairs
    figures = {
        "sections": len(sections),
        "objects": len(objects),
        "traces": len(traces),
        "open_traces": sum(not trace.closed for trace in traces),
        "holes": sum(trace.hole for trace in traces),
        "points": sum(len(trace.points) for trace in traces),
        "hidden_traces": sum(result.hidden for result in results),
        "copied_traces": count_copies(read, sections),
        "repeated_points": sum(result.repeated_points for result in results),
        "markers": len({marker.name for marker in markers}),
        "gathered": gathered,
        "warnings": [*doubts, *warnings, *idle, *left_out, *name_warnings(objects), *uncoloured],
        **extras.figures,
        **sifted.figures,
    }
    if used := alignments_used(series, placed):
        figures["alignments"] = {alignment: len(some) for alignment, some in used.items()}
    step = record_step("parse", options, figures)
    return Contours(tuple(sections), traces, tuple(repairs), (step,), directives, markers, colours)


def parse_section(series: Series, options: ParseOptions, section: Section) -> Parsed:
    number = section.number
    drawn, names = series.traces(number, partial(is_chosen, options=options))
    is_closed_beside = cache(partial(_is_closed_beside, series, number))
    traces, fates, repairs = clean_traces([one.trace for one in drawn], is_closed_beside)
    left_open = {
        fate
        for one, fate in zip(drawn, fates, strict=True)
        if fate is not None and traces[fate].closed and not one.trace.closed
    }
    _, hosts, weighed = settle_holes(
        wound_as_outlines(traces, left_open), section.thickness, series.marks_holes
    )
    traces = [replace(trace, hole=True) if index in hosts else trace for index, trace in enumerate(traces)]
    strays = {index for index, trace in enumerate(traces) if trace.hole and index not in hosts}
    repairs += weighed + [repair_of(STRAY_HOLE, traces[index]) for index in sorted(strays)]
    annotated = annotated_traces(drawn, traces, [None if f in strays else f for f in fates], options.crop)
    kept = [(one, traces[fate]) for one, fate in zip(drawn, fates, strict=True) if fate is not None]
    hidden = sum(one.hidden for one, _ in kept)
    repeated = sum(len(one.trace.points) - len(trace.points) for one, trace in kept)
    paints = [Paint(trace.name, trace.hole, one.colour) for one, trace in kept]
    traces = [trace for index, trace in enumerate(traces) if index not in strays]
    if options.crop or options.gather:
        # A bite may cross several outlines, and must not reach those that are gathered under its name.
        traces = redrawn(traces)
    if options.crop:
        traces, clipped = crop_traces(traces, hosts_of_marked(traces), options.crop)
        repairs += clipped
    return Parsed(traces, repairs, names, annotated, hidden, repeated, paints)


def _calibration_left_out(series: Series, options: ParseOptions, first: int) -> list[Repair]:
    if options.sections:
        numbers = [n for n in series.calibration if options.sections[0] <= n <= options.sections[1]]
    else:
        numbers = sorted([*series.calibration, *(n for n in series.numbers if n < first)])
    return [
        repair_of(f"calibration trace on section {number} left out", one.trace)
        for number in numbers
        for one in series.traces(number, partial(is_chosen, options=options))[0]
    ]


def _is_closed_beside(series: Series, number: int, name: str) -> bool:
    """Looks at the neighbours whether or not they are chosen, so that the choice changes no trace."""
    numbers = list(series.numbers)
    place = numbers.index(number)
    beside = numbers[max(place - 1, 0) : place] + numbers[place + 1 : place + 2]
    return any(one.trace.closed for n in beside for one in series.traces(n, name.__eq__)[0])


def _why_empty(contours: Contours, options: ParseOptions) -> str:
    limits = [
        name for name in ("sections", "include", "exclude", "synapses", "crop") if getattr(options, name)
    ]
    if contours.grid:
        limits += ["min_volume"] * bool(contours.repairs)
        return f"no cell is left by the options {', '.join(limits)}" if limits else "holds only background"
    limits += ["min_volume"] * bool(options.min_volume)
    cause = f"no trace is left by the options {', '.join(limits)}" if limits else "holds no usable trace"
    kinds = sorted({repair.kind for repair in contours.repairs})
    # There is no result to carry the warnings, and they may name what the file holds instead.
    warnings = "".join(f"\n  {warning}" for warning in contours.history[0].figures["warnings"])
    return cause + (f" ({'; '.join(kinds)})" if kinds else "") + warnings
