"""What a user tells `tile` about single contours, and what `tile` suggests in return."""

import math
import operator
from dataclasses import dataclass, field
from typing import Any

Point = tuple[float, float]

KINDS = ("merge", "nomerge", "capping", "region")
CAPPINGS = ("pocket", "bubble")


@dataclass(frozen=True)
class Place:
    """Names a contour by a point inside it: aligned x and y, in nanometres."""

    object: str
    section: int
    point: Point

    def __str__(self) -> str:
        return f"{self.object} on section {self.section} at ({self.point[0]:.0f}, {self.point[1]:.0f})"


@dataclass(frozen=True)
class Directive:
    """An instruction to `tile` about single contours. By `kind`:

    - `merge` joins `contour` to `other`, whether or not they overlap.
    - `nomerge` keeps `contour` apart from `other`; with `patch`, only in the overlap that holds that point.
    - `capping` closes the holes of `contour`, or the hole that it outlines, as `value`: pocket or bubble.
    - `region` puts the faces around `contour` in the region named `value`.
    """

    kind: str
    contour: Place
    other: Place | None = None
    patch: Point | None = None
    value: str = ""
    source: str = field(default="", compare=False)
    """Where the user wrote it, for messages."""


@dataclass(frozen=True)
class Finding:
    """Something in the topology of an object that is unlikely in life."""

    kind: str
    """`handle`, `stray fragment` or `skipped section`."""
    place: Place
    detail: str = ""
    remedy: Directive | None = None


def checked(directive: Directive) -> Directive:
    """The same directive in plain Python numbers. Raises ValueError if its fields do not suit its kind."""
    try:
        return directive_from(
            vars(directive)
            | {"contour": vars(directive.contour), "other": directive.other and vars(directive.other)}
        )
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"cannot use {directive!r}: {error}") from None


def directive_from(data: dict[str, Any]) -> Directive:
    """Undo `asdict`. Raises KeyError, TypeError or ValueError if the data is not a directive's."""
    kind, other, patch, value = data["kind"], data["other"], data["patch"], data["value"]
    if kind not in KINDS:
        raise ValueError(f"the kind of a directive must be one of {', '.join(KINDS)}")
    is_pair = kind in ("merge", "nomerge")
    if is_pair != (other is not None):
        raise ValueError(f"{kind} names {'two contours' if is_pair else 'one contour'}")
    if patch is not None and kind != "nomerge":
        raise ValueError("only nomerge can name a patch")
    if kind == "capping" and value not in CAPPINGS:
        raise ValueError(f"the value of capping must be {' or '.join(CAPPINGS)}")
    if not isinstance(value, str) or is_pair == bool(value):
        raise ValueError(f"{kind} takes {'no value' if is_pair else 'a name as its value'}")
    return Directive(
        kind,
        _place_from(data["contour"]),
        _place_from(other) if is_pair else None,
        None if patch is None else point_from(patch),
        value,
        str(data["source"]),
    )


def finding_from(data: dict[str, Any]) -> Finding:
    """Undo `asdict`, and raise as `directive_from` does."""
    remedy = None if data["remedy"] is None else directive_from(data["remedy"])
    return Finding(str(data["kind"]), _place_from(data["place"]), str(data["detail"]), remedy)


def _place_from(data: dict[str, Any]) -> Place:
    if not isinstance(data["object"], str):
        raise ValueError("the name of an object must be text")
    return Place(data["object"], operator.index(data["section"]), point_from(data["point"]))


def point_from(data: Any) -> Point:
    point = tuple(map(float, data))
    if len(point) != 2 or not all(map(math.isfinite, point)):
        raise ValueError("a point must be two finite numbers")
    return point[0], point[1]
