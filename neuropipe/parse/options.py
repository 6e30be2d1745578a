"""The options of the parse stage."""

import math
import re
from dataclasses import dataclass
from typing import Any

from neuropipe.names import name_patterns
from neuropipe.options import Options, option


def section_range(value: Any) -> tuple[int, int]:
    """Convert `61-161`, `93` or a pair of numbers to the first and last section."""
    text = "-".join(map(str, value)) if isinstance(value, list | tuple) and len(value) == 2 else str(value)
    match = re.fullmatch(r"\s*([0-9]+)\s*(?:[-–]\s*([0-9]+)\s*)?", text)
    if not match:
        raise ValueError(f"must be a section number or a range such as 61-161, not {value!r}")
    first, last = int(match[1]), int(match[2] or match[1])
    if first > last:
        raise ValueError(f"must start with the lower number: {last}-{first}, not {first}-{last}")
    return first, last


def crop_box(value: Any) -> tuple[float, float, float, float]:
    """Convert `X0,Y0,X1,Y1` or a list of four numbers."""
    try:
        x0, y0, x1, y1 = (float(part) for part in (value.split(",") if isinstance(value, str) else value))
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"must be four numbers X0,Y0,X1,Y1 in nanometres, not {value!r}") from None
    if not (-math.inf < x0 < x1 < math.inf and -math.inf < y0 < y1 < math.inf):
        raise ValueError(f"must be a finite box with X0 < X1 and Y0 < Y1, not {value!r}")
    return x0, y0, x1, y1


@dataclass(frozen=True, kw_only=True)
class ParseOptions(Options):
    """Which part of a series `parse` reads."""

    sections: tuple[int, int] | None = option(
        None, section_range, "The sections to read, such as 61-161 or 93. All, if not given.", "FIRST-LAST"
    )
    include: tuple[str, ...] = option(
        (),
        name_patterns,
        "Read only objects with this name or pattern, such as 'd[0-9]*'. Case matters.",
        "GLOB",
        repeatable=True,
    )
    exclude: tuple[str, ...] = option(
        (), name_patterns, "Leave out objects with this name or pattern.", "GLOB", repeatable=True
    )
    crop: tuple[float, float, float, float] | None = option(
        None, crop_box, "Clip the traces to this box, in aligned nanometres.", "X0,Y0,X1,Y1"
    )
