"""Read a RECONSTRUCT series: its sections' heights, and its traces aligned and in nanometres."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import orjson

from neuropipe.core.arrays import Floats
from neuropipe.core.contours import Section, Trace
from neuropipe.core.directives import KINDS
from neuropipe.core.errors import InputError
from neuropipe.formats.series.reconstruct_files import SeriesFiles
from neuropipe.formats.series.reconstruct_xml import Element, read_document, read_opening_tag
from neuropipe.formats.series.source import Drawn, in_nanometres, read_colour, stack_sections
from neuropipe.formats.series.transforms import TransformError, invert_transform

_NANOMETRES_IN = {
    r"(microns?|micromet(er|re)s?|um|μm)": 1e3,
    r"(nanomet(er|re)s?|nm)": 1.0,
    r"(millimet(er|re)s?|mm)": 1e6,
    r"(centimet(er|re)s?|cm)": 1e7,
    r"(met(er|re)s?|m)": 1e9,
    r"([aå]ngstr[oö]ms?|å)": 0.1,
}
_NOTED = ("key", *KINDS)
_IDENTITY = {"xcoef": [0.0, 1, 0, 0, 0, 0], "ycoef": [0.0, 0, 1, 0, 0, 0]}
_USUAL_POINTS = re.compile(r"(?:[-.0-9e]++ [-.0-9e]++,  )++")
"""As RECONSTRUCT writes them, once XML has made spaces of each line's end and indent."""
_POINT_LIST = re.compile(r"[\s,]*+(?:[^\s,]++\s++[^\s,]++\s*+(?:,[\s,]*+|\Z))*+")


@dataclass(frozen=True)
class ReconstructSeries:
    """A `Series`: its settings and files. Sections are read on demand."""

    files: dict[int, Path]
    """By rising section number."""
    units: str
    nanometres_per_unit: float
    default_thickness: float | None
    z_at_middle: bool

    calibration = ()
    marks_holes = False

    @property
    def numbers(self) -> list[int]:
        return list(self.files)

    def sections(self, first: int, last: int) -> list[Section]:
        numbers = (number for number in self.files if number <= last)
        return stack_sections(numbers, self._thickness, self.files.__getitem__, first, self.z_at_middle)

    def traces(self, number: int, wanted: Callable[[str], bool]) -> tuple[list[Drawn], set[str]]:
        path = self.files[number]
        traces, names = [], set()
        root = read_document(path, "Section")
        image_groups = {image.getparent() for image in root.iter("Image")}
        for contour in root.iter("Contour"):
            group = contour.getparent()
            if group.tag != "Transform":
                raise _fault(path, contour, "a <Contour> lies outside any <Transform>")
            if group in image_groups:
                continue
            name = contour.get("name")
            if not name:
                raise _fault(path, contour, "a <Contour> has no name")
            names.add(name)
            if wanted(name):
                points = _aligned(_points(contour, path), group, path)
                place = f"{path}, line {contour.sourceline}, {name!r}"
                points = in_nanometres(points, self.nanometres_per_unit, place)
                closed = _flag(contour, "closed", True, path)
                comment = contour.get("comment", "")
                trace = Trace(name, number, points, closed, comment=comment)
                noted = tuple((word, contour.get(word)) for word in contour.attrib if word.lower() in _NOTED)
                hidden = contour.get("hidden", "").strip().lower() in ("true", "1")
                # The border is always seen. The fill often shows only while a trace is selected.
                colour = _colour(contour.get("border", "").strip() or contour.get("fill", "").strip())
                source = f"{path.name} line {contour.sourceline}"
                traces.append(Drawn(trace, source, noted, hidden=hidden, colour=colour))
        return traces, names

    def _thickness(self, number: int) -> float:
        path = self.files[number]
        thickness = _thickness(read_opening_tag(path, "Section"), "thickness", path)
        if thickness is None:
            thickness = self.default_thickness
        if thickness is None:
            raise InputError(f"{path}: gives no thickness, and no .ser file gives a defaultThickness")
        return thickness * self.nanometres_per_unit


def open_reconstruct(found: SeriesFiles) -> ReconstructSeries:
    """Read a series' settings. With no `.ser` file, lengths are microns."""
    if found.settings is None:
        return ReconstructSeries(found.sections, "microns", 1e3, None, False)
    root = read_opening_tag(found.settings, "Series")
    units = root.get("units", "").strip() or "microns"
    scale = next((nm for name, nm in _NANOMETRES_IN.items() if re.fullmatch(name, units.casefold())), None)
    if scale is None:
        raise InputError(
            f"{found.settings}: units must be microns, nm, mm, cm, m or angstroms, not {units!r}"
        )
    thickness = _thickness(root, "defaultThickness", found.settings)
    return ReconstructSeries(
        found.sections, units, scale, thickness, _flag(root, "zMidSection", False, found.settings)
    )


def _points(contour: Element, path: Path) -> Floats:
    text, name = contour.get("points", ""), contour.get("name")
    if _USUAL_POINTS.fullmatch(text):
        # As JSON they are read several times as fast. What is no number there may still be one to Python.
        with suppress(orjson.JSONDecodeError):
            numbers = orjson.loads(f"[{text.replace(',  ', ' ').rstrip().replace(' ', ',')}]")
            return np.fromiter(numbers, np.float64, len(numbers)).reshape(-1, 2)
    good = _POINT_LIST.match(text)
    if good and good.end() < len(text):
        found = " ".join(text[good.end() :][:30].split())
        raise _fault(path, contour, f"the points of {name!r} must be pairs 'x y,' but read {found!r}")
    try:
        points = np.fromiter(map(float, text.replace(",", " ").split()), np.float64).reshape(-1, 2)
    except ValueError as error:
        raise _fault(path, contour, f"a point of {name!r} is not a number ({error})") from None
    if not np.isfinite(points).all():
        raise _fault(path, contour, f"a point of {name!r} is not a finite number")
    return points


def _aligned(points: Floats, group: Element, path: Path) -> Floats:
    dim = group.get("dim", "6").strip()
    if dim == "0":
        return points
    if not re.fullmatch(r"[0-9]{1,9}", dim):
        raise _fault(path, group, f"the <Transform> cannot be used: dim must be from 0 to 6, not {dim!r}")
    xcoef, ycoef = (_coefficients(group, attribute, path) for attribute in _IDENTITY)
    try:
        return invert_transform(int(dim), xcoef, ycoef, points)
    except TransformError as error:
        raise _fault(path, group, f"the <Transform> cannot be used: {error}") from None


def _coefficients(group: Element, attribute: str, path: Path) -> list[float]:
    """Those that are left out are the identity's. But a list that is too short for its `dim` is damaged."""
    given = _numbers(group, attribute, path)
    return given if given and "dim" in group.attrib else given + _IDENTITY[attribute][len(given) :]


@lru_cache(1024)
def _colour(text: str) -> str | None:
    if not text:
        return ""
    try:
        parts = [float(word) for word in text.split()]
    except ValueError:
        return None
    # RECONSTRUCT writes shares of 1. Whole numbers beyond that can only be a converter's bytes.
    return read_colour(parts, 255 if max(parts) > 1 and all(part.is_integer() for part in parts) else 1)


def _numbers(element: Element, attribute: str, path: Path) -> list[float]:
    text = element.get(attribute, "")
    try:
        numbers = [float(word) for word in text.split()]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise _fault(path, element, f"{attribute} must be written like 0.05, not {text.strip()!r}")
    return numbers


def _thickness(element: Element, attribute: str, path: Path) -> float | None:
    numbers = _numbers(element, attribute, path)
    if len(numbers) > 1 or any(number < 0 for number in numbers):
        raise _fault(path, element, f"{attribute} must be a positive length, not {element.get(attribute)!r}")
    return numbers[0] if numbers else None


def _flag(element: Element, attribute: str, default: bool, path: Path) -> bool:
    text = element.get(attribute, str(default)).strip().lower()
    if text not in ("true", "false", "1", "0"):
        raise _fault(path, element, f"{attribute} must be true or false, not {element.get(attribute)!r}")
    return text in ("true", "1")


def _fault(path: Path, element: Element, cause: str) -> InputError:
    return InputError(f"{path}, line {element.sourceline}: {cause}")
