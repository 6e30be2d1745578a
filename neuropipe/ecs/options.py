"""The options of the measure stage."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from neuropipe.options import Options, option

Groups = tuple[tuple[str, tuple[str, ...]], ...]

_FARTHEST = 1e12


def box_corners(value: Any) -> tuple[float, ...]:
    """Convert `X0,Y0,Z0,X1,Y1,Z1` or a list of six numbers."""
    try:
        box = tuple(float(part) for part in (value.split(",") if isinstance(value, str) else value))
    except (TypeError, ValueError, OverflowError):
        box = ()
    if len(box) != 6:
        raise ValueError(f"must be six numbers X0,Y0,Z0,X1,Y1,Z1 in nanometres, not {value!r}")
    if not all(math.fabs(number) < _FARTHEST for number in box):
        raise ValueError(f"must be finite and within {_FARTHEST:g} nm of the origin, not {value!r}")
    if not all(high - low >= 1 for low, high in zip(box[:3], box[3:], strict=True)):
        raise ValueError(f"must have X1, Y1 and Z1 at least 1 nm above X0, Y0 and Z0, not {value!r}")
    return box


def named_groups(value: Any) -> Groups:
    """Convert a mapping from names to patterns, or `NAME=GLOB` once or several times."""
    entries = value.items() if isinstance(value, Mapping) else _as_tuple(value)
    groups: dict[str, tuple[str, ...]] = {}
    for entry in entries:
        pair = entry.split("=", 1) if isinstance(entry, str) else _as_tuple(entry)
        words = (pair[0], *_as_tuple(pair[1])) if len(pair) == 2 else ()
        if len(words) < 2 or not all(isinstance(word, str) and word for word in words):
            raise ValueError(f"must give a name and its patterns, as in axons='a*', not {entry!r}")
        groups[words[0]] = (*groups.get(words[0], ()), *words[1:])
    return tuple(groups.items())


def _as_tuple(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


@dataclass(frozen=True, kw_only=True)
class MeasureOptions(Options):
    """Where `measure` looks, and which objects it sums together."""

    box: tuple[float, ...] | None = option(
        None,
        box_corners,
        "Measure within this box, in nanometres, instead of the tissue's envelope.",
        "X0,Y0,Z0,X1,Y1,Z1",
    )
    group: tuple[tuple[str, tuple[str, ...]], ...] = option(
        (),
        named_groups,
        "Also report these objects together, as in axons='a*'. A name given twice takes both patterns.",
        "NAME=GLOB",
        repeatable=True,
        is_mapping=True,
    )
