"""Write contours as the input of CONTOUR_TILER, in nanometres."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
import shapely

from neuropipe.core.arrays import Floats
from neuropipe.core.contours import Contours, Section, Trace
from neuropipe.core.errors import InputError
from neuropipe.formats.file_names import file_stems
from neuropipe.formats.series.source import wound
from neuropipe.geometry.rings import enclosed_region, signed_area

_CONFIG = """PREFIX: {prefix}
SUFFIX: .pts
OUTPUT_FILE_NAME: {stem}
SLICE_RANGE: {first} {last}
MERGE_DISTANCE_SQUARE: 1e-24
"""


def write_contour_tiler(contours: Contours, folder: Path) -> list[str]:
    """Write each object's `.config` and `.pts` files into an empty folder, and say what they cannot hold.

    A one-point file half a section beyond each end asks for a cap. The format has no way to skip a section,
    so an object that does is written as several.
    """
    place = {section.number: index for index, section in enumerate(contours.sections)}
    outlines: dict[str, dict[int, list[Trace]]] = defaultdict(lambda: defaultdict(list))
    for trace in contours.traces:
        if trace.closed:
            outlines[trace.name][place[trace.section]].append(trace)
    if not outlines:
        raise InputError("there is no closed trace to write")

    # Slices count on without a gap, and leave a number for the lowest cap.
    start = max(contours.sections[0].number, 1)
    stems, taken, broken = file_stems(outlines), set[str](), []
    for name in sorted(outlines):
        runs = list(_runs(sorted(outlines[name])))
        broken += [name] * (len(runs) > 1)
        for count, run in enumerate(runs, 1):
            stem = stems[name] if count == 1 else f"{stems[name]}~{count}"
            slices = _slices([contours.sections[i] for i in run], [outlines[name][i] for i in run])
            _write_run(folder, stem, dict(enumerate(slices, start + run[0] - 1)), taken)

    warnings = []
    if lines := sum(not trace.closed for trace in contours.traces):
        warnings.append(f"open traces are left out: {lines:,}")
    if broken:
        warnings.append(
            f"objects that skip a section are written in parts, such as {stems[broken[0]]}~2: {len(broken):,}"
        )
    if renamed := sorted(name for name, stem in stems.items() if name != stem):
        warnings.append(
            f"names that cannot be file names are changed, such as {renamed[0]!r} to {stems[renamed[0]]}: "
            f"{len(renamed):,}"
        )
    if any(number != start + index for number, index in place.items()):
        warnings.append(f"sections are numbered anew from {start}, with no gaps; their heights are kept")
    if contours.markers:
        warnings.append("synapse markers are not written")
    if contours.directives:
        warnings.append("directives are not written")
    return warnings


def _runs(places: list[int]) -> Iterator[list[int]]:
    for _, run in groupby(enumerate(places), lambda pair: pair[1] - pair[0]):
        yield [place for _, place in run]


def _slices(sections: Sequence[Section], traces: Sequence[list[Trace]]) -> list[str]:
    """The text of each file, from the lower cap to the upper."""
    low, high = sections[0], sections[-1]
    return [
        _block(_cap_point(traces[0]), low.z - low.thickness / 2),
        *(
            "".join(_block(wound(trace), section.z) for trace in on_section)
            for section, on_section in zip(sections, traces, strict=True)
        ),
        _block(_cap_point(traces[-1]), high.z + high.thickness / 2),
    ]


def _write_run(folder: Path, stem: str, slices: dict[int, str], taken: set[str]) -> None:
    # Slice 11 of `a` and slice 1 of `a1` would share a file.
    prefix = stem
    while not taken.isdisjoint(f"{prefix}{number}".lower() for number in slices):
        prefix += "_"
    for number, text in slices.items():
        taken.add(f"{prefix}{number}".lower())
        (folder / f"{prefix}{number}.pts").write_bytes(text.encode())
    config = _CONFIG.format(prefix=prefix, stem=stem, first=min(slices), last=max(slices))
    (folder / f"{stem}.config").write_bytes(config.encode())


def _cap_point(traces: list[Trace]) -> Floats:
    """A point inside the largest outline, and in none of the holes."""
    largest = max(traces, key=lambda trace: abs(signed_area(trace.points)))
    holes = shapely.union_all([enclosed_region(trace.points) for trace in traces if trace.hole])
    inside = shapely.get_coordinates(enclosed_region(largest.points).difference(holes).point_on_surface())
    return inside if len(inside) else largest.points[:1]


def _block(points: Floats, z: float) -> str:
    return f"{len(points)}\n" + "".join(
        f"{x} {y} {float(z)}\n" for x, y in np.asarray(points, float).tolist()
    )
