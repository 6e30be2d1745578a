"""What is read as it stands, but may not be what the user meant."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise
from statistics import median

from neuropipe.core.contours import Section, Trace
from neuropipe.core.text import listed
from neuropipe.formats.series.source import Series
from neuropipe.stages.parse.cleaning import identity_of

_GAPS_SHOWN = 5
_USUAL_THICKNESS = (0.5, 5000.0)
"""Nanometres, from a slice of a tomogram to a semithin section. The wrong unit is out by a thousand."""


def stack_warnings(series: Series, sections: Sequence[Section]) -> list[str]:
    """Warn of missing sections, and of a thickness that suggests the wrong unit."""
    warnings = []
    first, last = sections[0].number, sections[-1].number
    present = sorted(n for n in (*series.numbers, *series.calibration) if first <= n <= last)
    gaps = [f"{a + 1}" if b - a == 2 else f"{a + 1}-{b - 1}" for a, b in pairwise(present) if b - a > 1]
    if gaps:
        warnings.append(
            f"the numbering of the sections skips {listed(gaps, _GAPS_SHOWN)}; a gap adds no height, "
            "so the sections beside it are taken for neighbours"
        )
    thickness = median(section.thickness for section in sections)
    if not _USUAL_THICKNESS[0] <= thickness <= _USUAL_THICKNESS[1]:
        warnings.append(
            f"the sections are {thickness:,g} nm thick; check that the series' lengths are in {series.units}"
        )
    return warnings


def name_warnings(names: Collection[str]) -> list[str]:
    """Warn of names that print alike. RECONSTRUCT keeps them apart, so they may be meant to be."""
    alike = defaultdict(list)
    for name in sorted(names):
        alike[name.strip()].append(repr(name))
    groups = [" and ".join(group) for group in alike.values() if len(group) > 1]
    if not groups:
        return []
    return [f"names that differ only in outer spaces are separate objects, unless gathered: {listed(groups)}"]


def count_copies(traces: Sequence[Trace], sections: Sequence[Section]) -> int:
    """How many traces are the same as one of their name on the section before."""
    # Few traces have as many points as one of their name beside them, and only those are worth comparing.
    level = {section.number: index for index, section in enumerate(sections)}
    sizes, drawn = (
        {(trace.name, len(trace.points), level[trace.section]) for trace in traces},
        defaultdict(set),
    )
    for trace in traces:
        if any((trace.name, len(trace.points), level[trace.section] + step) in sizes for step in (-1, 1)):
            drawn[trace.section].add(identity_of(trace))
    return sum(len(drawn[lower.number] & drawn[upper.number]) for lower, upper in pairwise(sections))
