"""The parse stage: from a RECONSTRUCT series to aligned contours."""

from functools import cache, partial
from pathlib import Path

from neuropipe.contours import Contours, Trace
from neuropipe.errors import InputError
from neuropipe.execution import parallel_map
from neuropipe.formats.reconstruct import Series, open_series, read_sections, read_traces
from neuropipe.parse.cleaning import clean_traces, repair_of
from neuropipe.parse.cropping import crop_traces
from neuropipe.parse.nesting import mark_holes
from neuropipe.parse.options import ParseOptions
from neuropipe.parse.selection import check_includes, chosen_range, is_chosen
from neuropipe.records import Repair, record_step


def parse(series: str | Path, options: ParseOptions | None = None) -> Contours:
    """Read a `.ser` file, or a folder of section files, into aligned contours in nanometres.

    An outline inside another of its name is a hole. Duplicates and traces that enclose nothing are
    dropped, and listed in `repairs`. Raises InputError if a file cannot be read or no trace is left.
    """
    path, options = Path(series), options or ParseOptions()
    contours = read_series(open_series(path), options, path)
    if not contours.traces:
        raise InputError(f"{path}: {_why_empty(contours, options)}")
    return contours


def read_series(series: Series, options: ParseOptions, path: Path) -> Contours:
    """The work of `parse`, for which a series without traces is no error."""
    first, last = chosen_range(series, options, path)
    sections = read_sections(series, first, last)
    numbers = [section.number for section in sections]
    results = parallel_map(partial(_parse_section, series, options), numbers, "Reading sections")
    warnings = check_includes({name for _, _, names in results for name in names}, options, path)
    traces = tuple(trace for kept, _, _ in results for trace in kept)
    repairs = [repair for _, made, _ in results for repair in made]
    if options.sections is None and first > 0 and 0 in series.files:
        left_out, _ = read_traces(series, 0, partial(is_chosen, options=options))
        repairs[:0] = [repair_of("calibration trace on section 0 left out", trace) for trace in left_out]
    figures = {
        "sections": len(sections),
        "objects": len({trace.name for trace in traces}),
        "traces": len(traces),
        "open_traces": sum(not trace.closed for trace in traces),
        "holes": sum(trace.hole for trace in traces),
        "points": sum(len(trace.points) for trace in traces),
        "warnings": warnings,
    }
    return Contours(tuple(sections), traces, tuple(repairs), (record_step("parse", options, figures),))


def _parse_section(
    series: Series, options: ParseOptions, number: int
) -> tuple[list[Trace], list[Repair], set[str]]:
    drawn, names = read_traces(series, number, partial(is_chosen, options=options))
    traces, repairs = clean_traces(drawn, cache(partial(_is_closed_beside, series, number)))
    traces, hosts = mark_holes(traces)
    if options.crop:
        traces, clipped = crop_traces(traces, hosts, options.crop)
        repairs += clipped
    return traces, repairs, names


def _is_closed_beside(series: Series, number: int, name: str) -> bool:
    """Looks at the neighbours whether or not they are chosen, so that the choice changes no trace."""
    numbers = list(series.files)
    place = numbers.index(number)
    beside = numbers[max(place - 1, 0) : place] + numbers[place + 1 : place + 2]
    return any(trace.closed for n in beside for trace in read_traces(series, n, name.__eq__)[0])


def _why_empty(contours: Contours, options: ParseOptions) -> str:
    limits = [name for name in ("sections", "include", "exclude", "crop") if getattr(options, name)]
    cause = f"no trace is left by the options {', '.join(limits)}" if limits else "holds no usable trace"
    kinds = sorted({repair.kind for repair in contours.repairs})
    return cause + (f" ({'; '.join(kinds)})" if kinds else "")
