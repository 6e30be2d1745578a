"""What `parse` needs of a series, in whichever format it was saved, and what the formats share."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from neuropipe.core.arrays import Floats
from neuropipe.core.colours import colour_from
from neuropipe.core.contours import Section, Trace
from neuropipe.core.errors import InputError
from neuropipe.core.limits import FARTHEST_NM, HIGHEST_NM, MOST_SECTIONS, MOST_TRACE_POINTS
from neuropipe.geometry.rings import signed_area

DECIMALS = 6
"""Rounding to a femtometre takes away the error of converting, so that the input's unit leaves no mark."""
NO_ALIGNMENT = "no-alignment"
"""PyReconstruct's name for leaving every section as it was imaged."""


class Drawn(NamedTuple):
    """A trace, aligned but otherwise point for point as drawn, with what was written on it."""

    trace: Trace
    source: str
    """Where it is stored, such as `cells.93 line 12`. It names no folder, since results keep it."""
    attributes: tuple[tuple[str, str], ...] = ()
    """The names and values of its XML attributes that are a key or a directive."""
    tags: tuple[str, ...] = ()
    hidden: bool = False
    colour: str | None = ""
    """As `#rrggbb`. Empty if it has none, and None if what it has cannot be read."""


class Series(Protocol):
    @property
    def units(self) -> str: ...

    @property
    def numbers(self) -> Sequence[int]:
        """Of its sections, rising, without those in `calibration`."""

    @property
    def calibration(self) -> Sequence[int]:
        """The sections that it marks as a calibration grid."""

    @property
    def marks_holes(self) -> bool:
        """Whether its traces say that they are holes, so that nesting need not decide."""

    def sections(self, first: int, last: int) -> list[Section]:
        """Those numbered from `first` to `last`, at heights that do not depend on that choice."""

    def traces(self, number: int, wanted: Callable[[str], bool]) -> tuple[list[Drawn], set[str]]:
        """A section's traces with `wanted` names, and all the names on it."""


class Alignments(NamedTuple):
    """The named sets of transforms that a series keeps."""

    names: tuple[str, ...]
    active: str
    pinned: dict[str, str]
    """For each object that keeps to one alignment whichever is active, its name."""

    def of(self, name: str) -> str:
        return self.pinned.get(name, self.active)


@runtime_checkable
class Realignable(Protocol):
    """What a `Series` also has if its format keeps several alignments."""

    @property
    def alignments(self) -> Alignments: ...

    def in_alignment(self, name: str) -> Series:
        """The same series with this alignment active, and no object pinned."""


@runtime_checkable
class MarksTissue(Protocol):
    """What a `Series` also has if its format can say that a section is no calibration grid."""

    def is_marked_tissue(self, number: int) -> bool: ...


def read_colour(parts: Sequence[float], full: int) -> str | None:
    """From red, green and blue, each from 0 to `full`. None if the numbers are anything else."""
    if len(parts) != 3 or not all(0 <= part <= full for part in parts):
        return None
    return colour_from(part / full for part in parts)


def check_section_count(count: int, path: Path) -> None:
    if count > MOST_SECTIONS:
        raise InputError(f"{path}: has {count:,} sections, and the limit is {MOST_SECTIONS:,}")


def in_nanometres(points: Floats, nanometres_per_unit: float, place: str) -> Floats:
    """Convert the aligned points of the trace at `place`, which must be within the limits."""
    if len(points) > MOST_TRACE_POINTS:
        raise InputError(f"{place}: has {len(points):,} points, and the limit is {MOST_TRACE_POINTS:,}")
    if not np.abs(points).max(initial=0) <= FARTHEST_NM / nanometres_per_unit:
        raise InputError(
            f"{place}: a point is beyond the limit of {FARTHEST_NM / 1e9:,.0f} m from the origin"
        )
    return (points * nanometres_per_unit).round(DECIMALS) + 0.0


def wound(trace: Trace) -> Floats:
    """The points as other programs want them: anticlockwise for an outline, and clockwise for a hole."""
    is_backward = trace.closed and (signed_area(trace.points) < 0) != trace.hole
    return trace.points[::-1] if is_backward else trace.points


def stack_sections(
    numbers: Iterable[int],
    thickness_of: Callable[[int], float],
    place_of: Callable[[int], str | Path],
    first: int,
    z_at_middle: bool = False,
) -> list[Section]:
    """Pile sections up, and return those from `first` on. Section 0 adds no height."""
    sections = []
    top = 0.0
    for number in numbers:
        if number == 0 < first:
            continue
        thickness = round(thickness_of(number), DECIMALS)
        top += thickness if number > 0 else 0.0
        if max(top, thickness) > HIGHEST_NM:
            raise InputError(
                f"{place_of(number)}: its thickness takes the series past the limit of "
                f"{HIGHEST_NM / 1e9:,.0f} m in height"
            )
        if number >= first:
            if thickness < 1e-3:
                raise InputError(
                    f"{place_of(number)}: has no thickness, so it would lie in its neighbour's plane"
                )
            z = top - thickness / 2 if z_at_middle else top
            sections.append(Section(number, round(z, DECIMALS), thickness))
    return sections
